"""The critical-difference diagram, and the chosen metric against leaves and against time."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cgbench.report.figures.style import add_legend, look, plain_log_ticks, plot_depths, shown_name
from cgbench.report.results import PART_TITLES, Results
from cgbench.report.statistics.leads_and_ranks import (
    LEVEL,
    alike_spans,
    critical_difference,
    friedman_p,
    mean_ranks,
)
from cgbench.report.statistics.panels import Panel, by_trial, panels, shared_runs
from cgbench.wording import counted

INCHES_PER_LINE = 0.26
HEAD_LINES = 3.2  # above the axis of ranks: its numbers, the critical difference and the title
BAR_LINES = 0.45


def rank_diagram(figure: Figure, results: Results, runs: pd.DataFrame) -> str | None:
    shown = _headline(results, runs[~runs["any_depth"]], least_methods=2, least_sets=2)
    if not shown:
        return None
    ranks = [mean_ranks(panel.by_set(results.metric.test)) for panel in shown]
    spans = [alike_spans(its, panel.n_sets) for panel, its in zip(shown, ranks, strict=True)]
    heights = [
        HEAD_LINES + BAR_LINES * len(bars) + math.ceil(len(its) / 2) + 1
        for its, bars in zip(ranks, spans, strict=True)
    ]
    figure.set_figheight(INCHES_PER_LINE * sum(heights) + 0.2)
    grid = figure.subplots(len(shown), squeeze=False, height_ratios=heights)
    for axes, panel, its, bars in zip(grid[:, 0], shown, ranks, spans, strict=True):
        _draw_scale(axes, panel, its)
        _draw_methods(axes, results, panel, its, bars)
    return (
        f"Critical-difference diagram: mean rank in test {results.metric.noun}, best on the left. "
        "A bar joins methods that Friedman's and Nemenyi's tests do not tell apart at the level "
        f"{LEVEL}."
    )


def _draw_scale(axes: Any, panel: Panel, ranks: np.ndarray) -> None:
    """One unit of height is a line of text."""
    k, critical = len(ranks), critical_difference(len(ranks), panel.n_sets)
    axes.set_axis_off()
    axes.set_xlim(1 - 0.06 * (k - 1), max(k, 1 + critical) + 0.06 * (k - 1))
    axes.plot([1, k], [0, 0], color="black", lw=1)
    for rank in range(1, k + 1):
        axes.plot([rank, rank], [0, 0.25], color="black", lw=1)
        axes.text(rank, 0.35, rank, ha="center", va="bottom")
    axes.plot([1, 1 + critical], [1.6, 1.6], "|-", color="#666", lw=1.5)
    axes.text(1, 1.85, f"Critical difference {critical:.2f}", color="#666", va="bottom", fontsize=9)
    p = friedman_p(ranks, panel.n_sets)
    axes.set_title(f"{_scope(panel)}; Friedman p = {p:.2g}", fontsize=10)


def _draw_methods(
    axes: Any, results: Results, panel: Panel, ranks: np.ndarray, bars: list[tuple[float, float]]
) -> None:
    k, on_left = len(ranks), math.ceil(len(ranks) / 2)
    pad, first_line = 0.012 * (k - 1), 0.9 + BAR_LINES * len(bars)
    for line, (low, high) in enumerate(bars, start=1):
        axes.plot([low - pad, high + pad], [-BAR_LINES * line] * 2, color="black", lw=3.5, zorder=3)
    for place, at in enumerate(np.argsort(ranks, kind="stable")):
        variant, side = panel.variants[at], -1 if place < on_left else 1
        end = (1 if side < 0 else k) + side * 4 * pad
        height = -first_line - (place if side < 0 else k - 1 - place)
        colour = look(results, variant)["color"]
        axes.plot([ranks[at], ranks[at], end], [0, height, height], color=colour, lw=1.5)
        name = f"{shown_name(panel.runs, variant)}  {ranks[at]:.2f}"
        axes.text(end + side * pad, height, name, ha="right" if side < 0 else "left", va="center")
    axes.set_ylim(-first_line - on_left + 0.3, 2.7)


def accuracy_against_leaves(figure: Figure, results: Results, runs: pd.DataFrame) -> str | None:
    noun, score, size = results.metric.noun, results.metric.test, results.metric.size
    headline = _headline(results, runs.dropna(subset=size), least_methods=1, least_sets=1)
    shown = [panel for panel in map(Panel.at_every_depth, headline) if panel.n_sets]
    if not shown:
        return None
    figure.set_figheight(4.8)
    for axes, panel in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        for variant in panel.variants:
            own = panel.runs[panel.runs["variant"] == variant]
            by_set = by_trial(own, [size, score]).groupby(["depth", "data"]).mean()
            means = by_set.groupby("depth").mean()
            name, style = shown_name(own, variant), look(results, variant)
            plot_depths(axes, means[size], means[score], name, style)
        axes.set_title(_scope(panel), fontsize=10)
        axes.set_xlabel("Mean leaves")
        axes.margins(0.1)
    figure.axes[0].set_ylabel(f"Mean test {noun} (%)")
    add_legend(figure)
    return f"Test {noun} against the size of the tree. The digits are depths."


def accuracy_against_time(figure: Figure, results: Results, runs: pd.DataFrame) -> str | None:
    metric = results.metric
    runs = shared_runs(runs, results.in_order(runs["variant"]), metric.test)
    if runs.empty:
        return None
    grid = figure.subplots(1, len(metric.parts), sharey=True, squeeze=False)
    for axes, (part, column) in zip(grid[0], metric.parts.items(), strict=True):
        for variant in results.in_order(runs["variant"]):
            own = by_trial(runs[runs["variant"] == variant], ["seconds", column])
            means = own.groupby("depth").mean()
            seconds = np.maximum(means["seconds"], 1e-4)
            name, style = shown_name(runs, variant), look(results, variant)
            plot_depths(axes, seconds, means[column], name, style)
        axes.set(title=PART_TITLES[part], xscale="log", xlabel="Mean seconds per fit")
        axes.margins(0.1)
        plain_log_ticks(axes.xaxis)
    figure.axes[0].set_ylabel(f"Mean {metric.noun} (%)")
    add_legend(figure)
    sets = counted(runs["data"].nunique(), "data set")
    caption = f"{metric.title} against time, over {sets}. The digits are depths."
    return " ".join([caption, *results.machine_notes(runs)])


def _headline(
    results: Results, runs: pd.DataFrame, least_methods: int, least_sets: int
) -> list[Panel]:
    """The panel with the most runs, and that with the most methods if it is another."""
    found = [
        panel
        for panel in panels(runs, results.in_order(runs["variant"]), results.metric.test)
        if len(panel.variants) >= least_methods and panel.n_sets >= least_sets
    ]
    found.sort(key=lambda panel: panel.size, reverse=True)
    broadest = max(found, key=lambda panel: len(panel.variants), default=None)
    return list(dict.fromkeys([found[0], broadest])) if broadest else []


def _scope(panel: Panel) -> str:
    return f"{counted(panel.n_sets, 'data set')} {panel.depths_in_words}"
