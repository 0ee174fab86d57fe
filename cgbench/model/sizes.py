"""The cross-validated figures of the best tree of each size, and the smallest that will do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cgbench.data.protocols import N_SPLITS
from cgbench.experiment.running.scores import SIZES
from cgbench.experiment.storage.record import Record, Settings
from cgbench.report.table import Cell, Column, Table


@dataclass(frozen=True)
class Figure:
    """In percent."""

    value: float
    error: float


@dataclass(frozen=True)
class Size:
    """One size, over all folds. `counts[true class, predicted class]` are rows."""

    limit: int
    leaves: float
    counts: np.ndarray
    auc: float | None
    skills: list[float]  # of the folds that have one

    def accuracy(self) -> Figure:
        return _mean_share(self.counts.trace()[None], self.counts.sum()[None])

    def balanced(self) -> Figure:
        rows = self.counts.sum(axis=1)
        return _mean_share(self.counts.diagonal()[rows > 0], rows[rows > 0])

    def skill(self) -> Figure:
        spread = np.std(self.skills, ddof=1) if len(self.skills) > 1 else 0.0
        return Figure(float(np.mean(self.skills)), float(spread / np.sqrt(len(self.skills))))


Measure = Callable[[Size], Figure]
NAMES: dict[Measure, str] = {
    Size.accuracy: "accuracy",
    Size.balanced: "balanced accuracy",
    Size.skill: "Brier skill",
}


def sizes_tables(records: Sequence[Record]) -> list[Table]:
    """One table, if every fold has its sizes."""
    if len(folds := [record for record in records if SIZES in record.details]) < N_SPLITS:
        return []
    by_size = list(zip(*(record.details[SIZES] for record in folds), strict=True))
    sizes = [_pooled(limit, own) for limit, own in enumerate(by_size, 1)][1:]
    has_skill = bool(sizes[0].skills)
    measure = _measure_for(folds[0].settings, has_skill)
    chosen = smallest_within_error(sizes, measure)
    rows = [
        [
            Cell(size.limit),
            Cell(size.leaves),
            Cell(size.accuracy().value),
            Cell(size.balanced().value),
            Cell(size.auc),
            Cell(size.skill().value if has_skill else None, "z.1f"),
            Cell(measure(size).error),
            Cell("<-" if size is chosen else None),
        ]
        for size in sizes
    ]
    names = ["Most leaves", "Leaves", "Accuracy (%)", "Balanced (%)", "AUC (%)", "Brier skill (%)"]
    notes = [
        f"<-: the smallest size whose {NAMES[measure]} is within a standard error of the best. "
        f"To save a tree of that size, fit again with --max-leaves {chosen.limit}."
    ]
    if has_skill and (finer := smallest_within_error(sizes, Size.skill)).limit > chosen.limit:
        notes.append(f"If the probabilities matter, by Brier skill it takes {finer.limit} leaves.")
    notes.append("The best of several figures is a little flattered by having been chosen.")
    title = f"Each size, by {folds[0].settings.method} and {N_SPLITS}-fold cross-validation"
    return [Table("sizes", title, [*map(Column, [*names, "Standard error", ""])], rows, notes)]


def smallest_within_error(sizes: Sequence[Size], measure: Measure) -> Size:
    """The one-standard-error rule (Breiman et al. 1984)."""
    best = max(map(measure, sizes), key=lambda figure: figure.value)
    return next(size for size in sizes if measure(size).value >= best.value - best.error)


def _measure_for(settings: Settings, has_skill: bool) -> Measure:
    """The one that is nearest to what the method was asked for."""
    if has_skill and settings.parameters.get("objective") == "brier":
        return Size.skill
    return Size.balanced if settings.is_weighted else Size.accuracy


def _pooled(limit: int, folds: Sequence[dict]) -> Size:
    aucs, skills = ([f[key] for f in folds if f[key] is not None] for key in ("auc", "skill"))
    leaves = float(np.mean([fold["leaves"] for fold in folds]))
    counts = np.sum([fold["confusion"] for fold in folds], axis=0)
    return Size(limit, leaves, counts, float(np.mean(aucs)) if aucs else None, skills)


def _mean_share(right: np.ndarray, rows: np.ndarray) -> Figure:
    """Of several independent shares."""
    shares = right / rows
    error = np.sqrt((shares * (1 - shares) / rows).sum()) / len(rows)
    return Figure(100 * float(shares.mean()), 100 * float(error))
