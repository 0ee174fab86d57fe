"""CART's tree, which the search starts from and never falls behind."""

from dataclasses import replace

import numpy as np

from cgbench.learners.cart import sklearn_seconds, sklearn_tree
from cgbench.learners.dp_plus import plans
from cgbench.learners.dp_plus.refit import Refit
from cgbench.learners.dp_plus.table import Ranked
from cgbench.learners.parameters import MAX_DEPTH
from cgbench.learners.problem import Problem
from cgbench.learners.team import Team


def suits_sklearn(problem: Problem) -> bool:
    """Whether scikit-learn's own tree can be had quickly, since it cannot be stopped."""
    is_quick = sklearn_seconds(problem) <= 1
    return is_quick and np.abs(problem.features).max() <= np.finfo(np.float32).max


def sklearn_plan(
    problem: Problem, ranked: Ranked, max_leaves: int | None = None
) -> plans.Plan | None:
    tree = sklearn_tree(problem, min_samples_leaf=ranked.table.min_size, max_leaf_nodes=max_leaves)
    return plans.of_branches(tree.branches(), ranked, problem.features)


def cart_plan(problem: Problem, ranked: Ranked, team: Team, max_leaves: int) -> plans.Plan | None:
    """A tree that holds the one that CART grows best first, on a large table to `MAX_DEPTH`."""
    capped = replace(problem, depth=min(problem.depth, MAX_DEPTH))
    if suits_sklearn(capped):
        return sklearn_plan(problem, ranked, max_leaves)
    return plans.of_heap(Refit(ranked, capped.depth, team).grow_cart(capped.depth))
