"""The figure of the paper's central claim: compact MILPs stall as the rows grow, CGH does not."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cgbench.report.figures.style import add_legend, look, plain_log_ticks, shown_name
from cgbench.report.published import RIVALS
from cgbench.report.results import Results
from cgbench.report.statistics.panels import TRIAL

PANELS = {"train_accuracy": "Training accuracy (%)", "gap": "Gap to the bound (points)"}


def rivals_against_rows(figure: Figure, results: Results) -> str | None:
    runs = _with_cgh(results.compared)
    if runs.empty:
        return None
    runs = runs.assign(gap=100 * (runs["bound"] - runs["train_correct"]) / runs["train_rows"])
    depths = sorted(set(runs["depth"]))
    figure.set_figheight(6)
    grid = figure.subplots(len(PANELS), len(depths), sharex=True, sharey="row", squeeze=False)
    for depth, column in zip(depths, grid.T, strict=True):
        for variant in results.in_order(runs["variant"]):
            own = runs[(runs["depth"] == depth) & (runs["variant"] == variant)]
            _plot(column, own, shown_name(runs, variant), look(results, variant))
        column[0].set_title(f"Depth {depth}")
        column[-1].set(xscale="log", xlabel="Training rows")
    for axes, title in zip(grid[:, 0], PANELS.values(), strict=True):
        axes.set_ylabel(title)
    plain_log_ticks(grid[-1, 0].xaxis)
    add_legend(figure)
    return (
        "Training accuracy and the gap to each method's own bound, against rows. A point is the "
        "mean over a data set's splits; a refused model has none. OCT's bound is over all trees, "
        "BinOCT*'s over its thresholds, and CGH's over its sampled splits only."
    )


def _plot(column: Any, runs: pd.DataFrame, label: str, style: dict[str, Any]) -> None:
    """Hollow markers, as the methods often meet in one point."""
    means = runs.groupby("data")[["train_rows", *PANELS]].mean()
    hollow = {"fillstyle": "none" if style["fillstyle"] == "full" else "bottom", "linestyle": ""}
    for axes, name in zip(column, PANELS, strict=True):
        axes.plot(means["train_rows"], means[name], label=label, **style | hollow)


def _with_cgh(runs: pd.DataFrame) -> pd.DataFrame:
    """The rivals' scored runs, and those of the `cgh` that shares most of their trials."""
    scored = runs.dropna(subset="train_correct")
    tried = runs.loc[runs["method"].isin(RIVALS), TRIAL].drop_duplicates()
    cgh = scored[scored["method"] == "cgh"].merge(tried)
    cgh = cgh[cgh["variant"].isin(cgh["variant"].mode().head(1))]
    rivals = scored[scored["method"].isin(RIVALS)]
    return rivals if rivals.empty or cgh.empty else pd.concat([cgh, rivals])
