"""The report's figures."""

import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cgbench.report import published
from cgbench.report.drawing import (
    COLOURS,
    add_legend,
    look,
    plain_log_ticks,
    plot_depths,
    shown_name,
)
from cgbench.report.ranking.figures import accuracy_against_leaves, rank_diagram
from cgbench.report.ranking.panels import panels
from cgbench.report.results import PART_TITLES, PARTS, Results, by_protocol
from cgbench.report.rivals_figure import rivals_against_rows

STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.hashsalt": "cgbench",  # the same runs give the same bytes
    "text.parse_math": False,  # a $ in a user's name stays text
    "figure.constrained_layout.use": True,
}

Draw = Callable[[Figure, Results], str | None]


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    svg: bytes


def draw_all(results: Results) -> list[Picture]:
    """The figures for which there are runs."""
    pictures = []
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, draw, titled in _drawings(results):
            figure = Figure(figsize=(9, 4))
            if caption := draw(figure, results):
                png, svg = _save(figure, "png"), _save(figure, "svg")
                pictures.append(Picture(name, titled(caption), png, svg))
    return pictures


def _drawings(results: Results) -> Iterator[tuple[str, Draw, Callable[[str], str]]]:
    """Each figure's name, what draws it and returns its caption, and what completes the caption."""
    yield "figure-1", _mean_accuracy, str
    yield "figure-2", _cgh_seconds, str
    across_sets = {
        "critical-difference": rank_diagram,
        "accuracy-leaves": accuracy_against_leaves,
        "accuracy-time": _accuracy_against_time,
    }
    for protocol, runs in by_protocol(results.contestants):
        for name, draw in across_sets.items():
            yield protocol.name(name), partial(draw, runs=runs), protocol.title
    yield "cg-course", _course, str
    yield "rivals", rivals_against_rows, str


def _save(figure: Figure, form: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=form, dpi=130, metadata={"Date": None} if form == "svg" else None)
    return image.getvalue()


def _shared(results: Results, runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the fullest panel, so that means compare between methods and between depths."""
    found = panels(runs, results.in_order(runs["variant"]))
    return max((panel.at_every_depth().runs for panel in found), key=len, default=runs[:0])


def _mean_accuracy(figure: Figure, results: Results) -> str | None:
    runs = _shared(results, results.contestants.query("section == 'small'"))
    if runs.empty:
        return None
    paper = published.accuracies().reset_index()
    paper = paper[paper["dataset"].isin(runs["dataset"]) & paper["depth"].isin(runs["depth"])]
    for axes, (part, column) in zip(figure.subplots(1, 2, sharey=True), PARTS.items(), strict=True):
        for place, variant in enumerate(results.in_order(runs["variant"])):
            means = runs[runs["variant"] == variant].groupby("depth")[column].mean()
            axes.plot(means, label=shown_name(runs, variant), **look(place))
        for method, line in (("binoct-star", "--x"), ("oct", ":+")):
            cells = paper[(paper["method"] == method) & (paper["part"] == part)]
            label = f"{published.PUBLISHED_ONLY[method]} (published)"
            axes.plot(cells.groupby("depth")["accuracy"].mean(), line, color="#666", label=label)
        axes.set(title=PART_TITLES[part], xlabel="Depth", xticks=sorted(set(runs["depth"])))
    figure.axes[0].set_ylabel("Mean accuracy (%)")
    add_legend(figure)
    return f"Figure 1: mean accuracy over {runs['data'].nunique()} of the small data sets."


def _cgh_seconds(figure: Figure, results: Results) -> str | None:
    runs = results.principal.query("section == 'small' and method == 'cgh'")
    if runs.empty:
        return None
    seconds = runs.pivot_table("seconds", "data", "depth", sort=False).sort_index(axis=1)
    figure.set_figheight(1.5 + 0.27 * len(seconds))
    axes = figure.subplots()
    for place, depth in enumerate(seconds):
        axes.plot(seconds[depth], seconds.index, ls="", label=f"Depth {depth}", **look(place))
    axes.set(xscale="log", xlabel="Seconds per split", ylim=(len(seconds) - 0.5, -0.5))
    plain_log_ticks(axes.xaxis)
    add_legend(figure)
    return "Figure 2: computation time of CGH on the small data sets."


def _accuracy_against_time(figure: Figure, results: Results, runs: pd.DataFrame) -> str | None:
    runs = _shared(results, runs)
    if runs.empty:
        return None
    for axes, (part, column) in zip(figure.subplots(1, 2, sharey=True), PARTS.items(), strict=True):
        for place, variant in enumerate(results.in_order(runs["variant"])):
            means = runs[runs["variant"] == variant].groupby("depth")[["seconds", column]].mean()
            seconds = np.maximum(means["seconds"], 1e-4)
            plot_depths(axes, seconds, means[column], shown_name(runs, variant), place)
        axes.set(title=PART_TITLES[part], xscale="log", xlabel="Mean seconds per fit")
        axes.margins(0.1)
        plain_log_ticks(axes.xaxis)
    figure.axes[0].set_ylabel("Mean accuracy (%)")
    add_legend(figure)
    n_datasets = runs["data"].nunique()
    return f"Accuracy against time, over {n_datasets} data set(s). The digits are depths."


def _course(figure: Figure, results: Results) -> str | None:
    runs = [run for run in results.compared.itertuples() if "course" in run.record.details]
    if not runs:
        return None
    run = max(runs, key=lambda run: run.record.details["rounds"])
    course = run.record.details["course"]
    seconds, bound, best = np.array([*course, (run.seconds, *course[-1][1:])]).T
    axes = figure.subplots()
    axes.axvspan(0, seconds[0], color="#f0f0f0", zorder=0, label="Threshold sampling")
    axes.step(seconds, bound, where="post", color=COLOURS[3], label="Upper bound")
    axes.step(seconds, best, where="post", color=COLOURS[2], label="Best tree")
    axes.set(xlabel="Seconds", ylabel="Training rows right", xlim=(0, None))
    add_legend(figure)
    return (
        f"The course of the column generation run with the most rounds: {run.data}, depth "
        f"{run.depth}, split {run.split}; from {best[0]:g} (CART) to {best[-1]:g}, {run.status}."
    )
