"""Give a tree's splits their real counts, their classes and their probabilities."""

from dataclasses import replace

import numpy as np

from cgbench.learners.problem import Problem
from cgbench.trees import Branch, Tree
from cgbench.trees.short_numbers import shortest_between
from cgbench.trees.tree import NO_SPLIT

SMOOTHING = 8.0  # the lesson's part in a node's probabilities, in rows
LEAST_PRIOR = 0.5  # rows, spread over the classes, so that none is impossible
LEEWAY = 0.02  # how far a threshold may move, in interquartile ranges at its node


def finished_tree(
    problem: Problem,
    branches: Branch | None,
    features: np.ndarray,
    rewards: np.ndarray,
    evidence: float,
) -> Tree:
    """A node's class is the one that earns most there, which need not be its real majority."""
    tree, n_nodes = problem.tree(branches), 0
    while n_nodes != len(tree.feature):
        n_nodes, earned = len(tree.feature), _node_sums(tree, features, rewards)
        tree = problem.tree(_folded(tree, earned.argmax(axis=1)))
    return with_probabilities(_with_short_thresholds(tree, problem, features), earned, evidence)


def with_probabilities(tree: Tree, earned: np.ndarray, evidence: float) -> Tree:
    """The real shares drawn toward those `earned`, or the latter if that changes the class."""
    label, taught = earned.argmax(axis=1), _shares(earned)
    seen = tree.weights / tree.weights[0].sum() * evidence
    mixed = seen + SMOOTHING * taught
    mixed = np.where((mixed.argmax(axis=1) == label)[:, None], mixed, SMOOTHING * taught)
    shares = _shares(mixed + LEAST_PRIOR / mixed.shape[1])
    return replace(tree, label=shares.argmax(axis=1), probabilities=shares)


def _with_short_thresholds(tree: Tree, problem: Problem, features: np.ndarray) -> Tree:
    """Made rows leave thresholds with many idle digits. No real row changes its side."""
    threshold, margins = tree.threshold.copy(), tree.with_margins(problem.features).known_margins()
    for node, rows in tree.visits(features):
        if tree.feature[node] != NO_SPLIT:
            values, (below, above) = features[rows, tree.feature[node]], margins[node]
            low, high = np.quantile(values, [0.25, 0.75], method="nearest")
            reach = LEEWAY * high - LEEWAY * low
            ends = max(below, threshold[node] - reach), min(above, threshold[node] + reach)
            threshold[node] = shortest_between(*ends, threshold[node])
    return replace(tree, threshold=threshold)


def _node_sums(tree: Tree, features: np.ndarray, rewards: np.ndarray) -> np.ndarray:
    sums = np.zeros(tree.weights.shape)
    np.add.at(sums, tree.apply(features), rewards)
    for node in np.flatnonzero(tree.feature != NO_SPLIT)[::-1]:
        sums[node] = sums[tree.left[node]] + sums[tree.right[node]]
    return sums


def _folded(tree: Tree, label: np.ndarray, node: int = 0) -> Branch | None:
    """Without splits whose leaves have one class."""
    if tree.feature[node] == NO_SPLIT:
        return None
    left, right = (_folded(tree, label, child) for child in (tree.left[node], tree.right[node]))
    if left is None and right is None and label[tree.left[node]] == label[tree.right[node]]:
        return None
    return Branch(int(tree.feature[node]), float(tree.threshold[node]), left, right)


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
