"""A quick look at a cut: what it is worth with greedy trees below it."""

from typing import NamedTuple

import numpy as np

from cgbench.native.kernels import inner_step, step
from cgbench.search.soft.cuts import COLUMN, N_SLOTS, RatedCuts, mark_left, price_of, rate_cuts
from cgbench.search.soft.depth_two import (
    ADDING_WORK,
    RATING_WORK,
    Bottom,
    join_fronts,
    solve_bottom,
    start_front,
)
from cgbench.search.soft.histograms import BinTable, divide_histogram, divide_rows
from cgbench.search.soft.objective import BARRED, Objective, rate_leaves

FADING = 0.5  # of a cut's promise, for each halving of its order after which it first leads
IDLE_PROMISE = 0.1  # of the best cut's gain: a cut that gains nothing by itself may yet be right


class Context(NamedTuple):
    """What stays the same throughout a beam search. The `guide` rates the cuts for a trial."""

    table: BinTable
    objective: Objective
    guide: Objective
    alone: np.ndarray  # [row]: its worth in a leaf of its own, without prices


class Lookahead(NamedTuple):
    """Room for the splits on the way from a cut down to one node."""

    rows: np.ndarray  # Each node's rows lie together.
    spare: np.ndarray
    ends: np.ndarray  # [level, 3]: where its rows start, where the right side starts, and the end
    n_opened: np.ndarray  # [level]: of its two sides
    prices: np.ndarray  # [level]
    histograms: np.ndarray  # [level, side, slot, channel]
    fronts: np.ndarray  # [level, side, size]
    trials: np.ndarray  # [trial, 4]


def new_lookahead(table: BinTable, depth: int, n_sizes: int) -> Lookahead:
    n_rows, n_levels, n_slots = len(table.bins), max(depth - 2, 0), table.start[-1]
    return Lookahead(
        rows=np.empty(n_rows, np.int32),
        spare=np.empty(n_rows, np.int32),
        ends=np.empty((n_levels, 3), np.int64),
        n_opened=np.empty(n_levels, np.int64),
        prices=np.empty(n_levels),
        histograms=np.empty((n_levels, 2, n_slots, table.amounts.shape[1]), np.int32),
        fronts=np.empty((n_levels, 2, n_sizes)),
        trials=np.empty((2 * n_slots, 4), np.int32),
    )


@step
def open_node(
    context: Context,
    rows: np.ndarray,
    histogram: np.ndarray,
    most: int,
    room: RatedCuts,
    trials: np.ndarray,
    front: np.ndarray,
) -> tuple[int, int]:
    """Start the node's `front` and choose its `trials`. Returns their number, and the work done."""
    count, n_rated = choose_trials(context.table, context.guide, histogram, most, room, trials)
    for channel in range(len(room.whole)):
        room.sums[channel, 0] = room.whole[channel]
    rate_leaves(context.objective, room.sums, context.table.n_classes, 1, room.found)
    start_front(front, room.found[0, 0])
    # No tree does better than a leaf for each row, and any has two leaves to pay for.
    bound = -2 * context.objective.leaf_price
    for row in rows:
        bound += context.alone[row]
    return count if bound > front[0] else 0, 2 * RATING_WORK * n_rated * len(room.whole)


@step
def look_below(
    context: Context,
    rows: np.ndarray,
    histogram: np.ndarray,
    cut: np.ndarray,
    depth: int,
    quick: int,
    room: RatedCuts,
    bottom: Bottom,
    ahead: Lookahead,
    front: np.ndarray,
) -> int:
    """Raise `front` to the trees that start with `cut`. Returns the work done.

    A node two levels from the bottom tries `quick` cuts, and any other only one.
    """
    for at in range(len(rows)):
        ahead.rows[at] = rows[at]
    fronts, trials, level = ahead.fronts, ahead.trials, 0
    ahead.ends[0, 0], ahead.ends[0, 2] = 0, len(rows)
    work = _split(context, histogram, cut, level, room, bottom, ahead)
    while level >= 0:
        side = ahead.n_opened[level]
        if side == 2:
            above = fronts[level - 1, ahead.n_opened[level - 1] - 1] if level else front
            join_fronts(fronts[level, 0], fronts[level, 1], ahead.prices[level], above)
            level -= 1
            continue
        ahead.n_opened[level] += 1
        start, stop = ahead.ends[level, side], ahead.ends[level, side + 1]
        own, counts = ahead.rows[start:stop], ahead.histograms[level, side]
        is_low, into = depth - level == 3, fronts[level, side : side + 1]
        count, done = open_node(context, own, counts, quick if is_low else 1, room, trials, into[0])
        work += done
        if count and is_low:
            chosen, table = trials[:count], context.table
            work += solve_bottom(table, context.objective, own, counts, chosen, room, bottom, into)
        elif count:
            level += 1
            ahead.ends[level, 0], ahead.ends[level, 2] = start, stop
            work += _split(context, counts, trials[0], level, room, bottom, ahead)
    return work


@step
def _split(
    context: Context,
    histogram: np.ndarray,
    cut: np.ndarray,
    level: int,
    room: RatedCuts,
    bottom: Bottom,
    ahead: Lookahead,
) -> int:
    table, ends, sides = context.table, ahead.ends[level], ahead.histograms[level]
    mark_left(table, histogram, cut, room, bottom.trial)
    rows = ahead.rows[ends[0] : ends[2]]
    n_left = divide_rows(table.by_column[cut[COLUMN]], bottom.trial, rows, ahead.spare)
    divide_histogram(table, rows, n_left, histogram, sides[0], sides[1])
    ends[1], ahead.n_opened[level] = ends[0] + n_left, 0
    ahead.prices[level] = price_of(table, context.objective, cut)
    n_cells = min(n_left, len(rows) - n_left) * table.bins.shape[1] * histogram.shape[1]
    return ADDING_WORK * n_cells + 20 * len(rows) + 2 * histogram.size


@step
def choose_trials(
    table: BinTable,
    guide: Objective,
    histogram: np.ndarray,
    most: int,
    room: RatedCuts,
    into: np.ndarray,
) -> tuple[int, int]:
    """Put the `most` promising cuts `into[trial]`. Returns how many, and how many were rated."""
    count = rate_cuts(table, guide, histogram, room)
    _rate_promise(count, room)
    promise, highest, n_chosen = room.found[1], room.found[2], 0
    for at in range(count):
        if promise[at] > (highest[most - 1] if n_chosen == most else 0):
            place = min(n_chosen, most - 1)
            n_chosen = place + 1
            while place and highest[place - 1] < promise[at]:
                highest[place] = highest[place - 1]
                place -= 1
            highest[place] = promise[at]
    if not n_chosen:
        return 0, count
    least, n_ties, trial = highest[n_chosen - 1], 0, 0
    for place in range(n_chosen):
        n_ties += highest[place] == least
    for at in range(count):  # Neighbours stay together: one's histogram is near the other's.
        if promise[at] > least or (promise[at] == least and n_ties):
            n_ties -= promise[at] == least
            for part in range(into.shape[1]):
                into[trial, part] = room.cuts[at, part]
            trial += 1
    return n_chosen, count


@inner_step
def _rate_promise(count: int, room: RatedCuts) -> None:
    """From the cuts' worth, `room.found[1]` gets how much each deserves a trial.

    Neighbouring cuts are alike. So an order's best cut comes first, then the best of each half,
    of each quarter, and so on.
    """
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
