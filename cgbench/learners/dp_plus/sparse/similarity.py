"""The similarity bound of MurTree (Demirovic et al. 2022), slot by slot."""

from cgbench.learners.dp_plus.depth_two.pair_counts import shared_weight
from cgbench.learners.dp_plus.rows import ranks_of
from cgbench.learners.dp_plus.sparse.cuts import bounds_of, held_slot, rank_of
from cgbench.learners.dp_plus.sparse.state import LEFT, RIGHT, Level
from cgbench.learners.dp_plus.state import NEVER
from cgbench.native.routines import inlined, routine


@routine
def similarity_bound(level: Level, tried: int) -> None:
    """Bound every cut's sides by how little of the tried sides' weight they lack.

    If leaves have a least size, more rows can make a tree cheaper. Only subsets then count.
    """
    cuts, table = level.cuts, level.search.worker.table
    _find_overlaps(level, tried)
    overlap, weight, unit = cuts.overlap, cuts.weight, table.unit
    on_left = weight[tried]
    on_right, toll = level.node.weight - on_left, NEVER if table.min_size > 1 else 0
    n_exact = 2 if level.node.has_pairs else 1  # Leaves, and stumps, were priced with the cuts.
    for place in range(min(n_exact, cuts.n_held - 1), cuts.n_held):
        slot = held_slot(cuts, place)
        left, right = level.left.lower[slot], level.right.lower[slot]
        lefts, rights = bounds_of(cuts, LEFT, slot), bounds_of(cuts, RIGHT, slot)
        for cut in range(cuts.count):
            both_left = overlap[cut]
            only_tried, only_this = on_left - both_left, weight[cut] - both_left
            both_right = on_right - only_this
            lefts[cut] = max(
                lefts[cut],
                left - only_tried * unit - (toll if only_this else 0),
                right - both_right * unit - (toll if both_left else 0),
            )
            rights[cut] = max(
                rights[cut],
                left - both_left * unit - (toll if both_right else 0),
                right - only_this * unit - (toll if only_tried else 0),
            )
    level.search.worker.work += cuts.count * (4 + 6 * cuts.n_held)


@inlined
def _find_overlaps(level: Level, tried: int) -> None:
    node, cuts, table = level.node, level.cuts, level.search.worker.table
    if node.has_pairs:
        pairs, own = level.pairs, level.pairs.column_of[cuts.feature[tried]]
        for cut in range(cuts.count):
            cuts.overlap[cut] = shared_weight(pairs, own, pairs.column_of[cuts.feature[cut]])
        return
    order, weights = node.rows.order, table.weights
    ranks, rank = ranks_of(table, cuts.feature[tried]), rank_of(level, tried)
    for feature in range(table.n_features):
        position, weight = node.rows.start[feature], 0
        for cut in range(cuts.first[feature], cuts.first[feature + 1]):
            while position < cuts.end[cut]:
                weight += weights[order[position]] * (ranks[order[position]] <= rank)
                position += 1
            cuts.overlap[cut] = weight
        node.worker.work += 3 * (position - node.rows.start[feature])
