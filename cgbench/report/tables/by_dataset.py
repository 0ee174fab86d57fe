"""Tables with a row for each data set and a column for each depth and method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from cgbench.data.catalogue import FURTHER_GROUPS, MIXED, WIDE, group_entries
from cgbench.data.protocols import CV
from cgbench.experiment.methods import is_foreign
from cgbench.experiment.storage.record import PAPER_GROUPS, Record
from cgbench.learners.parameters import shown_depth
from cgbench.report import published
from cgbench.report.metrics import ACCURACY, METRICS
from cgbench.report.results import (
    ANY_DEPTH,
    GOALS,
    OF_A_CELL,
    PART_TITLES,
    PARTS,
    Results,
    entry_label,
    flag_notes,
    mean_cell,
    threshold_notes,
)
from cgbench.report.table import Cell, Column, Table
from cgbench.trees import Tree
from cgbench.wording import joined

Lookup = Callable[[str, int], float | None]  # a published figure by data set and depth

PUBLISHED_NOTE = "(published): figures from the paper, not measured here."
OTHER_SECTIONS = {
    WIDE: "the group wide",
    MIXED: "the group mixed",
    "user": "your data",
    CV: "cross-validation",
    GOALS: "the paper's data sets under other goals",
}


@dataclass(frozen=True)
class GridSpec:
    """`before` holds published columns, each under the method that it stands in front of."""

    name: str
    title: str
    value: str
    style: str = ".1f"
    mark_wins: bool = True
    before: Mapping[str, Mapping[str, Lookup]] = field(default_factory=dict)
    notes: Sequence[str] = ()


def grid_table(results: Results, runs: pd.DataFrame, grid: GridSpec) -> list[Table]:
    """The table of these runs, or none if there are no runs."""
    if runs.empty:
        return []
    cells = dict(iter(runs.groupby(["data", "depth", "variant"])[[*OF_A_CELL, grid.value]]))
    no_runs = runs[:0]
    names = dict(zip(runs["data"], runs["dataset"], strict=True))
    depths = sorted(set(runs["depth"]))
    columns = [Column("Data set")]
    rows = [[Cell(data)] for data in names]
    for depth in depths:
        at_depth = runs[runs["depth"] == depth]
        sources = _sources(results, at_depth, grid, depth)
        columns += [Column(name, f"k={shown_depth(depth)}") for name in sources]
        for row, (data, dataset) in zip(rows, names.items(), strict=True):
            block = [Cell()] * len(sources)
            if (at_depth["data"] == data).any():
                block = [
                    Cell(lookup(dataset, depth), grid.style)
                    if lookup
                    else mean_cell(cells.get((data, depth, name), no_runs), grid.value, grid.style)
                    for name, lookup in sources.items()
                ]
            row += with_wins(block) if grid.mark_wins else block
    for name in missing_from_group(results, runs):
        rows.append([Cell(entry_label(name)), Cell("not run"), *[Cell()] * (len(columns) - 2)])
    notes = [*grid.notes, *flag_notes(rows), *results.settings_notes(runs["variant"])]
    notes += results.machine_notes(runs) if grid.value == "seconds" else []
    notes += threshold_notes(runs) if grid.mark_wins else []
    notes += [PUBLISHED_NOTE] * any("(published)" in column.name for column in columns)
    return [Table(grid.name, grid.title, columns, rows, notes)]


def _sources(
    results: Results, runs: pd.DataFrame, grid: GridSpec, depth: int
) -> dict[str, Lookup | None]:
    """One depth's columns in order: a lookup if published, `None` if measured."""
    waiting = {
        method: {
            name: lookup
            for name, lookup in lookups.items()
            if any(lookup(dataset, depth) is not None for dataset in set(runs["dataset"]))
        }
        for method, lookups in grid.before.items()
    }
    sources: dict[str, Lookup | None] = {}
    for label in results.in_order(runs["variant"]):
        sources |= waiting.pop(results.variants[label].method, {})
        sources[label] = None
    for lookups in waiting.values() if grid.mark_wins else ():
        sources |= lookups
    return sources


def with_wins(block: list[Cell]) -> list[Cell]:
    """As in the paper, the highest printed figure at this depth wins, ties included."""
    shown = {
        at: float(cell.text)
        for at, cell in enumerate(block)
        if cell.value is not None and ANY_DEPTH not in cell.flag
    }
    if len(shown) < 2:
        return block
    return [replace(c, wins=shown.get(at) == max(shown.values())) for at, c in enumerate(block)]


def missing_from_group(results: Results, runs: pd.DataFrame) -> list[str]:
    """Where most of a group was run, the rest stays visible."""
    group, *others = set(runs["section"])
    absent = results.not_run(group)
    return [] if others or 2 * len(absent) >= len(group_entries(group)) else absent


def of_section(results: Results, section: str) -> pd.DataFrame:
    return results.compared[results.compared["section"] == section]


def more_tables(results: Results) -> list[Table]:
    """Figures on the paper's sets for which the paper has no table."""
    if results.metric is not ACCURACY:
        runs = results.compared[results.compared["section"].isin(PAPER_GROUPS)]
        return _metric_tables(results, runs, "paper", "The paper's data sets", [])
    small = of_section(results, "small")
    training = GridSpec("large-train", "Training accuracy (%), large data sets", PARTS["train"])
    deeper = GridSpec(
        "small-test", "Test accuracy (%), small data sets, other depths", PARTS["test"]
    )
    return [
        *grid_table(results, of_section(results, "large"), training),
        *grid_table(results, small[~small["depth"].isin(published.DEPTHS)], deeper),
    ]


def section_tables(results: Results, section: str) -> list[Table]:
    """The chosen metric in one of the `OTHER_SECTIONS`."""
    runs, of_what = of_section(results, section), OTHER_SECTIONS[section].capitalize()
    ran = set(runs.loc[runs["group"].isin(FURTHER_GROUPS), "dataset"])
    entries = [entry for group in FURTHER_GROUPS for entry in group_entries(group)]
    synthetic = [entry.title for entry in entries if entry.synthetic and entry.name in ran]
    notes = [f"Synthetic: {', '.join(synthetic)}."] * bool(synthetic)
    return _metric_tables(results, runs, section, of_what, notes)


def _metric_tables(
    results: Results, runs: pd.DataFrame, name: str, of_what: str, notes: list[str]
) -> list[Table]:
    tables, notes = [], [*notes, *results.metric_warnings]
    if results.metric.traded_for:
        stakes = runs.dropna(subset="class_at_stake").groupby("data", sort=False)["class_at_stake"]
        named = "; ".join(f"{data}: {joined(own.unique(), 'or')}" for data, own in stakes)
        notes += [f"Class at stake: {named}."] * bool(named)
    for part, column in reversed(results.metric.parts.items()):
        title = f"{of_what}: {PART_TITLES[part].lower()} {results.metric.noun} (%)"
        tables += grid_table(results, runs, GridSpec(f"{name}-{part}", title, column, notes=notes))
    if results.metric is METRICS["cost"]:
        title = f"{of_what}: cost of a test row"
        tables += grid_table(
            results, runs, GridSpec(f"{name}-cost", title, "test_cost", ".4g", False)
        )
    return tables


def leaves_table(results: Results) -> list[Table]:
    size = results.metric.size
    runs, counting = results.compared.dropna(subset=size), "Every leaf counts"
    if size == "leaves":
        counting = "Sibling leaves of one class count as one"
        if unmerged := results.in_order(runs["variant"][[*map(_counts_all, runs["record"])]]):
            counting += f", except for {joined(unmerged)}"
    note = f"{counting}. Models that are not trees are left out."
    grid = GridSpec("leaves", "Leaves, mean of a split", size, mark_wins=False, notes=[note])
    return grid_table(results, runs, grid)


def _counts_all(record: Record) -> bool:
    if is_foreign(record.settings.method):
        return record.tree is None or not record.predates_probabilities
    return record.tree is not None and Tree.from_dict(record.tree).separates_risks


def timing_tables(results: Results) -> list[Table]:
    def authors(method: str) -> Lookup:
        return lambda dataset, depth: published.authors_seconds().get((dataset, depth, method))

    before = {"cart-star": {"CART* (authors)": authors("cart-star")}}
    before["cgh"] = {"CGH (authors)": authors("cgh")}
    note = "(authors): their own times, with CPLEX 12.7 on an i7-7700HQ; not measured here."
    subjects = {"small": "small data sets", "large": "large data sets", **OTHER_SECTIONS}
    tables = []
    for section, of_what in subjects.items():
        runs = of_section(results, section)
        grid = GridSpec(
            f"timing-{section}", f"Seconds per split, {of_what}", "seconds", ".2f", False
        )
        ran = set(runs.loc[runs["depth"].isin(published.DEPTHS), "method"])
        if section == "large" and ran & set(before):
            notes = [note, *[published.FASTER_ROUTE] * ("cgh" in ran)]
            grid = replace(grid, before=before, notes=notes)
        tables += grid_table(results, runs, grid)
    return tables


def balanced_tables(results: Results) -> list[Table]:
    runs = results.compared.dropna(subset="test_accuracy")
    binary = runs.dropna(subset="false_negatives")
    positives = {run.data: run.record.data.class_names[1] for run in binary.itertuples()}
    note = "Positive class: " + "; ".join(f"{d}: {name}" for d, name in positives.items()) + "."
    balanced = GridSpec("balanced", "Balanced test accuracy (%)", "balanced_accuracy")
    title = "False negatives among the test rows, mean of a split"
    missed = GridSpec("false-negatives", title, "false_negatives", mark_wins=False, notes=[note])
    return grid_table(results, runs, balanced) + grid_table(results, binary, missed)
