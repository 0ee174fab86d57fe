"""Which figures the report has, and their images."""

import io
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from cgbench.report.figures.misses import misses_against_alarms
from cgbench.report.figures.paper import (
    cgh_seconds,
    convergence,
    mean_accuracy,
    rivals_against_rows,
)
from cgbench.report.figures.ranking import (
    accuracy_against_leaves,
    accuracy_against_time,
    rank_diagram,
)
from cgbench.report.figures.solvers import cactus, gap_over_time
from cgbench.report.results import Results, by_protocol

STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.hashsalt": "cgbench",  # the same runs give the same bytes
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "text.parse_math": False,  # a $ in a user's name stays text
    "figure.constrained_layout.use": True,
}
UNDATED: Any = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}

Draw = Callable[[Figure, Results], str | None]
OF_TABLES: dict[str, tuple[str, Draw]] = {
    "proofs": ("cactus", cactus),
    "anytime": ("anytime", gap_over_time),
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    images: dict[str, bytes]  # by their files' endings


def draw_all(
    results: Results, tables: Collection[str] = (), is_whole: bool = True
) -> list[Picture]:
    """The figures of these tables. A whole report has all others for which there are runs."""
    pictures = []
    drawings = [(*OF_TABLES[table], str) for table in OF_TABLES if table in tables]
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, draw, titled in [*(_drawings(results) if is_whole else ()), *drawings]:
            figure = Figure(figsize=(9, 4))
            if caption := draw(figure, results):
                images = {form: _save(figure, form) for form in UNDATED}
                pictures.append(Picture(name, titled(caption), images))
    return pictures


def _drawings(results: Results) -> Iterator[tuple[str, Draw, Callable[[str], str]]]:
    """Each figure's name, what draws it and returns its caption, and what completes the caption."""
    yield "figure-1", mean_accuracy, str
    yield "figure-2", cgh_seconds, str
    across_sets = {
        "critical-difference": rank_diagram,
        "accuracy-leaves": accuracy_against_leaves,
        "accuracy-time": accuracy_against_time,
    }
    for protocol, runs in by_protocol(results.contestants):
        # Of several goals, the one figure `misses` says more than three of each.
        for name, draw in () if protocol.number else across_sets.items():
            yield protocol.name(name), partial(draw, runs=runs), protocol.title
    yield "misses", misses_against_alarms, str
    yield "cg-course", convergence, str
    yield "rivals", rivals_against_rows, str


def _save(figure: Figure, form: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=form, dpi=130, metadata=UNDATED[form])
    return image.getvalue()
