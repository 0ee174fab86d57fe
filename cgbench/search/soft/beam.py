"""The upper levels: many cuts get a quick look, and the best few a thorough one."""

from __future__ import annotations

import threading
from collections.abc import Callable
from itertools import product
from typing import NamedTuple, TypeVar

import numpy as np

from cgbench.search.soft.cuts import COLUMN, N_LEFT, N_SLOTS, best_stump, mark_left, new_cuts
from cgbench.search.soft.data import WHOLE_TOTAL, Bins
from cgbench.search.soft.depth_two import ADDING_WORK, RATING_WORK, new_bottom, solve_bottom
from cgbench.search.soft.histograms import BinTable, histogram_of
from cgbench.search.soft.lookahead import Context, look_below, new_lookahead, open_node
from cgbench.search.soft.objective import BARRED, CLASSES, Objective
from cgbench.search.threads import Team
from cgbench.trees import Branch

Result = TypeVar("Result")

NEAR = 0.1  # as a share of a column's bins


class Breadth(NamedTuple):
    """A node tries so many `cuts` with `quick` cuts at each node below, and then `finalists`."""

    cuts: int
    finalists: int = 1
    quick: int = 1


class BinSplit(NamedTuple):
    """A split on bins. `None` is a leaf."""

    column: int
    goes_left: np.ndarray
    left: BinSplit | None = None
    right: BinSplit | None = None


class Candidate(NamedTuple):
    worth: float
    tree: BinSplit | None


class _Buffers(threading.local):
    """Each thread gets its own."""

    def __init__(self, table: BinTable, depth: int, n_sizes: int) -> None:
        self.cuts, self.bottom = new_cuts(table), new_bottom(table, n_sizes)
        self.ahead = new_lookahead(table, depth, n_sizes)


class BeamSearch:
    """Searches one table in bins. `work` counts the steps, exactly only on one thread.

    A tree is the best there is over the bins if every cut is tried and is a finalist.
    """

    def __init__(
        self, bins: Bins, objective: Objective, team: Team, depth: int, n_sizes: int = 1
    ) -> None:
        self.bins, self.table, self.work = bins, bins.table, 0
        self.finalists: list[Candidate] = []  # of the last `solve`, one for each cut at the root
        self._team, self._depth, self._n_sizes = team, depth, n_sizes
        self._room = _Buffers(self.table, depth, n_sizes)
        self._objective = objective = objective.scaled(WHOLE_TOTAL)
        # Accuracy is flat over most cuts. An entropy says better which are worth a trial.
        guide = Objective(0.0, 0.0, 0.0, objective.level_price, objective.min_size, 2.0)
        alone = objective.free.worth(self.table.amounts[:, : CLASSES + self.table.n_classes])
        self._context = Context(self.table, objective, guide, alone)

    def solve(self, breadth: Breadth, rows: np.ndarray | None = None) -> list[Candidate]:
        """The front: with several sizes, the best tree with one leaf, with two, and so on."""
        rows = np.arange(len(self.table.bins), dtype=np.int32) if rows is None else rows
        return self._solve(rows, self._histogram(rows), self._depth, breadth)

    def _solve(
        self, rows: np.ndarray, histogram: np.ndarray, depth: int, breadth: Breadth
    ) -> list[Candidate]:
        if depth == 1:
            return self._stump(histogram)
        room, worths = self._room.cuts, np.empty(min(self._n_sizes, 2**depth))
        most = 1 if self._team.is_stopped else min(breadth.cuts, len(room.cuts))
        trials = np.empty((most, 4), np.int32)
        count, work = open_node(self._context, rows, histogram, most, room, trials, worths)
        self.work += work
        front, trials = [Candidate(worth, None) for worth in worths.tolist()], trials[:count]
        is_root = depth == self._depth
        n_finalists = breadth.finalists if depth > 2 or is_root else 1
        looks = [(cut, breadth) for cut in trials]
        if count > n_finalists:
            quick = Breadth(min(breadth.quick, breadth.cuts) if depth == 3 else 1)
            ahead = self._look_ahead(rows, histogram, trials, depth, quick.cuts)
            # Under directions, pooling tends to spoil all the cuts of a column alike.
            near = 1 if len(self.table.signs) else NEAR
            finalists = _finalists(trials, ahead.max(axis=1), n_finalists, near)
            # The cuts that lead among the smaller trees need only be made into trees.
            small = sorted({*ahead.argmax(axis=0)[ahead.max(axis=0) > BARRED / 2]} - {*finalists})
            looks = [
                (trials[at], breadth if at in finalists else quick) for at in finalists + small
            ]

        def attempt(at: int) -> list[Candidate]:
            is_late = self._team.is_stopped and at > 0
            return [] if is_late else self._try(rows, histogram, depth, *looks[at])

        attempts = self._each(attempt, len(looks), depth)
        if is_root:
            self.finalists = [max(found, key=lambda f: f.worth) for found in attempts if found]
        for found in attempts:
            front[: len(found)] = map(_better, front, found)
        return front

    def _look_ahead(
        self, rows: np.ndarray, histogram: np.ndarray, trials: np.ndarray, depth: int, quick: int
    ) -> np.ndarray:
        """[trial, size]: the worth of each cut after a quick look below it."""
        worths = np.full((len(trials), min(self._n_sizes, 2**depth)), BARRED)

        def look(at: int) -> None:
            if not self._team.is_stopped:
                room = self._room
                work = look_below(
                    self._context, rows, histogram, trials[at], depth, quick,
                    room.cuts, room.bottom, room.ahead, worths[at],
                )  # fmt: skip
                self.work += work

        if depth > 2:
            self._each(look, len(trials), depth)
        else:
            room = self._room
            work = solve_bottom(
                self.table, self._objective, rows, histogram, trials, room.cuts, room.bottom, worths
            )
            self.work += work
        return worths

    def _each(self, do: Callable[[int], Result], count: int, depth: int) -> list[Result]:
        """The threads share the root's trials."""
        is_root = depth == self._depth
        return self._team.map(do, range(count)) if is_root else [*map(do, range(count))]

    def _try(
        self, rows: np.ndarray, histogram: np.ndarray, depth: int, cut: np.ndarray, breadth: Breadth
    ) -> list[Candidate]:
        split = self._split(histogram, cut)
        is_left = split.goes_left[self.table.by_column[split.column][rows]].view(np.bool_)
        sides = rows[is_left], rows[~is_left]
        smaller = int(len(sides[1]) < len(sides[0]))
        counted = self._histogram(sides[smaller])
        lefts, rights = (
            self._solve(side, counted if at == smaller else histogram - counted, depth - 1, breadth)
            for at, side in enumerate(sides)
        )
        is_nominal = self.table.is_nominal[split.column]
        price = self._objective.level_price * (int(cut[N_SLOTS]) - 2) if is_nominal else 0.0
        front = [Candidate(BARRED, None)] * min(self._n_sizes, 2**depth)
        for (at, left), (more, right) in product(enumerate(lefts), enumerate(rights)):
            size, worth = at + more + (len(front) > 1), left.worth + right.worth - price
            if size < len(front) and worth > front[size].worth:
                front[size] = Candidate(worth, split._replace(left=left.tree, right=right.tree))
        return front

    def _stump(self, histogram: np.ndarray) -> list[Candidate]:
        cut, room = np.empty(4, np.int32), self._room.cuts
        worth, count = best_stump(self.table, self._objective, histogram, room, cut)
        self.work += RATING_WORK * count * len(room.whole)
        leaf = Candidate(float(room.found[0, count]), None)
        best = Candidate(worth, self._split(histogram, cut) if cut[COLUMN] >= 0 else None)
        return [leaf, best][-self._n_sizes :]

    def _split(self, histogram: np.ndarray, cut: np.ndarray) -> BinSplit:
        column = int(cut[COLUMN])
        goes_left = np.empty(self.table.start[column + 1] - self.table.start[column], np.int8)
        mark_left(self.table, histogram, cut, self._room.cuts, goes_left)
        return BinSplit(column, goes_left)

    def _histogram(self, rows: np.ndarray) -> np.ndarray:
        histogram = histogram_of(self.table, rows)
        self.work += ADDING_WORK * len(rows) * self.table.bins.shape[1] * histogram.shape[1]
        self.work += 40 * len(rows) + 2 * histogram.size
        return histogram

    def branch(self, split: BinSplit | None) -> Branch | None:
        if split is None:
            return None
        test, is_swapped = self.bins.test(split.column, split.goes_left)
        left, right = self.branch(split.left), self.branch(split.right)
        return Branch.of(test, right, left) if is_swapped else Branch.of(test, left, right)


def _finalists(trials: np.ndarray, worths: np.ndarray, count: int, near: float) -> list[int]:
    """The best, but no two neighbours: they are alike, and polishing moves a cut anyway."""
    chosen: list[int] = []
    for at in np.argsort(-worths, kind="stable").tolist():
        cut, others = trials[at], (trials[other] for other in chosen)
        apart = (abs(c[N_LEFT] - cut[N_LEFT]) for c in others if c[COLUMN] == cut[COLUMN])
        if min(apart, default=np.inf) > near * cut[N_SLOTS]:
            chosen.append(at)
        if len(chosen) == count:
            break
    return chosen


def _better(first: Candidate, second: Candidate) -> Candidate:
    return second if second.worth > first.worth else first
