"""The cross-validated figures of the best tree of each size, and the smallest that will do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.experiment.running.scores import ANSWERS, SIZES, TEST_ROWS
from cgbench.experiment.storage.record import Record, Settings
from cgbench.model.folds import scheme
from cgbench.model.measures import Figure, Outcomes, Stakes
from cgbench.report.table import Cell, Column, Table


@dataclass(frozen=True)
class Size:
    """One size, over all folds."""

    limit: int
    leaves: float
    outcomes: Outcomes
    auc: float | None
    skills: list[float]  # of the folds that have one

    def skill(self) -> Figure:
        spread = np.std(self.skills, ddof=1) if len(self.skills) > 1 else 0.0
        return Figure(float(np.mean(self.skills)), float(spread / np.sqrt(len(self.skills))))


Measure = Callable[[Size], Figure]  # The higher, the better.


def sizes_tables(dataset: Dataset, records: Sequence[Record]) -> list[Table]:
    """One table, if every fold has its sizes."""
    if len(folds := [record for record in records if SIZES in record.details]) < dataset.n_splits:
        return []
    n_sizes = len(folds[0].details[SIZES])
    sizes = [_pooled(limit, dataset, folds) for limit in range(2, n_sizes + 1)]
    has_skill = bool(sizes[0].skills)
    stakes = Stakes.of(folds[0].tree)
    name, measure = _measure_for(folds[0].settings, stakes, has_skill)
    candidates, caveats = _keeping_floor(sizes, stakes)
    is_judged = not stakes.floor or stakes.can_judge_floor(sizes[0].outcomes)
    chosen = smallest_within_error(candidates, measure) if is_judged else None
    error_style = stakes.cost_style if stakes.costs is not None else ".1f"
    rows = [
        [
            Cell(size.limit),
            Cell(size.leaves),
            *_scores(size.outcomes, stakes).values(),
            Cell(size.auc),
            Cell(size.skill().value if has_skill else None, "z.1f"),
            measure(size).cells(error_style)[1],
            Cell("<-" if size is chosen else None),
        ]
        for size in sizes
    ]
    names = ["Most leaves", "Leaves", *_scores(sizes[0].outcomes, stakes)]
    names += ["AUC (%)", "Brier skill (%)", "Standard error", ""]
    title = f"Each size, by {folds[0].settings.method} and {scheme(dataset)}"
    if chosen is None:
        note = "No size is marked: that takes tested rows of the floor's class and of others."
        return [Table("sizes", title, [*map(Column, names)], rows, [note])]
    notes = [
        f"<-: the smallest size whose {name} is within a standard error of the best. "
        f"To save a tree of that size, fit again with --max-leaves {chosen.limit}.",
        *caveats,
    ]
    if has_skill and (finer := smallest_within_error(sizes, Size.skill)).limit > chosen.limit:
        notes.append(f"If the probabilities matter, by Brier skill it takes {finer.limit} leaves.")
    notes.append("The best of several figures is a little flattered by having been chosen.")
    return [Table("sizes", title, [*map(Column, names)], rows, notes)]


def smallest_within_error(sizes: Sequence[Size], measure: Measure) -> Size:
    """The one-standard-error rule (Breiman et al. 1984)."""
    best = max(map(measure, sizes), key=lambda figure: figure.value)
    return next(size for size in sizes if measure(size).value >= best.value - best.error)


def _scores(outcomes: Outcomes, stakes: Stakes) -> dict[str, Cell]:
    figures = stakes.figures(outcomes) or {
        "Accuracy (%)": (outcomes.accuracy(), ".1f"),
        "Balanced (%)": (outcomes.balanced(), ".1f"),
    }
    return {name: figure.cells(style)[0] for name, (figure, style) in figures.items()}


def _measure_for(settings: Settings, stakes: Stakes, has_skill: bool) -> tuple[str, Measure]:
    """The one that is nearest to what the method was asked for, with its name."""
    costs, floor = stakes.costs, stakes.floor
    if costs is not None:
        return "cost", lambda size: size.outcomes.cost(-costs)
    if floor:
        return "specificity", lambda size: size.outcomes.specificity(floor.label)
    if has_skill and settings.parameters.get("objective") == "brier":
        return "Brier skill", Size.skill
    if settings.is_weighted:
        return "balanced accuracy", lambda size: size.outcomes.balanced()
    return "accuracy", lambda size: size.outcomes.accuracy()


def _keeping_floor(sizes: list[Size], stakes: Stakes) -> tuple[list[Size], list[str]]:
    """Those that may be chosen, and a note on that. Missing the floor must not win specificity."""
    if not (floor := stakes.floor):
        return sizes, []
    if kept := [size for size in sizes if not stakes.misses_floor(size.outcomes)]:
        return kept, ["Sizes whose recall is over a standard error below the floor do not count."]
    nearest = max(sizes, key=lambda size: size.outcomes.recall(floor.label).value)
    return [nearest], ["No size keeps the floor on new rows, so only the best recall counts."]


def _pooled(limit: int, dataset: Dataset, records: Sequence[Record]) -> Size:
    folds = [record.details[SIZES][limit - 1] for record in records]
    aucs, skills = ([f[key] for f in folds if f[key] is not None] for key in ("auc", "skill"))
    leaves = float(np.mean([fold["leaves"] for fold in folds]))
    tests = [(r.details[TEST_ROWS], f[ANSWERS]) for r, f in zip(records, folds, strict=True)]
    auc = float(np.mean(aucs)) if aucs else None
    return Size(limit, leaves, Outcomes.of(dataset, tests), auc, skills)
