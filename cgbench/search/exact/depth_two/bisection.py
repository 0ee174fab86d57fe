"""The best tree of depth two on any features: bisect the root's cuts, fifteen at a time.

Moving a cut to the right can only raise the cost on its left and lower that on its right, each by
at most the weight moved. That rules out most of an *interval*, the cuts between two that were
tried. If leaves have a least size, this holds only for the easier problems of `state`.
"""

from cgbench.native.lanes import LANES
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, either, tail
from cgbench.search.exact.depth_two.cells import prepare_cells, prepare_root
from cgbench.search.exact.depth_two.stumps import ALL_ROWS, scan_allowed_lanes, scan_lanes
from cgbench.search.exact.entropy import rate_features, take_best_feature
from cgbench.search.exact.rows import allowed_cut, rank_of
from cgbench.search.exact.state import (
    EXHAUSTIVE,
    NEVER,
    OVER_STUMPS,
    STUMP,
    Node,
    Scan,
    SearchTask,
    copy,
    cut_code,
    goal_of,
    is_spent,
    offer,
)

# An interval is two ends, each a cut with the weight on its left and the costs of its sides.
CUT, WEIGHT, LEFT, RIGHT, END = range(5)
FEATURE, FIRST, LAST, N_LANES, INTERVAL = range(2 * END, 2 * END + 5)
FEATURES_PER_BREADTH = 10
# Each step of breadth below this trusts an interval's ends a twentieth more, and its bound less.
FULL_BREADTH = 14
SPARE_INTERVALS = 1024  # With less room than this, the newest intervals go first, which frees room.


@routine
def solve_by_bisection(node: Node, task: SearchTask, least: int) -> None:
    """With leaves of at least so many rows: the table's least size, or 1.

    A narrow search skips the features of high entropy, and the intervals that promise little.
    """
    worker, scan = node.worker, node.worker.scan
    n_waiting, shallower, scan.least = _choose_features(node, task), 0, least
    if n_waiting:
        prepare_cells(node)
    scan.first_interval = scan.last_interval = 0
    while (n_waiting or scan.first_interval < scan.last_interval) and not is_spent(worker):
        if task.lower >= goal_of(task):
            break
        n_intervals = 0
        while n_intervals < ALL_ROWS and n_waiting:
            n_waiting -= 1
            n_intervals += _start_feature(
                node, task, scan.chosen[n_waiting], _interval(scan.batch, n_intervals)
            )
        while n_intervals < ALL_ROWS and scan.first_interval < scan.last_interval:
            _pop(scan, _interval(scan.batch, n_intervals))
            n_intervals += _narrow(node, task, _interval(scan.batch, n_intervals))
        if n_intervals:
            n_lanes = _fill_lanes(scan, n_intervals)
            shallower = _try_lanes(node, task, n_lanes)
            _divide_intervals(node, n_intervals)
    for at in range(scan.first_interval, scan.last_interval):
        scan.reached[_interval(scan.intervals, at & scan.interval_mask)[FEATURE]] = 0
    if task.breadth >= EXHAUSTIVE or least == 1:
        _conclude(node, task, shallower)


@routine
def _choose_features(node: Node, task: SearchTask) -> int:
    """Put those worth a look into `scan.chosen`, the best last. Returns how many."""
    scan, table, start = node.worker.scan, node.worker.table, node.rows.start
    goal, n_chosen = goal_of(task), 0
    for feature in range(table.n_features):
        has_cuts = start[feature] < start[feature + 1]
        scan.reached[feature] = 0 if has_cuts else NEVER
        scan.chosen[n_chosen] = feature
        n_chosen += has_cuts and task.floors[feature] < goal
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
def _interval(intervals: Int64s, at: int) -> Int64s:
    return tail(intervals, at * INTERVAL)


@inlined
def _set_end(end: Int64s, cut: int, weight: int, left: int, right: int) -> None:
    end[CUT], end[WEIGHT], end[LEFT], end[RIGHT] = cut, weight, left, right


@inlined
def _start_feature(node: Node, task: SearchTask, feature: int, interval: Int64s) -> bool:
    if task.floors[feature] >= goal_of(task):
        return False
    prepare_root(node, feature)
    scan, leaf = node.worker.scan, node.worker.table.leaf
    first, last = node.rows.start[feature], node.cut_stop[feature] - 1
    if scan.least > 1:
        first, last = allowed_cut(node, feature, True), allowed_cut(node, feature, False)
    interval[FEATURE], interval[FIRST], interval[LAST] = feature, first, last
    _set_end(interval, first - 1, 0, leaf, 0)
    _set_end(tail(interval, END), last + 1, node.weight, 0, leaf)
    scan.reached[feature] = NEVER
    return first <= last


@inlined
def _pop(scan: Scan, interval: Int64s) -> None:
    if scan.last_interval - scan.first_interval > scan.interval_mask - SPARE_INTERVALS:
        scan.last_interval -= 1
        at = scan.last_interval
    else:
        at = scan.first_interval
        scan.first_interval += 1
    copy(_interval(scan.intervals, at & scan.interval_mask), interval, FIRST)


@inlined
def _narrow(node: Node, task: SearchTask, interval: Int64s) -> bool:
    """Find the interval's first and last cut that might reach the goal. Says if there is one."""
    low, high, scan = interval, tail(interval, END), node.worker.scan
    goal, unit, feature = goal_of(task), node.worker.table.unit, interval[FEATURE]
    at_low, at_high = low[LEFT] + low[RIGHT], high[LEFT] + high[RIGHT]
    moved = (high[WEIGHT] - low[WEIGHT]) * unit
    bound = max(low[LEFT] + high[RIGHT], high[LEFT] + low[RIGHT] - moved)
    promise = bound
    if task.breadth < EXHAUSTIVE:
        at_ends, span = min(at_low, at_high), high[WEIGHT] - low[WEIGHT]
        promise += (at_ends - bound) // 20 * max(0, FULL_BREADTH - task.breadth)
        if scan.least > 1 and span < node.weight // (64 * task.breadth):
            promise = max(promise, at_ends - 1)
    if max(promise, task.floors[feature]) < goal:
        first = _first_above(node, low[CUT] + 1, high[CUT], low[WEIGHT] * unit + at_low - goal)
        stop = _first_above(node, first, high[CUT], high[WEIGHT] * unit + goal - at_high - 1)
        if first < stop:
            interval[FIRST], interval[LAST] = first, stop - 1
            return True
        bound = goal
    scan.reached[feature] = min(scan.reached[feature], bound)
    return False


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
def _fill_lanes(scan: Scan, n_intervals: int) -> int:
    """Spread the lanes evenly over the intervals' open cuts. Returns how many are in use."""
    lane = 0
    for at in range(n_intervals):
        interval = _interval(scan.batch, at)
        n_open = interval[LAST] - interval[FIRST] + 1
        interval[N_LANES] = share = min(n_open, (ALL_ROWS - lane) // (n_intervals - at))
        for part in range(1, share + 1):
            scan.lane_feature[lane] = interval[FEATURE]
            scan.lane_cut[lane] = interval[FIRST] - 1 + part * (n_open + 1) // (share + 1)
            lane += 1
        below, above = interval[CUT], interval[END + CUT]
        for own in range(lane - share, lane):
            scan.lane_first[own] = (below if own == lane - share else scan.lane_cut[own - 1]) + 1
            scan.lane_last[own] = (above if own == lane - 1 else scan.lane_cut[own + 1]) - 1
    return lane


@routine
def _try_lanes(node: Node, task: SearchTask, n_lanes: int) -> int:
    """Offer each lane's tree. Returns the cost of the best stump on all rows."""
    scan = node.worker.scan
    are_allowed = _scan(node, task, n_lanes)
    if are_allowed:
        offer(task, scan.left_cost[ALL_ROWS], STUMP)
    for lane in range(n_lanes):
        feature, cost = scan.lane_feature[lane], scan.left_cost[lane] + scan.right_cost[lane]
        scan.reached[feature] = min(scan.reached[feature], cost)
        if are_allowed and cost < task.upper:
            code = cut_code(feature, rank_of(node, feature, scan.lane_cut[lane]))
            offer(task, cost, code + OVER_STUMPS)
    return scan.left_cost[ALL_ROWS]


@inlined
def _scan(node: Node, task: SearchTask, n_lanes: int) -> bool:
    """Fill the lanes' costs and `bounds`. Says whether the costs are those of allowed trees."""
    scan = node.worker.scan
    if scan.least > 1 and task.breadth < EXHAUSTIVE:  # It claims no bound.
        scan_allowed_lanes(node, n_lanes, scan.lane_cut, scan.lane_cut)
        _keep_as_bounds(scan, n_lanes)
        return True
    scan_lanes(node, n_lanes)
    if _keep_as_bounds(scan, n_lanes) >= goal_of(task) or scan.least == 1:
        return scan.least == 1
    scan_allowed_lanes(node, n_lanes, scan.lane_first, scan.lane_last)
    if _keep_as_bounds(scan, n_lanes) >= goal_of(task):
        return False
    scan_allowed_lanes(node, n_lanes, scan.lane_cut, scan.lane_cut)
    return True


@routine
def _keep_as_bounds(scan: Scan, n_lanes: int) -> int:
    """Returns the lowest cost of a lane."""
    copy(scan.left_cost, scan.bounds, LANES)
    copy(scan.right_cost, tail(scan.bounds, LANES), LANES)
    lowest = NEVER
    for lane in range(n_lanes):
        lowest = min(lowest, scan.left_cost[lane] + scan.right_cost[lane])
    return lowest


@routine
def _divide_intervals(node: Node, n_intervals: int) -> None:
    """Queue the parts into which the lanes have cut their intervals."""
    scan, lane = node.worker.scan, 0
    shallower = scan.bounds[ALL_ROWS]
    for at in range(n_intervals):
        interval = _interval(scan.batch, at)
        low, high = interval, tail(interval, END)
        if low[WEIGHT] == 0:
            low[RIGHT] = shallower
        if high[WEIGHT] == node.weight:
            high[LEFT] = shallower
        for part in range(interval[N_LANES] + 1):
            new = _interval(scan.intervals, scan.last_interval & scan.interval_mask)
            copy(low, new, END)
            if part < interval[N_LANES]:
                cut, costs = scan.lane_cut[lane], tail(scan.bounds, lane)
                _set_end(low, cut, node.cut_weight[cut], costs[0], costs[LANES])
                lane += 1
            copy(low if part < interval[N_LANES] else high, tail(new, END), END)
            new[FEATURE] = interval[FEATURE]
            scan.last_interval += new[END + CUT] - new[CUT] > 1


@routine
def _conclude(node: Node, task: SearchTask, shallower: int) -> None:
    """The task's bounds are the lowest over its features."""
    scan, lowest = node.worker.scan, node.leaf_cost
    for feature in range(node.worker.table.n_features):
        floor, reached = task.floors[feature], scan.reached[feature]
        lowest = min(lowest, max(floor, reached))
        if scan.least == 1:
            # On more rows, a cut that here leaves one side empty is a cut like any other.
            task.floors[feature] = max(floor, min(reached, shallower))
    task.lower = max(task.lower, lowest)
    if scan.least == 1:
        task.relaxed = max(task.relaxed, lowest)
