"""`cart`: scikit-learn's tree, the paper's baseline."""

from dataclasses import replace

import numpy as np

from cgbench.learners.goal_terms import GOAL_TERMS
from cgbench.learners.parameters import CartParameters, Parameters
from cgbench.search.decisions import decided, stakes_of
from cgbench.search.goal import Direction
from cgbench.search.greedy.cart import binned, kernel_tree, sklearn_tree
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Branch
from cgbench.trees.coded import Coded
from cgbench.trees.node_tests import one_of


def fit_cart(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """Seeded, with only the depth set.

    Costs weigh the classes while it grows. The leaves then get their real probabilities, and the
    classes that the costs and a floor call for.
    """
    goal = (parameters or CartParameters()).goal(problem.depth)
    goal.require("cart", GOAL_TERMS)
    if goal.costs is None and goal.monotonic_cst is None:
        return Fit(decided(sklearn_tree(problem), goal), "done")
    stakes = stakes_of(goal, problem.n_classes)
    weighted = replace(problem, weights=problem.weights * stakes[problem.labels])
    if goal.monotonic_cst is None:
        return Fit(decided(problem.tree(sklearn_tree(weighted).branches()), goal), "done")
    splits, clipped = _monotone_tree(weighted, goal.monotonic_cst)
    chances = clipped / stakes / (clipped / stakes).sum(axis=1, keepdims=True)
    tree = replace(problem.tree(splits), label=chances.argmax(axis=1), probabilities=chances)
    return Fit(decided(tree, goal), "done")


def fit_with_kernel(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """The same but for ties, by the compiled CART that `cart-star` validates with."""
    return Fit(kernel_tree(problem, binned(problem)), "done")


def _monotone_tree(
    problem: Problem, directions: tuple[Direction, ...]
) -> tuple[Branch | None, np.ndarray]:
    """With scikit-learn's probability at each node. It gets ordered levels as their ranks."""
    rows = problem.rows
    features = np.array(rows.one_hot() if isinstance(rows, Coded) else rows)
    signs, levels = np.zeros(features.shape[1], int), {}
    for (first, *higher), sign in directions:
        signs[first] = sign
        if higher:
            levels[first] = higher
            features[:, first] = features[:, higher] @ np.arange(1, len(higher) + 1)
            features[:, higher] = 0

    def on_levels(branch: Branch | None) -> Branch | None:
        if branch is None:
            return None
        test = branch.test
        if branch.feature in levels:
            test = one_of(levels[branch.feature][int(branch.threshold) :])
        return Branch.of(test, on_levels(branch.left), on_levels(branch.right))

    tree = sklearn_tree(replace(problem, features=features, kinds=None), monotonic_cst=signs)
    return on_levels(tree.branches()), tree.class_probabilities()
