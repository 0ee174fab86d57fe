"""Branch and bound: a node tries cuts, and each trial solves the cut's two sides.

Whatever the breadth, and wherever the work runs out, a task's `tree` is allowed and its bounds
hold. It is proved optimal when they meet.
"""

from cgbench.native.routines import inlined, routine
from cgbench.search.exact.by_depth import bounds
from cgbench.search.exact.by_depth.agenda import (
    STALE,
    UNTRIED,
    choose_cut,
    compares_features,
    start_agenda,
)
from cgbench.search.exact.by_depth.binary import agenda as columns
from cgbench.search.exact.by_depth.binary.sides import enter_side, has_small_left, relax_side
from cgbench.search.exact.cache import recall, remember
from cgbench.search.exact.depth_two.bisection import solve_by_bisection
from cgbench.search.exact.depth_two.pair_counts import prepare_pairs
from cgbench.search.exact.entropy import rate_features
from cgbench.search.exact.rows import rank_of, ranks_of, take_side, weigh
from cgbench.search.exact.state import (
    EXHAUSTIVE,
    LEAF,
    NEVER,
    WHOLE,
    Node,
    SearchTask,
    Trial,
    cut_code,
    goal_of,
    is_spent,
    offer,
    offer_sides,
    offer_tree,
    pose,
    raise_bounds,
)

RELAXED, WIDENED, EXACT = range(3)  # See `state` for the first two.


@routine
def solve(node: Node, task: SearchTask) -> None:
    if open_node(node, task):
        while next_trial(node, task, node.trial):
            run_trial(node.trial)
            report_trial(node, task, node.trial)
        close_node(node, task)
    assert task.relaxed <= task.lower <= task.upper, "a bound passes a known tree"
    if not is_spent(node.worker):
        task.searched = max(task.searched, task.breadth)


@routine
def open_node(node: Node, task: SearchTask) -> bool:
    """Whether there are cuts to try. If not, the task has been solved."""
    table = node.worker.table
    is_inherited, node.is_inherited = node.is_inherited, False
    if not is_inherited:
        weigh(node)
    offer(task, node.leaf_cost, LEAF)
    raise_bounds(task, min(node.leaf_cost, node.minority_cost + 2 * table.leaf))
    if node.size < 2 * table.min_size:
        task.lower = node.leaf_cost
    if task.lower >= goal_of(task):
        return False
    if task.depth == 2:
        solve_by_bisection(node, task, table.min_size)
        return False
    node.has_pairs = table.counts_pairs != 0 and (task.depth == 3 or task.breadth >= EXHAUSTIVE)
    if node.has_pairs:
        if not is_inherited:
            node.pairs = node.counted
            prepare_pairs(node)
        columns.open_columns(node, task)
    else:
        rate_features(node)
        start_agenda(node, task)
    return True


@routine
def next_trial(node: Node, task: SearchTask, trial: Trial) -> bool:
    """Set up the next trial, if there is one."""
    agenda, left, right = node.agenda, trial.left, trial.right
    trial.goal = goal_of(task)
    if task.lower >= trial.goal or is_spent(node.worker):
        return False
    if node.has_pairs:
        return columns.choose_column(node, task, trial)
    if not choose_cut(node, task, trial):
        return False
    agenda.n_pending += 1
    pose(left, task.depth - 1, 0, 0)
    pose(right, task.depth - 1, task.mark, task.check)
    if trial.cut != WHOLE:
        # This is for `_name_sides`, which the trial's own thread runs.
        node.worker.work += 300 + 2 * (node.cut_end[trial.cut] - node.rows.start[trial.feature])
        bounds.lend_bounds(agenda, trial)
    return True


@routine
def run_trial(trial: Trial) -> None:
    """Solve the smaller side, then the larger, each as far as the cuts around this one need."""
    node, worker, left, right = trial.parent, trial.child.worker, trial.left, trial.right
    left_is_small = True
    if node.has_pairs:
        left_is_small = has_small_left(trial)
    elif trial.cut != WHOLE:
        n_left = node.cut_end[trial.cut] - node.rows.start[trial.feature]
        left_is_small = 2 * n_left <= node.rows.count
        _name_sides(node, trial)
    if trial.cut != WHOLE:
        recall(worker, left)
    recall(worker, right)
    if not node.has_pairs:
        bounds.inherit_floors(node, trial)
    # Easier problems are quicker to solve, and their bounds also hold for the cuts around this one.
    if worker.table.min_size > 1 and right.depth == 2 and right.breadth >= EXHAUSTIVE:
        _solve_sides(trial, left_is_small, RELAXED)
        is_wide = not node.has_pairs and trial.cut != WHOLE and trial.last > trial.first
        if is_wide and left.lower + right.lower < trial.goal:
            _solve_sides(trial, left_is_small, WIDENED)
        if left.lower + right.lower < trial.goal:
            left.far_fall = right.far_fall = 0
            _solve_sides(trial, not left_is_small, EXACT)
    else:
        _solve_sides(trial, left_is_small, EXACT)


@routine
def _solve_sides(trial: Trial, left_first: bool, how: int) -> None:
    node, child, worker = trial.parent, trial.child, trial.child.worker
    for is_left in (left_first != 0, left_first == 0):
        side, other = (trial.left, trial.right) if is_left else (trial.right, trial.left)
        side.limit = trial.goal - max(other.far_bound, _value(other) - other.far_fall)
        if (is_left and trial.cut == WHOLE) or is_settled(side):
            continue
        if node.has_pairs and how == RELAXED:
            relax_side(trial, side, is_left)
        elif node.has_pairs:
            if enter_side(trial, side, is_left):
                solve(child, side)
        elif how == WIDENED:
            _widen(trial, side, is_left)
        else:
            rank = -1 if trial.cut == WHOLE else rank_of(node, trial.feature, trial.cut)
            take_side(worker, node.rows, child.rows, trial.feature, rank, is_left)
            if how == RELAXED:
                _bound(child, side, 1)
            else:
                solve(child, side)
        remember(worker, side)


@routine
def _widen(trial: Trial, side: SearchTask, is_left: bool) -> None:
    node, child, worker = trial.parent, trial.child, trial.child.worker
    table, feature, rows = worker.table, trial.feature, child.rows
    far = rank_of(node, feature, trial.last if is_left else trial.first)
    take_side(worker, node.rows, rows, feature, far, is_left)
    ranks, rank = ranks_of(table, feature), rank_of(node, feature, trial.cut)
    for at in range(rows.count):
        row = rows.members[at]
        worker.masked_weights[row] = table.weights[row] * ((ranks[row] <= rank) == is_left)
    child.weights = worker.masked_weights
    side.widened = _bound(child, side, table.min_size)
    child.weights = table.weights


@routine
def _bound(node: Node, task: SearchTask, least: int) -> int:
    """Raise the bounds of a task of depth two by an easier one, and return that one's."""
    weigh(node)
    offer(task, node.leaf_cost, LEAF)
    if least == 1:
        raise_bounds(task, min(node.leaf_cost, node.minority_cost + 2 * node.worker.table.leaf))
    lower, upper, code = task.lower, task.upper, task.tree[1]
    task.lower = task.relaxed
    solve_by_bisection(node, task, least)
    found = task.lower
    task.lower, task.upper, task.tree[1] = max(lower, found), upper, code
    return found


@inlined
def _name_sides(node: Node, trial: Trial) -> None:
    """Move the marks of the left side's rows there from the right, which starts with all."""
    order, marks, mark, check = node.rows.order, trial.child.worker.table.marks, 0, 0
    for position in range(node.rows.start[trial.feature], node.cut_end[trial.cut]):
        mark ^= marks[2 * order[position]]
        check ^= marks[2 * order[position] + 1]
    trial.left.mark, trial.left.check = mark, check
    trial.right.mark ^= mark
    trial.right.check ^= check


@routine
def is_settled(task: SearchTask) -> bool:
    """Whether searching again would tell nothing new."""
    return task.lower >= goal_of(task) or task.breadth <= min(task.searched, EXHAUSTIVE - 1)


@inlined
def _value(side: SearchTask) -> int:
    """The best guess at a side's cost."""
    is_bounded = side.lower >= side.limit or side.breadth >= EXHAUSTIVE
    return side.lower if is_bounded or side.upper == NEVER else side.upper


@routine
def report_trial(node: Node, task: SearchTask, trial: Trial) -> None:
    """Keep the trial's tree if it is the best, and let its bounds rule out other cuts."""
    agenda, left, right = node.agenda, trial.left, trial.right
    if node.has_pairs:
        columns.report_column(node, task, trial)
        return
    agenda.n_pending -= 1
    if trial.cut == WHOLE:
        _report_whole(node, task, right)
        return
    offer_sides(task, cut_code(trial.feature, rank_of(node, trial.feature, trial.cut)), left, right)
    agenda.left_value[trial.cut], agenda.right_value[trial.cut] = _value(left), _value(right)
    agenda.tried_bound = min(agenda.tried_bound, left.lower + right.lower)
    if task.breadth < EXHAUSTIVE and agenda.n_tries:
        # No shallower tree was looked for, and the worst cut is about as good as one.
        found = _value(left) + _value(right)
        is_first = agenda.whole_value == node.leaf_cost
        agenda.whole_value = found if is_first else max(agenda.whole_value, found)
    if agenda.n_tries:
        agenda.promise[trial.feature] = STALE
    if compares_features(task):
        bounds.similarity_bound(node, trial)
    if not compares_features(task) or node.worker.table.min_size > 1:
        bounds.neighbour_bound(node, trial)
    bounds.keep_floors(node, trial)


@inlined
def _report_whole(node: Node, task: SearchTask, whole: SearchTask) -> None:
    offer_tree(task, whole)
    node.agenda.whole_value = _value(whole)
    bounds.take_whole(node, task, whole.relaxed, whole.lower)
    for feature in range(node.worker.table.n_features):
        if node.agenda.is_listed[feature]:
            bounds.whole_bound(node, node.rows.start[feature], node.cut_stop[feature])


@routine
def close_node(node: Node, task: SearchTask) -> None:
    """The node's bounds are the lowest over its cuts."""
    agenda, table, start = node.agenda, node.worker.table, node.rows.start
    if node.has_pairs:
        columns.close_columns(node, task)
        return
    relaxed, lower = node.leaf_cost, min(node.leaf_cost, agenda.tried_bound)
    for feature in range(table.n_features):
        of_all = of_untried = 0 if start[feature] < start[feature + 1] else NEVER
        if agenda.is_listed[feature]:
            of_all = of_untried = NEVER
            for cut in range(start[feature], node.cut_stop[feature]):
                bound = agenda.left_bound[cut] + agenda.right_bound[cut]
                of_all = min(of_all, agenda.left_relaxed[cut] + agenda.right_relaxed[cut])
                of_untried = min(of_untried, bound if agenda.status[cut] == UNTRIED else NEVER)
        floor = task.floors[feature]
        relaxed, lower = min(relaxed, max(floor, of_all)), min(lower, max(floor, of_untried))
        # On more rows, a cut that here leaves one side empty is a cut like any other.
        task.floors[feature] = max(floor, min(of_all, agenda.whole_relaxed))
    task.lower = max(task.lower, lower)
    raise_bounds(task, relaxed)
