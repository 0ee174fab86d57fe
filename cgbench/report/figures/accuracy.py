"""Mean accuracy by depth, and the chosen metric against time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cgbench.learners.parameters import MAX_DEPTH
from cgbench.report import published
from cgbench.report.figures.style import (
    LOOKS,
    add_legend,
    look,
    plain_log_ticks,
    plot_depths,
    shown_name,
)
from cgbench.report.results import PART_TITLES, PARTS, Results
from cgbench.report.statistics.panels import panels
from cgbench.wording import counted


def _shared(results: Results, runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """The runs of the fullest panel, so that means compare between methods and between depths."""
    found = panels(runs, results.in_order(runs["variant"]), column)
    return max((panel.at_every_depth().runs for panel in found), key=len, default=runs[:0])


def mean_accuracy(figure: Figure, results: Results) -> str | None:
    small = results.contestants.query("section == 'small'")
    runs = _shared(results, small[small["depth"] <= MAX_DEPTH], PARTS["test"])
    if runs.empty:
        return None
    paper = published.accuracies().reset_index()
    paper = paper[paper["dataset"].isin(runs["dataset"]) & paper["depth"].isin(runs["depth"])]
    for axes, (part, column) in zip(figure.subplots(1, 2, sharey=True), PARTS.items(), strict=True):
        for variant in results.in_order(runs["variant"]):
            means = runs[runs["variant"] == variant].groupby("depth")[column].mean()
            axes.plot(means, label=shown_name(runs, variant), **look(results, variant))
        for method in published.RIVALS:
            cells = paper[(paper["method"] == method) & (paper["part"] == part)]
            label = f"{published.PUBLISHED_ONLY[method]} (published)"
            colour, marker = LOOKS[method]
            means = cells.groupby("depth")["accuracy"].mean()
            axes.plot(means, color=colour, marker=marker, ls=(0, (1, 3)), mfc="none", label=label)
        axes.set(title=PART_TITLES[part], xlabel="Depth", xticks=sorted(set(runs["depth"])))
    figure.axes[0].set_ylabel("Mean accuracy (%)")
    add_legend(figure)
    return f"Figure 1: mean accuracy over {runs['data'].nunique()} of the small data sets."


def accuracy_against_time(figure: Figure, results: Results, runs: pd.DataFrame) -> str | None:
    metric = results.metric
    runs = _shared(results, runs, metric.test)
    if runs.empty:
        return None
    grid = figure.subplots(1, len(metric.parts), sharey=True, squeeze=False)
    for axes, (part, column) in zip(grid[0], metric.parts.items(), strict=True):
        for variant in results.in_order(runs["variant"]):
            means = runs[runs["variant"] == variant].groupby("depth")[["seconds", column]].mean()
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
