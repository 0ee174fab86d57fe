"""ConTree (the package `pycontree`), an exact solver over all thresholds, as a peer."""

import warnings
from typing import Any

from pycontree import ConTree

from cgbench.learners.parameters import Parameters
from cgbench.learners.peers.ranks import dense_ranks, feature_ranks, tree_on_values
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Branch

EXACT_RANKS = 2**23  # Beyond this, single precision has no number between two ranks.


def fit_contree(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """The optimum, or ConTree's best tree at the time limit."""
    ranks = feature_ranks(problem)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ConTree(max_depth=problem.depth, time_limit=problem.time_limit)
        model.fit(ranks, dense_ranks(problem.labels))
    tree = tree_on_values(problem, ranks, _branches(model.tree_))
    # The warning is ConTree's only public word on whether it finished.
    if any("time limit" in str(warning.message) for warning in caught):
        return Fit(tree, "time-limit")
    if ranks.max() > EXACT_RANKS:
        return Fit(tree, "done")
    return Fit(tree, "optimal", problem.score(tree))


def _branches(node: Any) -> Branch | None:
    if node.is_leaf_node():
        return None
    left, right = _branches(node.get_left()), _branches(node.get_right())
    return Branch(node.get_split_feature(), node.get_split_threshold(), left, right)
