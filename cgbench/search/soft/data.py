"""The rows that a search learns from, and the same in bins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cgbench.native.kernels import step
from cgbench.search.goal import Direction
from cgbench.search.soft.histograms import QUAD, BinTable
from cgbench.search.soft.objective import CLASSES, SIZE, WEIGHT, Objective
from cgbench.trees.coded import Coded, Kind
from cgbench.trees.node_tests import ABOVE_ALL, AS_FILLED, LEFT, RIGHT, Threshold, one_of

WHOLE_TOTAL = 2**30  # The weights are rounded so that their total fits 32 bits.
MOST_EDGE_ROWS = 20_000  # So many place the bins' edges well enough.
BATCH = 1024  # values that stay in the cache


@dataclass(frozen=True, eq=False)
class SoftData:
    """`channels[row]` are as in `objective`, with weights that total 1.

    `features[row, column]` are numbers or codes, as in `Coded`. No kind is ordered.
    """

    features: np.ndarray
    kinds: tuple[Kind, ...]
    channels: np.ndarray

    @classmethod
    def of(
        cls, features: np.ndarray, kinds: tuple[Kind, ...], weights: np.ndarray, sizes: np.ndarray
    ) -> "SoftData":
        """`weights` are [row, class], and `sizes` the real rows that each row counts for."""
        weights = weights / weights.sum()
        channels = np.column_stack([weights.sum(axis=1), sizes, weights])
        return cls(np.require(features, float, ["C", "W"]), kinds, np.ascontiguousarray(channels))

    def __len__(self) -> int:
        return len(self.channels)

    def sample(
        self, rows: np.ndarray, most: int, objective: Objective
    ) -> tuple["SoftData", Objective]:
        """At most so many of these rows, weighted to stand for all, and the prices to match."""
        channels = self.channels[rows]
        weight, size = channels[:, WEIGHT].sum(), channels[:, SIZE].sum()
        objective = objective.scaled(1 / weight)
        if len(rows) > most:
            drawn, chances = systematic_sample(_interest(channels), most)
            rows, channels = rows[drawn], channels[drawn]
            channels[:, CLASSES:] /= chances[:, None]
            # A set of many categories can fit the sample's own noise.
            noise = _deviations(channels).sum() / channels[:, WEIGHT].sum()
            objective = objective._replace(
                level_price=objective.level_price + noise / most / 2,
                min_size=int(objective.min_size * channels[:, SIZE].sum() / max(size, 1)),
            )
        data = SoftData.of(
            self.features[rows], self.kinds, channels[:, CLASSES:], channels[:, SIZE]
        )
        return data, objective

    @cached_property
    def rows(self) -> Coded:
        return Coded(self.features.T, self.kinds)

    @cached_property
    def column_of(self) -> list[int]:
        """Each feature's."""
        return np.repeat(np.arange(len(self.kinds)), np.diff(self.rows.starts)).tolist()

    @cached_property
    def most_categories(self) -> int:
        return max((kind.n_categories for kind in self.kinds), default=0)


@dataclass(frozen=True, eq=False)
class Bins:
    """Soft labels in bins. A bin of numbers ends at one of its column's `edges`."""

    table: BinTable
    edges: list[np.ndarray]
    starts: np.ndarray  # [column]: its first feature

    def for_two_classes(self) -> "Bins":
        """The same bins, with room for other amounts."""
        amounts = np.zeros((len(self.table.bins), QUAD), np.int32)
        table = self.table._replace(amounts=amounts, n_classes=2, signs=self.table.signs[:0])
        return replace(self, table=table)

    def test(self, column: int, goes_left: np.ndarray) -> tuple[Threshold, bool]:
        """The test for what `mark_left` gives, and whether it has the two sides swapped."""
        known = goes_left[: self.table.start[column + 1] - self.table.start[column] - 1]
        first, missing = int(self.starts[column]), goes_left[len(known)]
        left, right = np.flatnonzero(known == 1), np.flatnonzero(known == 0)
        # The shorter side of a set is listed, and what has no rows here joins the other.
        is_swapped = len(left) < len(right) if self.table.is_nominal[column] else not len(left)
        if is_swapped:
            left, right = right, left
        gaps = AS_FILLED if missing < 0 else LEFT if missing != is_swapped else RIGHT
        if not len(right):
            return Threshold(first, ABOVE_ALL, gaps), is_swapped
        if self.table.is_nominal[column]:
            return one_of((first + right).tolist(), gaps), is_swapped
        return Threshold(first, float(self.edges[column][left[-1]]), gaps), is_swapped


def binned(data: SoftData, n_bins: int, directions: Sequence[Direction] | None = None) -> Bins:
    signs = np.zeros(len(data.kinds) if directions else 0, np.int8)
    for features, sign in directions or ():
        signs[data.column_of[features[0]]] = sign
    some = slice(None, None, 1 + len(data) // MOST_EDGE_ROWS)
    interest = _interest(data.channels[some])
    by_value = np.ascontiguousarray(data.features[some].T)
    edges = [
        np.empty(0) if kind.n_categories else _edges(values, interest, n_bins)
        for values, kind in zip(by_value, data.kinds, strict=True)
    ]
    widths = [
        kind.n_categories or len(own) + 1 for kind, own in zip(data.kinds, edges, strict=True)
    ]
    by_column = in_bins(data.features.T, data.kinds, edges)
    table = BinTable(
        bins=np.ascontiguousarray(by_column.T),
        by_column=by_column,
        start=np.cumsum([0, *np.add(widths, 1)]),
        is_nominal=np.array([kind.n_categories > 0 for kind in data.kinds]),
        amounts=_whole(data.channels),
        n_classes=data.channels.shape[1] - CLASSES,
        signs=signs,
    )
    return Bins(table, edges, data.rows.starts)


def in_bins(values: np.ndarray, kinds: tuple[Kind, ...], edges: list[np.ndarray]) -> np.ndarray:
    """Each value's bin. Both are [column, row]."""
    bins = np.empty(values.shape, np.uint16)
    for column, (kind, own) in enumerate(zip(kinds, edges, strict=True)):
        if kind.n_categories:
            bins[column] = np.nan_to_num(values[column], nan=kind.n_categories)
        else:
            _count_edges_below(np.require(values[column], float, ["C", "W"]), own, bins[column])
    return bins


@step
def _count_edges_below(values: np.ndarray, edges: np.ndarray, counts: np.ndarray) -> None:
    """A missing value gets the bin after the last. With few edges, bisection would be slower."""
    for first in range(0, len(values), BATCH):
        some, own = values[first : first + BATCH], counts[first : first + BATCH]
        for row in range(len(some)):
            own[row] = np.isnan(some[row])
        for edge in edges:
            for row in range(len(some)):
                own[row] += not some[row] <= edge


def systematic_sample(interest: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """At most `count` places, drawn in proportion to their interest, and each one's chance."""
    chances = np.minimum(interest * (count / interest.sum()), 1)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
    return drawn, chances[drawn]


def _interest(channels: np.ndarray) -> np.ndarray:
    """Half by weight, and half by how unusual a row's classes are, so that a rare class counts."""
    weight, unusual = channels[:, WEIGHT], _deviations(channels)
    return weight / weight.sum() + unusual / (unusual.sum() or 1)


def _deviations(channels: np.ndarray) -> np.ndarray:
    """Each row's squared error if it got the class shares of all."""
    amounts = channels[:, CLASSES:]
    weight, prior = channels[:, WEIGHT], amounts.sum(axis=0) / amounts.sum()
    squares = np.einsum("rc,rc->r", amounts, amounts) / np.maximum(weight, np.finfo(float).tiny)
    return np.maximum(
        squares - 2 * np.einsum("rc,c->r", amounts, prior) + weight * (prior @ prior), 0
    )


def _edges(values: np.ndarray, interest: np.ndarray, n_bins: int) -> np.ndarray:
    """Each value has a bin if there are few. One that many rows share has a bin in any case."""
    order, ends = np.argsort(values), np.empty(2 * n_bins, np.int64)
    ends = ends[: _choose_ends(values, order, interest, n_bins, ends)]
    return between(values[order[ends]], values[order[ends + 1]])


@step
def _choose_ends(
    values: np.ndarray, order: np.ndarray, interest: np.ndarray, n_bins: int, ends: np.ndarray
) -> int:
    """The places in `order` after which a bin ends. Returns how many."""
    n_known, n_steps, total = 0, 0, 0.0
    while n_known < len(order) and not np.isnan(values[order[n_known]]):
        n_steps += n_known > 0 and values[order[n_known]] > values[order[n_known - 1]]
        total += interest[order[n_known]]
        n_known += 1
    count, n_full, below, before = 0, 0, 0.0, -1
    for at in range(n_known - 1):
        below += interest[order[at]]
        if values[order[at + 1]] > values[order[at]]:
            n_new = min(int(below / total * n_bins), n_bins - 1) - n_full
            if n_new > 1 and before >= 0 and (not count or ends[count - 1] < before):
                ends[count], count = before, count + 1
            if n_new or n_steps < n_bins:
                ends[count], count = at, count + 1
            n_full, before = n_full + n_new, at
    if n_full < n_bins - 1 and before >= 0 and (not count or ends[count - 1] < before):
        ends[count], count = before, count + 1
    return count


def between(below: np.ndarray | float, above: np.ndarray | float) -> np.ndarray:
    """A threshold that parts the two."""
    middle = below / 2 + above / 2
    return np.where((below <= middle) & (middle < above), middle, below)


def _whole(channels: np.ndarray) -> np.ndarray:
    """Every row keeps some weight, so that a slot without any has no rows."""
    amounts = np.zeros((len(channels), -(-channels.shape[1] // QUAD) * QUAD), np.int32)
    by_class = np.rint(channels[:, CLASSES:] * WHOLE_TOTAL)
    amounts[:, CLASSES : channels.shape[1]], amounts[:, SIZE] = by_class, channels[:, SIZE]
    amounts[:, WEIGHT] = np.maximum(by_class.sum(axis=1), 1)
    return amounts
