"""What the paper lacks: significance tests, and gaps to the optimum and to the bound."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cgbench.experiment.methods import CLASS_WEIGHT
from cgbench.report import published
from cgbench.report.results import PARTS, Results
from cgbench.report.table import Cell, Column, Table, plain_cells

LEAST_DATASETS = 6  # With fewer, no two-sided Wilcoxon test can reach p < 0.05.
EXACT_METHODS = ("dp-plus", "contree")  # Their `optimal` is over all trees.


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment."""
    order = np.argsort(p_values)
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(scaled))
    return adjusted.tolist()


def significance_table(results: Results) -> list[Table]:
    runs = results.principal
    if runs["data"].nunique() < LEAST_DATASETS:
        return []
    from scipy.stats import wilcoxon

    rows, p_values = [], []
    for part, column in PARTS.items():
        paired = runs.pivot(index=["data", "depth", "split"], columns="variant", values=column)
        for first, second in itertools.combinations(results.in_order(paired.columns), 2):
            leads = (paired[second] - paired[first]).dropna().groupby("data").mean().round(9)
            if len(leads) >= LEAST_DATASETS:
                p_values.append(float(wilcoxon(leads).pvalue) if leads.any() else 1.0)
                tally = "/".join(str((np.sign(leads) == sign).sum()) for sign in (1, 0, -1))
                lead = Cell(float(leads.mean()), "+z.2f")
                rows.append([Cell(part), Cell(second), Cell(first), lead, Cell(tally)])
    for row, raw, adjusted in zip(rows, p_values, holm(p_values), strict=True):
        row += [Cell(raw, ".2g"), Cell(adjusted, ".2g"), Cell("yes" if adjusted < 0.05 else "no")]
    names = ["Part", "Method", "Against", "Mean lead", "Won/ tied/ lost", "p", "Holm p", "Differs"]
    note = (
        "A pair is a data set: the mean lead in points over the depths and splits that both "
        "methods ran. Tests are two-sided; Holm's correction spans the table; the level is 0.05."
    )
    title = "Wilcoxon signed-rank tests across data sets"
    table = Table("significance", title, list(map(Column, names)), rows, [note], keys=3)
    return [table] if rows else []


def gap_tables(results: Results) -> list[Table]:
    runs = results.compared.dropna(subset="train_correct")
    unweighted = [not r.settings.parameters.get(CLASS_WEIGHT) for r in runs["record"]]
    runs = runs.loc[pd.Series(unweighted, runs.index, dtype=bool)]
    proved = runs[runs["method"].isin(EXACT_METHODS) & (runs["status"] == "optimal")]
    optima = {(r.data, r.depth, r.split): r.train_correct for r in proved.itertuples()}
    known = published.proved_optima()
    best = [
        known.get((r.dataset, r.depth, r.split), optima.get((r.data, r.depth, r.split)))
        for r in runs.itertuples()
    ]
    source = (
        "Over the runs whose optimum is known: proved by pycontree 1.0.8 (shipped with cgbench), "
        "or by a stored run of DP+ or ConTree."
    )
    bounded = runs[runs["method"].isin(("cgh", "cgh-paper"))]
    return [
        *_gaps(results, runs, pd.Series(best, runs.index, dtype=float), "optimum", source),
        *_gaps(
            results, bounded, bounded["bound"], "bound", "The bound is over the sampled splits."
        ),
    ]


def _gaps(
    results: Results, runs: pd.DataFrame, ceiling: pd.Series, what: str, note: str
) -> list[Table]:
    gaps = runs.assign(gap=100 * (ceiling - runs["train_correct"]) / runs["train_rows"])
    gaps = gaps.dropna(subset="gap")
    rows = [
        [
            *plain_cells(variant, int(depth), len(gap), int((gap == 0).sum())),
            *(Cell(float(gap.mean()), ".2f"), Cell(float(gap.max()), ".2f")),
        ]
        for variant in results.in_order(gaps["variant"])
        for depth, gap in gaps[gaps["variant"] == variant].groupby("depth")["gap"]
    ]
    names = ["Method", "Depth", "Runs", f"At the {what}", "Mean gap", "Largest gap"]
    title = f"Gap to the {what} (points of training accuracy)"
    return [Table(f"gap-{what}", title, list(map(Column, names)), rows, [note], 2)] if rows else []
