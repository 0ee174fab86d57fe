"""The best tree of depth two on binary features, read off the counts of all pairs.

A leaf's *score* is the weight that it gets right. With two classes it is the lead of one over the
other instead: twice that weight, less the leaf's own.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from cgbench.native.lanes import (
    LANES,
    Lanes,
    as_bits,
    larger,
    largest,
    load,
    magnitude,
    repeat,
    smaller,
    store,
    widened,
)
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail, view
from cgbench.search.exact.depth_two.pair_counts import Array, block_of, turn_to
from cgbench.search.exact.state import (
    LEAF,
    OVER_STUMPS,
    Pairs,
    RankTable,
    Scan,
    SearchTask,
    Worker,
    cut_code,
    offer,
)


@routine
def offer_scored(pairs: Pairs, worker: Worker, weight: int, task: SearchTask) -> int:
    """Offer the best tree on the rows that were scored last, of this weight. Returns its cost."""
    cost, best = scored_cost(pairs, worker, weight), worker.scan.best_column
    offer(task, cost, LEAF if best < 0 else cut_code(pairs.feature_of[best], 0) + OVER_STUMPS)
    return cost


@routine
def scored_cost(pairs: Pairs, worker: Worker, weight: int) -> int:
    """That of the best tree on the rows that were scored last. Notes its root in `best_column`."""
    table, scan, n_blocks = worker.table, worker.scan, pairs.n_blocks
    scores, worth = scan.best_scores, _worth(pairs, table)
    each, leaf = repeat(scores, worth), repeat(scores, table.leaf)
    best, most = -1, scan.leaf_score * worth + table.leaf  # A leaf pays for one less.
    for block in range(n_blocks):
        gain = repeat(scores, 0)
        for at in (block, n_blocks + block):
            as_leaf = load(scores, 2 * n_blocks + at) * each
            gain = gain + larger(load(scores, at) * each - leaf, as_leaf)
        if largest(gain) > most:
            most = largest(gain)
            best = LANES * block + trailing_zeros(as_bits(gain == repeat(scores, most)))
    scan.best_column = best
    return weight * worth + 2 * table.leaf - most


@inlined
def stump_cost(pairs: Pairs, worker: Worker, column: int, of_ones: bool, weight: int) -> int:
    """The less of the best stump and a leaf on a column's ones or zeros, which have this weight."""
    score = worker.scan.best_scores[(0 if of_ones else LANES * pairs.n_blocks) + column]
    as_stump = tree_cost(pairs, worker.table, weight, score, 2)
    return min(as_stump, leaf_cost(pairs, worker, column, of_ones, weight))


@inlined
def leaf_cost(pairs: Pairs, worker: Worker, column: int, of_ones: bool, weight: int) -> int:
    score = worker.scan.best_scores[(2 if of_ones else 3) * LANES * pairs.n_blocks + column]
    return tree_cost(pairs, worker.table, weight, score, 1)


@inlined
def whole_leaf_cost(pairs: Pairs, table: RankTable, weight: int) -> int:
    """Of all the rows that the pairs count, which have this weight."""
    return tree_cost(pairs, table, weight, _leaf_score(pairs, pairs.whole_totals), 1)


@inlined
def tree_cost(pairs: Pairs, table: RankTable, weight: int, score: int, n_leaves: int) -> int:
    return (weight - score) * _worth(pairs, table) + n_leaves * table.leaf


@inlined
def _worth(pairs: Pairs, table: RankTable) -> int:
    return table.unit if pairs.n_planes > 1 else table.unit >> 1


@inlined
def _leaf_score(pairs: Pairs, totals: Int64s) -> int:
    score = 0
    for plane in range(pairs.n_planes):
        score = max(score, abs(totals[plane]))
    return score


@inlined
def score_side(pairs: Pairs, worker: Worker, is_counted: bool, least: int) -> None:
    """For the side that was counted or for the other, with leaves of at least so many rows."""
    turn_to(pairs, worker, is_counted, least > 1)
    _score(pairs, worker, worker.scan.counts, worker.scan.totals, least)


@inlined
def score_whole(pairs: Pairs, worker: Worker, least: int) -> None:
    _score(pairs, worker, pairs.whole, pairs.whole_totals, least)


@routine
def _score(pairs: Pairs, worker: Worker, counts: Int64s, totals: Int64s, least: int) -> None:
    """Fill `scan.best_scores`. What would have too small a leaf scores nothing."""
    scan, width = worker.scan, LANES * pairs.n_blocks
    scan.leaf_score = _leaf_score(pairs, totals)
    if pairs.is_wide:
        _score_stumps(pairs, scan, counts, totals, least)
    else:
        _score_stumps(pairs, scan, view(counts, np.int32), totals, least)
    per_block = 2 + 2 * (pairs.n_planes + (least > 1)) << pairs.is_wide
    worker.work += 5 * width + pairs.plane_blocks * per_block // 2


@inlined
def _score_stumps(pairs: Pairs, scan: Scan, counts: Array, totals: Int64s, least: int) -> None:
    """For each column: the best stump on its ones and on its zeros, then the two as leaves."""
    n_blocks, n_planes, width = pairs.n_blocks, pairs.n_planes, LANES * pairs.n_blocks
    singles, scores = view(scan.singles, counts), view(scan.lane_scores, counts)
    shape, across = (pairs.plane_blocks, n_blocks), tail(scores, 4 * width)
    zero, too_few, barred = (
        repeat(counts, 0),
        repeat(counts, least - 1),
        repeat(counts, -pairs.most),
    )
    _score_leaves(pairs, scan, counts, totals, least)
    for column in range(pairs.n_columns):
        on = off = zero
        for block in range(column // LANES, n_blocks):
            a, b, c, d = _quadrants(counts, singles, totals, shape, 0, column, block)
            if n_planes == 1:
                a, b, c, d = magnitude(a), magnitude(b), magnitude(c), magnitude(d)
            for plane in range(1, n_planes):
                e, f, g, h = _quadrants(counts, singles, totals, shape, plane, column, block)
                a, b, c, d = larger(a, e), larger(b, f), larger(c, g), larger(d, h)
            if least > 1:
                e, f, g, h = _quadrants(counts, singles, totals, shape, n_planes, column, block)
                a, b = a + ((e <= too_few) & barred), b + ((f <= too_few) & barred)
                c, d = c + ((g <= too_few) & barred), d + ((h <= too_few) & barred)
            on, off = larger(on, a + b), larger(off, c + d)
            # The same four leaves serve the trees with the other column at the root.
            store(scores, block, larger(load(scores, block), a + c))
            store(scores, n_blocks + block, larger(load(scores, n_blocks + block), b + d))
        across[column], across[width + column] = largest(on), largest(off)
    for block in range(n_blocks):
        is_allowed = zero == zero
        if least > 1:
            ones = load(singles, n_planes * n_blocks + block)
            fewer = smaller(ones, repeat(counts, totals[n_planes]) - ones)
            is_allowed = repeat(counts, least) <= fewer
        for at in range(block, 4 * n_blocks, n_blocks):
            best = larger(load(scores, at), load(across, at)) & is_allowed
            store(scan.best_scores, at, widened(best, scan.best_scores))


@inlined
def _score_leaves(pairs: Pairs, scan: Scan, counts: Array, totals: Int64s, least: int) -> None:
    n_blocks, width = pairs.n_blocks, LANES * pairs.n_blocks
    singles, scores = view(scan.singles, counts), view(scan.lane_scores, counts)
    for block in range(8 * n_blocks):
        store(scores, block, repeat(scores, 0))
    for plane in range(pairs.n_planes + (least > 1)):
        own, ones = tail(counts, plane * pairs.plane_blocks * LANES), tail(singles, plane * width)
        for column in range(width):
            at = block_of(column, column // LANES) * LANES + column % LANES
            ones[column] = own[at] if column < pairs.n_columns else 0
        for block in range(n_blocks if plane < pairs.n_planes else 0):
            on, off = load(ones, block), repeat(scores, totals[plane]) - load(ones, block)
            at_on, at_off = 2 * n_blocks + block, 3 * n_blocks + block
            store(scores, at_on, larger(load(scores, at_on), magnitude(on)))
            store(scores, at_off, larger(load(scores, at_off), magnitude(off)))


@inlined
def _quadrants(
    counts: Array,
    singles: Array,
    totals: Int64s,
    shape: tuple[int, int],
    plane: int,
    column: int,
    block: int,
) -> tuple[Lanes, ...]:
    """With a block of columns: a plane on the ones of both, of this alone, of those, of neither."""
    plane_blocks, n_blocks = shape
    ones = tail(singles, plane * LANES * n_blocks)
    both = load(counts, plane * plane_blocks + block_of(column, block))
    this, only_that = repeat(ones, ones[column]), load(ones, block) - both
    return both, this - both, only_that, repeat(ones, totals[plane]) - this - only_that
