"""Get from a node's pairs to one side of a column.

A side of depth two is solved on the spot. One of depth three inherits the pairs, unless it would
drag along many columns that are constant on its rows. Any other counts its own from its rows.
"""

from cgbench.native.lanes import converted, load, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.search.exact.depth_two.columns import cells_of, ones_at
from cgbench.search.exact.depth_two.pair_counts import (
    count_smaller_side,
    inherit_counted,
    shared_weight,
)
from cgbench.search.exact.depth_two.pair_trees import (
    offer_scored,
    score_side,
    scored_cost,
    whole_leaf_cost,
)
from cgbench.search.exact.depth_two.side_counts import count_side
from cgbench.search.exact.rows import take_side
from cgbench.search.exact.state import (
    EXHAUSTIVE,
    WHOLE,
    Node,
    Pairs,
    SearchTask,
    Trial,
    raise_bounds,
)

LIVE_SHARE = 0.85  # of the columns. With fewer that vary, a side drops the others.


@inlined
def has_small_left(trial: Trial) -> bool:
    return trial.cut == WHOLE or 2 * trial.parent.cut_weight[trial.cut] <= trial.parent.weight


@routine
def enter_side(trial: Trial, side: SearchTask, is_left: bool) -> bool:
    """Make the trial's child this side, or solve it. Says whether it is still to be solved.

    The smaller side comes first, if at all.
    """
    node, child = trial.parent, trial.child
    if side.depth == 2:
        _solve_side(trial, side, is_left)
        return False
    if trial.cut == WHOLE:
        take_side(child.worker, node.rows, child.rows, 0, -1, False)
    elif side.depth == 3 and _n_live(node, trial.cut, is_left) >= LIVE_SHARE * node.pairs.n_columns:
        _inherit(trial, is_left)
    else:
        take_side(child.worker, node.rows, child.rows, trial.feature, 0, is_left)
    return True


@inlined
def _weight_of(node: Node, column: int, is_left: bool) -> int:
    return node.cut_weight[column] if is_left else node.weight - node.cut_weight[column]


@routine
def relax_side(trial: Trial, side: SearchTask, is_left: bool) -> None:
    """Bound a side of depth two by its best tree with leaves of any size, which is quicker."""
    _score_side(trial, is_left, 1)
    weight = _weight_of(trial.parent, trial.cut, is_left)
    raise_bounds(side, scored_cost(trial.parent.pairs, trial.child.worker, weight))


@inlined
def _solve_side(trial: Trial, side: SearchTask, is_left: bool) -> None:
    pairs, worker = trial.parent.pairs, trial.child.worker
    _score_side(trial, is_left, worker.table.min_size)
    offer_scored(pairs, worker, _weight_of(trial.parent, trial.cut, is_left), side)
    side.lower, side.searched = side.upper, EXHAUSTIVE
    if worker.table.min_size == 1:
        side.relaxed = side.upper


@routine
def _score_side(trial: Trial, is_left: bool, least: int) -> None:
    pairs, worker, left_is_small = trial.parent.pairs, trial.child.worker, has_small_left(trial)
    if not trial.is_counted:
        count_side(pairs, worker, trial.feature, left_is_small)
        trial.is_counted = True
    score_side(pairs, worker, is_left == left_is_small, least)


@inlined
def _n_live(node: Node, cut: int, is_left: bool) -> int:
    """How many columns are not constant on this side."""
    pairs, weight, count = node.pairs, _weight_of(node, cut, is_left), 0
    for column in range(pairs.n_columns):
        both = shared_weight(pairs, cut, column)
        count += 0 < (both if is_left else node.cut_weight[column] - both) < weight
    return count


@routine
def _inherit(trial: Trial, is_left: bool) -> None:
    node, child, worker = trial.parent, trial.child, trial.child.worker
    pairs, own, left_is_small = node.pairs, child.inherited, has_small_left(trial)
    if not trial.is_counted:
        count_smaller_side(pairs, own, worker, trial.feature, left_is_small)
        trial.small_minority = _name_columns(trial, own, left_is_small)
        trial.is_counted = True
    is_small = is_left == left_is_small
    inherit_counted(pairs, own, worker, trial.feature, is_left, is_small)
    if not is_small:
        for column in range(pairs.n_columns):
            own.marks[column] ^= pairs.marks[column]
            own.checks[column] ^= pairs.checks[column]
    child.pairs, child.is_inherited = own, True
    child.weight = child.size = _weight_of(node, trial.cut, is_left)
    if worker.table.min_size > 1:
        child.size = own.whole_totals[own.n_planes]
    child.leaf_cost = whole_leaf_cost(own, worker.table, child.weight)
    child.minority_cost = (
        trial.small_minority if is_small else node.minority_cost - trial.small_minority
    )


@inlined
def _name_columns(trial: Trial, own: Pairs, value: int) -> int:
    """Name each column's ones on the side with this value. Returns the side's minority cost."""
    node, pairs, worker = trial.parent, trial.parent.pairs, trial.child.worker
    table, marks, checks, n_columns = worker.table, own.marks, own.checks, pairs.n_columns
    for column in range(n_columns):
        marks[column] = checks[column] = 0
    in_cut, chosen, n_chosen, minority = cells_of(pairs, trial.cut), worker.scan.chosen, 0, 0
    for place in range(pairs.n_places):
        chosen[n_chosen] = place
        n_chosen += in_cut[place] == value
    for at in range(n_chosen):
        row = node.rows.members[chosen[at]]
        mark, check = repeat(marks, table.marks[2 * row]), repeat(marks, table.marks[2 * row + 1])
        for block in range(pairs.n_blocks):
            is_one = converted(ones_at(pairs, chosen[at], block), marks)
            store(marks, block, load(marks, block) ^ mark & is_one)
            store(checks, block, load(checks, block) ^ check & is_one)
        minority += table.minority[row]
    worker.work += pairs.n_places + 6 * n_chosen * pairs.n_blocks
    return minority * table.unit
