"""Which column of a node's pairs to try next. Each column is a cut, whose ones go left.

All columns are first looked up in the cache, since most of their sides have been met under other
nodes. Those that stay open are tried in the order of their entropy.
"""

from cgbench.native.routines import inlined, routine
from cgbench.search.exact.by_depth.bounds import (
    keep_bounds,
    lend_bounds,
    similar_sides,
    stump_bound,
    take_whole,
    whole_bound,
)
from cgbench.search.exact.cache import expect, recalled_bounds
from cgbench.search.exact.depth_two.pair_counts import shared_weight, sizes_of
from cgbench.search.exact.depth_two.pair_trees import (
    offer_scored,
    score_whole,
    scored_cost,
    stump_cost,
)
from cgbench.search.exact.entropy import rate_column
from cgbench.search.exact.state import (
    EXHAUSTIVE,
    NEVER,
    STUMP,
    WHOLE,
    Agenda,
    Node,
    SearchTask,
    Trial,
    cut_code,
    goal_of,
    offer,
    offer_sides,
    offer_tree,
    pose,
    raise_bounds,
)


@routine
def open_columns(node: Node, task: SearchTask) -> None:
    worker, pairs, agenda = node.worker, node.pairs, node.agenda
    for column in range(pairs.n_columns):
        expect(worker, task.depth - 1, pairs.marks[column])
        expect(worker, task.depth - 1, pairs.marks[column] ^ task.mark)
    relaxed = NEVER
    if worker.table.min_size > 1 and task.depth == 3:
        score_whole(pairs, worker, 1)
        relaxed = scored_cost(pairs, worker, node.weight)
    score_whole(pairs, worker, worker.table.min_size)
    of_two_levels = offer_scored(pairs, worker, node.weight, task)
    agenda.n_tries, agenda.n_known, agenda.n_seeded = task.breadth, 0, 0
    for column in range(pairs.n_columns):
        _open_column(node, task, column)
    agenda.wants_whole = task.depth > 3
    if not agenda.wants_whole:
        _bound_by_whole(node, task, min(relaxed, of_two_levels), of_two_levels)
    worker.work += 100 * pairs.n_columns


@inlined
def _open_column(node: Node, task: SearchTask, column: int) -> None:
    """Bound its sides, and put it into `seeded` if they may reach the goal."""
    worker, pairs, agenda = node.worker, node.pairs, node.agenda
    on_left = node.cut_weight[column] = shared_weight(pairs, column, column)
    agenda.status[column] = 0
    if not 0 < on_left < node.weight:
        agenda.left_bound[column] = agenda.right_bound[column] = NEVER
        agenda.left_relaxed[column] = agenda.right_relaxed[column] = NEVER
        return
    mark, check, depth = pairs.marks[column], pairs.checks[column], task.depth - 1
    left_relaxed, left, left_upper = recalled_bounds(worker, depth, mark, check)
    mark, check = mark ^ task.mark, check ^ task.check
    right_relaxed, right, right_upper = recalled_bounds(worker, depth, mark, check)
    is_solved = left == left_upper and right == right_upper
    agenda.left_relaxed[column], agenda.right_relaxed[column] = left_relaxed, right_relaxed
    agenda.known[agenda.n_known] = column
    agenda.n_known += left_relaxed + right_relaxed > 0
    left_stump = agenda.left_value[column] = stump_cost(pairs, worker, column, True, on_left)
    right_stump = stump_cost(pairs, worker, column, False, node.weight - on_left)
    agenda.right_value[column] = right_stump
    left, right = (
        max(left, stump_bound(node, left_stump)),
        max(right, stump_bound(node, right_stump)),
    )
    if worker.table.min_size > 1:
        least, (ones, zeros) = worker.table.min_size, sizes_of(pairs, column)
        left = NEVER if min(ones, zeros) < least else left_stump if ones < 3 * least else left
        right = right_stump if zeros < 3 * least else right
    agenda.left_bound[column], agenda.right_bound[column] = left, right
    if left + right < goal_of(task):
        agenda.promise[column] = left + right - NEVER if is_solved else rate_column(node, column)
        agenda.seeded[agenda.n_seeded] = column
        agenda.n_seeded += 1


@routine
def _bound_by_whole(node: Node, task: SearchTask, relaxed: int, lower: int) -> None:
    """These bound the trees that are one level shallower, on all of the node's rows."""
    take_whole(node, task, relaxed, lower)
    whole_bound(node, 0, node.pairs.n_columns)


@routine
def choose_column(node: Node, task: SearchTask, trial: Trial) -> bool:
    """Put the next column into `trial`, if there is one."""
    agenda, pairs, left, right = node.agenda, node.pairs, trial.left, trial.right
    left.breadth = right.breadth = EXHAUSTIVE
    left.far_bound = right.far_bound = left.far_fall = right.far_fall = 0
    trial.is_counted = False
    if agenda.wants_whole:
        agenda.wants_whole, trial.feature, trial.cut = False, 0, WHOLE
        pose(left, task.depth - 1, 0, 0)
        pose(right, task.depth - 1, task.mark, task.check)
        return True
    column = _take_best(node, trial.goal)
    while column >= 0 and _tightened(node, column) >= trial.goal:
        column = _take_best(node, trial.goal)
    if column < 0:
        return False
    trial.cut, trial.feature = column, pairs.feature_of[column]
    mark, check = pairs.marks[column], pairs.checks[column]
    pose(left, task.depth - 1, mark, check)
    pose(right, task.depth - 1, mark ^ task.mark, check ^ task.check)
    lend_bounds(agenda, trial)
    offer(left, agenda.left_value[column], STUMP)
    offer(right, agenda.right_value[column], STUMP)
    agenda.n_tries -= agenda.promise[column] >= 0  # What the cache holds comes free.
    return agenda.n_tries >= 0


@inlined
def _take_best(node: Node, goal: int) -> int:
    """Take the most promising open column out of `seeded`. Returns it, or -1."""
    agenda, seeded, promise = node.agenda, node.agenda.seeded, node.agenda.promise
    left_bound, right_bound = agenda.left_bound, agenda.right_bound
    n_open, best, lowest = 0, -1, NEVER
    for at in range(agenda.n_seeded):
        column = seeded[n_open] = seeded[at]
        if left_bound[column] + right_bound[column] < goal:
            if promise[column] < lowest:
                best, lowest = n_open, promise[column]
            n_open += 1
    node.worker.work += 2 * agenda.n_seeded
    if best < 0:
        agenda.n_seeded = 0
        return -1
    column, seeded[best], agenda.n_seeded = seeded[best], seeded[n_open - 1], n_open - 1
    return column


@routine
def _tightened(node: Node, column: int) -> int:
    """The column's bound, once it has been compared with every `known` one.

    Its `status` counts those that it has been compared with before.
    """
    agenda, pairs, weights, unit = node.agenda, node.pairs, node.cut_weight, node.worker.table.unit
    left_relaxed, right_relaxed, known = agenda.left_relaxed, agenda.right_relaxed, agenda.known
    left, right = left_relaxed[column], right_relaxed[column]
    for at in range(agenda.status[column], agenda.n_known):
        other = known[at]
        sides = left_relaxed[other], right_relaxed[other]
        on_left = weights[other], weights[column], shared_weight(pairs, other, column)
        by_left, by_right = similar_sides(sides, on_left, node.weight, unit)
        left, right = max(left, by_left), max(right, by_right)
    node.worker.work += 10 + 4 * (agenda.n_known - agenda.status[column])
    left_relaxed[column], right_relaxed[column], agenda.status[column] = left, right, agenda.n_known
    left = agenda.left_bound[column] = max(agenda.left_bound[column], left)
    right = agenda.right_bound[column] = max(agenda.right_bound[column], right)
    return left + right


@routine
def report_column(node: Node, task: SearchTask, trial: Trial) -> None:
    agenda, column = node.agenda, trial.cut
    if column == WHOLE:
        offer_tree(task, trial.right)
        _bound_by_whole(node, task, trial.right.relaxed, trial.right.lower)
        return
    offer_sides(task, cut_code(trial.feature, 0), trial.left, trial.right)
    keep_bounds(agenda, trial)
    agenda.known[agenda.n_known] = column
    agenda.n_known += 1


@routine
def close_columns(node: Node, task: SearchTask) -> None:
    """The node's bounds are the lowest over its columns."""
    agenda, relaxed, lower = node.agenda, task.upper, task.upper
    for column in range(node.pairs.n_columns):
        is_lower = agenda.left_bound[column] + agenda.right_bound[column] < lower > task.lower
        if is_lower or _relaxed_bound(agenda, column) < relaxed > task.relaxed:
            lower = min(lower, _tightened(node, column))
            relaxed = min(relaxed, _relaxed_bound(agenda, column))
    task.lower = max(task.lower, lower)
    raise_bounds(task, relaxed)


@inlined
def _relaxed_bound(agenda: Agenda, column: int) -> int:
    return agenda.left_relaxed[column] + agenda.right_relaxed[column]
