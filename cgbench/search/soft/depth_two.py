"""The two bottom levels: each of some cuts, with the best stump on either side.

A node's *front* has the worth of its best tree with no split, with one, and so on. Where sizes do
not matter, it has one entry, for the best tree of any size.
"""

from typing import NamedTuple

import numpy as np

from cgbench.native.kernels import step
from cgbench.search.soft.cuts import COLUMN, RatedCuts, best_stump, mark_left, price_of
from cgbench.search.soft.histograms import BinTable, add_rows
from cgbench.search.soft.objective import BARRED, Objective

RATING_WORK, ADDING_WORK = 12, 1  # elementary steps for each channel of a cut, and of a row's cell


class Bottom(NamedTuple):
    """Room for the solver."""

    trial: np.ndarray  # [bin]: as `mark_left` has it
    stump: np.ndarray
    fronts: np.ndarray  # [side, size]
    sides: np.ndarray  # [side, slot, channel]
    is_counted: np.ndarray  # [place]: whether the row is in the first of `sides`
    is_left: np.ndarray  # [place]
    moved: np.ndarray  # [2, place]: the rows to take out of that histogram, and those to add


def new_bottom(table: BinTable, n_sizes: int) -> Bottom:
    n_rows, widest = len(table.bins), int(np.diff(table.start).max())
    return Bottom(
        trial=np.empty(widest, np.int8),
        stump=np.empty(4, np.int32),
        fronts=np.empty((2, min(n_sizes, 2))),
        sides=np.empty((2, table.start[-1], table.amounts.shape[1]), np.int32),
        is_counted=np.empty(n_rows, np.int8),
        is_left=np.empty(n_rows, np.int8),
        moved=np.empty((2, n_rows + 1), np.int32),
    )


@step
def solve_bottom(
    table: BinTable,
    objective: Objective,
    rows: np.ndarray,
    histogram: np.ndarray,
    trials: np.ndarray,
    room: RatedCuts,
    bottom: Bottom,
    fronts: np.ndarray,
) -> int:
    """Raise `fronts[trial]` to the trees with that cut, or `fronts[0]` if there is only that.

    Returns the work done.
    """
    work, below = 0, bottom.fronts
    own, rest = bottom.sides[0].reshape(-1), bottom.sides[1].reshape(-1)
    whole = histogram.reshape(-1)
    for turn in range(len(trials)):
        cut = trials[turn]
        mark_left(table, histogram, cut, room, bottom.trial)
        n_moved = _count_a_side(table, rows, cut[COLUMN], turn == 0, bottom)
        for at in range(len(whole)):
            rest[at] = whole[at] - own[at]
        work += 12 * len(rows) + ADDING_WORK * n_moved * table.bins.shape[1] * histogram.shape[1]
        for side in range(2):
            worth, n_cuts = best_stump(table, objective, bottom.sides[side], room, bottom.stump)
            start_front(below[side], room.found[0, n_cuts])
            below[side, -1] = worth
            work += RATING_WORK * n_cuts * len(room.whole) + 2 * histogram.size
        into = fronts[min(turn, len(fronts) - 1)]
        join_fronts(below[0], below[1], price_of(table, objective, cut), into)
    return work


@step
def _count_a_side(
    table: BinTable, rows: np.ndarray, column: int, is_first: bool, bottom: Bottom
) -> int:
    """Make `sides[0]` the histogram of one side, afresh or from the last trial's if that is less
    work. Returns how many rows it took.
    """
    bins, is_left, is_counted = table.by_column[column], bottom.is_left, bottom.is_counted
    n_rows, n_left, n_changed = len(rows), 0, 0
    for at in range(n_rows):
        is_left[at] = goes = bottom.trial[bins[np.uint32(rows[at])]]
        n_left += goes
        n_changed += goes != is_counted[at]
    side = int(2 * n_changed > n_rows)
    if is_first or min(n_left, n_rows - n_left) <= min(n_changed, n_rows - n_changed):
        side = int(2 * n_left > n_rows)
        cells = bottom.sides[0].reshape(-1)
        for at in range(len(cells)):
            cells[at] = 0
        for at in range(n_rows):
            is_counted[at] = 0
    taken, added, n_taken, n_added = bottom.moved[0], bottom.moved[1], 0, 0
    for at in range(n_rows):
        belongs = is_left[at] ^ side
        taken[np.uint32(n_taken)] = added[np.uint32(n_added)] = rows[at]
        n_taken += is_counted[at] > belongs
        n_added += is_counted[at] < belongs
        is_counted[at] = belongs
    add_rows(table, taken[:n_taken], False, bottom.sides[0])
    add_rows(table, added[:n_added], True, bottom.sides[0])
    return n_taken + n_added


@step
def start_front(front: np.ndarray, leaf_worth: float) -> None:
    for size in range(len(front)):
        front[size] = BARRED
    front[0] = leaf_worth


@step
def join_fronts(left: np.ndarray, right: np.ndarray, price: float, front: np.ndarray) -> None:
    """Raise `front` to the trees that have these two sides, under a split of this price."""
    own = int(len(front) > 1)
    for size in range(len(left)):
        if left[size] > BARRED / 2:
            for more in range(min(len(right), len(front) - size - own)):
                worth = left[size] + right[more] - price
                front[size + more + own] = max(front[size + more + own], worth)
