"""Nodes of binary features. Each column of their pairs is a cut, and they need no orders."""

from cgbench.native.lanes import converted, load, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int8s
from cgbench.search.exact.by_size.cuts import minority_of, weight_of
from cgbench.search.exact.by_size.state import LEFT, Level
from cgbench.search.exact.depth_two.columns import cells_of, ones_at
from cgbench.search.exact.depth_two.pair_counts import (
    count_smaller_side,
    inherit_counted,
    on_ones,
    prepare_pairs,
    shared_weight,
    sizes_of,
)
from cgbench.search.exact.depth_two.pair_trees import leaf_cost, score_whole, stump_cost
from cgbench.search.exact.entropy import shift_of
from cgbench.search.exact.state import NEVER

GINI_SCALE = 2**20


@routine
def count_pairs_afresh(level: Level) -> None:
    """Count the pairs afresh, for the nodes below too. The node must just have been weighed."""
    node = level.node
    prepare_pairs(node)
    level.ancestor, level.pairs = node, node.pairs
    for place in range(node.rows.count):
        level.places[place] = place


@inlined
def is_smaller_side(level: Level, cut: int, side: int) -> bool:
    return (2 * level.cuts.weight[cut] <= level.node.weight) == (side == LEFT)


@routine
def descend_by_pairs(level: Level, cut: int, side: int) -> None:
    """Make the node below one side of a cut."""
    below, cuts, worker = level.below, level.cuts, level.search.worker
    node, is_left, is_small = below.node, side == LEFT, is_smaller_side(level, cut, side)
    count_smaller_side(level.pairs, below.inherited, worker, cuts.feature[cut], is_left == is_small)
    inherit_counted(level.pairs, below.inherited, worker, cuts.feature[cut], is_left, is_small)
    below.ancestor, below.pairs, node.has_pairs = level.ancestor, below.inherited, True
    node.weight, node.minority_cost = weight_of(level, cut, side), minority_of(level, cut, side)
    node.leaf_cost = cuts.as_leaf[side * cuts.stride + cut]
    cells, count = _cells_of(level, cut), 0
    places, taken = level.places, below.places
    for at in range(level.node.rows.count):
        taken[count] = place = places[at]
        count += cells[place] == is_left
    node.rows.count = count
    worker.work += 300 + 5 * level.node.rows.count


@routine
def name_column(level: Level, cut: int) -> None:
    """Give the left side its name."""
    cells, places = _cells_of(level, cut), level.places
    members, marks, mark, check = level.ancestor.rows.members, level.search.worker.table.marks, 0, 0
    for at in range(level.node.rows.count):
        row, is_left = members[places[at]], -cells[places[at]]
        mark ^= marks[2 * row] & is_left
        check ^= marks[2 * row + 1] & is_left
    level.left.mark, level.left.check = mark, check
    level.search.worker.work += 3 * level.node.rows.count


@inlined
def _cells_of(level: Level, cut: int) -> Int8s:
    return cells_of(level.pairs, level.pairs.column_of[level.cuts.feature[cut]])


@routine
def list_columns(level: Level) -> None:
    """With their sides' best stumps. A column is barred if a side is empty, or too small."""
    node, cuts, worker, pairs = level.node, level.cuts, level.search.worker, level.pairs
    least = worker.table.min_size
    score_whole(pairs, worker, least)
    cuts.count = cuts.stride = count = pairs.n_columns
    for cut in range(count):
        cuts.feature[cut], cuts.end[cut], cuts.minority[cut] = pairs.feature_of[cut], 0, 0
        cuts.weight[cut] = shared_weight(pairs, cut, cut)
        cuts.is_barred[cut] = not 0 < cuts.weight[cut] < node.weight
        if least > 1:
            cuts.is_barred[cut] = min(sizes_of(pairs, cut)) < least
        for side in range(2):
            weight, at = weight_of(level, cut, side), side * count + cut
            cuts.as_leaf[at] = leaf_cost(pairs, worker, cut, side == LEFT, weight)
            cuts.as_stump[at] = stump_cost(pairs, worker, cut, side == LEFT, weight)
    worker.work += 20 * count
    if node.minority_cost:
        _add_minority(level)


@inlined
def _add_minority(level: Level) -> None:
    worker, pairs, minority = level.search.worker, level.pairs, level.cuts.minority
    for at in range(level.node.rows.count):
        place = level.places[at]
        cost = worker.table.minority[level.ancestor.rows.members[place]] * worker.table.unit
        if cost:
            for block in range(pairs.n_blocks):
                added = converted(ones_at(pairs, place, block), minority) & repeat(minority, cost)
                store(minority, block, load(minority, block) + added)
            worker.work += pairs.n_columns // 2


@routine
def rate_columns(level: Level, is_exact: bool) -> None:
    """Fill `node.rating`: for a proof with the cost over two stumps, else with Gini's index."""
    node, cuts, pairs = level.node, level.cuts, level.pairs
    for feature in range(node.worker.table.n_features):
        node.rating[feature], node.rating_end[feature] = NEVER, 0
    shift = shift_of(node)
    for cut in range(cuts.count):
        feature, rating = cuts.feature[cut], cuts.as_stump[cut] + cuts.as_stump[cuts.stride + cut]
        if not (is_exact or cuts.is_barred[cut]):
            rating, column, weight = 0, pairs.column_of[feature], cuts.weight[cut]
            for plane in range(pairs.n_planes):
                left = on_ones(pairs, plane, column)
                right = pairs.whole_totals[plane] - left
                for part, of in ((left, weight), (right, node.weight - weight)):
                    rating -= GINI_SCALE * (part >> shift) * (part >> shift) // max(of >> shift, 1)
        node.rating[feature] = rating
