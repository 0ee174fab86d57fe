"""Branch and bound for all sizes at once: a node tries cuts, and each trial solves two sides.

Whatever the breadth, and wherever the work runs out, a front's trees are allowed and its bounds
hold. A slot is proved when they meet.
"""

from cgbench.learners.dp_plus.depth_two.pair_counts import count_side, fits_pairs
from cgbench.learners.dp_plus.entropy import rate_features
from cgbench.learners.dp_plus.rows import take_side, weigh
from cgbench.learners.dp_plus.sparse import bounds
from cgbench.learners.dp_plus.sparse.agenda import NONE, choose_cut, divide_gap, tries_of
from cgbench.learners.dp_plus.sparse.cuts import (
    bounds_of,
    held_slot,
    list_columns,
    list_thresholds,
    rank_of,
)
from cgbench.learners.dp_plus.sparse.fronts import give_up, is_open, offer, set_goals, slot_of
from cgbench.learners.dp_plus.sparse.memo import remember
from cgbench.learners.dp_plus.sparse.shallow import shallow_by_bisection, shallow_by_pairs
from cgbench.learners.dp_plus.sparse.state import (
    CODE,
    DEEP_LEAVES,
    JOINED,
    JOINT,
    LEFT,
    LEVELS,
    ON_LEFT,
    ON_RIGHT,
    RIGHT,
    SHAPES,
    Front,
    Level,
)
from cgbench.learners.dp_plus.sparse.trials import join_sides, pose_sides, set_limits, side_of
from cgbench.learners.dp_plus.state import EXHAUSTIVE, LEAF, NEVER, RANK_BITS, is_spent
from cgbench.learners.parameters import ANY_DEPTH
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import tail


@routine
def solve(level: Level, front: Front) -> None:
    """For the rows of the level's node."""
    search, node = level.search, level.node
    weigh(node)
    offer(front, 0, node.leaf_cost, LEAF)
    is_leaf = node.size < 2 * node.worker.table.min_size
    bounds.raise_by_size(search, front, 1, node.leaf_cost, NEVER if is_leaf else node.doomed_cost)
    if not front.has_shallow and is_open(search, front):
        shallow_by_bisection(level, front)
    if front.depth > 2 and set_goals(level, front) and not is_spent(node.worker):
        if level.has_below:
            _expand(level, front)
        elif not level.is_last:
            give_up(search, LEVELS)
    if not is_spent(node.worker):
        front.searched = max(front.searched, front.breadth)


@routine
def _expand(level: Level, front: Front) -> None:
    _list_cuts(level, front)
    n_slots, n_tries = level.n_goals, tries_of(front.breadth)
    level.n_trials = level.n_gaps = 0
    if front.guide >= 0:
        _follow_guide(level, front)
    while level.n_trials < n_tries and set_goals(level, front) and not is_spent(level.node.worker):
        cut = choose_cut(level, n_tries)
        if cut == NONE:
            break
        pose_sides(level, front, cut)
        breadth = EXHAUSTIVE if n_tries == EXHAUSTIVE else front.breadth // n_tries
        divide_gap(level, cut, _try_cut(level, front, cut, breadth))
        level.n_trials += 1
    if front.breadth >= EXHAUSTIVE:
        _conclude(level, front, n_slots)


@routine
def _list_cuts(level: Level, front: Front) -> None:
    """With their first bounds, and the order in which their features take turns."""
    search, node, cuts = level.search, level.node, level.cuts
    node.has_pairs = fits_pairs(node)
    if node.has_pairs:
        list_columns(level)
    else:
        list_thresholds(level)
    if node.has_pairs and front.breadth >= EXHAUSTIVE:
        for feature in range(node.worker.table.n_features):
            node.entropy[feature] = NEVER
        for cut in range(cuts.count):
            node.entropy[cuts.feature[cut]] = cuts.as_stump[cut] + cuts.as_stump[cuts.count + cut]
    else:
        rate_features(node)
    cuts.width = max(1, min(level.n_goals - search.step, node.rows.count - 1))
    if front.depth != ANY_DEPTH:
        cuts.width = min(cuts.width, 1 << front.depth - 1)
    room = cuts.room // max(cuts.count, 1) if front.breadth >= EXHAUSTIVE else 1
    cuts.n_held = min(cuts.width, room)
    for side in range(2):
        as_leaf, as_stump = tail(cuts.as_leaf, side * cuts.count), cuts.as_stump
        for place in range(cuts.n_held):
            slot = held_slot(cuts, place)
            lower = bounds_of(cuts, side, slot)
            for cut in range(cuts.count):
                doomed = node.doomed_cost - cuts.doomed[cut] if side else cuts.doomed[cut]
                bound = bounds.size_bound(search, slot, 1, as_leaf[cut], doomed)
                if node.has_pairs:
                    cost = as_stump[side * cuts.count + cut]
                    bound = max(bound, bounds.size_bound(search, slot, 2, cost, doomed))
                lower[cut], cuts.is_closed[cut] = bound, False
    node.worker.work += 6 * cuts.count * cuts.n_held


@routine
def _follow_guide(level: Level, front: Front) -> None:
    """Try the guide's cut, with all of the breadth for its sides."""
    node, cuts = level.node, level.cuts
    joint = tail(level.search.joints, JOINT * (front.guide // SHAPES))
    feature, rank = joint[CODE] >> RANK_BITS, joint[CODE] & (1 << RANK_BITS) - 1
    if node.rows.start[feature] == node.rows.start[feature + 1]:
        return
    on_left, on_right, cut = joint[ON_LEFT], joint[ON_RIGHT], cuts.first[feature]
    if node.has_pairs:
        cut = node.pairs.column_of[feature]
        if node.pairs.is_flipped[feature]:
            on_left, on_right = on_right, on_left
    else:
        while cut + 1 < cuts.first[feature + 1] and rank_of(level, cut + 1) <= rank:
            cut += 1
    if not cuts.is_barred[cut]:
        level.first = level.last = cut
        pose_sides(level, front, cut)
        level.left.guide = on_left if on_left % SHAPES == JOINED else LEAF
        level.right.guide = on_right if on_right % SHAPES == JOINED else LEAF
        _try_cut(level, front, cut, front.breadth)


@routine
def _try_cut(level: Level, front: Front, cut: int, breadth: int) -> int:
    """Solve the smaller side, then the larger. Returns a guess at the cut's cost."""
    search, rows, cuts = level.search, level.node.rows, level.cuts
    feature = cuts.feature[cut]
    small = LEFT if 2 * (cuts.end[cut] - rows.start[feature]) <= rows.count else RIGHT
    level.left.breadth = level.right.breadth = breadth
    if level.node.has_pairs:
        _count_sides(level, cut, small)
    for at in (small, 1 - small):
        side, before = side_of(level, at), search.worker.work
        set_limits(level, cut, at)
        if is_open(search, side):
            below = level.below
            take_side(
                search.worker, rows, below.node.rows, feature, rank_of(level, cut), at == LEFT
            )
            solve(below, side)
            remember(search, side, search.worker.work - before)
    guess = join_sides(level, front, cut)
    if breadth >= EXHAUSTIVE:
        bounds.subset_bound(level, front)
        bounds.similarity_bound(level, cut)
    return guess


@inlined
def _count_sides(level: Level, cut: int, small: int) -> None:
    """Find both sides' best trees of two levels. One count serves both."""
    search, node, cuts, has_counts = level.search, level.node, level.cuts, False
    for at in (small, 1 - small):
        side, before = side_of(level, at), search.worker.work
        set_limits(level, cut, at)
        if not side.has_shallow and is_open(search, side):
            if not has_counts:
                count_side(node.pairs, search.worker, cuts.feature[cut], small == LEFT)
                has_counts = True
            weight, doomed = cuts.weight[cut], cuts.doomed[cut]
            if at == RIGHT:
                weight, doomed = node.weight - weight, node.doomed_cost - doomed
            shallow_by_pairs(level, side, weight, doomed, at == small)
            remember(search, side, search.worker.work - before)


@routine
def _conclude(level: Level, front: Front, n_slots: int) -> None:
    """A slot's bound is the lowest over the node's cuts."""
    cuts, first = level.cuts, slot_of(level.search, DEEP_LEAVES)
    for slot in range(first, n_slots):
        lowest = level.node.leaf_cost
        for cut in range(cuts.count):
            if not cuts.is_barred[cut]:
                lowest = min(lowest, bounds.split_bound(level, cut, slot))
                if lowest <= front.lower[slot]:
                    break
        front.lower[slot] = max(front.lower[slot], lowest)
    for slot in range(front.width - 1, 0, -1):
        front.lower[slot - 1] = max(front.lower[slot - 1], front.lower[slot])
    level.search.worker.work += cuts.count * (n_slots - first) * (2 + cuts.width)
