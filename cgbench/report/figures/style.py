"""What the figures share: colours, markers and legends."""

import textwrap
import zlib
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from cgbench.learners.parameters import shown_depth
from cgbench.report.results import ANY_DEPTH, Results
from cgbench.trees.phrases import printable

LOOKS = {
    "cart": ("#0072b2", "o"),
    "cart-star": ("#e69f00", "s"),
    "cart-sets": ("#117733", "8"),
    "cgh": ("#009e73", "D"),
    "cgh-paper": ("#44aa99", "d"),
    "oct": ("#882255", "<"),
    "binoct-star": ("#332288", ">"),
    "dp": ("#999933", "p"),
    "dp-plus": ("#d55e00", "^"),
    "dp-plus-cv": ("#cc79a7", "v"),
    "dp-star": ("#000000", "P"),
    "contree": ("#661100", "h"),
    "streed": ("#56b4e9", "X"),
    "streed-exact": ("#0096c7", "d"),
    "licketysplit": ("#aa4499", "*"),
}
# For any other method, by its name.
OTHER_COLOURS = ("#e6194b", "#7f3fbf", "#8c564b", "#6b8e23", "#17becf", "#f032e6", "#5d6d7e")
OTHER_MARKERS = "osD^vPX*h<>"
LINES, FILLS = ("-", "--", ":", "-."), ("full", "none", "left", "top", "right")
LEGEND_CHARACTERS, HANDLE_CHARACTERS = 115, 8  # the room in a line, and beside each name
LONGEST_NAME = 40


def look(results: Results, variant: str) -> dict[str, Any]:
    """The method alone decides the colour and marker. Line and fill tell its settings apart."""
    own = _of_method(results.variants[variant].method)
    alike = [each for each in results.variants.values() if _of_method(each.method) == own]
    at = [each.label for each in sorted(alike, key=lambda each: bool(each.unusual))].index(variant)
    colour, marker = own
    line, fill = LINES[at % len(LINES)], FILLS[at % len(FILLS)]
    return {"color": colour, "marker": marker, "linestyle": line, "fillstyle": fill}


def _of_method(method: str) -> tuple[str, str]:
    number = zlib.crc32(method.encode(errors="replace"))
    other = OTHER_COLOURS[number % len(OTHER_COLOURS)], OTHER_MARKERS[number % len(OTHER_MARKERS)]
    return LOOKS.get(method, other)


def shown_name(runs: pd.DataFrame, variant: str) -> str:
    name = textwrap.fill(printable(variant), LONGEST_NAME)
    is_of_any_depth = runs.loc[runs["variant"] == variant, "any_depth"].any()
    return f"{name} ({ANY_DEPTH})" if is_of_any_depth else name


def plot_depths(axes: Any, x: pd.Series, y: pd.Series, label: str, style: dict[str, Any]) -> None:
    """A line through one point for each depth, which is the index of `x` and `y`."""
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
