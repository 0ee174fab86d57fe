"""CART as scikit-learn has it, which the other engines start from."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.tree import DecisionTreeClassifier

from cgbench.search.goal import OPEN_DEPTH, Goal
from cgbench.search.greedy.binning import Binned, bin_table
from cgbench.search.greedy.kernel import Criterion, grow
from cgbench.search.libraries import MANY_CLASSES, in_library
from cgbench.search.problem import Problem
from cgbench.search.threads import interruptibly
from cgbench.search.weight_scale import rescaled
from cgbench.trees import Tree
from cgbench.trees.coded import Coded
from cgbench.trees.tree import branches_of_heap, widen_thresholds

TAKES = ("max_leaves", "min_samples_leaf", "min_weight_fraction_leaf", "leaf_penalty", OPEN_DEPTH)
SKLEARN_SECONDS_PER_CELL = 4e-7  # for each level of the tree; a cautious estimate


def greedy_tree(problem: Problem, goal: Goal) -> Tree:
    """Within the goal's limits. It ignores the penalty, for which the caller may prune."""
    goal.require("CART", TAKES)
    if goal.max_leaves == 1:
        return problem.tree(None)
    return sklearn_tree(
        replace(problem, depth=goal.depth),
        max_leaf_nodes=goal.max_leaves,
        min_samples_leaf=min(int(goal.min_samples_leaf), len(problem.labels)),
        min_weight_fraction_leaf=goal.min_weight_fraction_leaf,
    )


def sklearn_tree(problem: Problem, **settings: Any) -> Tree:
    if (safe := rescaled(problem)[0]) is not problem:
        return problem.tree(sklearn_tree(safe, **settings).branches())
    model = DecisionTreeClassifier(max_depth=problem.depth, random_state=problem.seed, **settings)
    features = _sparse(problem.rows) if isinstance(problem.rows, Coded) else problem.features

    @in_library(MANY_CLASSES)
    def fit() -> DecisionTreeClassifier:
        return model.fit(features, problem.labels, sample_weight=problem.weights)

    model = interruptibly(fit) if sklearn_seconds(problem) > 1 else fit()
    return Tree.from_sklearn(model, problem.n_classes)


def _sparse(rows: Coded) -> sparse.csc_array:
    """The one-hot matrix, in the types that scikit-learn would convert it to."""
    values, features = rows.matrix.astype(np.float32), np.zeros(rows.matrix.shape, np.int32)
    for column in rows.blocks:
        features[:, column], values[:, column] = rows.columns[column], 1
    features += rows.starts[:-1].astype(np.int32)
    row_starts = np.arange(len(rows) + 1, dtype=np.int32) * len(rows.kinds)
    parts = values.ravel(), features.ravel(), row_starts
    matrix = sparse.csr_array(parts, shape=(len(rows), rows.n_features)).tocsc()
    matrix.eliminate_zeros()
    return matrix


def sklearn_seconds(problem: Problem) -> float:
    return problem.features.size * problem.depth * SKLEARN_SECONDS_PER_CELL


def suits_sklearn(problem: Problem) -> bool:
    """Whether scikit-learn's own tree can be had quickly, since it cannot be stopped."""
    is_quick = sklearn_seconds(problem) <= 1
    return is_quick and np.abs(problem.features).max() <= np.finfo(np.float32).max


def starting_tree(problem: Problem, table: Binned | None = None) -> Tree:
    """scikit-learn's tree, with only the depth set.

    scikit-learn cannot be stopped. Where it might use up half the time limit, the compiled
    kernel grows the tree, which is then the same but for ties between equally good splits.
    """
    if sklearn_seconds(problem) <= max(1.0, problem.time_limit / 2):
        return sklearn_tree(problem)
    return kernel_tree(problem, table or binned(problem))


def kernel_tree(problem: Problem, table: Binned) -> Tree:
    rng = np.random.default_rng(problem.seed)
    grown = grow(table, np.arange(0), problem.depth, default_criterion(table), rng)
    return problem.tree(branches_of_heap(grown.feature, widen_thresholds(grown.threshold)))


def binned(problem: Problem) -> Binned:
    return bin_table(
        problem.features, problem.labels, problem.weights, problem.n_classes, problem.depth
    )


def default_criterion(table: Binned) -> Criterion:
    """scikit-learn's defaults: Gini, no class weights, at least one row in a leaf."""
    return Criterion(False, np.ones(table.histogram.shape[1]), table.least_weight)
