"""Which of a node's cuts to try next.

Features take turns by entropy, each at its best cut. A tried cut divides its feature's other cuts
into two *intervals*, and in between the most promising interval is halved. A cut is *open* until it
is tried or ruled out for every slot, so running out of open cuts is a proof.
"""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail
from cgbench.search.exact.by_size.bounds import (
    size_bound,
    split_bound,
    spread_by_size,
    support_bound,
    whole_bound,
)
from cgbench.search.exact.by_size.columns import list_columns, rate_columns
from cgbench.search.exact.by_size.cuts import (
    bounds_of,
    held_slot,
    keep_cut,
    list_thresholds,
    minority_of,
)
from cgbench.search.exact.by_size.state import DEEP, Front, Level
from cgbench.search.exact.entropy import rate_features, take_best_feature
from cgbench.search.exact.state import EXHAUSTIVE, NEVER, is_stopped
from cgbench.search.goal import ANY_DEPTH

# An interval is its cuts, the costs that were found at the tried cuts around it, and its promise.
FIRST, LAST, BELOW, ABOVE, PROMISE, INTERVAL = range(6)
NONE = -1
FIRST_SEEDS, TURNS_PER_SEED = 3, 3  # After a few features, intervals get most of the turns.
OPTIMISM = (
    16  # An interval promises its better end's cost, less this part of the weight that it spans.
)


@inlined
def tries_of(breadth: int) -> int:
    """The breadth is roughly the cuts that a node tries, times the breadth of their sides."""
    return EXHAUSTIVE if breadth >= EXHAUSTIVE else min(breadth, int(2 * breadth**0.5))


@routine
def start_agenda(level: Level, front: Front) -> None:
    """List the node's cuts with their first bounds, and rate their features."""
    node, cuts, is_exact = level.node, level.cuts, front.breadth >= EXHAUSTIVE
    if node.has_pairs:
        list_columns(level)
    else:
        list_thresholds(level)
    cuts.width = DEEP + 1
    if level.search.has_budget:
        cuts.width = max(1, min(level.n_goals - 1, node.rows.count - 1))
    if front.depth != ANY_DEPTH:
        cuts.width = min(cuts.width, 1 << front.depth - 1)
    cuts.n_held = min(cuts.width, cuts.room // max(cuts.count, 1) if is_exact else 1)
    level.front, level.n_trials, level.n_intervals = front, 0, 0
    _sift_cuts(level, front)
    if node.has_pairs:
        rate_columns(level, is_exact)
    elif cuts.count:
        rate_features(node)
    for feature in range(node.worker.table.n_features):
        if cuts.first[feature] == cuts.first[feature + 1]:
            node.rating[feature] = NEVER


@routine
def _sift_cuts(level: Level, front: Front) -> None:
    """Give the cuts their first bounds. A proof drops those that these rule out."""
    cuts, kept, feature = level.cuts, 0, 0
    for slot in range(level.n_goals):
        level.dropped[slot] = NEVER
    for cut in range(cuts.count):
        while feature <= cuts.feature[cut]:
            cuts.first[feature] = kept
            feature += 1
        keep_cut(level, cut, kept)
        _bound_sides(level, front, kept)
        if front.breadth < EXHAUSTIVE or _is_open(level, kept):
            kept += 1
        elif not cuts.is_barred[kept]:
            for slot in range(DEEP, level.n_goals):
                level.dropped[slot] = min(level.dropped[slot], split_bound(level, kept, slot))
    for rest in range(feature, level.node.worker.table.n_features + 1):
        cuts.first[rest] = kept
    level.search.worker.work += cuts.count * (20 + 10 * cuts.n_held)
    cuts.count = kept


@inlined
def _bound_sides(level: Level, front: Front, cut: int) -> None:
    search, cuts = level.search, level.cuts
    for side in range(2):
        at, minority = side * cuts.stride + cut, minority_of(level, cut, side)
        for place in range(cuts.n_held):
            slot = held_slot(cuts, place)
            bound = size_bound(search, slot, 0, cuts.as_leaf[at], minority)
            if level.node.has_pairs:
                bound = max(bound, size_bound(search, slot, 1, cuts.as_stump[at], minority))
            bounds_of(cuts, side, place)[cut] = max(
                bound, whole_bound(level, front, cut, side, slot)
            )


@routine
def choose_cut(level: Level, n_tries: int) -> int:
    """The next cut, or `NONE`. Its interval is put just after the others."""
    is_early = level.n_trials <= min(n_tries // 3, FIRST_SEEDS)
    cut = _choose_seed(level) if is_early or level.n_trials % TURNS_PER_SEED == 0 else NONE
    if cut == NONE:
        cut = _choose_in_interval(level)
    if cut == NONE:
        cut = _choose_seed(level)
    return cut


@routine
def divide_interval(level: Level, cut: int, cost: int) -> None:
    """After the trial of the cut that was chosen."""
    interval = _interval(level, level.n_intervals)
    first, last, below, above = interval[FIRST], interval[LAST], interval[BELOW], interval[ABOVE]
    _add_interval(level, first, cut - 1, below, cost)
    _add_interval(level, cut + 1, last, cost, above)


@routine
def _is_open(level: Level, cut: int) -> bool:
    cuts = level.cuts
    if cuts.is_closed[cut] or cuts.is_barred[cut]:
        return False
    if is_stopped(level.search.worker):
        return True
    spread_by_size(level, cut)
    cuts.is_barred[cut] = support_bound(level, cut)
    if not cuts.is_barred[cut]:
        for slot in range(level.n_goals - 1, DEEP - 1, -1):
            level.search.worker.work += 10 + 3 * slot
            if level.goal[slot] and split_bound(level, cut, slot) < level.goal[slot]:
                return True
    cuts.is_closed[cut] = True
    return False


@inlined
def _interval(level: Level, at: int) -> Int64s:
    return tail(level.intervals, at * INTERVAL)


@inlined
def _add_interval(level: Level, first: int, last: int, below: int, above: int) -> None:
    if first <= last:
        interval, weight = _interval(level, level.n_intervals), level.cuts.weight
        interval[FIRST], interval[LAST], interval[BELOW], interval[ABOVE] = (
            first,
            last,
            below,
            above,
        )
        span = (weight[last] - weight[first]) * level.search.worker.table.unit
        interval[PROMISE] = min(below, above) - span // OPTIMISM
        level.n_intervals += 1


@routine
def _choose_seed(level: Level) -> int:
    node, cuts, interval = level.node, level.cuts, _interval(level, level.n_intervals)
    while True:
        feature = take_best_feature(node)
        if feature < 0:
            return NONE
        interval[FIRST], interval[LAST] = cuts.first[feature], cuts.first[feature + 1] - 1
        interval[BELOW] = interval[ABOVE] = NEVER
        if _trim(level, interval):
            cut = interval[FIRST]
            while cut < interval[LAST] and cuts.end[cut] < node.rating_end[feature]:
                cut += 1
            return _open_from(level, cut)


@routine
def _choose_in_interval(level: Level) -> int:
    while level.n_intervals:
        best = 0
        for at in range(level.n_intervals):
            best = at if _interval(level, at)[PROMISE] < _interval(level, best)[PROMISE] else best
        level.search.worker.work += 3 * level.n_intervals
        level.n_intervals -= 1
        interval, other = _interval(level, level.n_intervals), _interval(level, best)
        for field in range(INTERVAL):
            interval[field], other[field] = other[field], interval[field]
        if _trim(level, interval):
            return _open_from(level, interval[FIRST] + interval[LAST] >> 1)
    return NONE


@inlined
def _trim(level: Level, interval: Int64s) -> bool:
    """Narrow an interval to its first and last open cut. Says whether it has any."""
    while interval[FIRST] <= interval[LAST] and not _is_open(level, interval[FIRST]):
        interval[FIRST] += 1
    while interval[FIRST] < interval[LAST] and not _is_open(level, interval[LAST]):
        interval[LAST] -= 1
    level.first, level.last = interval[FIRST], interval[LAST]
    return interval[FIRST] <= interval[LAST]


@inlined
def _open_from(level: Level, cut: int) -> int:
    while not _is_open(level, cut):
        cut += 1
    return cut
