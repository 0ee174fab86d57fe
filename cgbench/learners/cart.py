"""CART as scikit-learn has it: the paper's baseline, and the start of the other learners."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.tree import DecisionTreeClassifier

from cgbench.learners.parameters import Parameters
from cgbench.learners.problem import Fit, Problem
from cgbench.learners.team import interruptibly
from cgbench.learners.weight_scale import rescaled
from cgbench.trees import Tree
from cgbench.trees.binning import Binned, bin_table
from cgbench.trees.coded import Coded
from cgbench.trees.greedy import Rule, grow
from cgbench.trees.tree import branches_of_heap, widen_thresholds

SKLEARN_SECONDS_PER_CELL = 4e-7  # for each level of the tree; a cautious estimate


def fit_cart(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """Seeded, with only the depth set."""
    return Fit(sklearn_tree(problem), "done")


def sklearn_tree(problem: Problem, **settings: Any) -> Tree:
    if (safe := rescaled(problem)[0]) is not problem:
        return problem.tree(sklearn_tree(safe, **settings).branches())
    model = DecisionTreeClassifier(max_depth=problem.depth, random_state=problem.seed, **settings)
    features = _sparse(problem.rows) if isinstance(problem.rows, Coded) else problem.features
    fit = partial(model.fit, features, problem.labels, sample_weight=problem.weights)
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


def starting_tree(problem: Problem, table: Binned | None = None) -> Tree:
    """The tree of `fit_cart`.

    scikit-learn cannot be stopped. Where it might use up half the time limit, the compiled
    kernel grows the tree, which is then the same but for ties between equally good splits.
    """
    if sklearn_seconds(problem) <= max(1.0, problem.time_limit / 2):
        return sklearn_tree(problem)
    return _kernel_tree(problem, table or binned(problem))


def fit_with_kernel(problem: Problem, parameters: Parameters | None = None) -> Fit:
    return Fit(_kernel_tree(problem, binned(problem)), "done")


def _kernel_tree(problem: Problem, table: Binned) -> Tree:
    rng = np.random.default_rng(problem.seed)
    grown = grow(table, np.arange(0), problem.depth, default_rule(table), rng)
    return problem.tree(branches_of_heap(grown.feature, widen_thresholds(grown.threshold)))


def binned(problem: Problem) -> Binned:
    return bin_table(
        problem.features, problem.labels, problem.weights, problem.n_classes, problem.depth
    )


def default_rule(table: Binned) -> Rule:
    """scikit-learn's defaults: Gini, no class weights, at least one row in a leaf."""
    return Rule(False, np.ones(table.histogram.shape[1]), table.least_weight)
