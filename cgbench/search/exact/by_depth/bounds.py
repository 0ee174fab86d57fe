"""Lower bounds that one cut's subproblems give those of other cuts.

All follow from two facts. More rows never make the best tree cheaper, and taking rows away saves at
most their weight. The first fails if leaves have a least size. So it is used on the *relaxed*
problem, where they have none. See MurTree (Demirovic et al. 2022) and ConTree (Brita et al. 2025).
"""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail
from cgbench.search.exact.rows import rank_of, ranks_of
from cgbench.search.exact.state import Agenda, Node, SearchTask, Trial, copy, raise_bounds


@inlined
def lend_bounds(agenda: Agenda, trial: Trial) -> None:
    """Give the trial's sides what is known of its cut."""
    left, right, cut = trial.left, trial.right, trial.cut
    left.lower, left.relaxed = agenda.left_bound[cut], agenda.left_relaxed[cut]
    right.lower, right.relaxed = agenda.right_bound[cut], agenda.right_relaxed[cut]


@inlined
def keep_bounds(agenda: Agenda, trial: Trial) -> None:
    left, right, cut = trial.left, trial.right, trial.cut
    agenda.left_relaxed[cut] = max(agenda.left_relaxed[cut], left.relaxed)
    agenda.right_relaxed[cut] = max(agenda.right_relaxed[cut], right.relaxed)
    agenda.left_bound[cut] = max(agenda.left_bound[cut], left.lower)
    agenda.right_bound[cut] = max(agenda.right_bound[cut], right.lower)


@routine
def neighbour_bound(node: Node, trial: Trial) -> None:
    """Bound the other cuts of the tried cut's own feature."""
    agenda, tried, left, right = node.agenda, trial.cut, trial.left, trial.right
    start, stop = node.rows.start[trial.feature], node.cut_stop[trial.feature]
    weight = node.cut_weight[tried]
    _raise(node, agenda.left_relaxed, start, stop, left.relaxed, weight, 1)
    _raise(node, agenda.right_relaxed, start, stop, right.relaxed, weight, -1)
    if node.worker.table.min_size > 1:
        _raise(node, agenda.left_bound, start, tried + 1, left.lower, weight, 1)
        _raise(node, agenda.right_bound, tried, stop, right.lower, weight, -1)
        if left.widened or right.widened:
            _raise(node, agenda.left_bound, tried, trial.last + 1, left.widened, weight, 1)
            _raise(node, agenda.right_bound, trial.first, tried, right.widened, weight, -1)
        _follow_relaxed(agenda, start, stop)
    node.worker.work += 3 * (stop - start)


@routine
def _raise(
    node: Node, bounds: Int64s, start: int, stop: int, bound: int, weight: int, sign: int
) -> None:
    """From the `bound` of a cut with this weight on its left. The sign is 1 for left sides."""
    cut_weight, worth = node.cut_weight, sign * node.worker.table.unit
    for cut in range(start, stop):
        bounds[cut] = max(bounds[cut], bound + min((cut_weight[cut] - weight) * worth, 0))


@routine
def _follow_relaxed(agenda: Agenda, start: int, stop: int) -> None:
    for cut in range(start, stop):
        agenda.left_bound[cut] = max(agenda.left_bound[cut], agenda.left_relaxed[cut])
        agenda.right_bound[cut] = max(agenda.right_bound[cut], agenda.right_relaxed[cut])


@routine
def similarity_bound(node: Node, trial: Trial) -> None:
    """Bound the cuts of every feature by how few of the tried sides' rows their sides lack."""
    agenda, table, start = node.agenda, node.worker.table, node.rows.start
    _find_overlaps(node, trial)
    on_left = node.cut_weight[trial.cut]
    sides, unit = (trial.left.relaxed, trial.right.relaxed), table.unit
    for feature in range(table.n_features):
        for cut in range(start[feature], node.cut_stop[feature]):
            weights = on_left, node.cut_weight[cut], agenda.overlap[cut]
            on_its_left, on_its_right = similar_sides(sides, weights, node.weight, unit)
            agenda.left_relaxed[cut] = max(agenda.left_relaxed[cut], on_its_left)
            agenda.right_relaxed[cut] = max(agenda.right_relaxed[cut], on_its_right)
        if table.min_size > 1:
            _follow_relaxed(agenda, start[feature], node.cut_stop[feature])
        node.worker.work += 6 + 8 * (node.cut_stop[feature] - start[feature])


@inlined
def similar_sides(
    sides: tuple[int, int], on_left: tuple[int, int, int], weight: int, unit: int
) -> tuple[int, int]:
    """From the bounds of one cut's `sides`, those of another's.

    `on_left` is the weight that the one sends left, that the other does, and that both do.
    """
    (left, right), (of_one, of_other, both_left) = sides, on_left
    only_one, only_other = of_one - both_left, of_other - both_left
    both_right = weight - of_one - only_other
    return (
        max(left - only_one * unit, right - both_right * unit),
        max(left - both_left * unit, right - only_other * unit),
    )


@inlined
def _find_overlaps(node: Node, trial: Trial) -> None:
    table, overlap = node.worker.table, node.agenda.overlap
    order, start = node.rows.order, node.rows.start
    ranks, rank = ranks_of(table, trial.feature), rank_of(node, trial.feature, trial.cut)
    for feature in range(table.n_features):
        position, weight = start[feature], 0
        for cut in range(start[feature], node.cut_stop[feature]):
            while position < node.cut_end[cut]:
                weight += table.weights[order[position]] * (ranks[order[position]] <= rank)
                position += 1
            overlap[cut] = weight
        node.worker.work += 3 * (position - start[feature])


@routine
def take_whole(node: Node, task: SearchTask, relaxed: int, lower: int) -> None:
    """Keep the bounds of the trees one level shallower, on all of the node's rows.

    A tree that beats all of those has more leaves than levels.
    """
    node.agenda.whole_relaxed, node.agenda.whole_bound = relaxed, lower
    deeper = node.minority_cost + (task.depth + 1) * node.worker.table.leaf
    raise_bounds(task, min(relaxed, deeper))
    task.lower = max(task.lower, min(lower, deeper))


@routine
def whole_bound(node: Node, start: int, stop: int) -> None:
    """Bound these cuts by the best tree, one level shallower, on all of the node's rows."""
    agenda = node.agenda
    _raise(node, agenda.left_bound, start, stop, agenda.whole_bound, node.weight, 1)
    _raise(node, agenda.right_bound, start, stop, agenda.whole_bound, 0, -1)
    if node.worker.table.min_size > 1:
        _raise(node, agenda.left_relaxed, start, stop, agenda.whole_relaxed, node.weight, 1)
        _raise(node, agenda.right_relaxed, start, stop, agenda.whole_relaxed, 0, -1)


@inlined
def stump_bound(node: Node, best_stump: int) -> int:
    """A tree that beats the best stump pays for three leaves or more."""
    return min(best_stump, 3 * node.worker.table.leaf)


@routine
def inherit_floors(node: Node, trial: Trial) -> None:
    """Bound each root feature of the trial's sides by what it gave at the neighbouring cuts.

    Close cuts have nearly the same sides, so most features need not be looked at again.
    """
    agenda, table = node.agenda, node.worker.table
    n_features, left, right = table.n_features, trial.left.floors, trial.right.floors
    for feature in range(n_features):
        left[feature], right[feature] = trial.left.relaxed, trial.right.relaxed
    for neighbour in (trial.below, trial.above):
        if neighbour < 0:
            continue
        slot = agenda.status[neighbour] % agenda.n_kept
        if agenda.kept_cut[slot] == neighbour:
            kept = tail(agenda.kept_floors, 2 * slot * n_features)
            moved = (node.cut_weight[trial.cut] - node.cut_weight[neighbour]) * table.unit
            for feature in range(n_features):
                left[feature] = max(left[feature], kept[feature] + min(moved, 0))
                right[feature] = max(right[feature], kept[n_features + feature] - max(moved, 0))


@inlined
def keep_floors(node: Node, trial: Trial) -> None:
    agenda, n_features = node.agenda, node.worker.table.n_features
    slot = agenda.status[trial.cut] % agenda.n_kept
    agenda.kept_cut[slot], agenda.kept_feature[slot] = trial.cut, trial.feature
    copy(trial.left.floors, tail(agenda.kept_floors, 2 * slot * n_features), n_features)
    copy(trial.right.floors, tail(agenda.kept_floors, (2 * slot + 1) * n_features), n_features)
