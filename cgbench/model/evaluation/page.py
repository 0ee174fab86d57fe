"""An evaluation as one self-contained HTML page. No user's text goes into a plot."""

import base64
import io
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from jinja2 import Environment, PackageLoader
from markupsafe import Markup
from matplotlib.figure import Figure

from cgbench.model.evaluation import tables
from cgbench.model.evaluation.figures import Evaluation, Tally
from cgbench.model.saved import Model
from cgbench.trees.export import to_svg
from cgbench.trees.phrases import printable
from cgbench.trees.picture import COLOURS

STEADY, MOVED = COLOURS[0], "#b3261e"
MOST_COLUMNS = 12  # More do not fit on paper, and are continued below.
MOST_NUMBERED = 16  # leaves; more numbers would hide the points
STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "svg.hashsalt": "cgbench",  # the same rows give the same bytes
}


def as_html(model: Model, tally: Tally, found: Evaluation) -> str:
    templates = Environment(
        loader=PackageLoader("cgbench.model.evaluation", "."),
        autoescape=True,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    tree = None
    with suppress(RecursionError):  # It is too deep to draw.
        tree = Markup(to_svg(*model.named_tree()))  # It escapes the names.
    curves = _curves(tally) if found.auc.value is not None else {}
    return templates.get_template("page.html").render(
        found=found,
        tables=tables,
        most_columns=MOST_COLUMNS,
        tree=tree,
        curves=curves,
        roc=curves and _image(partial(_roc, tally, curves)),
        calibration=(not found.weighted or found.psi is not None)
        and _image(partial(_calibration, found)),
    )


def roc_curve(tally: Tally, label: int) -> tuple[np.ndarray, np.ndarray]:
    """The shares of the other rows and of the class's own that each cut flags, in percent."""
    _, level = np.unique(-tally.chances[:, label], return_inverse=True)
    own = tally.counts[:, label]
    false, true = (np.bincount(level + 1, n).cumsum() for n in (tally.counts.sum(1) - own, own))
    return 100 * false / false[-1], 100 * true / true[-1]


def _curves(tally: Tally) -> dict[int, str]:
    """The classes that get a curve, with their colours: the commonest, or of two the positive."""
    totals = tally.counts.sum(axis=0)
    labels = np.argsort(-totals, kind="stable")[: min(len(COLOURS), np.count_nonzero(totals))]
    if tally.positive is not None and totals[tally.positive]:
        return {tally.positive: STEADY}
    return dict(zip(sorted(labels.tolist()), COLOURS, strict=False))


def _roc(tally: Tally, curves: dict[int, str], axes: Any) -> None:
    for label, colour in curves.items():
        axes.plot(*roc_curve(tally, label), color=colour, clip_on=False)
        own, is_flagged = tally.counts[:, label], tally.answers == label
        point = (100 * n[is_flagged].sum() / n.sum() for n in (tally.counts.sum(1) - own, own))
        axes.plot(*point, "o", color=colour, markersize=9, markeredgecolor="black", clip_on=False)
    axes.set(xlim=(0, 100), ylim=(0, 100), xlabel="100 - specificity (%)", ylabel="Recall (%)")


def _calibration(found: Evaluation, axes: Any) -> None:
    """Weighted probabilities claim no rate, so the training rates stand in for them."""
    top = 1.0
    for number, leaf in enumerate(found.leaves, start=1):
        x = leaf.training_rate if found.weighted else leaf.predicted_rate
        y, ends = leaf.observed_rate
        if x is None or ends is None:
            continue
        top = max(top, x, ends[1])
        colour, marker = (MOVED, "D") if leaf.moved else (STEADY, "o")
        # One line with a marker at its second point is much quicker to draw than an error bar.
        look = {"color": colour, "marker": marker, "markevery": [1], "linewidth": 1}
        axes.plot([x] * 3, [ends[0], y, ends[1]], clip_on=False, **look)
        if len(found.leaves) <= MOST_NUMBERED:
            axes.annotate(number, (x, y), (6, -3), textcoords="offset points", color=colour)
    limits = 0, min(100, 1.08 * top)
    said = "Rate in training (%)" if found.weighted else "Predicted rate (%)"
    axes.set(xlim=limits, ylim=limits, xlabel=said, ylabel="Observed rate (%)")


def _image(draw: Callable[[Any], None]) -> str:
    """A square plot with its diagonal, as the source of an `img`."""
    with mpl.rc_context(STYLE):
        figure, image = Figure(figsize=(4.2, 4.2)), io.BytesIO()
        axes = figure.add_axes((0.15, 0.13, 0.8, 0.8))
        axes.axline((0, 0), slope=1, color="#999", linestyle="--", linewidth=1)
        draw(axes)
        figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
