"""Gaps to the optimum and to the bound."""

from typing import Any

import pandas as pd

from cgbench.experiment.checking.proofs import proves_optimum
from cgbench.experiment.methods import is_foreign
from cgbench.learners.parameters import shown_depth
from cgbench.report import published
from cgbench.report.results import Protocol, Results, by_protocol, method_title
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.wording import counted

BOUNDS_WITH_RIVALS = (
    "CGH's bound is over its sampled splits, OCT's over all trees, BinOCT*'s over its thresholds."
)
OVER_THRESHOLDS = "The optimum is over thresholds. Left out, as runs with tests on sets or gaps"


def gap_tables(results: Results) -> list[Table]:
    scored = results.compared.dropna(subset="train_correct")
    unweighted = [not (r.settings.is_weighted or r.settings.has_costs) for r in scored["record"]]
    scored = scored.loc[pd.Series(unweighted, scored.index, dtype=bool)]
    tables = []
    for protocol, runs in by_protocol(scored):
        n_disputed, runs = int(runs["disputed"].sum()), runs[~runs["disputed"]]
        left_out = [f"Left out: {counted(n_disputed, 'run')} in CONTRADICTIONS."] * bool(n_disputed)
        tables += _to_optimum(results, protocol, runs, left_out)
        bounded = runs[runs["method"].isin(("cgh", "cgh-paper", *published.RIVALS))]
        has_rivals = bounded["method"].isin(published.RIVALS).any()
        notes = [BOUNDS_WITH_RIVALS if has_rivals else "The bound is over the sampled splits."]
        notes += left_out
        tables += _table(results, protocol, _with_gaps(bounded, bounded["bound"]), "bound", notes)
    return tables


def _to_optimum(
    results: Results, protocol: Protocol, runs: pd.DataFrame, left_out: list[str]
) -> list[Table]:
    gaps = _with_gaps(runs, _optima(results, runs))
    is_richer = pd.Series([not r.has_only_thresholds for r in gaps["record"]], gaps.index, bool)
    # An ensemble's trees keep to the depth, but it is no tree. A stored tree would be disputed.
    is_no_tree = gaps["any_depth"] | (
        (gaps["gap"] < 0) & gaps["method"].map(is_foreign).astype(bool) & ~is_richer
    )
    others = results.in_order(gaps.loc[is_no_tree, "variant"])
    richer = results.in_order(gaps.loc[is_richer, "variant"])
    shipped = "by pycontree 1.0.8 (shipped with cgbench), or " * bool(runs["follows_paper"].any())
    rarer = [name for name in ("oct", "streed-exact") if name in set(results.stored["method"])]
    provers = "".join(f"{method_title(name)}, " for name in rarer) + "DP+ or ConTree"
    notes = [
        f"Over the runs whose optimum is known: proved {shipped}by a stored run of {provers}.",
        *left_out,
        *[f"Left out, as not one tree of the depth: {', '.join(others)}."] * bool(others),
        *[f"{OVER_THRESHOLDS}: {is_richer.sum()} of {', '.join(richer)}."] * bool(richer),
    ]
    comparable = gaps[~(gaps["variant"].isin(others) | is_richer)]
    return _table(results, protocol, comparable, "optimum", notes)


def _optima(results: Results, runs: pd.DataFrame) -> pd.Series:
    """Each run's optimum, where an undisputed proof gives it; also one that was not selected."""
    proved = {
        _instance(run): run.train_correct
        for run in results.stored.itertuples()
        if proves_optimum(run.record) and not run.disputed
    }
    shipped = dict(published.proved_optima())
    for found in results.contradictions:
        if found.claim is None:
            beaten_on = found.witness.settings
            shipped.pop((beaten_on.dataset, found.depth, beaten_on.split), None)
    best = [
        (shipped if run.follows_paper else {}).get(
            (run.dataset, run.depth, run.split), proved.get(_instance(run))
        )
        for run in runs.itertuples()
    ]
    return pd.Series(best, runs.index, dtype=float)


def _instance(run: Any) -> tuple[Any, ...]:
    """A method may have had to do without some of the table's columns."""
    return run.data, run.depth, run.split, run.record.data.n_features


def _with_gaps(runs: pd.DataFrame, ceiling: pd.Series) -> pd.DataFrame:
    gaps = runs.assign(gap=100 * (ceiling - runs["train_correct"]) / runs["train_rows"])
    return gaps.dropna(subset="gap")


def _table(
    results: Results, protocol: Protocol, gaps: pd.DataFrame, what: str, notes: list[str]
) -> list[Table]:
    rows = [
        [
            *plain_cells(variant, shown_depth(depth), len(gap), int((gap == 0).sum())),
            *(Cell(float(gap.mean()), ".2f"), Cell(float(gap.max()), ".2f")),
        ]
        for variant in results.in_order(gaps["variant"])
        for depth, gap in gaps[gaps["variant"] == variant].groupby("depth")["gap"]
    ]
    names = ["Method", "Depth", "Runs", f"At the {what}", "Mean gap", "Largest gap"]
    title = protocol.title(f"Gap to the {what} (points of training accuracy)")
    name = protocol.name(f"gap-{what}")
    return [Table(name, title, list(map(Column, names)), rows, notes, 2)] if rows else []
