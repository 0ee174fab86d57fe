"""The upper levels: many cuts get a quick look, and the best few a thorough one."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from cgbench.learners.soft_search.cuts import (
    COLUMN,
    N_LEFT,
    N_SLOTS,
    best_stump,
    mark_left,
    new_cuts,
)
from cgbench.learners.soft_search.depth_two import (
    ADDING_WORK,
    RATING_WORK,
    new_bottom,
    rate_promise,
    solve_bottom,
)
from cgbench.learners.soft_search.histograms import histogram_of
from cgbench.learners.soft_search.objective import CLASSES, Objective
from cgbench.learners.soft_search.sheet import WHOLE_TOTAL, Bins
from cgbench.learners.team import Team
from cgbench.trees import Branch

CALL_WORK = 100_000  # what the Python around one node costs
NEAR = 0.1  # as a share of a column's bins


class Breadth(NamedTuple):
    """A node tries so many `cuts` with `quick` cuts at each node below, and then `finalists`."""

    cuts: int
    finalists: int = 1
    quick: int = 1


class Fork(NamedTuple):
    """A split on bins. `None` is a leaf."""

    column: int
    goes_left: np.ndarray
    left: Fork | None = None
    right: Fork | None = None


class Found(NamedTuple):
    worth: float
    tree: Fork | None


class _Room(threading.local):
    """Each thread gets its own."""

    def __init__(self, bins: Bins) -> None:
        self.cuts, self.bottom = new_cuts(bins.table), new_bottom(bins.table)


class Race:
    """Searches one table in bins. `work` counts the steps, exactly only on one thread.

    A tree is the best there is over the bins if every cut is tried and is a finalist.
    """

    def __init__(self, bins: Bins, objective: Objective, team: Team) -> None:
        self.bins, self.table, self.work = bins, bins.table, 0
        self._objective, self._team, self._room = objective.scaled(WHOLE_TOTAL), team, _Room(bins)
        # Accuracy is flat over most cuts. An entropy says better which are worth a trial.
        self._guide = Objective(0.0, 0.0, 0.0, self._objective.level_price, objective.min_size, 2.0)
        self._alone = objective.free.worth(self.table.amounts[:, : CLASSES + self.table.n_classes])

    def solve(self, depth: int, breadth: Breadth) -> Found:
        rows = np.arange(len(self.table.bins), dtype=np.int32)
        return self._solve(rows, self._histogram(rows), depth, breadth, is_root=True)

    def _solve(
        self,
        rows: np.ndarray,
        histogram: np.ndarray,
        depth: int,
        breadth: Breadth,
        is_root: bool = False,
    ) -> Found:
        if depth == 1:
            return self._stump(histogram)
        room = self._room.cuts
        count = rate_promise(self.table, self._guide, histogram, room)
        self.work += CALL_WORK + 2 * RATING_WORK * count * len(room.whole)
        leaf = Found(float(self._objective.worth(room.whole[None])[0]), None)
        # No tree does better than a leaf for each row, and any has two leaves to pay for.
        if self._alone[rows].sum() - 2 * self._objective.leaf_price <= leaf.worth:
            return leaf
        promise = room.found[1, :count]
        chosen = np.argsort(-promise, kind="stable")[: 1 if self._team.is_stopped else breadth.cuts]
        if not len(trials := room.cuts[np.sort(chosen[promise[chosen] > 0])]):
            return leaf
        if depth == 2:
            return max(leaf, self._two_levels(rows, histogram, trials), key=_worth)

        def try_each(cuts: np.ndarray, below: Breadth) -> list[Found]:
            def attempt(cut: np.ndarray) -> Found:
                is_late = self._team.is_stopped and len(trials) > 1
                return leaf if is_late else self._try(rows, histogram, cut, depth, below)

            return self._team.map(attempt, [*cuts]) if is_root else [*map(attempt, cuts)]

        heats = []
        if len(trials) > breadth.finalists:
            heats = try_each(trials, Breadth(min(breadth.quick, breadth.cuts) if depth == 3 else 1))
        finalists = _finalists(trials, heats, breadth.finalists) if heats else trials
        return max(leaf, *heats, *try_each(finalists, breadth), key=_worth)

    def _try(
        self, rows: np.ndarray, histogram: np.ndarray, cut: np.ndarray, depth: int, breadth: Breadth
    ) -> Found:
        fork = self._fork(histogram, cut)
        is_left = fork.goes_left[self.table.by_column[fork.column][rows]].view(np.bool_)
        sides = rows[is_left], rows[~is_left]
        smaller = int(len(sides[1]) < len(sides[0]))
        counted = self._histogram(sides[smaller])
        left, right = (
            self._solve(side, counted if at == smaller else histogram - counted, depth - 1, breadth)
            for at, side in enumerate(sides)
        )
        n_levels = (
            np.count_nonzero(fork.goes_left >= 0) if self.table.is_nominal[fork.column] else 2
        )
        worth = left.worth + right.worth - self._objective.level_price * (n_levels - 2)
        return Found(worth, fork._replace(left=left.tree, right=right.tree))

    def _stump(self, histogram: np.ndarray) -> Found:
        cut = np.empty(4, np.int32)
        worth, count = best_stump(self.table, self._objective, histogram, self._room.cuts, cut)
        self.work += CALL_WORK + RATING_WORK * count * len(self._room.cuts.whole)
        return Found(worth, self._fork(histogram, cut) if cut[COLUMN] >= 0 else None)

    def _two_levels(self, rows: np.ndarray, histogram: np.ndarray, trials: np.ndarray) -> Found:
        room, bottom = self._room.cuts, self._room.bottom
        worth, work = solve_bottom(
            self.table, self._objective, rows, histogram, trials, room, bottom
        )
        self.work += work
        (root, *below), marks = bottom.columns.tolist(), bottom.goes_left.copy()
        left, right = (Fork(c, marks[at]) if c >= 0 else None for at, c in enumerate(below, 1))
        return Found(worth, Fork(root, marks[0], left, right))

    def _fork(self, histogram: np.ndarray, cut: np.ndarray) -> Fork:
        column = int(cut[COLUMN])
        goes_left = np.empty(self.table.start[column + 1] - self.table.start[column], np.int8)
        mark_left(self.table, histogram, cut, self._room.cuts, goes_left)
        return Fork(column, goes_left)

    def _histogram(self, rows: np.ndarray) -> np.ndarray:
        histogram = histogram_of(self.table, rows)
        self.work += ADDING_WORK * len(rows) * self.table.bins.shape[1] * histogram.shape[1]
        self.work += 40 * len(rows) + 2 * histogram.size
        return histogram

    def branch(self, fork: Fork | None) -> Branch | None:
        if fork is None:
            return None
        test, is_swapped = self.bins.test(fork.column, fork.goes_left)
        left, right = self.branch(fork.left), self.branch(fork.right)
        return Branch.of(test, right, left) if is_swapped else Branch.of(test, left, right)


def _finalists(trials: np.ndarray, heats: list[Found], count: int) -> np.ndarray:
    """The best, but no two neighbours: they are alike, and polishing moves a cut anyway."""
    chosen: list[np.ndarray] = []
    for cut in trials[np.argsort([-heat.worth for heat in heats], kind="stable")]:
        apart = (abs(c[N_LEFT] - cut[N_LEFT]) for c in chosen if c[COLUMN] == cut[COLUMN])
        if len(chosen) < count and min(apart, default=np.inf) > NEAR * cut[N_SLOTS]:
            chosen.append(cut)
    return np.array(chosen)


def _worth(found: Found) -> float:
    return found.worth
