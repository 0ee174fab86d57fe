"""`dp-star` under a budget of leaves, with and without a depth."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import load_wine

from cgbench import DPStarTreeClassifier
from cgbench.learners.dp_star import fit_dp_star
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.problem import Problem


@pytest.mark.parametrize(("depth", "leaves", "least"), [(None, 1, 1), (None, 5, 20), (2, 3, 1)])
def test_the_budget_holds_with_the_other_limits(depth, leaves, least):
    features, labels = load_wine(return_X_y=True)
    model = DPStarTreeClassifier(
        depth, max_leaves=leaves, min_samples_leaf=least, class_weight="balanced", random_state=0
    ).fit(features, labels)
    sizes = np.unique(model.apply(features), return_counts=True)[1]
    assert min(leaves, 3) <= len(sizes) == model.get_n_leaves() <= leaves
    assert sizes.min() >= least
    assert model.tree_.depth <= (depth or leaves)


@pytest.mark.parametrize("leaves", [7, 10**30])
def test_an_open_depth_finds_a_list_of_six_rules(leaves):
    features = np.random.default_rng(0).random((600, 6)) < 0.2
    labels = features.any(axis=1)
    model = DPStarTreeClassifier(None, max_leaves=leaves, random_state=0).fit(features, labels)
    assert (model.score(features, labels), model.tree_.depth, model.get_n_leaves()) == (1, 6, 7)


@pytest.mark.parametrize("limit", [5, 8])
def test_asking_for_the_sizes_does_not_change_the_model(limit):
    features, labels = load_wine(return_X_y=True)
    problem = Problem(features, labels, np.ones(len(labels)), 3, depth=3)
    parameters = DpStarParameters(max_leaves=limit)
    fit = fit_dp_star(replace(problem, wants_sizes=True), parameters)
    plain = fit_dp_star(problem, parameters if limit < 8 else DpStarParameters())
    assert fit.model.to_dict() == plain.model.to_dict() == fit.sizes[-1].to_dict()
    assert len(fit.sizes) == limit
    assert all(tree.n_leaves <= most for most, tree in enumerate(fit.sizes, 1))
    scores = [problem.score(tree) for tree in fit.sizes]
    assert scores[0] == 71 < scores[1] < scores[2] < scores[-1]
