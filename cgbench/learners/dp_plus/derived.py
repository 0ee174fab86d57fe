"""Columns of numbers whose thresholds are the tests on sets, on orders and on gaps."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cgbench.learners.dp_plus.category_orders import orders_by_shares
from cgbench.learners.problem import Problem
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Coded, Kind
from cgbench.trees.parting import parting_test
from cgbench.trees.tree import NO_SPLIT

FEW_LEVELS = 5  # With a gap as one more value, they can be parted in 31 ways.
MOST_SET_CELLS = 50_000_000  # about 600 MB in the search


@dataclass(frozen=True, eq=False)
class Derived:
    """A plain `problem` on the same rows. `origin` has the column behind each of its features."""

    problem: Problem
    origin: np.ndarray
    coded: Coded

    def branches(self, tree: Tree) -> Branch | None:
        """A tree of the plain problem, with tests on the coded columns."""
        reached = dict(tree.visits(self.problem.features))

        def read(node: int) -> Branch | None:
            if tree.feature[node] == NO_SPLIT:
                return None
            left, right = tree.left[node], tree.right[node]
            column = self.origin[tree.feature[node]]
            test = parting_test(self.coded, column, reached[left], reached[right])
            if not test.goes_left(self.coded, reached[left][:1])[0]:
                left, right = right, left
            return Branch.of(test, read(left), read(right))

        return read(0)


def columns_of_many_levels(problem: Problem) -> set[int]:
    """Those with too many sets to try them all, for their levels or for the memory."""
    n_sets = {}
    for column, kind in enumerate(problem.kinds or ()):
        if kind.n_categories and kind.order is None:
            values = np.unique(problem.features[:, column])
            is_few = np.count_nonzero(~np.isnan(values)) <= FEW_LEVELS
            n_sets[column] = 2 ** (len(values) - 1) - 1 if is_few else np.inf
    columns = sorted(n_sets, key=n_sets.__getitem__)
    cells = np.cumsum([max(n_sets[column] - 1, 0) for column in columns]) * len(problem.labels)
    return set(itertools.compress(columns, cells > MOST_SET_CELLS))


def derive(problem: Problem, of_many_levels: set[int]) -> Derived:
    """Every test is a threshold on one of the features, except on the columns `of_many_levels`."""
    coded = problem.rows
    assert isinstance(coded, Coded)
    features, origin = [], []
    for column, (values, kind) in enumerate(zip(coded.columns, coded.kinds, strict=True)):
        for feature in _features(problem, values, kind, column in of_many_levels):
            features.append(feature.astype(np.float32 if len(values) < 2**24 else np.float64))
            origin.append(column)
    # A table in which nothing varies still needs a feature.
    matrix = np.array(features or [np.zeros(len(coded))]).T
    return Derived(replace(problem, features=matrix, kinds=None), np.array(origin, int), coded)


def _features(
    problem: Problem, values: np.ndarray, kind: Kind, has_many_levels: bool
) -> Iterator[np.ndarray]:
    is_gap = np.isnan(values)
    if kind.order is not None:
        values = np.where(is_gap, np.nan, np.argsort(kind.order)[np.nan_to_num(values).astype(int)])
    distinct, ranks = np.unique(values, return_inverse=True)  # The gaps come last, as one value.
    if not kind.n_categories or kind.order is not None:
        yield ranks
        if is_gap.any() and len(distinct) > 2:
            yield np.where(is_gap, -1, ranks)
    elif has_many_levels:
        yield from (order[ranks] for order in orders_by_shares(ranks, problem))
        if is_gap.any():
            yield is_gap
    else:
        for members in range(1, 2 ** (len(distinct) - 1)):
            yield (members >> ranks) & 1
