"""Which of a node's cuts to try next.

Features take turns by entropy, each at its best cut. In between, the most promising *interval*
between two tried cuts is halved. A cut is *open* until it is tried or a bound rules it out, so
running out of open cuts is a proof. A narrow search stops sooner, and tries its best cuts again
more broadly.
"""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import tail
from cgbench.search.exact.by_depth.bounds import whole_bound
from cgbench.search.exact.entropy import entropy_cut, take_best_feature
from cgbench.search.exact.rows import allowed_cut, list_cuts
from cgbench.search.exact.state import EXHAUSTIVE, NEVER, WHOLE, Agenda, Node, SearchTask, Trial

UNTRIED, BARRED = -1, -2  # `BARRED`: a side would be too small
BELOW, ABOVE, FIRST, LAST = range(4)
STALE = -NEVER  # the promise of a feature whose intervals have changed
FINISHED = NEVER + 1  # the promise of a feature that has had its second try

# An interval's promise lies a third of the way from its ends' costs to its lower bound.
OPTIMISM = 3
FIRST_SEEDS, TURNS_PER_SEED = 3, 4  # After a few features, intervals get most of the turns.
TRIES_PER_FINALIST, FINALIST_BREADTH = 6, 4
TRIES_PER_BOTTOM_BREADTH = 32


@routine
def start_agenda(node: Node, task: SearchTask) -> None:
    """Share out the breadth: roughly, the cuts tried here times the breadth of their sides."""
    agenda, breadth = node.agenda, task.breadth
    agenda.n_finalists = 0
    if breadth >= EXHAUSTIVE:
        agenda.n_tries = agenda.child_breadth = EXHAUSTIVE
    elif task.depth == 3:
        agenda.n_tries, agenda.child_breadth = breadth, 1 + breadth // TRIES_PER_BOTTOM_BREADTH
    else:
        agenda.n_tries = min(breadth, int(2 * breadth**0.5))
        agenda.child_breadth = breadth // agenda.n_tries
        agenda.n_finalists = agenda.n_tries // TRIES_PER_FINALIST
    agenda.n_trials = agenda.n_pending = agenda.n_seeded = 0
    agenda.wants_whole = breadth >= EXHAUSTIVE
    agenda.whole_bound = agenda.whole_relaxed = 0
    agenda.whole_value, agenda.tried_bound = node.leaf_cost, NEVER
    for feature in range(node.worker.table.n_features):
        agenda.is_listed[feature] = False
        if breadth >= EXHAUSTIVE:
            list_feature(node, feature)


@inlined
def compares_features(task: SearchTask) -> bool:
    """Whether `similarity_bound` is worth its time."""
    return task.depth > 3 and task.breadth >= EXHAUSTIVE


@routine
def list_feature(node: Node, feature: int) -> None:
    agenda, table = node.agenda, node.worker.table
    list_cuts(node, feature)
    first, last = node.rows.start[feature], node.cut_stop[feature] - 1
    if table.min_size > 1:
        first, last = allowed_cut(node, feature, True), allowed_cut(node, feature, False)
    for cut in range(node.rows.start[feature], node.cut_stop[feature]):
        agenda.left_bound[cut] = agenda.right_bound[cut] = table.leaf
        agenda.left_relaxed[cut] = agenda.right_relaxed[cut] = table.leaf
        agenda.status[cut] = UNTRIED if first <= cut <= last else BARRED
    whole_bound(node, node.rows.start[feature], node.cut_stop[feature])
    agenda.is_listed[feature] = True
    node.worker.work += 5 * (node.cut_stop[feature] - node.rows.start[feature])


@routine
def choose_cut(node: Node, task: SearchTask, trial: Trial) -> bool:
    """Put the next cut into `trial`, if there is one."""
    agenda = node.agenda
    trial.left.breadth = trial.right.breadth = agenda.child_breadth
    trial.below = trial.above = -1
    trial.left.far_bound = trial.right.far_bound = 0
    trial.left.far_fall = trial.right.far_fall = NEVER
    if agenda.wants_whole:
        agenda.wants_whole, trial.feature, trial.cut = False, 0, WHOLE
        return True
    if agenda.n_trials >= agenda.n_tries:
        return _choose_finalist(node, trial)
    is_early = agenda.n_trials <= min(agenda.n_tries // 3, FIRST_SEEDS)
    if (is_early or agenda.n_trials % TURNS_PER_SEED == 0) and _choose_seed(node, task, trial):
        return True
    if _choose_interval(node, task, trial) or _choose_seed(node, task, trial):
        return True
    # The last seeds may have been ruled out, but not the rest of their features.
    return _choose_interval(node, task, trial) or _choose_finalist(node, trial)


@routine
def _choose_seed(node: Node, task: SearchTask, trial: Trial) -> bool:
    agenda = node.agenda
    while True:
        feature = take_best_feature(node)
        if feature < 0:
            return False
        if task.floors[feature] >= trial.goal:
            continue
        if not agenda.is_listed[feature]:
            list_feature(node, feature)
        first, last = node.rows.start[feature], node.cut_stop[feature] - 1
        if first < last:
            agenda.seeded[agenda.n_seeded], agenda.promise[feature] = feature, STALE
            agenda.n_seeded += 1
        cut = first + last >> 1 if node.worker.table.seeds_midway else entropy_cut(node, feature)
        if _is_open(agenda, cut, trial.goal):
            _take(node, trial, feature, cut, first, last)
            return True


@routine
def _choose_interval(node: Node, task: SearchTask, trial: Trial) -> bool:
    agenda = node.agenda
    while True:
        feature = _most_promising(node, task, trial.goal)
        if feature < 0:
            return False
        interval = tail(agenda.interval, 4 * feature)
        first, last = interval[FIRST], interval[LAST]
        if _is_open(agenda, first, trial.goal) and _is_open(agenda, last, trial.goal):
            cut = (first + last) >> 1
            while not _is_open(agenda, cut, trial.goal):
                cut += 1
            trial.below, trial.above = interval[BELOW], interval[ABOVE]
            _take(node, trial, feature, cut, first, last)
            return True
        agenda.promise[feature] = STALE


@inlined
def _most_promising(node: Node, task: SearchTask, goal: int) -> int:
    agenda, best, n_left = node.agenda, -1, 0
    for at in range(agenda.n_seeded):
        feature = agenda.seeded[at]
        if agenda.promise[feature] == STALE:
            _review(node, feature, goal)
        if agenda.promise[feature] < NEVER and task.floors[feature] < goal:
            agenda.seeded[n_left] = feature
            n_left += 1
            if best < 0 or agenda.promise[feature] < agenda.promise[best]:
                best = feature
    agenda.n_seeded = n_left
    return best


@routine
def _review(node: Node, feature: int, goal: int) -> None:
    """Find the feature's most promising interval."""
    agenda, start, stop = node.agenda, node.rows.start[feature], node.cut_stop[feature]
    agenda.promise[feature] = NEVER
    below = first = last = -1
    for cut in range(start, stop + 1):
        if cut < stop and agenda.status[cut] < 0:
            if _is_open(agenda, cut, goal):
                first, last = cut if first < 0 else first, cut
            continue
        above = cut if cut < stop else -1
        if first >= 0:
            left_below, right_below, left_above, right_above = _values(agenda, below, above)
            at_ends = min(left_below + right_below, left_above + right_above)
            promise = at_ends + (left_below + right_above - at_ends) // OPTIMISM
            if promise < agenda.promise[feature]:
                agenda.promise[feature] = promise
                interval = tail(agenda.interval, 4 * feature)
                interval[BELOW], interval[ABOVE], interval[FIRST], interval[LAST] = (
                    below,
                    above,
                    first,
                    last,
                )
        below, first = cut, -1
    node.worker.work += 3 * (stop - start)


@routine
def _choose_finalist(node: Node, trial: Trial) -> bool:
    """The best tried cut of a feature that has had no second try."""
    agenda = node.agenda
    if agenda.n_finalists == 0 or (agenda.n_pending and agenda.n_tries):
        return False
    agenda.n_tries = 0  # from here on, finalists only
    best, lowest = -1, NEVER
    for slot in range(min(agenda.n_trials, agenda.n_kept)):
        cut = agenda.kept_cut[slot]
        if cut >= 0 and agenda.promise[agenda.kept_feature[slot]] != FINISHED:
            value = agenda.left_value[cut] + agenda.right_value[cut]
            if value < lowest and agenda.left_bound[cut] + agenda.right_bound[cut] < trial.goal:
                best, lowest = slot, value
    if best < 0:
        return False
    agenda.n_finalists -= 1
    trial.feature, trial.cut = agenda.kept_feature[best], agenda.kept_cut[best]
    agenda.promise[trial.feature] = FINISHED
    trial.left.breadth = trial.right.breadth = agenda.child_breadth * FINALIST_BREADTH
    trial.left.far_fall = trial.right.far_fall = 0
    return True


@inlined
def _is_open(agenda: Agenda, cut: int, goal: int) -> bool:
    bound = agenda.left_bound[cut] + agenda.right_bound[cut]
    return (agenda.status[cut] == UNTRIED) & (bound < goal)


@inlined
def _values(agenda: Agenda, below: int, above: int) -> tuple[int, int, int, int]:
    """The costs found on either side of an interval's two ends."""
    left_below, right_below = 0, agenda.whole_value
    left_above, right_above = agenda.whole_value, 0
    if below >= 0:
        left_below, right_below = agenda.left_value[below], agenda.right_value[below]
    if above >= 0:
        left_above, right_above = agenda.left_value[above], agenda.right_value[above]
    return left_below, right_below, left_above, right_above


@routine
def _take(node: Node, trial: Trial, feature: int, cut: int, first: int, last: int) -> None:
    """Start the trial of a cut that stands for the open ones from `first` to `last`."""
    agenda, weight, unit = node.agenda, node.cut_weight, node.worker.table.unit
    trial.feature, trial.cut, trial.first, trial.last = feature, cut, first, last
    trial.left.far_bound, trial.right.far_bound = agenda.left_bound[first], agenda.right_bound[last]
    trial.left.far_fall = (weight[cut] - weight[first]) * unit
    trial.right.far_fall = (weight[last] - weight[cut]) * unit
    # Until the result is in, other trials of the same round go by a guess.
    left_below, right_below, left_above, right_above = _values(agenda, trial.below, trial.above)
    agenda.left_value[cut] = (left_below + left_above) >> 1
    agenda.right_value[cut] = (right_below + right_above) >> 1
    agenda.status[cut], agenda.promise[feature] = agenda.n_trials, STALE
    agenda.kept_cut[agenda.n_trials % agenda.n_kept] = -1
    agenda.n_trials += 1
