"""Directions: which leaves they put in order, and the nearest probabilities that keep it.

A leaf's *box* is the set of all rows that could reach it, seen in training or not.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cgbench.search.goal import Direction
from cgbench.search.libraries import in_library
from cgbench.trees import Branch
from cgbench.trees.coded import UNSEEN, Coded, Kind
from cgbench.trees.node_tests import ABOVE_ALL, AS_FILLED, Threshold


def ordered_leaves(
    root: Branch | None, kinds: tuple[Kind, ...], directions: Sequence[Direction]
) -> np.ndarray:
    """[pair, 2]: leaves, from left to right, of which the first may not have the higher risk.

    A row in one of them reaches the other when only one column with a direction changes.
    """
    layout, paths = Coded((), kinds), _paths(root)
    by_column: dict[int, set[Threshold]] = defaultdict(set)
    for test in {test for path in paths for test, _ in path}:
        by_column[layout.column_of(test.feature)].add(test)
    boxes = {column: _boxes(paths, tests, column, kinds) for column, tests in by_column.items()}
    is_apart = {column: ~(box @ box.T) for column, box in boxes.items()}
    n_apart = sum(is_apart.values(), np.zeros((len(paths), len(paths)), int))
    is_ordered = np.zeros(n_apart.shape, bool)
    for features, sign in directions:
        if (column := layout.column_of(features[0])) in boxes:
            codes = np.subtract(features, layout.starts[column])
            known = boxes[column][:, codes if kinds[column].n_categories else slice(-1)]
            has_higher = np.cumsum(known[:, ::-1], axis=1)[:, ::-1] > known
            rises = (known @ has_higher.T) & (n_apart == is_apart[column])
            is_ordered |= rises if sign > 0 else rises.T
    np.fill_diagonal(is_ordered, False)
    return np.argwhere(is_ordered)


def pooled(risks: np.ndarray, weights: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The isotonic regression of the leaves' risks: the nearest ones that keep the pairs' order."""
    low, high = pairs.T
    scale = np.sqrt(np.maximum(weights / weights.sum(), 1e-12))
    found, is_active = risks.copy(), np.zeros(len(pairs), bool)
    while (is_new := (found[low] > found[high]) & ~is_active).any():
        is_active |= is_new
        found = _pooled_over(risks, scale, pairs[is_active])
    while (found[low] > found[high]).any():  # by a rounding
        np.maximum.at(found, high, found[low])
    return found


def _pooled_over(risks: np.ndarray, scale: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The dual is a least squares problem. Leaves that it ties together get their mean."""
    steps, places = np.zeros((len(risks), len(pairs))), np.arange(len(pairs))
    steps[pairs[:, 0], places], steps[pairs[:, 1], places] = 1, -1
    with in_library():
        tied = pairs[nnls(steps / scale[:, None], risks * scale, maxiter=30 * len(pairs))[0] > 0]
    graph = coo_array((np.ones(len(tied)), tuple(tied.T)), shape=(len(risks), len(risks)))
    pool = connected_components(graph, directed=False)[1]
    return (np.bincount(pool, risks * scale**2) / np.bincount(pool, scale**2))[pool]


def _paths(root: Branch | None) -> list[list[tuple[Threshold, bool]]]:
    """For each leaf, the tests above it and whether it lies on their left."""
    if root is None:
        return [[]]
    test, sides = root.test, ((root.left, True), (root.right, False))
    return [[(test, is_left), *path] for side, is_left in sides for path in _paths(side)]


def _boxes(
    paths: list[list[tuple[Threshold, bool]]],
    tests: set[Threshold],
    column: int,
    kinds: tuple[Kind, ...],
) -> np.ndarray:
    """[leaf, value]: one value for each that the column's tests tell apart. The last is NaN."""
    if n_categories := kinds[column].n_categories:
        values = np.array([*range(n_categories), UNSEEN, np.nan])
    else:
        values = np.array([*sorted({test.threshold for test in tests} | {ABOVE_ALL}), np.nan])
    rows, places = Coded([values] * len(kinds), kinds), np.arange(len(values))
    goes_left = {test: test.goes_left(rows, places) for test in tests}
    boxes = np.ones((len(paths), len(values)), bool)
    # A missing value that every test takes as its fill is a value like any other.
    boxes[:, -1] = any(test.gaps != AS_FILLED for test in tests)
    for box, path in zip(boxes, paths, strict=True):
        for test, is_left in path:
            if test in goes_left:
                known = slice(-1 if test.gaps == AS_FILLED else None)  # Its fill may go either way.
                box[known] &= goes_left[test][known] == is_left
    return boxes
