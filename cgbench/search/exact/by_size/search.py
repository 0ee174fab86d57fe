"""Branch and bound for all sizes at once: a node tries cuts, and each trial solves two sides.

Whatever the breadth, and wherever the work runs out, a front's trees are allowed and its bounds
hold. A slot is proved when they meet.
"""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import tail
from cgbench.search.exact.by_size import bounds
from cgbench.search.exact.by_size.agenda import (
    NONE,
    choose_cut,
    divide_interval,
    start_agenda,
    tries_of,
)
from cgbench.search.exact.by_size.bounds import similarity_bound
from cgbench.search.exact.by_size.columns import (
    count_pairs_afresh,
    descend_by_pairs,
    is_smaller_side,
)
from cgbench.search.exact.by_size.cuts import rank_of
from cgbench.search.exact.by_size.fronts import give_up, is_open, offer, set_goals
from cgbench.search.exact.by_size.memo import remember
from cgbench.search.exact.by_size.shallow import (
    shallow_by_bisection,
    shallow_by_pairs,
    wants_shallow,
)
from cgbench.search.exact.by_size.state import (
    CODE,
    DEEP,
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
from cgbench.search.exact.by_size.trials import join_sides, pose_sides, set_limits, side_of
from cgbench.search.exact.depth_two.side_counts import count_side
from cgbench.search.exact.rows import take_side, weigh
from cgbench.search.exact.state import EXHAUSTIVE, LEAF, NEVER, RANK_BITS, is_spent, is_stopped


@routine
def solve(level: Level, front: Front) -> None:
    """For the rows of the level's node."""
    search, node, table = level.search, level.node, level.search.worker.table
    weigh(node)
    offer(front, 0, node.leaf_cost, LEAF)
    is_leaf = node.size < 2 * table.min_size
    bounds.raise_by_size(search, front, 0, node.leaf_cost, NEVER if is_leaf else node.minority_cost)
    if table.n_classes > 2:
        bounds.class_bound(search, front, search.worker.totals, table.n_classes)
    if is_open(search, front) and wants_shallow(search, front):
        shallow_by_bisection(level, front)
    if _goes_deeper(level, front):
        node.has_pairs = table.counts_pairs
        if node.has_pairs:
            count_pairs_afresh(level)
        _expand(level, front)


@routine
def _goes_deeper(level: Level, front: Front) -> bool:
    """Whether the front's cuts are to be tried, on this level."""
    if front.depth <= 2 or not set_goals(level, front) or is_spent(level.search.worker):
        return False
    if not (level.has_below or level.is_last):
        give_up(level.search, LEVELS)
    return level.has_below


@routine
def _expand(level: Level, front: Front) -> None:
    start_agenda(level, front)
    n_slots, n_tries = level.n_goals, tries_of(front.breadth)
    if front.guide >= 0:
        _follow_guide(level, front)
    while level.n_trials < n_tries and set_goals(level, front) and not is_spent(level.node.worker):
        cut = choose_cut(level, n_tries)
        if cut == NONE:
            break
        pose_sides(level, front, cut)
        breadth = EXHAUSTIVE if n_tries == EXHAUSTIVE else front.breadth // n_tries
        divide_interval(level, cut, _try_cut(level, front, cut, breadth))
        level.n_trials += 1
    if front.breadth >= EXHAUSTIVE:
        _conclude(level, front, n_slots)


@routine
def _follow_guide(level: Level, front: Front) -> None:
    """Try the guide's cut, with all of the breadth for its sides."""
    node, cuts = level.node, level.cuts
    joint = tail(level.search.joints, JOINT * (front.guide // SHAPES))
    feature, rank = joint[CODE] >> RANK_BITS, joint[CODE] & (1 << RANK_BITS) - 1
    on_left, on_right, cut = joint[ON_LEFT], joint[ON_RIGHT], cuts.first[feature]
    rows = level.ancestor.rows if node.has_pairs else node.rows
    if rows.start[feature] == rows.start[feature + 1]:
        return
    if node.has_pairs:
        cut = level.pairs.column_of[feature]
        if level.pairs.is_flipped[feature]:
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
    search, small = level.search, LEFT if is_smaller_side(level, cut, LEFT) else RIGHT
    level.left.breadth = level.right.breadth = breadth
    if level.node.has_pairs:
        _count_sides(level, cut, small)
    for at in (small, 1 - small):
        side, before = side_of(level, at), search.worker.work
        set_limits(level, cut, at)
        if is_open(search, side):
            _solve_side(level, cut, at)
            if not is_spent(search.worker):
                side.searched = max(side.searched, breadth)
            remember(search, side, search.worker.work - before)
    guess = join_sides(level, front, cut)
    if breadth >= EXHAUSTIVE:
        bounds.subset_bound(level, front)
        similarity_bound(level, cut)
    return guess


@inlined
def _solve_side(level: Level, cut: int, at: int) -> None:
    below, side, node = level.below, side_of(level, at), level.node
    if not node.has_pairs:
        feature, rank = level.cuts.feature[cut], rank_of(level, cut)
        take_side(node.worker, node.rows, below.node.rows, feature, rank, at == LEFT)
        solve(below, side)
    elif _goes_deeper(below, side):
        descend_by_pairs(level, cut, at)
        _expand(below, side)


@inlined
def _count_sides(level: Level, cut: int, small: int) -> None:
    """Find both sides' best trees of two levels. One count serves both."""
    search, cuts, has_counts = level.search, level.cuts, False
    for at in (small, 1 - small):
        side, before = side_of(level, at), search.worker.work
        set_limits(level, cut, at)
        if is_open(search, side) and wants_shallow(search, side):
            if not has_counts:
                count_side(level.pairs, search.worker, cuts.feature[cut], small == LEFT)
                has_counts = True
            shallow_by_pairs(level, side, cut, at)
            remember(search, side, search.worker.work - before)


@routine
def _conclude(level: Level, front: Front, n_slots: int) -> None:
    """A slot's bound is the lowest over the node's cuts."""
    cuts = level.cuts
    for slot in range(DEEP, n_slots):
        if is_stopped(level.search.worker):
            break
        lowest = min(level.node.leaf_cost, level.dropped[slot])
        for cut in range(cuts.count):
            if not cuts.is_barred[cut]:
                lowest = min(lowest, bounds.split_bound(level, cut, slot))
                if lowest <= front.lower[slot]:
                    break
        front.lower[slot] = max(front.lower[slot], lowest)
    for slot in range(front.width - 1, 0, -1):
        front.lower[slot - 1] = max(front.lower[slot - 1], front.lower[slot])
    level.search.worker.work += cuts.count * (n_slots - DEEP) * (2 + cuts.width)
