"""The lower bounds of the search for sparse trees, and the cuts that it may pass over.

The size bound and the support bound are GOSDT's (Lin et al. 2020), the similarity bound MurTree's
(Demirovic et al. 2022). Here each holds slot by slot.
"""

from cgbench.learners.dp_plus.rows import ranks_of
from cgbench.learners.dp_plus.sparse.cuts import bounds_of, held_slot, rank_of
from cgbench.learners.dp_plus.sparse.fronts import shares_of
from cgbench.learners.dp_plus.sparse.state import LEFT, RIGHT, Front, Level, Search
from cgbench.learners.dp_plus.state import NEVER
from cgbench.native.lanes import LANES
from cgbench.native.routines import inlined, routine


@inlined
def size_bound(search: Search, slot: int, n_leaves: int, cost: int, doomed_cost: int) -> int:
    """Given that no tree of up to `n_leaves` beats `cost`. A larger one pays for one more leaf."""
    if search.step and slot < n_leaves:
        return cost
    return min(cost, doomed_cost + (n_leaves + 1) * search.worker.table.leaf)


@routine
def raise_by_size(search: Search, front: Front, n_leaves: int, cost: int, doomed_cost: int) -> None:
    for slot in range(front.width):
        bound = size_bound(search, slot, n_leaves, cost, doomed_cost)
        front.lower[slot] = max(front.lower[slot], bound)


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
    return bound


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
        if search.step:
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
    for place in range(cuts.n_held):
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
        width = LANES * node.pairs.n_blocks
        for cut in range(cuts.count):
            cuts.overlap[cut] = node.pairs.shared[min(tried, cut) * width + max(tried, cut)]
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
    node.worker.work += 3 * node.rows.start[table.n_features]
