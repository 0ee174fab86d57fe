"""The best tree of depth two on binary features, read off the counts of all pairs.

A leaf's *score* is the weight that it gets right. With two classes it is the lead of one over the
other instead: twice that weight, less the leaf's own.
"""

from cgbench.native.lanes import LANES, Lanes, larger, largest, load, magnitude, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail
from cgbench.search.exact.depth_two.pair_counts import subtract_from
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
    best, lowest = -1, tree_cost(pairs, worker.table, weight, worker.scan.leaf_score, 1)
    for column in range(pairs.n_columns):
        # The sum is the same however the weight is divided between the two sides.
        cost = stump_cost(pairs, worker, column, True, weight)
        cost += stump_cost(pairs, worker, column, False, 0)
        if cost < lowest:
            best, lowest = column, cost
    offer(task, lowest, LEAF if best < 0 else cut_code(pairs.feature_of[best], 0) + OVER_STUMPS)
    return lowest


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
    worth = table.unit if pairs.n_planes > 1 else table.unit >> 1
    return (weight - score) * worth + n_leaves * table.leaf


@inlined
def _leaf_score(pairs: Pairs, totals: Int64s) -> int:
    score = 0
    for plane in range(pairs.n_planes):
        score = max(score, abs(totals[plane]))
    return score


@routine
def score_side(pairs: Pairs, worker: Worker, is_counted: bool) -> None:
    """Fill `scan.best_scores` for the side that was counted, or for the other."""
    if not is_counted:
        _count_the_rest(pairs, worker.scan)
    _score_stumps(pairs, worker.scan)
    worker.work += pairs.n_columns * (20 + (pairs.n_blocks + 1) * (2 + 2 * pairs.n_planes))


@routine
def score_whole(pairs: Pairs, worker: Worker) -> None:
    """Like `score_side`, for all of the node's rows."""
    scan = worker.scan
    counts, totals = scan.counts, scan.totals
    scan.counts, scan.totals = pairs.whole, pairs.whole_totals
    score_side(pairs, worker, True)
    scan.counts, scan.totals = counts, totals


@inlined
def _count_the_rest(pairs: Pairs, scan: Scan) -> None:
    for plane in range(pairs.n_planes):
        scan.totals[plane] = pairs.whole_totals[plane] - scan.totals[plane]
    subtract_from(pairs.whole, scan.counts, pairs.n_planes * pairs.n_columns * pairs.n_blocks)


@inlined
def _score_stumps(pairs: Pairs, scan: Scan) -> None:
    """For each column: the best stump on its ones and on its zeros, then the two as leaves."""
    n_blocks, scores = pairs.n_blocks, scan.best_scores
    _score_leaves(pairs, scan)
    for column in range(pairs.n_columns):
        on = off = repeat(scores, 0)
        for block in range(column // LANES, n_blocks):
            both, only_this, only_that, neither = _quadrants(pairs, scan, column, block)
            on, off = larger(on, both + only_this), larger(off, only_that + neither)
            # The same four leaves serve the trees with the other column at the root.
            store(scores, block, larger(load(scores, block), both + only_that))
            at = n_blocks + block
            store(scores, at, larger(load(scores, at), only_this + neither))
        scan.chosen[2 * column], scan.chosen[2 * column + 1] = largest(on), largest(off)
    of_zeros = tail(scores, LANES * n_blocks)
    for column in range(pairs.n_columns):
        scores[column] = max(scores[column], scan.chosen[2 * column])
        of_zeros[column] = max(of_zeros[column], scan.chosen[2 * column + 1])


@inlined
def _score_leaves(pairs: Pairs, scan: Scan) -> None:
    n_blocks, width = pairs.n_blocks, LANES * pairs.n_blocks
    scores, singles = scan.best_scores, scan.singles
    for block in range(4 * n_blocks):
        store(scores, block, repeat(scores, 0))
    scan.leaf_score = _leaf_score(pairs, scan.totals)
    for plane in range(pairs.n_planes):
        counts = tail(scan.counts, plane * pairs.n_columns * width)
        for column in range(width):
            is_real = column < pairs.n_columns
            singles[plane * width + column] = counts[column * width + column] if is_real else 0
        for block in range(n_blocks):
            on = load(singles, plane * n_blocks + block)
            off = repeat(scores, scan.totals[plane]) - on
            at_on, at_off = 2 * n_blocks + block, 3 * n_blocks + block
            store(scores, at_on, larger(load(scores, at_on), magnitude(on)))
            store(scores, at_off, larger(load(scores, at_off), magnitude(off)))


@inlined
def _quadrants(pairs: Pairs, scan: Scan, column: int, block: int) -> tuple[Lanes, ...]:
    """The scores of the four leaves that a column makes with each of a block of columns."""
    a, b, c, d = _plane_quadrants(pairs, scan, 0, column, block)
    if pairs.n_planes == 1:
        return magnitude(a), magnitude(b), magnitude(c), magnitude(d)
    for plane in range(1, pairs.n_planes):
        e, f, g, h = _plane_quadrants(pairs, scan, plane, column, block)
        a, b, c, d = larger(a, e), larger(b, f), larger(c, g), larger(d, h)
    return a, b, c, d


@inlined
def _plane_quadrants(
    pairs: Pairs, scan: Scan, plane: int, column: int, block: int
) -> tuple[Lanes, ...]:
    singles = tail(scan.singles, plane * LANES * pairs.n_blocks)
    both = load(scan.counts, (plane * pairs.n_columns + column) * pairs.n_blocks + block)
    this, only_that = repeat(singles, singles[column]), load(singles, block) - both
    return both, this - both, only_that, repeat(singles, scan.totals[plane]) - this - only_that
