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
    converted,
    larger,
    larger_by_twos,
    largest,
    load,
    magnitude,
    repeat,
    store,
)
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail, view
from cgbench.search.exact.depth_two.pair_counts import (
    Array,
    block_of,
    block_work,
    number_at,
)
from cgbench.search.exact.depth_two.side_counts import turn_to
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
    if pairs.count_bytes == 2:
        _score_stumps(pairs, scan, view(counts, np.int16), totals, least)
    elif pairs.count_bytes == 4:
        _score_stumps(pairs, scan, view(counts, np.int32), totals, least)
    else:
        _score_stumps(pairs, scan, counts, totals, least)
    if least > 1:
        for column in range(width):
            ones = number_at(pairs, scan.singles, pairs.n_planes * width + column)
            if min(ones, totals[pairs.n_planes] - ones) < least:
                for at in range(column, 4 * width, width):
                    scan.best_scores[at] = 0
    per_block = (2 + 2 * (pairs.n_planes + (least > 1))) * block_work(pairs)
    worker.work += 5 * width + pairs.plane_blocks * per_block // 2


@inlined
def _score_stumps(pairs: Pairs, scan: Scan, counts: Array, totals: Int64s, least: int) -> None:
    """For each column: the best stump on its ones and on its zeros, then the two as leaves.

    A pair's four leaves serve both of its columns as the root. Those of the earlier column wait in
    `across`, a lane for each partner.
    """
    n_blocks, n_planes, n_columns = pairs.n_blocks, pairs.n_planes, pairs.n_columns
    singles, across = view(scan.singles, counts), view(scan.across, counts)
    width, plane_blocks, best = LANES * n_blocks, pairs.plane_blocks, scan.best_scores
    zero, too_few = repeat(counts, 0), repeat(counts, min(least - 1, pairs.most))
    barred, total = repeat(counts, -pairs.most), repeat(counts, totals[0])
    _find_singles(pairs, counts, singles, n_planes + (least > 1))
    for block in range(n_blocks):
        on, off, those = zero, zero, load(singles, block)
        on_leaf, off_leaf = magnitude(those), magnitude(total - those)
        for column in range(min(n_columns, LANES * (block + 1))):
            at = block_of(column, block)
            a, b, c, d = _quadrants(load(counts, at), repeat(counts, singles[column]), those, total)
            a, b, c, d = magnitude(a), magnitude(b), magnitude(c), magnitude(d)
            for plane in range(1, n_planes + (least > 1)):
                own, both = tail(singles, plane * width), load(counts, plane * plane_blocks + at)
                this, in_all = repeat(counts, own[column]), repeat(counts, totals[plane])
                e, f, g, h = _quadrants(both, this, load(own, block), in_all)
                if plane < n_planes:
                    a, b, c, d = larger(a, e), larger(b, f), larger(c, g), larger(d, h)
                else:
                    a, b = a + ((e <= too_few) & barred), b + ((f <= too_few) & barred)
                    c, d = c + ((g <= too_few) & barred), d + ((h <= too_few) & barred)
            on, off = larger(on, a + c), larger(off, b + d)
            is_new = column >= LANES * block
            store(across, column, zero if is_new else larger(load(across, column), a + b))
            at = width + column
            store(across, at, zero if is_new else larger(load(across, at), c + d))
        for plane in range(1, n_planes):
            ones = load(singles, plane * n_blocks + block)
            on_leaf = larger(on_leaf, ones)
            off_leaf = larger(off_leaf, repeat(counts, totals[plane]) - ones)
        for part, scores in enumerate((on, off, on_leaf, off_leaf)):
            store(best, part * n_blocks + block, converted(scores, best))
    for part in range(2):
        own = tail(across, part * width * LANES)
        _largest_of_each(own, width - LANES)
        for block in range(n_blocks - 1):
            at = part * n_blocks + block
            store(best, at, larger(load(best, at), converted(load(own, block), best)))


@inlined
def _quadrants(both: Lanes, this: Lanes, those: Lanes, total: Lanes) -> tuple[Lanes, ...]:
    """What is on the ones of both columns, of this one alone, of those alone, and of neither."""
    only_this, only_those = this - both, those - both
    return both, only_this, only_those, total - those - only_this


@inlined
def _find_singles(pairs: Pairs, counts: Array, singles: Array, n_planes: int) -> None:
    n_columns, width = pairs.n_columns, LANES * pairs.n_blocks
    for plane in range(n_planes):
        own, ones = tail(counts, plane * pairs.plane_blocks * LANES), tail(singles, plane * width)
        for first in range(0, width, LANES):
            diagonal = tail(own, block_of(first, first // LANES) * LANES)
            for lane in range(LANES):
                ones[first + lane] = diagonal[lane * (LANES + 1)] if first + lane < n_columns else 0


@inlined
def _largest_of_each(values: Array, n_blocks: int) -> None:
    """Replace so many blocks, a multiple of `LANES`, by the largest number of each."""
    for halvings in range(1, 5):
        for block in range(n_blocks >> halvings):
            first, second = load(values, 2 * block), load(values, 2 * block + 1)
            store(values, block, larger_by_twos(first, second))
