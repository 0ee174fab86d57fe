"""Gradient boosting of small trees whose leaves score all classes at once, on a table in bins."""

from typing import NamedTuple

import numpy as np

from cgbench.native.kernels import step
from cgbench.search.soft.cuts import COLUMN, RatedCuts, best_stump, mark_left
from cgbench.search.soft.histograms import BinTable, count_rows, divide_histogram, divide_rows
from cgbench.search.soft.objective import CLASSES, SIZE, WEIGHT, Objective

DAMPING = 1.0  # added to a leaf's curvature, in rows
LARGEST_STEP = 3.0


class Grove(NamedTuple):
    """Trees as heaps, where node j has the children 2j+1 and 2j+2."""

    columns: np.ndarray  # [tree, node], or -1 for a leaf
    goes_left: np.ndarray  # [tree, node, bin]
    scores: np.ndarray  # [tree, node, class]


class Growing(NamedTuple):
    """Room for growing one tree."""

    rows: np.ndarray  # Each node's rows lie together.
    spare: np.ndarray
    ends: np.ndarray  # [node, 2]: where they start and stop
    histograms: np.ndarray  # [node, slot, channel]
    cut: np.ndarray
    sums: np.ndarray  # [2, class]


def new_grove(table: BinTable, n_trees: int, depth: int) -> Grove:
    n_nodes, widest = 2 ** (depth + 1) - 1, int(np.diff(table.start).max())
    return Grove(
        np.full((n_trees, n_nodes), -1, np.int32),
        np.empty((n_trees, n_nodes // 2, widest), np.int8),
        np.empty((n_trees, n_nodes, table.n_classes)),
    )


def new_growing(table: BinTable, depth: int) -> Growing:
    n_rows, n_nodes = len(table.bins), 2 ** (depth + 1) - 1
    return Growing(
        rows=np.empty(n_rows, np.int32),
        spare=np.empty(n_rows, np.int32),
        ends=np.empty((n_nodes, 2), np.int64),
        histograms=np.empty((n_nodes // 2, table.start[-1], table.amounts.shape[1]), np.int32),
        cut=np.empty(4, np.int32),
        sums=np.empty((2, table.n_classes)),
    )


@step
def grow(
    table: BinTable,
    objective: Objective,
    rows: np.ndarray,
    weights: np.ndarray,
    chances: np.ndarray,
    unit: float,
    rate: float,
    grove: Grove,
    tree: int,
    growing: Growing,
    room: RatedCuts,
) -> None:
    """Fit tree number `tree` to what `chances` miss of `weights`, both [row, class], on `rows`.

    A weight of 1 counts `unit` in the histograms.
    """
    amounts, columns, ends = table.amounts, grove.columns[tree], growing.ends
    for at, row in enumerate(rows):
        growing.rows[at], mass = row, 0.0
        for label in range(table.n_classes):
            mass += weights[row, label]
        for label in range(table.n_classes):
            amounts[row, CLASSES + label] = unit * (
                weights[row, label] - mass * chances[row, label]
            )
        amounts[row, WEIGHT], amounts[row, SIZE] = unit * mass + 1, np.ceil(mass)
    ends[0, 0], ends[0, 1] = 0, len(rows)
    count_rows(table, rows, growing.histograms[0])
    for node in range(len(columns)):
        if node and (columns[(node - 1) // 2] < 0):
            continue
        if node < len(columns) // 2:
            best_stump(table, objective, growing.histograms[node], room, growing.cut)
            columns[node] = growing.cut[COLUMN]
        if columns[node] >= 0:
            _split(table, node, grove.goes_left[tree, node], growing, room)
        else:
            own = growing.rows[ends[node, 0] : ends[node, 1]]
            _newton_step(own, weights, chances, rate, growing.sums, grove.scores[tree, node])


@step
def add_scores(bins: np.ndarray, grove: Grove, first: int, stop: int, scores: np.ndarray) -> None:
    """Add what the trees from `first` to just before `stop` say of each row."""
    for tree in range(first, stop):
        columns, goes_left, of_leaf = grove.columns[tree], grove.goes_left[tree], grove.scores[tree]
        for row in range(len(bins)):
            node = np.uint32(0)
            while columns[node] >= 0:
                node = np.uint32(
                    2 * node + 2 - goes_left[node, bins[row, np.uint32(columns[node])]]
                )
            for label in range(scores.shape[1]):
                scores[row, label] += of_leaf[node, label]


@step
def _split(
    table: BinTable, node: int, goes_left: np.ndarray, growing: Growing, room: RatedCuts
) -> None:
    histograms, rows, ends, column = growing.histograms, growing.rows, growing.ends, growing.cut[0]
    mark_left(table, histograms[node], growing.cut, room, goes_left)
    start, stop = ends[node, 0], ends[node, 1]
    n_left = divide_rows(table.by_column[column], goes_left, rows[start:stop], growing.spare)
    left, right, middle = 2 * node + 1, 2 * node + 2, start + n_left
    left_is_larger = n_left > stop - middle
    ends[left, 0], ends[left, 1], ends[right, 0], ends[right, 1] = start, middle, middle, stop
    # A bin without rows follows the numbers below it, or else the larger side.
    missing, below = table.start[column + 1] - table.start[column] - 1, 1
    for at in range(missing + 1):
        if goes_left[at] < 0:
            goes_left[at] = left_is_larger if table.is_nominal[column] or at == missing else below
        below = goes_left[at]
    if left < len(histograms):
        own, whole = rows[start:stop], histograms[node]
        divide_histogram(table, own, n_left, whole, histograms[left], histograms[right])


@step
def _newton_step(
    rows: np.ndarray,
    weights: np.ndarray,
    chances: np.ndarray,
    rate: float,
    sums: np.ndarray,
    scores: np.ndarray,
) -> None:
    slope, curvature, n_classes = sums[0], sums[1], len(scores)
    for label in range(n_classes):
        slope[label], curvature[label] = 0, DAMPING
    for row in rows:
        mass = 0.0
        for label in range(n_classes):
            mass += weights[row, label]
        for label in range(n_classes):
            chance = chances[row, label]
            slope[label] += weights[row, label] - mass * chance
            curvature[label] += mass * chance * (1 - chance)
    for label in range(n_classes):
        change = (n_classes - 1) / n_classes * slope[label] / curvature[label]
        scores[label] = rate * max(-LARGEST_STEP, min(change, LARGEST_STEP))
