"""STreeD (the package `pystreed`) as a peer: with the size of its tree tuned, or as a solver."""

from dataclasses import replace
from typing import Any

import numpy as np
from pystreed import STreeDClassifier
from pystreed.binarizer import KThresholdBinarizer

from cgbench.learners.dp_plus_cv import PENALTIES, UNTRIED_PENALTY, folds
from cgbench.learners.parameters import Parameters
from cgbench.learners.peers.parameters import StreedParameters
from cgbench.learners.peers.ranks import (
    Cut,
    above_cuts,
    dense_ranks,
    feature_ranks,
    on_ranks,
    tree_on_values,
)
from cgbench.search.clock import Clock
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Branch

THRESHOLD_STRATEGY = "quantile"
SEEDS = 2**31  # It takes a C int.


def fit_streed(problem: Problem, parameters: StreedParameters | None = None) -> Fit:
    """Never `optimal`: it searches a few thresholds, and pays a penalty for each node.

    If the limit runs out during the tuning, pystreed ends this process.
    """
    ranks, labels = feature_ranks(problem), dense_ranks(problem.labels)
    cuts = _cuts(ranks, labels, (parameters or StreedParameters()).n_thresholds)
    if not cuts or not labels.any():
        return Fit(problem.tree(None), "done")
    binary = replace(problem, features=above_cuts(ranks, cuts), labels=labels)
    if problem.groups is None:
        model = _fitted(binary, problem.time_limit, hyper_tune=True)
    else:
        clock = Clock(problem.time_limit)
        penalty = _penalty_by_groups(binary, clock)
        model = _fitted(binary, clock.remaining, cost_complexity=penalty)
    tree = tree_on_values(problem, ranks, on_ranks(_branches(model.get_tree()), cuts))
    details = {
        "binary_features": len(cuts),
        "cost_complexity": model.get_solver_params().cost_complexity,
    }
    return Fit(tree, "done" if model.fit_result.is_optimal() else "time-limit", details=details)


def fit_streed_exact(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """The optimum over all thresholds, each as a feature, or its best tree at the time limit."""
    ranks, labels = feature_ranks(problem), dense_ranks(problem.labels)
    cuts = [(at, float(rank)) for at, most in enumerate(ranks.max(axis=0)) for rank in range(most)]
    tree = problem.tree(None)
    if cuts and labels.any():
        binary = replace(problem, features=above_cuts(ranks, cuts), labels=labels)
        model = _fitted(binary, problem.time_limit, "accuracy")
        tree = tree_on_values(problem, ranks, on_ranks(_branches(model.get_tree()), cuts))
        if not model.fit_result.is_optimal():
            return Fit(tree, "time-limit")
    return Fit(tree, "optimal", problem.score(tree))


def _fitted(
    binary: Problem, time_limit: float, task: str = "cost-complex-accuracy", **settings: Any
) -> STreeDClassifier:
    if time_limit > 0:
        model = STreeDClassifier(
            task,
            max_depth=binary.depth,
            time_limit=time_limit,
            random_seed=binary.seed % SEEDS,
            **settings,
        )
        model.fit(binary.features, dense_ranks(binary.labels))
        if model.is_fitted():
            return model
    raise TimeoutError("STreeD found no tree")


def _penalty_by_groups(binary: Problem, clock: Clock) -> float:
    """Its own tuning would part a group's rows. Of equally good penalties, the largest."""
    scores = np.zeros(len(PENALTIES))
    for train, held_out in folds(binary):
        for at, penalty in enumerate(PENALTIES if np.ptp(train.labels) else ()):
            model = _fitted(train, clock.remaining, cost_complexity=penalty)
            scores[at] += held_out.score(train.tree(_branches(model.get_tree())))
    return PENALTIES[scores.argmax()] if scores.any() else UNTRIED_PENALTY


def _cuts(ranks: np.ndarray, labels: np.ndarray, n_thresholds: int) -> list[Cut]:
    """The thresholds that pystreed's own binarizer chooses."""
    binarizer = KThresholdBinarizer(THRESHOLD_STRATEGY, n_thresholds).fit(ranks, labels)
    return [
        (feature, float(rank))
        for feature, thresholds in enumerate(binarizer.thresholds_)
        for rank in np.unique(np.floor(thresholds))
    ]


def _branches(node: Any) -> Branch | None:
    if node.is_leaf_node():
        return None
    return Branch(node.feature, 0.5, _branches(node.left_child), _branches(node.right_child))
