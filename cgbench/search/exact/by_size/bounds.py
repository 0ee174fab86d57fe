"""The lower bounds of the search for sparse trees, and the cuts that it may pass over.

The size bound and the support bound are GOSDT's (Lin et al. 2020). Here each holds slot by slot.
"""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail
from cgbench.search.exact.by_size.cuts import bounds_of, held_slot, minority_of, rank_of, weight_of
from cgbench.search.exact.by_size.fronts import shares_of
from cgbench.search.exact.by_size.state import DEEP, LEFT, RIGHT, Front, Level, Search
from cgbench.search.exact.depth_two.pair_counts import shared_weight
from cgbench.search.exact.depth_two.pair_trees import stump_cost
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import NEVER


@inlined
def size_bound(search: Search, slot: int, known: int, bound: int, minority_cost: int) -> int:
    """From the `bound` of the slot that is `known`. A larger tree pays for one more leaf."""
    if slot <= known:
        return bound
    return min(bound, minority_cost + (known + 2) * search.worker.table.leaf)


@routine
def raise_by_size(search: Search, front: Front, known: int, bound: int, minority_cost: int) -> None:
    for slot in range(front.width):
        its_bound = size_bound(search, slot, known, bound, minority_cost)
        front.lower[slot] = max(front.lower[slot], its_bound)


@inlined
def spread_by_size(level: Level, cut: int) -> None:
    """Let each slot of a cut's sides bound the next."""
    cuts = level.cuts
    for side in range(2):
        minority, lower = minority_of(level, cut, side), tail(bounds_of(cuts, side, 0), cut)
        for slot in range(1, cuts.n_held):
            before = lower[(slot - 1) * cuts.stride]
            bound = size_bound(level.search, slot, slot - 1, before, minority)
            lower[slot * cuts.stride] = max(lower[slot * cuts.stride], bound)


@inlined
def whole_bound(level: Level, front: Front, cut: int, side: int, slot: int) -> int:
    """Taking the other side's rows from the node saves at most their weight."""
    return front.lower[slot] - weight_of(level, cut, 1 - side) * level.search.worker.table.unit


@routine
def class_bound(search: Search, front: Front, totals: Int64s, n_classes: int) -> None:
    """A class that no leaf predicts is all wrong. `totals` has each one's weight."""
    table, weights, cost = search.worker.table, search.worker.running, 0
    for label in range(n_classes):
        weights[label] = totals[label]
        cost += totals[label] * table.unit
    n_leaves = 0
    for slot in range(front.width):
        is_unlimited = slot == DEEP and not search.has_budget
        while n_leaves < (n_classes if is_unlimited else min(slot + 1, n_classes)):
            heaviest = 0
            for label in range(n_classes):
                heaviest = label if weights[label] > weights[heaviest] else heaviest
            cost -= max(0, weights[heaviest] * table.unit - table.leaf)
            weights[heaviest], n_leaves = 0, n_leaves + 1
        front.lower[slot] = max(front.lower[slot], cost)
    search.worker.work += n_leaves * n_classes


@inlined
def support_bound(level: Level, cut: int) -> bool:
    """Whether a side costs more than all its rows would as errors, if they joined the other."""
    cuts, unit, most = level.cuts, level.search.worker.table.unit, level.cuts.width - 1
    on_left, on_right = cuts.weight[cut], level.node.weight - cuts.weight[cut]
    return (bounds_of(cuts, LEFT, most)[cut] > on_left * unit) | (
        bounds_of(cuts, RIGHT, most)[cut] > on_right * unit
    )


@inlined
def split_bound(level: Level, cut: int, slot: int) -> int:
    """For the trees that start with a cut: its sides' bounds, however they share the splits."""
    cuts, bound = level.cuts, NEVER
    least, both = shares_of(level, slot)
    for on_left in range(least, both - least + 1):
        left, right = bounds_of(cuts, LEFT, on_left), bounds_of(cuts, RIGHT, both - on_left)
        bound = min(bound, left[cut] + right[cut])
    if level.node.has_pairs or bound >= level.front.shallow:
        return bound
    return max(bound, min(level.front.shallow, _depth_bound(level, cut, slot)))


@inlined
def _depth_bound(level: Level, cut: int, slot: int) -> int:
    """A tree of more than two levels has three leaves or more on one side."""
    cuts, leaf, bound = level.cuts, level.search.worker.table.leaf, NEVER
    for side in range(2):
        large = minority_of(level, cut, side) + 3 * leaf
        if level.search.has_budget and slot == DEEP:
            large = max(large, bounds_of(cuts, side, 2)[cut])
            bound = min(bound, large + cuts.as_leaf[(1 - side) * cuts.stride + cut])
        else:
            large = max(large, bounds_of(cuts, side, slot)[cut])
            bound = min(bound, large + bounds_of(cuts, 1 - side, slot)[cut])
    return bound


@routine
def shape_bound(level: Level, front: Front, cut: int, side: int) -> None:
    """For all trees on a side whose pairs have just been scored, without listing its cuts.

    It is the lowest sum, over those cuts, of what the size and the whole bound give their sides.
    """
    pairs, worker, weight = level.pairs, level.search.worker, weight_of(level, cut, side)
    unit, leaf = worker.table.unit, worker.table.leaf
    own, of_three, lowest = pairs.column_of[level.cuts.feature[cut]], front.lower[2], front.upper[0]
    for column in range(pairs.n_columns):
        on_left = shared_weight(pairs, own, column)
        if side == RIGHT:
            on_left = shared_weight(pairs, column, column) - on_left
        bound = 0
        for part in range(2):
            inside = weight - on_left if part else on_left
            larger = min(max(3 * leaf, of_three - (weight - inside) * unit), 4 * leaf)
            cost = min(stump_cost(pairs, worker, column, part == LEFT, inside), larger)
            bound += NEVER if cost > inside * unit else cost  # the support bound
        lowest = min(lowest, bound)
    for slot in range(DEEP, front.width):
        front.lower[slot] = max(front.lower[slot], lowest)
    worker.work += 15 * pairs.n_columns


@routine
def subset_bound(level: Level, front: Front) -> None:
    """A tree makes on each side of a cut at least the errors of the best tree for that side.

    This fails if leaves have a least size, and for trees deeper than the sides may be.
    """
    search, left, right = level.search, level.left, level.right
    if search.worker.table.min_size > 1:
        return
    for slot in range(min(left.width, left.depth + 1)):
        bound = max(left.lower[slot], right.lower[slot])
        if search.has_budget or slot < DEEP:
            paid_twice = (slot + 1) * search.worker.table.leaf
            bound = max(bound, left.lower[slot] + right.lower[slot] - paid_twice)
        front.lower[slot] = max(front.lower[slot], bound)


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
