"""The two bottom levels: each of some cuts, with the best stump on either side."""

from typing import NamedTuple

import numpy as np

from cgbench.learners.soft_search.cuts import (
    COLUMN,
    N_LEFT,
    N_SLOTS,
    Cuts,
    best_stump,
    mark_left,
    price_of,
    rate_cuts,
)
from cgbench.learners.soft_search.histograms import Binned, add_rows
from cgbench.learners.soft_search.objective import BARRED, Objective
from cgbench.native.kernels import step

FADING = 0.5  # of a cut's promise, for each halving of its order after which it first leads
IDLE_PROMISE = 0.1  # of the best cut's gain: a cut that gains nothing by itself may yet be right
RATING_WORK, ADDING_WORK = 12, 1  # elementary steps for each channel of a cut, and of a row's cell


class Bottom(NamedTuple):
    """Room for the solver. The best tree's nodes are its root, then the left and the right one."""

    columns: np.ndarray  # [node], or -1 for a leaf
    goes_left: np.ndarray  # [node, bin]: as `mark_left` has it
    trial: np.ndarray  # [bin]
    stumps: np.ndarray  # [side, 4]
    sides: np.ndarray  # [side, slot, channel]
    is_counted: np.ndarray  # [place]: whether the row is in the first of `sides`
    is_left: np.ndarray  # [place]
    moved: np.ndarray  # [2, place]: the rows to take out of that histogram, and those to add


def new_bottom(table: Binned) -> Bottom:
    n_rows, widest = len(table.bins), int(np.diff(table.start).max())
    return Bottom(
        columns=np.empty(3, np.int32),
        goes_left=np.empty((3, widest), np.int8),
        trial=np.empty(widest, np.int8),
        stumps=np.empty((2, 4), np.int32),
        sides=np.empty((2, table.start[-1], table.amounts.shape[1]), np.int32),
        is_counted=np.empty(n_rows, np.int8),
        is_left=np.empty(n_rows, np.int8),
        moved=np.empty((2, n_rows + 1), np.int32),
    )


@step
def rate_promise(table: Binned, guide: Objective, histogram: np.ndarray, room: Cuts) -> int:
    """Like `rate_cuts`, but `room.found[1]` gets how much each cut deserves a trial.

    Neighbouring cuts are alike. So an order's best cut comes first, then the best of each half,
    of each quarter, and so on.
    """
    count = rate_cuts(table, guide, histogram, room)
    worth, promise, leaders = room.found[0], room.found[1], room.slots
    best = worth[count]
    for at in range(count):
        best = max(best, worth[at])
    idle, first = IDLE_PROMISE * (best - worth[count]) + 1, 0
    for at in range(count):
        promise[at] = max(worth[at] - worth[count], 0) + idle if worth[at] > BARRED / 2 else -1
    while first < count:
        n_cuts = left = room.cuts[first, N_SLOTS] - 1
        fading = FADING ** np.ceil(np.log2(n_cuts))
        for at in range(n_cuts):
            leaders[at] = first + at
        while left > 1:
            for pair in range(left // 2):
                a, b = leaders[2 * pair], leaders[2 * pair + 1]
                leaders[pair], loser = (a, b) if promise[a] >= promise[b] else (b, a)
                promise[loser] *= fading
            if left % 2:
                leaders[left // 2] = leaders[left - 1]
            left, fading = (left + 1) // 2, fading / FADING
        first += n_cuts
    return count


@step
def solve_bottom(
    table: Binned,
    objective: Objective,
    rows: np.ndarray,
    histogram: np.ndarray,
    trials: np.ndarray,
    room: Cuts,
    bottom: Bottom,
) -> tuple[float, int]:
    """The best worth over the cuts in `trials`, and the work done. `bottom` gets the tree."""
    best, work, stumps = BARRED, 0, bottom.stumps
    whole, counted, others = histogram.reshape(-1), bottom.sides[0], bottom.sides[1]
    for turn in range(len(trials)):
        cut = trials[turn]
        mark_left(table, histogram, cut, room, bottom.trial)
        counted_side, n_moved = _count_a_side(table, rows, cut[COLUMN], turn == 0, bottom)
        own, rest = counted.reshape(-1), others.reshape(-1)
        for at in range(len(whole)):
            rest[at] = whole[at] - own[at]
        worth = -price_of(table, objective, cut)
        work += 12 * len(rows) + ADDING_WORK * n_moved * table.bins.shape[1] * histogram.shape[1]
        for side in range(2):
            of_side = bottom.sides[int(side != counted_side)]
            its_worth, n_cuts = best_stump(table, objective, of_side, room, stumps[side])
            worth += its_worth
            work += RATING_WORK * n_cuts * len(room.whole) + 2 * histogram.size
        if worth > best:
            best, bottom.columns[0] = worth, cut[COLUMN]
            mark_left(table, histogram, cut, room, bottom.goes_left[0])
            for side in range(2):
                bottom.columns[1 + side] = stumps[side, COLUMN]
                if stumps[side, N_LEFT] > 0:
                    of_side = bottom.sides[int(side != counted_side)]
                    mark_left(table, of_side, stumps[side], room, bottom.goes_left[1 + side])
    return best, work


@step
def _count_a_side(
    table: Binned, rows: np.ndarray, column: int, is_first: bool, bottom: Bottom
) -> tuple[int, int]:
    """Make `sides[0]` the histogram of one side, afresh or from the last trial's if that is less
    work. Returns that side, 0 for left, and how many rows it took.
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
    return side, n_taken + n_added
