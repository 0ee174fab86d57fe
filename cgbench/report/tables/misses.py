"""The paper's closing question: how its approach behaves when misses matter more."""

from typing import Any

import numpy as np
import pandas as pd

from cgbench.data.protocols import PAPER
from cgbench.experiment.storage.record import PAPER_GROUPS, Record, Settings
from cgbench.experiment.storage.stakes import measures
from cgbench.learners.parameters import shown_depth
from cgbench.report.results import Results, by_protocol, flag_notes, machine_flag, run_flags
from cgbench.report.statistics.panels import TRIAL, Panel, panels
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.trees import Tree

ERRORS = ("misses", "alarms", "train_misses", "train_alarms")
NOTES = (
    "Misses: the share of the class at stake that is not found. False alarms: the share of the "
    "other rows that are taken for it. Saving: of the cost of the best constant answer. A bare "
    "number in a goal speaks of the rarest class. Each data set counts once.",
    "Gap: by how much a method's own bound, or the optimum of CGH's master LP, is above its tree's "
    "training score, in percent of a faultless tree's. The LP is that of the runs with "
    "lp_optimum=true.",
)


def goal_panels(results: Results) -> list[Panel]:
    """For each protocol, goal and depth: the runs under costs or a floor that methods share."""
    runs = results.contestants
    runs = runs[[bool({"costs", "floor"} & set(record.tree or ())) for record in runs["record"]]]
    runs = runs.join(pd.DataFrame([*map(_figures, runs.itertuples())], runs.index, dtype=float))
    return [
        panel
        for _, part in by_protocol(runs)
        for _, own in part.groupby("depth")
        for panel in panels(own, results.in_order(own["variant"]), "misses")
    ]


def misses_table(results: Results) -> list[Table]:
    found = goal_panels(results) if results.runs["goal"].any() else []
    if not found:
        return []
    rows = [_row(results, panel, variant) for panel in found for variant in panel.variants]
    runs = pd.concat([panel.runs for panel in found])
    columns = [
        *(Column("Goal", width=18), Column("Depth", for_machines=runs["depth"].nunique() == 1)),
        *(Column("Method", width=30), Column("Runs")),
        *(Column(name, "Test (%)") for name in ("Misses", "False alarms", "Saving")),
        *(Column(name, "Training (%)") for name in ("Misses", "False alarms")),
        Column("Seconds"),
        *(Column(name, "Gap (%)") for name in ("Bound", "LP")),
        Column("Integer LPs"),
    ]
    scope = Panel([], runs).depths_in_words
    title = beyond(runs, f"Misses and false alarms under costs and floors, {scope}")
    notes = [*NOTES, *flag_notes(rows), *results.machine_notes(runs)]
    return [
        Table("misses", title, columns, rows, notes + results.settings_notes(runs["variant"]), 3)
    ]


def beyond(runs: pd.DataFrame, text: str) -> str:
    """Marked so, if it is about any of the paper's data sets."""
    return "Beyond the paper. " * bool(runs["group"].isin(PAPER_GROUPS).any()) + text


def _row(results: Results, panel: Panel, variant: str) -> list[Cell]:
    own = panel.runs[panel.runs["variant"] == variant]
    first = next(own.itertuples())

    def mean(column: str, style: str = ".1f", flag: str = "") -> Cell:
        value = panel.by_set(column)[variant].mean(skipna=False)
        return Cell(None if pd.isna(value) else float(value), style, flag=flag)

    goal = first.goal if first.protocol == PAPER else f"{first.goal} ({first.protocol})"
    return [
        *plain_cells(goal, shown_depth(first.depth), variant),
        Cell(len(own), flag=",".join(run_flags(own))),
        *map(mean, ("misses", "alarms")),
        mean("test_saving") if "costs" in first.record.tree else Cell(),
        *map(mean, ("train_misses", "train_alarms")),
        mean("seconds", ".2f", machine_flag(own)),
        mean("gap", ".2f"),
        *_of_the_lp(results, own),
    ]


def _of_the_lp(results: Results, own: pd.DataFrame) -> list[Cell]:
    """A run that stops at its proof may never reach the LP's optimum, and drops paths before."""
    runs = results.runs.merge(own[[*TRIAL, "method"]])
    model = own["record"].iloc[0].settings
    is_solved = [_has_lp_optimum(record, model) for record in runs["record"]]
    if not any(is_solved):
        return [Cell(), Cell()]
    runs = runs[is_solved]
    runs = runs[runs["variant"] == runs["variant"].mode()[0]]
    records = runs["record"]
    gaps = records.map(lambda record: _gap(record, record.details["lp_value"]))
    n_integer = sum(bool(record.details.get("lp_integer")) for record in records)
    return [
        Cell(float(gaps.groupby(runs["data"]).mean().mean()), "z.2f"),
        Cell(f"{n_integer}/{len(runs)}"),
    ]


def _has_lp_optimum(record: Record, model: Settings) -> bool:
    """Of the same master as a run with the settings of `model`."""
    meant = model.seed, model.parameters | {"lp_optimum": True}
    is_meant = (record.settings.seed, record.settings.parameters) == meant
    return is_meant and record.tree is not None and "lp_value" in record.details


def _figures(run: Any) -> dict[str, float | None]:
    tree = Tree.from_dict(run.record.tree)
    is_leaf, answers = tree.feature < 0, np.eye(tree.weights.shape[1])[tree.label]
    trained = measures(run.record, tree.row_counts()[is_leaf].T @ answers[is_leaf])
    shares = run.test_recall, run.test_specificity, trained.recall, trained.specificity
    figures = {
        name: 100 - share for name, share in zip(ERRORS, np.array(shares, float), strict=True)
    }
    return figures | {"gap": _gap(run.record, run.record.bound)}


def _gap(record: Record, bound: float | None) -> float | None:
    if bound is None or not (record.scores and record.tree):
        return None
    penalties = record.last_fit.parameters.get("leaf_penalty", 0) * (record.leaves or 0)
    return 100 * (bound - record.scores.objective + penalties) / (record.ceiling or 1)
