"""Which of a node's cuts to try next, given the errors of those already tried."""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_plus.space import Space
from cgbench.trees.depth_two import entropy_cuts

# How far between its ends' errors (0) and its lower bound (1) a gap's promise is judged.
OPTIMISM = 0.3


class Tried(NamedTuple):
    """A cut, as the number of rows that go left, with the error on either side."""

    size: int
    left: float
    right: float


class Gap(NamedTuple):
    """The untried cuts of one feature between two tried ones. Lower `promise` comes first."""

    promise: float
    feature: int
    low: Tried
    high: Tried


class Cuts:
    """Yields each feature's best cut by entropy, then bisects the most promising gaps.

    A side's error can only grow with its rows, and by no more than their weight. Cuts which that
    rules out are skipped, so running out of cuts is a proof if the reported errors were exact.
    """

    def __init__(self, space: Space, order: np.ndarray, unsplit_error: float, seeds: int) -> None:
        """`unsplit_error` is that of a tree one level shallower on all of the node's rows."""
        self._space, self._order = space, order
        self._ends = Tried(0, 0.0, unsplit_error), Tried(order.shape[1], unsplit_error, 0.0)
        self._entropies, self._seeds = entropy_cuts(space.table, order)
        self._n_seeds = seeds
        self._positions: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._gaps: list[Gap] = []
        self.best_error = unsplit_error
        space.work += 4 * order.size + 1000 * len(order) * space.table.n_classes

    def __iter__(self) -> Iterator[tuple[Gap, int]]:
        """Each gap with the size of the cut to try in it. `report` the errors before going on."""
        for place, feature in enumerate(np.argsort(self._entropies, kind="stable").tolist()):
            if size := int(self._seeds[feature]):
                yield Gap(0.0, feature, *self._ends), size
            if place >= self._n_seeds:  # From here on, new features and gaps take turns.
                yield from itertools.islice(self._bisect(), 1)
        yield from self._bisect()

    def _bisect(self) -> Iterator[tuple[Gap, int]]:
        while self._gaps:
            gap = heapq.heappop(self._gaps)
            if len(sizes := self._open_sizes(gap)):
                yield gap, int(sizes[len(sizes) // 2])

    def report(self, gap: Gap, tried: Tried) -> None:
        self.best_error = min(self.best_error, tried.left + tried.right)
        for low, high in ((gap.low, tried), (tried, gap.high)):
            at_ends = min(low.left + low.right, high.left + high.right)
            promise = (1 - OPTIMISM) * at_ends + OPTIMISM * (low.left + high.right)
            heapq.heappush(self._gaps, Gap(promise, gap.feature, low, high))

    def rank(self, feature: int, size: int) -> int:
        return int(self._space.table.ranks[feature, self._order[feature, size - 1]])

    def _open_sizes(self, gap: Gap) -> np.ndarray:
        """The gap's cuts that might beat the best."""
        _, feature, low, high = gap
        table = self._space.table
        to_beat = self.best_error - table.tolerance
        if low.left + high.right >= to_beat:
            return np.arange(0)
        if feature not in self._positions:
            rows = self._order[feature]
            sizes = np.flatnonzero(np.diff(table.ranks[feature][rows])) + 1
            self._positions[feature] = sizes, np.append(0.0, np.cumsum(table.weights[rows]))
        sizes, before = self._positions[feature]
        sizes = sizes[sizes.searchsorted(low.size, "right") : sizes.searchsorted(high.size)]
        left = np.maximum(low.left, high.left - (before[high.size] - before[sizes]))
        right = np.maximum(high.right, low.right - (before[sizes] - before[low.size]))
        return sizes[left + right < to_beat]
