"""The best trees of two, three and four leaves on two levels, from the solvers of `depth_two`."""

from cgbench.native.lanes import LANES
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import tail
from cgbench.search.exact.by_size.bounds import class_bound, raise_by_size, shape_bound
from cgbench.search.exact.by_size.columns import is_smaller_side
from cgbench.search.exact.by_size.cuts import minority_of, weight_of
from cgbench.search.exact.by_size.fronts import goal_of, offer
from cgbench.search.exact.by_size.state import (
    DEEP,
    SHAPES,
    STUMP_ON_LEFT,
    STUMP_ON_RIGHT,
    TWO_STUMPS,
    Front,
    Level,
    Search,
)
from cgbench.search.exact.depth_two.bisection import solve_by_bisection
from cgbench.search.exact.depth_two.cells import prepare_cells
from cgbench.search.exact.depth_two.pair_trees import score_side, tree_cost
from cgbench.search.exact.depth_two.stumps import ALL_ROWS, scan_allowed_lanes, scan_lanes
from cgbench.search.exact.state import NEVER, OVER_STUMPS, STUMP, cut_code

COLUMN_BITS = 12  # `MOST_PAIRS` allows no more columns.


@routine
def wants_shallow(search: Search, front: Front) -> bool:
    """Whether a tree of two levels might reach a slot's goal."""
    for slot in range(front.width):
        if goal_of(search, front, slot) > (front.shallow if slot >= DEEP else 0):
            return True
    return False


@routine
def shallow_by_pairs(level: Level, side: Front, cut: int, at: int) -> None:
    """For a side of the level's cut, once the smaller one has been counted."""
    weight, minority = weight_of(level, cut, at), minority_of(level, cut, at)
    search, pairs = level.search, level.pairs
    table, scores, width = search.worker.table, search.worker.scan.best_scores, pairs.n_blocks
    score_side(pairs, search.worker, is_smaller_side(level, cut, at), table.min_size)
    left_stump, right_stump = scores, tail(scores, LANES * width)
    left_leaf, right_leaf = tail(scores, 2 * LANES * width), tail(scores, 3 * LANES * width)
    on_left = on_right = on_both = 0
    for column in range(pairs.n_columns):
        on_left = max(on_left, (left_stump[column] + right_leaf[column] << COLUMN_BITS) + column)
        on_right = max(on_right, (left_leaf[column] + right_stump[column] << COLUMN_BITS) + column)
        on_both = max(on_both, (left_stump[column] + right_stump[column] << COLUMN_BITS) + column)
    for shape, best in enumerate((on_left, on_right, on_both), STUMP_ON_LEFT):
        n_leaves, feature = _leaves_of(shape), pairs.feature_of[best & (1 << COLUMN_BITS) - 1]
        cost = tree_cost(pairs, table, weight, best >> COLUMN_BITS, n_leaves)
        offer(side, n_leaves - 1, cost, cut_code(feature, 0) * SHAPES + shape)
    for slot in range(min(side.width, DEEP)):
        side.lower[slot] = side.upper[slot]
    if side.width > DEEP:
        _raise_by_shallow(search, side, side.upper[DEEP], minority)
        if 0 < goal_of(search, side, DEEP) <= 2 * (DEEP + 1) * table.leaf:  # It gives no more.
            shape_bound(level, side, cut, at)
    if pairs.n_planes > DEEP + 1:
        class_bound(search, side, search.worker.scan.totals, pairs.n_planes)


@inlined
def _leaves_of(shape: int) -> int:
    return 4 if shape == TWO_STUMPS else 3


@inlined
def _raise_by_shallow(search: Search, front: Front, bound: int, minority_cost: int) -> None:
    front.shallow = max(front.shallow, bound)
    raise_by_size(search, front, DEEP - 1 if front.depth > 2 else DEEP, bound, minority_cost)


@routine
def shallow_by_bisection(level: Level, front: Front) -> None:
    """Settle the slots that no deeper tree can win, and give the others a tree to beat.

    Above the last two levels it looks beyond the limit: what it proves there rules out other cuts.
    """
    search, goal = level.search, 0
    if front.width > 1 and front.lower[1] < front.upper[1]:
        _find_stump(level, front)
    for slot in range(DEEP, front.width):
        goal = max(goal, goal_of(search, front, slot))
    if goal > front.shallow:
        limit = goal if front.depth == 2 else front.upper[DEEP]
        lower = _bisect(level, front, TWO_STUMPS, limit)
        _raise_by_shallow(search, front, lower, level.node.minority_cost)
    if front.width > 2 and goal_of(search, front, 2):
        lower = NEVER
        for shape in (STUMP_ON_LEFT, STUMP_ON_RIGHT):
            limit = min(front.limit[2], front.upper[2] & search.counted)
            lower = min(lower, _bisect(level, front, shape, limit))
        raise_by_size(search, front, 2, lower, level.node.minority_cost)


@routine
def _find_stump(level: Level, front: Front) -> None:
    search, node, scan = level.search, level.node, level.search.worker.scan
    prepare_cells(node)
    if node.worker.table.min_size > 1:
        scan_allowed_lanes(node, 0, scan.lane_cut, scan.lane_cut)
    else:
        scan_lanes(node, 0)
    offer(front, 1, scan.left_cost[ALL_ROWS], STUMP)
    raise_by_size(search, front, 1, scan.left_cost[ALL_ROWS], node.minority_cost)


@routine
def _bisect(level: Level, front: Front, shape: int, limit: int) -> int:
    """Offer the best tree within this shape that costs under `limit`. Returns a bound on all."""
    search, node, task = level.search, level.node, level.search.task
    scan, table = search.worker.scan, search.worker.table
    task.breadth, task.limit, task.upper = front.breadth, limit, node.leaf_cost
    task.lower = task.relaxed = min(node.leaf_cost, node.minority_cost + 2 * table.leaf)
    task.tree[1] = STUMP
    for feature in range(table.n_features):
        task.floors[feature] = 0
    scan.left_toll = 0 if shape & STUMP_ON_LEFT else NEVER
    scan.right_toll = 0 if shape & STUMP_ON_RIGHT else NEVER
    solve_by_bisection(node, task, table.min_size)
    scan.left_toll = scan.right_toll = 0
    if task.tree[1] >= OVER_STUMPS:
        tree = (task.tree[1] - OVER_STUMPS) * SHAPES + shape
        offer(front, _leaves_of(shape) - 1, task.upper, tree)
    return task.lower
