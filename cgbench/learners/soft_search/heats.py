"""A quick look at a cut: what it is worth with greedy trees below it."""

from typing import NamedTuple

import numpy as np

from cgbench.learners.soft_search.cuts import COLUMN, Cuts, mark_left, price_of
from cgbench.learners.soft_search.depth_two import ADDING_WORK, RATING_WORK, Bottom, solve_bottom
from cgbench.learners.soft_search.fronts import join_fronts, start_front
from cgbench.learners.soft_search.histograms import Binned, divide_histogram, divide_rows
from cgbench.learners.soft_search.objective import Objective, rate_leaves
from cgbench.learners.soft_search.trials import choose_trials
from cgbench.native.kernels import step


class Course(NamedTuple):
    """What stays the same throughout a race. The `guide` rates the cuts for a trial."""

    table: Binned
    objective: Objective
    guide: Objective
    alone: np.ndarray  # [row]: its worth in a leaf of its own, without prices


class Descent(NamedTuple):
    """Room for the splits on the way from a cut down to one node."""

    rows: np.ndarray  # Each node's rows lie together.
    spare: np.ndarray
    ends: np.ndarray  # [level, 3]: where its rows start, where the right side starts, and the end
    n_opened: np.ndarray  # [level]: of its two sides
    prices: np.ndarray  # [level]
    histograms: np.ndarray  # [level, side, slot, channel]
    fronts: np.ndarray  # [level, side, size]
    trials: np.ndarray  # [trial, 4]


def new_descent(table: Binned, depth: int, n_sizes: int) -> Descent:
    n_rows, n_levels, n_slots = len(table.bins), max(depth - 2, 0), table.start[-1]
    return Descent(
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
    course: Course,
    rows: np.ndarray,
    histogram: np.ndarray,
    most: int,
    room: Cuts,
    trials: np.ndarray,
    front: np.ndarray,
) -> tuple[int, int]:
    """Start the node's `front` and choose its `trials`. Returns their number, and the work done."""
    count, n_rated = choose_trials(course.table, course.guide, histogram, most, room, trials)
    for channel in range(len(room.whole)):
        room.sums[channel, 0] = room.whole[channel]
    rate_leaves(course.objective, room.sums, course.table.n_classes, 1, room.found)
    start_front(front, room.found[0, 0])
    # No tree does better than a leaf for each row, and any has two leaves to pay for.
    bound = -2 * course.objective.leaf_price
    for row in rows:
        bound += course.alone[row]
    return count if bound > front[0] else 0, 2 * RATING_WORK * n_rated * len(room.whole)


@step
def look_below(
    course: Course,
    rows: np.ndarray,
    histogram: np.ndarray,
    cut: np.ndarray,
    depth: int,
    quick: int,
    room: Cuts,
    bottom: Bottom,
    descent: Descent,
    front: np.ndarray,
) -> int:
    """Raise `front` to the trees that start with `cut`. Returns the work done.

    A node two levels from the bottom tries `quick` cuts, and any other only one.
    """
    for at in range(len(rows)):
        descent.rows[at] = rows[at]
    fronts, trials, level = descent.fronts, descent.trials, 0
    descent.ends[0, 0], descent.ends[0, 2] = 0, len(rows)
    work = _split(course, histogram, cut, level, room, bottom, descent)
    while level >= 0:
        side = descent.n_opened[level]
        if side == 2:
            above = fronts[level - 1, descent.n_opened[level - 1] - 1] if level else front
            join_fronts(fronts[level, 0], fronts[level, 1], descent.prices[level], above)
            level -= 1
            continue
        descent.n_opened[level] += 1
        start, stop = descent.ends[level, side], descent.ends[level, side + 1]
        own, counts = descent.rows[start:stop], descent.histograms[level, side]
        is_low, into = depth - level == 3, fronts[level, side : side + 1]
        count, done = open_node(course, own, counts, quick if is_low else 1, room, trials, into[0])
        work += done
        if count and is_low:
            chosen, table = trials[:count], course.table
            work += solve_bottom(table, course.objective, own, counts, chosen, room, bottom, into)
        elif count:
            level += 1
            descent.ends[level, 0], descent.ends[level, 2] = start, stop
            work += _split(course, counts, trials[0], level, room, bottom, descent)
    return work


@step
def _split(
    course: Course,
    histogram: np.ndarray,
    cut: np.ndarray,
    level: int,
    room: Cuts,
    bottom: Bottom,
    descent: Descent,
) -> int:
    table, ends, sides = course.table, descent.ends[level], descent.histograms[level]
    mark_left(table, histogram, cut, room, bottom.trial)
    rows = descent.rows[ends[0] : ends[2]]
    n_left = divide_rows(table.by_column[cut[COLUMN]], bottom.trial, rows, descent.spare)
    divide_histogram(table, rows, n_left, histogram, sides[0], sides[1])
    ends[1], descent.n_opened[level] = ends[0] + n_left, 0
    descent.prices[level] = price_of(table, course.objective, cut)
    n_cells = min(n_left, len(rows) - n_left) * table.bins.shape[1] * histogram.shape[1]
    return ADDING_WORK * n_cells + 20 * len(rows) + 2 * histogram.size
