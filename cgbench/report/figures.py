"""The report's figures."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from cgbench.report import published
from cgbench.report.results import PARTS, Results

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
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
MARKERS = "osD^vPX"
PART_TITLES = {"train": "Training", "test": "Test"}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    svg: bytes


def draw_all(results: Results) -> list[Picture]:
    """The figures for which there are runs."""
    drawings = {
        "figure-1": _mean_accuracy,
        "figure-2": _cgh_seconds,
        "accuracy-time": _accuracy_against_time,
        "cg-course": _course,
    }
    pictures = []
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, draw in drawings.items():
            figure = Figure(figsize=(9, 4))
            if caption := draw(figure, results):
                pictures.append(Picture(name, caption, _save(figure, "png"), _save(figure, "svg")))
    return pictures


def _save(figure: Figure, form: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=form, dpi=130, metadata={"Date": None} if form == "svg" else None)
    return image.getvalue()


def _shared(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of those splits that every method ran at every depth, so that means compare."""
    expected = runs["variant"].nunique() * runs["depth"].nunique()
    return runs[runs.groupby(["data", "split"])["depth"].transform("size") == expected]


def _look(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)]}


def _legend(figure: Figure, axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 6))


def _plain_log_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("{x:g}" if high / low < 5 else "")
    if 5 <= high / low < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def _mean_accuracy(figure: Figure, results: Results) -> str | None:
    runs = _shared(results.principal[results.principal["group"] == "small"])
    if runs.empty:
        return None
    paper = published.accuracies().reset_index()
    paper = paper[paper["dataset"].isin(runs["dataset"]) & paper["depth"].isin(runs["depth"])]
    for axes, (part, column) in zip(figure.subplots(1, 2, sharey=True), PARTS.items(), strict=True):
        for place, variant in enumerate(results.in_order(runs["variant"])):
            means = runs[runs["variant"] == variant].groupby("depth")[column].mean()
            axes.plot(means, label=variant, **_look(place))
        for method, line in (("binoct-star", "--x"), ("oct", ":+")):
            cells = paper[(paper["method"] == method) & (paper["part"] == part)]
            label = f"{published.PUBLISHED_ONLY[method]} (published)"
            axes.plot(cells.groupby("depth")["accuracy"].mean(), line, color="#666", label=label)
        axes.set(title=PART_TITLES[part], xlabel="Depth", xticks=sorted(set(runs["depth"])))
    figure.axes[0].set_ylabel("Mean accuracy (%)")
    _legend(figure, axes)
    return f"Figure 1: mean accuracy over {runs['data'].nunique()} of the small data sets."


def _cgh_seconds(figure: Figure, results: Results) -> str | None:
    runs = results.principal.query("group == 'small' and method == 'cgh'")
    if runs.empty:
        return None
    seconds = runs.pivot_table("seconds", "data", "depth", sort=False).sort_index(axis=1)
    figure.set_figheight(1.5 + 0.27 * len(seconds))
    axes = figure.subplots()
    for place, depth in enumerate(seconds):
        axes.plot(seconds[depth], seconds.index, ls="", label=f"Depth {depth}", **_look(place))
    axes.set(xscale="log", xlabel="Seconds per split", ylim=(len(seconds) - 0.5, -0.5))
    _plain_log_ticks(axes.xaxis)
    _legend(figure, axes)
    return "Figure 2: computation time of CGH on the small data sets."


def _accuracy_against_time(figure: Figure, results: Results) -> str | None:
    runs = _shared(results.principal)
    if runs.empty:
        return None
    for axes, (part, column) in zip(figure.subplots(1, 2, sharey=True), PARTS.items(), strict=True):
        for place, variant in enumerate(results.in_order(runs["variant"])):
            means = runs[runs["variant"] == variant].groupby("depth")[["seconds", column]].mean()
            seconds = np.maximum(means["seconds"], 1e-4)
            axes.plot(seconds, means[column], label=variant, **_look(place))
            for depth, point in zip(
                means.index, zip(seconds, means[column], strict=True), strict=True
            ):
                axes.annotate(depth, point, (6, -9), textcoords="offset points", fontsize=8)
        axes.set(title=PART_TITLES[part], xscale="log", xlabel="Mean seconds per fit")
        axes.margins(0.1)
        _plain_log_ticks(axes.xaxis)
    figure.axes[0].set_ylabel("Mean accuracy (%)")
    _legend(figure, axes)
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
    _legend(figure, axes)
    return (
        f"The course of the column generation run with the most rounds: {run.data}, depth "
        f"{run.depth}, split {run.split}; from {best[0]:g} (CART) to {best[-1]:g}, {run.status}."
    )
