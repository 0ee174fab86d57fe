"""STreeD (the package `pystreed`), with the size of its tree tuned, as a peer."""

from typing import Any

import numpy as np
from pystreed import STreeDClassifier
from pystreed.binarizer import KThresholdBinarizer

from cgbench.learners.parameters import Parameters
from cgbench.learners.peers.ranks import dense_ranks, feature_ranks, tree_on_values
from cgbench.learners.problem import Fit, Problem
from cgbench.trees import Branch

N_THRESHOLDS = 10  # for each feature
THRESHOLD_STRATEGY = "quantile"
SEEDS = 2**31  # It takes a C int.

Cut = tuple[int, float]  # a feature, and a threshold on its ranks


def fit_streed(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """Never `optimal`: it searches a few thresholds, and pays a penalty for each node.

    If the limit runs out during the tuning, pystreed ends this process.
    """
    ranks, labels = feature_ranks(problem), dense_ranks(problem.labels)
    cuts = _cuts(ranks, labels)
    if not cuts or not labels.any():
        return Fit(problem.tree(None), "done")
    model = STreeDClassifier(
        "cost-complex-accuracy",
        max_depth=problem.depth,
        hyper_tune=True,
        time_limit=problem.time_limit,
        random_seed=problem.seed % SEEDS,
    )
    model.fit(np.column_stack([ranks[:, feature] > rank for feature, rank in cuts]), labels)
    if not model.is_fitted():
        raise TimeoutError("STreeD found no tree")
    tree = tree_on_values(problem, ranks, _branches(model.get_tree(), cuts))
    details = {
        "binary_features": len(cuts),
        "cost_complexity": model.get_solver_params().cost_complexity,
    }
    return Fit(tree, "done" if model.fit_result.is_optimal() else "time-limit", details=details)


def _cuts(ranks: np.ndarray, labels: np.ndarray) -> list[Cut]:
    """The thresholds that pystreed's own binarizer chooses."""
    binarizer = KThresholdBinarizer(THRESHOLD_STRATEGY, N_THRESHOLDS).fit(ranks, labels)
    return [
        (feature, float(rank))
        for feature, thresholds in enumerate(binarizer.thresholds_)
        for rank in np.unique(np.floor(thresholds))
    ]


def _branches(node: Any, cuts: list[Cut]) -> Branch | None:
    if node.is_leaf_node():
        return None
    left, right = _branches(node.left_child, cuts), _branches(node.right_child, cuts)
    feature, rank = cuts[node.feature]
    return Branch(feature, rank, left, right)
