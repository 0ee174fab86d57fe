"""Which of a node's cuts to try next.

Features take turns by entropy, each at its best cut. A tried cut divides its feature's other cuts
into two *gaps*, and in between the most promising gap is halved. A cut is *open* until it is tried
or ruled out for every slot, so running out of open cuts is a proof.
"""

from cgbench.learners.dp_plus.entropy import take_best_feature
from cgbench.learners.dp_plus.sparse.bounds import split_bound, support_bound
from cgbench.learners.dp_plus.sparse.fronts import slot_of
from cgbench.learners.dp_plus.sparse.state import DEEP_LEAVES, Level
from cgbench.learners.dp_plus.state import EXHAUSTIVE, NEVER
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail

# A gap is its cuts, the costs that were found at the tried cuts around it, and its promise.
FIRST, LAST, BELOW, ABOVE, PROMISE, GAP = range(6)
NONE = -1
FIRST_SEEDS, TURNS_PER_SEED = 3, 3  # After a few features, gaps get most of the turns.
OPTIMISM = 16  # A gap promises its better end's cost, less this part of the weight that it spans.


@inlined
def tries_of(breadth: int) -> int:
    """The breadth is roughly the cuts that a node tries, times the breadth of their sides."""
    return EXHAUSTIVE if breadth >= EXHAUSTIVE else min(breadth, int(2 * breadth**0.5))


@routine
def choose_cut(level: Level, n_tries: int) -> int:
    """The next cut, or `NONE`. Its gap is put just after the others."""
    is_early = level.n_trials <= min(n_tries // 3, FIRST_SEEDS)
    cut = _choose_seed(level) if is_early or level.n_trials % TURNS_PER_SEED == 0 else NONE
    if cut == NONE:
        cut = _choose_in_gap(level)
    if cut == NONE:
        cut = _choose_seed(level)
    return cut


@routine
def divide_gap(level: Level, cut: int, cost: int) -> None:
    """After the trial of the cut that was chosen."""
    gap = _gap(level, level.n_gaps)
    first, last, below, above = gap[FIRST], gap[LAST], gap[BELOW], gap[ABOVE]
    _add_gap(level, first, cut - 1, below, cost)
    _add_gap(level, cut + 1, last, cost, above)


@routine
def is_cut_open(level: Level, cut: int) -> bool:
    cuts = level.cuts
    if cuts.is_closed[cut]:
        return False
    cuts.is_barred[cut] |= support_bound(level, cut)
    if not cuts.is_barred[cut]:
        for slot in range(level.n_goals - 1, slot_of(level.search, DEEP_LEAVES) - 1, -1):
            level.search.worker.work += 10 + 3 * slot
            if level.goal[slot] and split_bound(level, cut, slot) < level.goal[slot]:
                return True
    cuts.is_closed[cut] = True
    return False


@inlined
def _gap(level: Level, at: int) -> Int64s:
    return tail(level.gaps, at * GAP)


@inlined
def _add_gap(level: Level, first: int, last: int, below: int, above: int) -> None:
    if first <= last:
        gap, weight = _gap(level, level.n_gaps), level.cuts.weight
        gap[FIRST], gap[LAST], gap[BELOW], gap[ABOVE] = first, last, below, above
        span = (weight[last] - weight[first]) * level.search.worker.table.unit
        gap[PROMISE] = min(below, above) - span // OPTIMISM
        level.n_gaps += 1


@routine
def _choose_seed(level: Level) -> int:
    node, cuts, gap = level.node, level.cuts, _gap(level, level.n_gaps)
    while True:
        feature = take_best_feature(node)
        if feature < 0:
            return NONE
        gap[FIRST], gap[LAST] = cuts.first[feature], cuts.first[feature + 1] - 1
        gap[BELOW] = gap[ABOVE] = NEVER
        if _trim(level, gap):
            cut = gap[FIRST]
            while cut < gap[LAST] and cuts.end[cut] < node.entropy_end[feature]:
                cut += 1
            return _open_from(level, cut)


@routine
def _choose_in_gap(level: Level) -> int:
    while level.n_gaps:
        best = 0
        for at in range(level.n_gaps):
            best = at if _gap(level, at)[PROMISE] < _gap(level, best)[PROMISE] else best
        level.search.worker.work += 3 * level.n_gaps
        level.n_gaps -= 1
        gap, other = _gap(level, level.n_gaps), _gap(level, best)
        for field in range(GAP):
            gap[field], other[field] = other[field], gap[field]
        if _trim(level, gap):
            return _open_from(level, gap[FIRST] + gap[LAST] >> 1)
    return NONE


@inlined
def _trim(level: Level, gap: Int64s) -> bool:
    """Narrow a gap to its first and last open cut. Says whether it has any."""
    while gap[FIRST] <= gap[LAST] and not is_cut_open(level, gap[FIRST]):
        gap[FIRST] += 1
    while gap[FIRST] < gap[LAST] and not is_cut_open(level, gap[LAST]):
        gap[LAST] -= 1
    level.first, level.last = gap[FIRST], gap[LAST]
    return gap[FIRST] <= gap[LAST]


@inlined
def _open_from(level: Level, cut: int) -> int:
    while not is_cut_open(level, cut):
        cut += 1
    return cut
