"""What the figures share: colours, markers and legends."""

import textwrap
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from cgbench.learners.parameters import shown_depth
from cgbench.report.results import ANY_DEPTH
from cgbench.trees.phrases import printable

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000", "#882255")
MARKERS = "osD^vPX"  # One fewer than the colours, so that no pair recurs before the 57th.
LEGEND_CHARACTERS, HANDLE_CHARACTERS = 115, 8  # the room in a line, and beside each name
LONGEST_NAME = 40


def look(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)]}


def shown_name(runs: pd.DataFrame, variant: str) -> str:
    name = textwrap.fill(printable(variant), LONGEST_NAME)
    is_of_any_depth = runs.loc[runs["variant"] == variant, "any_depth"].any()
    return f"{name} ({ANY_DEPTH})" if is_of_any_depth else name


def plot_depths(axes: Any, x: pd.Series, y: pd.Series, label: str, place: int) -> None:
    """A line through one point for each depth, which is the index of `x` and `y`."""
    style = look(place)
    axes.plot(x, y, label=label, **style)
    for depth, *point in zip(x.index, x, y, strict=True):
        axes.annotate(
            shown_depth(depth),
            point,
            (6, -9),
            textcoords="offset points",
            fontsize=8,
            color=style["color"],
        )


def plain_log_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("{x:g}" if high / low < 5 else "")
    if 5 <= high / low < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def add_legend(figure: Figure) -> None:
    """One for all of the figure's axes, below them."""
    handles = {
        label: handle
        for axes in reversed(figure.axes)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    widths = [HANDLE_CHARACTERS + max(map(len, label.split("\n"))) for label in handles]
    fits_one_line = sum(widths) <= LEGEND_CHARACTERS
    n_columns = len(widths) if fits_one_line else max(1, LEGEND_CHARACTERS // max(widths))
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=n_columns)
