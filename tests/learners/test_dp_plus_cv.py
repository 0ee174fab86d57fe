from dataclasses import replace

import numpy as np
import pytest
from helpers import problem_of
from hypothesis import given, settings
from oracles import best_over_all_trees, problems

from cgbench.learners import dp_plus_cv
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.dp_plus_cv import PENALTIES, fit_dp_plus_cv, folds, penalty_path
from cgbench.learners.parameters import DpPlusCvParameters, DpPlusParameters
from cgbench.search.problem import Problem


def fit(problem, **parameters):
    return fit_dp_plus_cv(problem, DpPlusCvParameters(**parameters))


def exact(problem, share):
    return fit_dp_plus(problem, DpPlusParameters(leaf_penalty=share * problem.total_weight))


@pytest.fixture
def searches(monkeypatch):
    """The problem and the parameters of each call of dp-plus."""
    calls = []
    monkeypatch.setattr(
        dp_plus_cv, "fit_dp_plus", lambda *given: calls.append(given) or fit_dp_plus(*given)
    )
    return calls


@settings(max_examples=25)
@given(problems(depths=(1, 2, 3), max_rows=30, weighted=True))
def test_a_skipped_fit_has_the_optimum_all_the_same(problem):
    for share, tree in zip(PENALTIES, penalty_path(problem, exact), strict=True):
        penalty = share * problem.total_weight
        best, _ = best_over_all_trees(problem, penalty=penalty)
        assert problem.penalised_score(tree, penalty) == pytest.approx(best)


@pytest.mark.parametrize("name", ["haberman", "balance-scale", "iris"])
def test_the_penalty_is_that_of_plain_cross_validation(name):
    problem = problem_of(name, 2)
    right = {
        share: sum(held.score(exact(train, share).model) for train, held in folds(problem))
        for share in PENALTIES
    }
    share = max(PENALTIES, key=lambda share: (right[share], share))
    found = fit(problem)
    assert (found.details["penalty_share"], found.status, found.bound) == (share, "done", None)
    assert found.model.to_dict() == exact(problem, share).model.to_dict()


def test_folds_hold_each_row_out_once_and_keep_the_classes_shares():
    labels = np.repeat([0, 1, 2], [50, 11, 1])
    problem = Problem(np.arange(62.0)[:, None], labels, np.arange(1.0, 63), 3, 2)
    held_out = []
    for train, held in folds(problem):
        assert sorted([*train.features[:, 0], *held.features[:, 0]]) == list(range(62))
        assert np.array_equal(held.weights, held.features[:, 0] + 1)
        assert np.bincount(held.labels)[:2].tolist() in ([10, 2], [10, 3])
        held_out += held.features[:, 0].tolist()
    assert sorted(held_out) == list(range(62))


def test_a_crisp_rule_takes_two_fits_a_fold_and_the_largest_penalty(searches):
    features = np.repeat([[0.0], [1.0]], 20, axis=0)
    found = fit(Problem(features, np.repeat([0, 1], 20), np.ones(40), 2, 3), effort=3)
    assert (found.details["penalty_share"], found.model.n_leaves) == (0.05, 2)
    assert [parameters.effort for _, parameters in searches] == [0.1] * 10 + [3]


def test_nothing_is_skipped_without_proofs_and_threads_change_nothing(searches):
    problem = problem_of("ionosphere", 4)
    found = fit(problem, effort=0.001)
    assert len(searches) == 31
    assert fit(replace(problem, n_threads=2), effort=0.001).model.to_dict() == found.model.to_dict()


def test_weights_and_the_least_leaf_are_heeded():
    features, labels = np.repeat([[0.0], [1.0]], 50, axis=0), np.repeat([0, 1], [85, 15])
    problem = Problem(features, labels, np.ones(100), 2, 2)
    weighted = replace(problem, weights=np.where(labels, 1e-3, 1e-4))
    assert fit(problem).model.n_leaves == fit(weighted, min_samples_leaf=51).model.n_leaves == 1
    assert fit(weighted).model.predict(np.array([[0.0], [1.0]])).tolist() == [0, 1]


@pytest.mark.parametrize("labels", [[0], [0, 1], [0, 1, 2, 3], [0] * 6 + [1] * 5 + [2]])
def test_a_few_rows_and_classes_of_one_row(labels):
    labels = np.array(labels)
    problem = Problem(labels[:, None] * 1.0, labels, np.ones(len(labels)), 4, 2)
    found = fit(problem)
    assert (found.status, problem.score(found.model)) == ("done", len(labels))


def test_without_time_validation_is_given_up_and_there_is_still_a_tree(searches):
    problem = problem_of("iris", 3, time_limit=1e-9)
    found = fit(problem)
    assert (found.status, found.details["folds"], len(searches)) == ("time-limit", 0, 1)
    assert problem.score(found.model) > 0.9 * len(problem.labels)
