"""The best tree of depth two on any features: bisect the root's cuts, fifteen at a time.

Moving a cut to the right can only raise the cost on its left and lower that on its right, each by
at most the weight moved. That rules out most of a *gap*, the cuts between two that were tried.
"""

from cgbench.learners.dp_plus.depth_two.cells import prepare_cells, prepare_root
from cgbench.learners.dp_plus.depth_two.stumps import ALL_ROWS, scan_allowed_lanes, scan_lanes
from cgbench.learners.dp_plus.entropy import rate_features, take_best_feature
from cgbench.learners.dp_plus.rows import rank_of
from cgbench.learners.dp_plus.state import (
    EXHAUSTIVE,
    NEVER,
    OVER_STUMPS,
    STUMP,
    Node,
    Scan,
    Task,
    copy,
    cut_code,
    goal_of,
    is_spent,
    offer,
)
from cgbench.native.lanes import LANES
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, either, tail

# A gap is two ends, each a cut with the weight on its left and the costs of its sides.
CUT, WEIGHT, LEFT, RIGHT, END = range(5)
FEATURE, FIRST, LAST, N_LANES, GAP = range(2 * END, 2 * END + 5)
FEATURES_PER_BREADTH = 10
FULL_BREADTH = 14  # Each step below it trusts a gap's ends a twentieth more, and its bound less.
SPARE_GAPS = 1024  # With less room than this, the newest gaps go first, which frees room.


@routine
def solve_by_bisection(node: Node, task: Task) -> None:
    """A narrow search skips the features of high entropy, and the gaps that promise little."""
    worker, scan = node.worker, node.worker.scan
    n_waiting = _choose_features(node, task)
    shallower = 0
    if n_waiting:
        prepare_cells(node)
    scan.first_gap = scan.last_gap = 0
    while (n_waiting or scan.first_gap < scan.last_gap) and not is_spent(worker):
        if task.lower >= goal_of(task):
            break
        n_gaps = 0
        while n_gaps < ALL_ROWS and n_waiting:
            n_waiting -= 1
            n_gaps += _start_feature(node, task, scan.chosen[n_waiting], _gap(scan.batch, n_gaps))
        while n_gaps < ALL_ROWS and scan.first_gap < scan.last_gap:
            _pop(scan, _gap(scan.batch, n_gaps))
            n_gaps += _narrow(node, task, _gap(scan.batch, n_gaps))
        if n_gaps:
            n_lanes = _fill_lanes(scan, n_gaps)
            shallower = _try_lanes(node, task, n_lanes)
            _divide_gaps(node, n_gaps, shallower)
    for at in range(scan.first_gap, scan.last_gap):
        scan.reached[_gap(scan.gaps, at & scan.gap_mask)[FEATURE]] = 0
    if task.breadth >= EXHAUSTIVE or worker.table.min_size == 1:
        _conclude(node, task, shallower)


@routine
def _choose_features(node: Node, task: Task) -> int:
    """Put those worth a look into `scan.chosen`, the best last. Returns how many."""
    scan, table, start = node.worker.scan, node.worker.table, node.rows.start
    goal, n_chosen = goal_of(task), 0
    for feature in range(table.n_features):
        has_cuts = start[feature] < start[feature + 1]
        scan.reached[feature] = 0 if has_cuts else NEVER
        scan.chosen[n_chosen] = feature
        n_chosen += has_cuts and task.floors[feature] < goal
    scan.unchecked = NEVER
    most = FEATURES_PER_BREADTH * task.breadth
    if n_chosen <= most:
        return n_chosen
    rate_features(node)
    n_chosen = 0
    while n_chosen < most:
        feature = take_best_feature(node)
        if feature < 0:
            break
        scan.chosen[n_chosen] = feature
        n_chosen += task.floors[feature] < goal
    return n_chosen


@inlined
def _gap(gaps: Int64s, at: int) -> Int64s:
    return tail(gaps, at * GAP)


@inlined
def _set_end(end: Int64s, cut: int, weight: int, left: int, right: int) -> None:
    end[CUT], end[WEIGHT], end[LEFT], end[RIGHT] = cut, weight, left, right


@inlined
def _start_feature(node: Node, task: Task, feature: int, gap: Int64s) -> bool:
    if task.floors[feature] >= goal_of(task):
        return False
    prepare_root(node, feature)
    gap[FEATURE], gap[FIRST], gap[LAST] = (
        feature,
        node.rows.start[feature],
        node.cut_stop[feature] - 1,
    )
    leaf = node.worker.table.leaf
    _set_end(gap, gap[FIRST] - 1, 0, leaf, 0)
    _set_end(tail(gap, END), gap[LAST] + 1, node.weight, 0, leaf)
    node.worker.scan.reached[feature] = NEVER
    return True


@inlined
def _pop(scan: Scan, gap: Int64s) -> None:
    if scan.last_gap - scan.first_gap > scan.gap_mask - SPARE_GAPS:
        scan.last_gap -= 1
        at = scan.last_gap
    else:
        at = scan.first_gap
        scan.first_gap += 1
    copy(_gap(scan.gaps, at & scan.gap_mask), gap, FIRST)


@inlined
def _narrow(node: Node, task: Task, gap: Int64s) -> bool:
    """Find the gap's first and last cut that might reach the goal. Says whether there is one."""
    low, high, table = gap, tail(gap, END), node.worker.table
    goal, unit = goal_of(task), table.unit
    at_low, at_high = low[LEFT] + low[RIGHT], high[LEFT] + high[RIGHT]
    moved = (high[WEIGHT] - low[WEIGHT]) * unit
    bound = max(low[LEFT] + high[RIGHT], high[LEFT] + low[RIGHT] - moved)
    promise = bound
    if task.breadth < EXHAUSTIVE:
        at_ends, span = min(at_low, at_high), high[WEIGHT] - low[WEIGHT]
        promise += (at_ends - bound) // 20 * max(0, FULL_BREADTH - task.breadth)
        if table.min_size > 1 and span < node.weight // (64 * task.breadth):
            promise = max(promise, at_ends - 1)
    if max(promise, task.floors[gap[FEATURE]]) < goal:
        first = _first_above(node, low[CUT] + 1, high[CUT], low[WEIGHT] * unit + at_low - goal)
        stop = _first_above(node, first, high[CUT], high[WEIGHT] * unit + goal - at_high - 1)
        if first < stop:
            gap[FIRST], gap[LAST] = first, stop - 1
            return True
        bound = goal
    _reach(node.worker.scan, task, gap[FEATURE], bound)
    return False


@inlined
def _reach(scan: Scan, task: Task, feature: int, bound: int) -> None:
    """Note the bound of cuts that will get no closer look."""
    scan.reached[feature] = min(scan.reached[feature], bound)
    scan.unchecked = min(scan.unchecked, max(bound, task.floors[feature]))


@inlined
def _first_above(node: Node, low: int, high: int, cost: int) -> int:
    """The first of these cuts whose weight on the left is worth more than `cost`."""
    cut_weight, unit = node.cut_weight, node.worker.table.unit
    while low < high:
        middle = (low + high) >> 1
        is_above = cut_weight[middle] * unit > cost
        low, high = either(is_above, low, middle + 1), either(is_above, middle, high)
    return low


@routine
def _fill_lanes(scan: Scan, n_gaps: int) -> int:
    """Spread the lanes evenly over the gaps' open cuts. Returns how many are in use."""
    lane = 0
    for at in range(n_gaps):
        gap = _gap(scan.batch, at)
        n_open = gap[LAST] - gap[FIRST] + 1
        gap[N_LANES] = share = min(n_open, (ALL_ROWS - lane) // (n_gaps - at))
        for part in range(1, share + 1):
            scan.lane_feature[lane] = gap[FEATURE]
            scan.lane_cut[lane] = gap[FIRST] - 1 + part * (n_open + 1) // (share + 1)
            lane += 1
    return lane


@routine
def _try_lanes(node: Node, task: Task, n_lanes: int) -> int:
    """Offer each lane's tree. Returns the cost of the best stump on all rows."""
    scan = node.worker.scan
    are_allowed = _scan(node, task, n_lanes)
    if are_allowed:
        offer(task, scan.left_cost[ALL_ROWS], STUMP)
    for lane in range(n_lanes):
        feature, cost = scan.lane_feature[lane], scan.allowed_cost[lane]
        relaxed = scan.bounds[lane] + scan.bounds[LANES + lane]
        scan.reached[feature] = min(scan.reached[feature], relaxed)
        scan.unchecked = min(scan.unchecked, cost)
        if are_allowed and cost < task.upper:
            code = cut_code(feature, rank_of(node, feature, scan.lane_cut[lane]))
            offer(task, cost, code + OVER_STUMPS)
    return scan.bounds[ALL_ROWS]


@inlined
def _scan(node: Node, task: Task, n_lanes: int) -> bool:
    """Fill `scan.bounds` and `scan.allowed_cost`. Says whether the latter are real trees' costs."""
    scan, is_free = node.worker.scan, node.worker.table.min_size == 1
    is_relaxed = is_free or task.breadth >= EXHAUSTIVE
    if is_relaxed:
        scan_lanes(node, n_lanes)
    else:  # A narrow search claims no bound, so it can go by the allowed trees alone.
        scan_allowed_lanes(node, n_lanes)
    copy(scan.left_cost, scan.bounds, LANES)
    copy(scan.right_cost, tail(scan.bounds, LANES), LANES)
    if not is_relaxed:
        return True
    lowest = NEVER
    for lane in range(n_lanes):
        scan.allowed_cost[lane] = scan.left_cost[lane] + scan.right_cost[lane]
        lowest = min(lowest, scan.allowed_cost[lane])
    if is_free or lowest >= goal_of(task):
        return is_free
    scan_allowed_lanes(node, n_lanes)
    return True


@routine
def _divide_gaps(node: Node, n_gaps: int, shallower: int) -> None:
    """Queue the parts into which the lanes have cut their gaps."""
    scan, lane = node.worker.scan, 0
    for at in range(n_gaps):
        gap = _gap(scan.batch, at)
        low, high = gap, tail(gap, END)
        if low[WEIGHT] == 0:
            low[RIGHT] = shallower
        if high[WEIGHT] == node.weight:
            high[LEFT] = shallower
        for part in range(gap[N_LANES] + 1):
            new = _gap(scan.gaps, scan.last_gap & scan.gap_mask)
            copy(low, new, END)
            if part < gap[N_LANES]:
                cut, costs = scan.lane_cut[lane], tail(scan.bounds, lane)
                _set_end(low, cut, node.cut_weight[cut], costs[0], costs[LANES])
                lane += 1
            copy(low if part < gap[N_LANES] else high, tail(new, END), END)
            new[FEATURE] = gap[FEATURE]
            scan.last_gap += new[END + CUT] - new[CUT] > 1


@routine
def _conclude(node: Node, task: Task, shallower: int) -> None:
    """The task's bounds are the lowest over its features."""
    scan, table = node.worker.scan, node.worker.table
    relaxed, lower = node.leaf_cost, min(node.leaf_cost, scan.unchecked)
    for feature in range(table.n_features):
        floor, reached = task.floors[feature], scan.reached[feature]
        relaxed = min(relaxed, max(floor, reached))
        if reached == 0:
            lower = min(lower, floor)
        # On more rows, a cut that here leaves one side empty is a cut like any other.
        task.floors[feature] = max(floor, min(reached, shallower))
    task.relaxed = max(task.relaxed, relaxed)
    task.lower = max(task.lower, max(lower, relaxed))
