"""The best trees of two, three and four leaves on two levels, from the solvers of `depth_two`."""

from cgbench.learners.dp_plus.depth_two.bisection import solve_by_bisection
from cgbench.learners.dp_plus.depth_two.cells import prepare_cells
from cgbench.learners.dp_plus.depth_two.pair_trees import score_side, score_worth
from cgbench.learners.dp_plus.depth_two.stumps import ALL_ROWS, scan_allowed_lanes, scan_lanes
from cgbench.learners.dp_plus.sparse.bounds import raise_by_size
from cgbench.learners.dp_plus.sparse.fronts import goal_of, offer, slot_of
from cgbench.learners.dp_plus.sparse.state import (
    DEEP_LEAVES,
    SHAPES,
    STUMP_ON_LEFT,
    STUMP_ON_RIGHT,
    TWO_STUMPS,
    Front,
    Level,
    Search,
)
from cgbench.learners.dp_plus.state import EXHAUSTIVE, NEVER, OVER_STUMPS, STUMP, cut_code
from cgbench.native.lanes import LANES
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import tail

COLUMN_BITS = 12  # `MOST_PAIRS` allows no more columns.


@routine
def shallow_by_pairs(level: Level, side: Front, weight: int, doomed: int, is_counted: bool) -> None:
    """For a side of the level's cut: the one that was counted, or the other."""
    search, pairs = level.search, level.node.pairs
    table, scores, width = search.worker.table, search.worker.scan.best_scores, pairs.n_blocks
    score_side(pairs, search.worker, is_counted)
    left_stump, right_stump = scores, tail(scores, LANES * width)
    left_leaf, right_leaf = tail(scores, 2 * LANES * width), tail(scores, 3 * LANES * width)
    on_left = on_right = on_both = 0
    for column in range(pairs.n_columns):
        on_left = max(on_left, (left_stump[column] + right_leaf[column] << COLUMN_BITS) + column)
        on_right = max(on_right, (left_leaf[column] + right_stump[column] << COLUMN_BITS) + column)
        on_both = max(on_both, (left_stump[column] + right_stump[column] << COLUMN_BITS) + column)
    worth = score_worth(pairs, table)
    for best, shape in (
        (on_left, STUMP_ON_LEFT),
        (on_right, STUMP_ON_RIGHT),
        (on_both, TWO_STUMPS),
    ):
        n_leaves, feature = _leaves_of(shape), pairs.feature_of[best & (1 << COLUMN_BITS) - 1]
        cost = (weight - (best >> COLUMN_BITS)) * worth + n_leaves * table.leaf
        offer(side, slot_of(search, n_leaves), cost, cut_code(feature, 0) * SHAPES + shape)
    for slot in range(side.width):
        side.lower[slot] = max(
            side.lower[slot], _beyond_two_levels(search, side, slot, side.upper[slot], doomed)
        )
    side.has_shallow = True


@inlined
def _leaves_of(shape: int) -> int:
    return 4 if shape == TWO_STUMPS else 3


@inlined
def _beyond_two_levels(search: Search, front: Front, slot: int, cost: int, doomed: int) -> int:
    """The slot's bound, if none of its trees of two levels beats `cost`."""
    if front.depth <= 2 or slot < slot_of(search, DEEP_LEAVES):
        return cost
    return min(cost, doomed + DEEP_LEAVES * search.worker.table.leaf)


@routine
def shallow_by_bisection(level: Level, front: Front) -> None:
    """Settle the slots that no deeper tree can win, and give the others a tree to beat."""
    search, node = level.search, level.node
    _find_stump(level, front)
    first = slot_of(search, DEEP_LEAVES)
    is_exact = front.breadth >= EXHAUSTIVE
    if is_exact and _highest_goal(level, front, first, True) > _highest_goal(
        level, front, first, False
    ):
        _bisect(level, front, TWO_STUMPS, 1, front.upper[first])
    goal = _highest_goal(level, front, first, not is_exact)
    if goal:
        lower = _bisect(level, front, TWO_STUMPS, front.breadth, goal)
        for slot in range(front.width):
            bound = _beyond_two_levels(search, front, slot, lower, node.doomed_cost)
            front.lower[slot] = max(front.lower[slot], bound)
    slot = slot_of(search, 3)
    if 0 < slot < front.width and goal_of(search, front, slot):
        lower = NEVER
        for shape in (STUMP_ON_LEFT, STUMP_ON_RIGHT):
            goal = min(front.limit[slot], front.upper[slot] & search.counted)
            lower = min(lower, _bisect(level, front, shape, front.breadth, goal))
        front.lower[slot] = max(front.lower[slot], lower)


@routine
def _find_stump(level: Level, front: Front) -> None:
    search, node, scan = level.search, level.node, level.search.worker.scan
    if slot_of(search, 2) >= front.width:
        return
    prepare_cells(node)
    if node.worker.table.min_size > 1:
        scan_allowed_lanes(node, 0)
    else:
        scan_lanes(node, 0)
    offer(front, slot_of(search, 2), scan.left_cost[ALL_ROWS], STUMP)
    raise_by_size(search, front, 2, scan.left_cost[ALL_ROWS], node.doomed_cost)


@routine
def _highest_goal(level: Level, front: Front, first: int, counts_deep: bool) -> int:
    """Of the slots from `first` on. Those that a deeper tree could win count only on request."""
    search, highest = level.search, 0
    for slot in range(first, front.width):
        goal = goal_of(search, front, slot)
        if (
            counts_deep
            or _beyond_two_levels(search, front, slot, goal, level.node.doomed_cost) == goal
        ):
            highest = max(highest, goal)
    return highest


@routine
def _bisect(level: Level, front: Front, shape: int, breadth: int, limit: int) -> int:
    """Offer the best tree within this shape that costs under `limit`. Returns a bound on all."""
    search, node, task = level.search, level.node, level.search.task
    scan, table = search.worker.scan, search.worker.table
    task.breadth, task.limit, task.upper = breadth, limit, node.leaf_cost
    task.lower = task.relaxed = min(node.leaf_cost, node.doomed_cost + 2 * table.leaf)
    task.tree[1] = STUMP
    for feature in range(table.n_features):
        task.floors[feature] = 0
    scan.left_toll = 0 if shape & STUMP_ON_LEFT else NEVER
    scan.right_toll = 0 if shape & STUMP_ON_RIGHT else NEVER
    solve_by_bisection(node, task)
    scan.left_toll = scan.right_toll = 0
    if task.tree[1] >= OVER_STUMPS:
        tree = (task.tree[1] - OVER_STUMPS) * SHAPES + shape
        offer(front, slot_of(search, _leaves_of(shape)), task.upper, tree)
    return task.lower
