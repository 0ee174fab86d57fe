"""Refuse a stored record whose figures no run could give, before a report computes with them."""

import math
from dataclasses import dataclass
from typing import Any

from cgbench.experiment.methods import is_foreign
from cgbench.experiment.storage.record import TUNING, Record
from cgbench.typed_json import build

MOST = 10**12  # of rows, leaves or seconds
DEEPEST = 10_000


@dataclass(frozen=True)
class _Tuning:
    chosen: dict[str, Any]
    cut_short: bool


@dataclass(frozen=True)
class _Details:
    """Those that the report reads."""

    course: list[tuple[float, float, float]] | None = None
    rounds: int | None = None
    lp_value: float | None = None
    tuning: _Tuning | None = None
    remarks: list[str] | None = None
    ceiling: float | None = None


def check_plausible(record: Record) -> None:
    """Raises `ValueError`. Only sums of weights may be infinite: they could overflow."""
    settings, scores = record.settings, record.scores
    details = build(_Details, record.details)
    if TUNING in record.details and details.tuning is None:
        raise ValueError("the tuning is incomplete")
    build(dict[str, list[Any]], settings.grid, "the grid")
    _within(0, DEEPEST, "depth", settings.depth)
    _within(0, MOST, "split", settings.split, record.data.n_splits)
    _within(0, MOST, "time", record.seconds, settings.time_limit)
    _within(0, MOST, "size", record.data.rows, record.data.n_features, record.leaves)
    _within(0, 100.001, "AUC", record.test_auc)
    _within(-(MOST**2), 100.001, "Brier skill", record.test_brier_skill)
    if not all(map(math.isfinite, record.fills.values())):
        raise ValueError("an impossible fill")
    if not is_foreign(settings.method):
        penalty = build(float, settings.parameters.get("leaf_penalty", 0.0), "the penalty")
        _within(0, math.nextafter(math.inf, 0), "penalty", penalty)
    if scores:
        counts = [count for row in scores.test_confusion for count in row]
        _within(0, MOST, "count of rows", scores.train_rows, *counts)
        _within(0, scores.train_rows, "count of right rows", scores.train_correct)
    if not (settings.is_weighted or settings.has_costs):
        _within(0, MOST, "objective", scores.objective if scores else None)
        _within(0 if record.counts_rows else -math.inf, MOST, "bound", record.bound)
    for seconds, *figures in record.history or ():
        _within(0, MOST, "time", seconds)
        _within(-math.inf, math.inf, "history", *figures)
    if "course" in record.details:
        if not details.course or details.rounds is None:
            raise ValueError("the course is incomplete")
        _within(0, MOST, "time", *(seconds for seconds, _, _ in details.course))


def _within(low: float, high: float, name: str, *figures: float | None) -> None:
    if not all(figure is None or low <= figure <= high for figure in figures):
        raise ValueError(f"an impossible {name}")
