"""Columns of numbers whose thresholds are the tests on sets, on orders and on missing values."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cgbench.search.problem import Problem
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Coded, Kind
from cgbench.trees.parting import parting_test
from cgbench.trees.tree import NO_SPLIT

FEW_LEVELS = 5  # With a missing value as one more value, they can be parted in 31 ways.
MOST_SET_CELLS = 50_000_000  # about 600 MB in the search
MOST_CLASS_ORDERS = 3
NEVER_RARE = 20  # rows
FEWEST_ROWS = 2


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
    is_missing = np.isnan(values)
    if kind.order is not None:
        values = np.where(
            is_missing, np.nan, np.argsort(kind.order)[np.nan_to_num(values).astype(int)]
        )
    distinct, ranks = np.unique(
        values, return_inverse=True
    )  # The missing values come last, as one value.
    if not kind.n_categories or kind.order is not None:
        yield ranks
        if is_missing.any() and len(distinct) > 2:
            yield np.where(is_missing, -1, ranks)
    elif has_many_levels:
        yield from (order[ranks] for order in orders_by_shares(ranks, problem))
        if is_missing.any():
            yield is_missing
    else:
        for members in range(1, 2 ** (len(distinct) - 1)):
            yield (members >> ranks) & 1


def orders_by_shares(codes: np.ndarray, problem: Problem) -> Iterator[np.ndarray]:
    """Each gives a rank for every code. Rare categories share theirs, so no test parts them.

    For two classes and a last split, the best set is a prefix of the order by class share
    (Breiman et al. 1984). More classes get the shares' principal direction (Coppersmith et al.
    1999), and the shares of the classes that vary most.
    """
    n_rows = np.bincount(codes)
    weights = _class_weights(codes, problem)
    doubt = _rows_to_trust(n_rows, weights)
    is_rare = n_rows < doubt
    _, pool = np.unique(np.where(is_rare, -1, np.arange(len(n_rows))), return_inverse=True)
    n_rows, weights = np.bincount(pool, n_rows), _class_weights(pool[codes], problem)
    leads = _leads(weights) * (n_rows / (n_rows + doubt))[:, None]
    spread = leads.T @ (leads * weights.sum(axis=1, keepdims=True) / problem.total_weight)
    varying = np.argsort(-spread.diagonal(), kind="stable")
    if weights.shape[1] <= 2:
        scores = [leads[:, 0]]
    else:
        principal = np.linalg.eigh(spread)[1][:, -1]
        principal *= np.sign(principal[np.abs(principal).argmax()])
        scores = [leads @ principal, *leads.T[varying[:MOST_CLASS_ORDERS]]]
    for score in scores:
        yield np.unique(score.round(12), return_inverse=True)[1][pool]


def _class_weights(codes: np.ndarray, problem: Problem) -> np.ndarray:
    """[code, class], for the classes that occur."""
    classes, labels = np.unique(problem.labels, return_inverse=True)
    shape = codes.max() + 1, len(classes)
    return np.bincount(codes * shape[1] + labels, problem.weights, np.prod(shape)).reshape(shape)


def _leads(weights: np.ndarray) -> np.ndarray:
    """Each category's class shares, less those of all rows."""
    return weights / weights.sum(axis=1, keepdims=True) - weights.sum(axis=0) / weights.sum()


def _rows_to_trust(n_rows: np.ndarray, weights: np.ndarray) -> float:
    """From how many rows on a category's own shares say more of it than those of all rows.

    That is the variance within the categories over the variance between them, as a one-way
    analysis of variance estimates them. It is small where the category decides the class.
    """
    total, n_categories = n_rows.sum(), len(n_rows)
    if n_categories in (1, total):
        return NEVER_RARE
    shares = weights / weights.sum(axis=1, keepdims=True)
    within = n_rows @ (1 - (shares**2).sum(axis=1)) / (total - n_categories)
    between = n_rows @ ((shares - n_rows @ shares / total) ** 2).sum(axis=1) / (n_categories - 1)
    if between <= within:
        return NEVER_RARE
    usual_rows = (total - n_rows @ n_rows / total) / (n_categories - 1)
    return float(np.clip(usual_rows * within / (between - within), FEWEST_ROWS, NEVER_RARE))
