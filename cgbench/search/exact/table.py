"""From training rows to the search's `RankTable`: ranks, whole weights, and equal rows merged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from cgbench.native.structs import scratch
from cgbench.search.exact.cache import new_marks
from cgbench.search.exact.entropy import x_log_x
from cgbench.search.exact.rows import sort_rows
from cgbench.search.exact.state import DIGITS, RANK_BITS, TIE_BITS, RankTable, RowSet
from cgbench.search.problem import Problem
from cgbench.search.rounding import common_unit
from cgbench.search.threads import Team
from cgbench.trees import Tree

TOTAL_BITS = 44  # Fractional weights are rounded to this many bits of their total.
BLOCK_CELLS = 2**18  # how many values are ranked in one go
MOST_PAIRS = 2**23  # beyond which a table is too wide for counting pairs


@dataclass(frozen=True, eq=False)
class Ranked:
    """A `RankTable` and all its rows. `source` has the training row that each of them is."""

    table: RankTable
    rows: RowSet
    source: np.ndarray
    is_reversed: np.ndarray  # [feature]: whether rank 0 is its largest value
    points: np.ndarray | None = None  # [row]: a number that equal rows share, if any were merged

    @property
    def ranks(self) -> np.ndarray:
        return self.table.ranks


def rank_table(problem: Problem, min_size: int, leaf_penalty: float, team: Team) -> Ranked:
    source = np.argsort(problem.labels, kind="stable")
    ranks, is_reversed = _ranks(problem.features, source, team)
    labels = problem.labels[source].astype(np.int32)
    weights, step = _whole_weights(problem.weights[source])
    penalty, unit = _whole_penalty(leaf_penalty / step, int(weights.sum()))
    sizes = np.ones(len(labels), np.int64)
    minority, points = np.zeros(len(labels), np.int64), None
    if ranks.max() + 1 < len(labels) and (merged := _merged(ranks, labels, weights, sizes)):
        kept, weights, sizes, minority, points = merged
        if len(kept) < len(labels):
            ranks, labels, source = np.take(ranks, kept, axis=1), labels[kept], source[kept]
    table = RankTable(
        n_classes=problem.n_classes,
        unit=unit << TIE_BITS,
        leaf=(penalty << TIE_BITS) + 1,
        min_size=min(min_size, int(sizes.sum())),
        counts_pairs=_has_pairs(ranks, problem.n_classes),
    )
    rows = _filled(table, ranks, labels, weights, sizes, minority, team)
    return Ranked(table, rows, source, is_reversed, points)


def rounding_slack(problem: Problem, tree: Tree, leaf_penalty: float) -> tuple[float, float]:
    """The most by which another tree can beat one that is the best in the table's whole numbers.

    It gains where it gets a row right that was rounded down, or one wrong that was rounded up, and
    with each further leaf, since the penalty was rounded up. The second number is the weight that
    one of a cost stands for, without its ties.
    """
    source = np.argsort(problem.labels, kind="stable")  # as in the table, whose sums it must have
    whole, step = _whole_weights(problem.weights[source])
    excess = whole * step - problem.weights[source]
    is_right = excess.any() and (tree.predict(problem.rows) == problem.labels)[source]
    on_rows = np.maximum(np.where(is_right, excess, -excess), 0).sum()
    penalty, unit = _whole_penalty(leaf_penalty / step, int(whole.sum()))
    more_leaves = min(len(whole), 2**problem.depth) - tree.n_leaves
    return float(on_rows + more_leaves * max(penalty / unit * step - leaf_penalty, 0)), step / unit


def sample_of(ranked: Ranked, count: int, seed: int, team: Team) -> Ranked:
    """Fewer rows with the same ranks. A leaf's penalty and least size shrink with them.

    Heavy rows are the likelier to be drawn (priority sampling, Duffield et al. 2007). With one
    seed, a larger sample holds a smaller one.
    """
    whole = ranked.table
    priority = whole.weights / (1 - np.random.default_rng(seed).random(whole.n_rows))
    bar = np.partition(priority, -count - 1)[-count - 1]
    chosen = np.flatnonzero(priority > bar)
    shares = np.maximum(whole.weights[chosen] / bar, 1)
    weights = np.round(shares * (1 if shares.max() == 1 else 4)).astype(np.int64)
    sizes = whole.sizes[chosen]
    penalty = int((whole.leaf >> TIE_BITS) * (weights.sum() / whole.weights.sum()))
    min_size = max(1, math.ceil(whole.min_size * (sizes.sum() / whole.sizes.sum())))
    table = _table_like(whole, leaf=(penalty << TIE_BITS) + 1, min_size=min_size)
    return _of_rows(ranked, table, chosen, weights, team)


def part_of(ranked: Ranked, rows: np.ndarray, share: float, team: Team) -> Ranked:
    """These rows, with leaves of any size that pay only a share of their penalty."""
    whole, rows = ranked.table, np.sort(rows)
    penalty = math.floor((whole.leaf >> TIE_BITS) * share * (1 - 1e-9))
    table = _table_like(whole, leaf=(penalty << TIE_BITS) + 1, min_size=1, seeds_midway=True)
    return _of_rows(ranked, table, rows, whole.weights[rows], team)


def _of_rows(
    ranked: Ranked, table: RankTable, rows: np.ndarray, weights: np.ndarray, team: Team
) -> Ranked:
    """Fill the table with some of the rows. None of them is known to be a minority."""
    ranks, minority = np.take(ranked.ranks, rows, axis=1), np.zeros(len(rows), np.int64)
    labels, sizes = ranked.table.labels[rows], ranked.table.sizes[rows]
    filled = _filled(table, ranks, labels, weights, sizes, minority, team)
    return Ranked(table, filled, ranked.source[rows], ranked.is_reversed)


def netted(ranked: Ranked, team: Team) -> Ranked:
    """Of two classes, let equal rows cancel out. Every tree's cost falls by the same amount.

    Bounds that go by the weight of the rows in which two sets differ become tighter.
    """
    whole, points = ranked.table, ranked.points
    if points is None or whole.n_classes != 2 or whole.min_size > 1 or not whole.minority.any():
        return ranked
    leads = whole.weights - np.bincount(points, whole.minority)[points].astype(np.int64)
    if not len(kept := np.flatnonzero((whole.minority == 0) & (leads > 0))):
        return ranked
    return _of_rows(ranked, _table_like(whole), kept, leads[kept], team)


def relaxed(ranked: Ranked, team: Team) -> Ranked:
    """The same rows, with leaves of any size."""
    whole, table = ranked.table, _table_like(ranked.table, min_size=1)
    rows = _filled(
        table, whole.ranks, whole.labels, whole.weights, whole.sizes, whole.minority, team
    )
    return replace(ranked, table=table, rows=rows)


def binarised(ranked: Ranked, codes: np.ndarray, team: Team) -> Ranked:
    """With a binary feature for each of these cuts."""
    whole, (features, ranks) = ranked.table, np.divmod(codes, 1 << RANK_BITS)
    columns = (ranked.ranks[features] > ranks[:, None]).astype(np.int32)
    table = _table_like(whole, counts_pairs=True)
    rows = _filled(table, columns, whole.labels, whole.weights, whole.sizes, whole.minority, team)
    return Ranked(table, rows, ranked.source, ranked.is_reversed[features])


def _has_pairs(ranks: np.ndarray, n_classes: int) -> bool:
    return ranks.max() <= 1 and n_classes * len(ranks) ** 2 <= MOST_PAIRS


def _table_like(table: RankTable, **changes: int) -> RankTable:
    """Without rows."""
    terms = ("n_classes", "unit", "leaf", "min_size", "counts_pairs")
    return RankTable(**{name: getattr(table, name) for name in terms} | changes)


def _ranks(features: np.ndarray, source: np.ndarray, team: Team) -> tuple[np.ndarray, np.ndarray]:
    """Each feature runs toward its more frequent end, whose rows `RowSet` leaves out."""
    n_rows, n_features = features.shape
    ranks, is_reversed = np.empty((n_features, n_rows), np.int32), np.empty(n_features, np.bool_)
    width = max(1, BLOCK_CELLS // n_rows)

    def rank_block(first: int) -> None:
        block = slice(first, first + width)
        values = np.take(np.ascontiguousarray(features[:, block].T), source, axis=1)
        at_low = values == values.min(axis=1, keepdims=True)
        at_high = values == values.max(axis=1, keepdims=True)
        is_reversed[block] = reverse = at_low.sum(axis=1) > at_high.sum(axis=1)
        if (at_low | at_high).all():
            ranks[block] = np.where(reverse[:, None], at_low, at_high) & (at_low != at_high)
            return
        values[reverse] *= -1
        order = np.argsort(values, axis=1)
        order += np.arange(len(values))[:, None] * n_rows
        ascending, steps = values.ravel()[order], np.zeros(values.shape, np.int32)
        np.cumsum(ascending[:, 1:] > ascending[:, :-1], axis=1, out=steps[:, 1:])
        ranks[block].ravel()[order] = steps

    team.each(rank_block, range(0, n_features, width))
    return ranks, is_reversed


def _whole_weights(weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights as multiples of a step that is as large as can be, and that step."""
    for step in _steps(weights):
        if weights.sum() >= step * 2**TOTAL_BITS or weights.min() < step:
            continue
        whole = np.round(weights / step)
        if (np.abs(weights / step - whole) <= 1e-13 * whole).all():
            common = int(np.gcd.reduce(whole.astype(np.int64)))
            return whole.astype(np.int64) // common, step * common
    step = max(float(weights.sum()) / 2 ** (TOTAL_BITS - 1), math.ulp(0))
    return np.maximum(np.round(weights / step), 1).astype(np.int64), step


def _steps(weights: np.ndarray) -> Iterator[float]:
    """Those that all weights may be multiples of, the quickest to find first."""
    yield from (1.0, float(weights.min()))
    yield common_unit(weights)


def _whole_penalty(steps: float, total: int) -> tuple[int, int]:
    """A leaf's penalty in parts of a step, and how many of those parts a step has."""
    unit = 1 << max(0, TOTAL_BITS - total.bit_length())
    return math.ceil(min(steps, total) * unit), unit


def _merged(
    ranks: np.ndarray, labels: np.ndarray, weights: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, ...] | None:
    """One of each set of equal rows of one class, with its weight, size, minority and point.

    It is `None` where all rows are seen at once to differ.
    """
    hashes = np.einsum("fr,f->r", ranks, _random_words(len(ranks)))
    order = np.argsort(hashes, kind="stable")  # Equal rows stay in the order of their classes.
    twins = np.flatnonzero(hashes[order[1:]] == hashes[order[:-1]])
    if not len(twins):
        return None
    is_same = np.zeros(len(labels), np.bool_)
    is_same[twins + 1] = (ranks[:, order[twins]] == ranks[:, order[twins + 1]]).all(axis=0)
    starts = np.flatnonzero(~is_same | (np.diff(labels[order], prepend=-1) != 0))
    totals, sizes = np.add.reduceat(weights[order], starts), np.add.reduceat(sizes[order], starts)
    point = np.cumsum(~is_same)[starts]
    by_weight = np.lexsort((totals, point))
    minority = totals.copy()
    minority[by_weight[np.diff(point[by_weight], append=-1) != 0]] = 0
    back = np.argsort(order[starts])
    return order[starts][back], totals[back], sizes[back], minority[back], point[back]


def _filled(
    table: RankTable,
    ranks: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    minority: np.ndarray,
    team: Team,
) -> RowSet:
    """Put the rows into the table, and sort them."""
    table.n_features, table.n_rows = ranks.shape
    table.ranks, table.labels, table.weights = ranks, labels, weights
    table.sizes, table.minority = sizes, minority
    table.marks, table.x_log_x = new_marks(_random_words(2 * len(labels))), x_log_x()
    table.counts_pairs = table.counts_pairs and _add_digits(table)
    top = ranks.max(axis=1)
    start = np.append(0, np.cumsum(_n_below(ranks, top)))
    members = np.arange(len(labels), dtype=np.int32)
    rows = RowSet(count=len(labels), members=members, start=start)
    rows.order = scratch(start[-1] + 1, np.int32)

    def sort(features: range) -> None:
        sort_rows(table, rows, features.start, features.stop, np.empty(top.max() + 1, np.int64))

    team.each(sort, team.shares(len(ranks), ranks.size))
    return rows


def _add_digits(table: RankTable) -> bool:
    """Write the rows' weights and sizes in few digits, each of which takes a count of its own.

    If a row's weight depends only on its class and its size, the size's digits serve for both.
    Says whether there are enough digits.
    """
    weights, sizes, labels = table.weights, table.sizes, table.labels
    units = np.zeros(table.n_classes, np.int64)  # [class]: what the lowest digit weighs
    units[labels] = weights // sizes
    if are_shared := np.array_equal(units[labels] * sizes, weights):
        multiples = sizes
    else:
        units.fill(0)
        np.gcd.at(units, labels, weights)
        multiples = weights // units[labels]
    n_weights, places = int(multiples.max()).bit_length(), np.arange(DIGITS)
    lowest = n_weights if table.min_size > 1 and not are_shared else 0  # of the sizes' digits
    table.digits = multiples | sizes << lowest if lowest else multiples
    table.digit_weights = units[:, None] * np.where(places < n_weights, 1 << places, 0)
    table.digit_sizes = 1 << places >> lowest
    table.n_digits = int(np.bitwise_count(table.digits).sum())
    return lowest + int(sizes.max()).bit_length() <= DIGITS


def _n_below(ranks: np.ndarray, top: np.ndarray) -> np.ndarray:
    """For each feature. A block at a time, to spare a tall table's memory."""
    width = max(1, BLOCK_CELLS // ranks.shape[1])
    blocks = (slice(first, first + width) for first in range(0, len(ranks), width))
    return np.concatenate([(ranks[block] < top[block, None]).sum(axis=1) for block in blocks])


def _random_words(length: int) -> np.ndarray:
    if length <= len(few := _few_random_words()):
        return few[:length]
    return np.random.PCG64(0).random_raw(length).view(np.int64)


@cache
def _few_random_words() -> np.ndarray:
    return np.random.PCG64(0).random_raw(2**16).view(np.int64)
