"""The figures on the paper's methods: its Figures 1 and 2, CGH's convergence, and its rivals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cgbench.report import published
from cgbench.report.figures.style import LOOKS, add_legend, look, plain_log_ticks, shown_name
from cgbench.report.published import FASTER_ROUTE, RIVALS
from cgbench.report.results import PART_TITLES, PARTS, Results
from cgbench.report.statistics.panels import TRIAL, by_trial, shared_runs
from cgbench.search.goal import MAX_DEPTH

DEPTH_FILLS = ("none", "left", "full", "top", "right", "bottom")
MEASURES = {"train_accuracy": "Training accuracy (%)", "gap": "Gap to the bound (points)"}


def mean_accuracy(figure: Figure, results: Results) -> str | None:
    small = results.contestants.query("section == 'small'")
    small = small[small["depth"] <= MAX_DEPTH]
    runs = shared_runs(small, results.in_order(small["variant"]), PARTS["test"])
    if runs.empty:
        return None
    paper = published.accuracies().reset_index()
    paper = paper[paper["dataset"].isin(runs["dataset"]) & paper["depth"].isin(runs["depth"])]
    for axes, (part, column) in zip(figure.subplots(1, 2, sharey=True), PARTS.items(), strict=True):
        for variant in results.in_order(runs["variant"]):
            own = by_trial(runs[runs["variant"] == variant], [column])
            means = own.groupby("depth")[column].mean()
            axes.plot(means, label=shown_name(runs, variant), **look(results, variant))
        for method in RIVALS:
            cells = paper[(paper["method"] == method) & (paper["part"] == part)]
            label = f"{published.PUBLISHED_ONLY[method]} (published)"
            colour, marker = LOOKS[method]
            means = cells.groupby("depth")["accuracy"].mean()
            axes.plot(means, color=colour, marker=marker, ls=(0, (1, 3)), mfc="none", label=label)
        axes.set(title=PART_TITLES[part], xlabel="Depth", xticks=sorted(set(runs["depth"])))
    figure.axes[0].set_ylabel("Mean accuracy (%)")
    add_legend(figure)
    return f"Figure 1: mean accuracy over {runs['data'].nunique()} of the small data sets."


def cgh_seconds(figure: Figure, results: Results) -> str | None:
    runs = results.principal.query("section == 'small' and method == 'cgh'")
    if runs.empty:
        return None
    seconds = runs.pivot_table("seconds", "data", "depth", sort=False).sort_index(axis=1)
    figure.set_figheight(1.5 + 0.27 * len(seconds))
    axes = figure.subplots()
    colour, marker = LOOKS["cgh"]
    for at, depth in enumerate(seconds):
        fill = DEPTH_FILLS[at % len(DEPTH_FILLS)]
        points, label = (seconds[depth], seconds.index), f"Depth {depth}"
        axes.plot(*points, label=label, color=colour, marker=marker, fillstyle=fill, ls="")
    axes.set(xscale="log", xlabel="Seconds per split", ylim=(len(seconds) - 0.5, -0.5))
    plain_log_ticks(axes.xaxis)
    add_legend(figure)
    caption = "Figure 2: computation time of CGH on the small data sets."
    return " ".join([caption, FASTER_ROUTE, *results.machine_notes(runs)])


def convergence(figure: Figure, results: Results) -> str | None:
    runs = [run for run in results.compared.itertuples() if "course" in run.record.details]
    if not runs:
        return None
    run = max(runs, key=lambda run: run.record.details["rounds"])
    course = run.record.details["course"]
    seconds, bound, best = np.array([*course, (run.seconds, *course[-1][1:])]).T
    axes = figure.subplots()
    axes.axvspan(0, seconds[0], color="#f0f0f0", zorder=0, label="Threshold sampling")
    axes.step(seconds, bound, where="post", color="#666", label="Upper bound")
    axes.step(seconds, best, where="post", color=LOOKS["cgh"][0], label="Best tree")
    score = "Training rows right" if run.record.counts_rows else "Training score"
    axes.set(xlabel="Seconds", ylabel=score, xlim=(0, None))
    add_legend(figure)
    return (
        f"The course of the column generation run with the most rounds: {run.data}, depth "
        f"{run.depth}, split {run.split}; from {best[0]:g} (CART) to {best[-1]:g}, {run.status}."
    )


def rivals_against_rows(figure: Figure, results: Results) -> str | None:
    """The paper's central claim: compact MILPs stall as the rows grow, and CGH does not."""
    runs = _with_cgh(results.compared.query("goal == ''"))
    if runs.empty:
        return None
    runs = runs.assign(gap=100 * (runs["bound"] - runs["train_correct"]) / runs["train_rows"])
    depths = sorted(set(runs["depth"]))
    figure.set_figheight(6)
    grid = figure.subplots(len(MEASURES), len(depths), sharex=True, sharey="row", squeeze=False)
    for depth, column in zip(depths, grid.T, strict=True):
        for variant in results.in_order(runs["variant"]):
            own = runs[(runs["depth"] == depth) & (runs["variant"] == variant)]
            _plot(column, own, shown_name(runs, variant), look(results, variant))
        column[0].set_title(f"Depth {depth}")
        column[-1].set(xscale="log", xlabel="Training rows")
    for axes, title in zip(grid[:, 0], MEASURES.values(), strict=True):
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
    means = runs.groupby("data")[["train_rows", *MEASURES]].mean()
    hollow = {"fillstyle": "none" if style["fillstyle"] == "full" else "bottom", "linestyle": ""}
    for axes, name in zip(column, MEASURES, strict=True):
        axes.plot(means["train_rows"], means[name], label=label, **style | hollow)


def _with_cgh(runs: pd.DataFrame) -> pd.DataFrame:
    """The rivals' scored runs, and those of the `cgh` that shares most of their trials."""
    scored = runs.dropna(subset="train_correct")
    tried = runs.loc[runs["method"].isin(RIVALS), TRIAL].drop_duplicates()
    cgh = scored[scored["method"] == "cgh"].merge(tried)
    cgh = cgh[cgh["variant"].isin(cgh["variant"].mode().head(1))]
    rivals = scored[scored["method"].isin(RIVALS)]
    return rivals if rivals.empty or cgh.empty else pd.concat([cgh, rivals])
