import os
import time
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, cgbench, problem_of, stored_runs

from cgbench.experiment.methods import METHODS
from cgbench.experiment.planning.config import Config, load_config
from cgbench.experiment.planning.tasks import choose_learners
from cgbench.learners.peers.parameters import LicketySplitParameters, StreedParameters
from cgbench.learners.peers.ranks import feature_ranks, tree_on_values
from cgbench.search.problem import Problem
from cgbench.trees import Branch


def installed(method):
    pytest.importorskip(METHODS[method].extra[1], reason="needs the extra 'peers'")
    return METHODS[method].load()


@pytest.fixture(params=["contree", "streed", "licketysplit"])
def fit(request):
    return installed(request.param)


def problem(features, labels, depth=2):
    features, labels = np.array(features, dtype=float), np.array(labels, dtype=np.int32)
    return Problem(features, labels, np.ones(len(labels)), int(labels.max()) + 1, depth)


def test_a_threshold_lies_halfway_between_the_rows_of_its_node():
    rows = problem([[0, 10], [0, 50], [1, 20], [1, 20]], [0, 1, 2, 2])
    useless = Branch(1, 9.0, Branch(1, 0.5, None, None), None)
    tree = tree_on_values(rows, feature_ranks(rows), Branch(0, 0.0, useless, None))
    assert tree.branches() == Branch(0, 0.5, Branch(1, 30.0, None, None), None)


@pytest.mark.parametrize("step", [1.0, np.spacing(1.7e9)])
def test_a_peer_parts_close_values(fit, step):
    levels = np.arange(80) % 8
    rows = problem(1.7e9 + step * levels[:, None], np.isin(levels, (2, 3, 4, 5)))
    assert rows.score(fit(rows).model) == 80


@pytest.mark.parametrize(
    ("features", "labels", "right"),
    [
        ([[x % 2] for x in range(20)], [0, 5] * 10, 20),
        ([[1]] * 6, [0, 1, 1, 1, 1, 0], 4),
        ([[x] for x in range(6)], [1] * 6, 6),
    ],
)
def test_a_peer_takes_absent_classes_constant_features_and_one_class(fit, features, labels, right):
    rows = problem(features, labels)
    assert rows.score(fit(rows).model) == right


def test_contree_gives_the_optimum():
    found = installed("contree")(problem_of("wine", 2))
    assert (found.status, found.bound) == ("optimal", 86)


def test_contree_proves_rightly_on_unix_seconds():
    installed("contree")
    line = "run --depth 2 --split 0 --method contree --jobs 1 --dataset"
    cgbench(line, ROOT / "tests/fixtures/unix_seconds.csv")
    (run,) = stored_runs()
    assert (run["status"], run["train_correct"], run["bound"]) == ("optimal", "100", "100")


def test_streed_tunes_the_size_and_claims_no_proof():
    rng = np.random.default_rng(0)
    features = rng.integers(0, 4, (400, 5))
    rows = problem(features, (features[:, 2] > 1) ^ (rng.random(400) < 0.1), depth=3)
    found = installed("streed")(rows)
    assert (found.status, found.bound) == ("done", None)
    assert found.model.branches() == Branch(2, 1.5, None, None)
    assert choose_learners(load_config("wide-streed"))[0].method == "streed"


def test_streed_ending_its_process_at_the_limit_is_no_crash():
    installed("streed")
    cgbench("run --dataset spambase --depth 5 --split 0 --method streed --time-limit 0.5 --jobs 1")
    (run,) = stored_runs()
    assert (run["status"], run["test_accuracy"]) == ("time-limit", "")
    assert "gave up at the time limit" in run["error"]


def test_streed_finds_a_cut_between_its_quantiles_only_with_more_thresholds():
    fit, values = installed("streed"), np.arange(400) % 40
    rows = problem(values[:, None], values < 2, depth=1)
    assert rows.score(fit(rows).model) < 400
    assert rows.score(fit(rows, StreedParameters(n_thresholds=40)).model) == 400


def test_streeds_runs_keep_their_keys_unless_the_thresholds_are_set():
    installed("streed")
    stored = [
        choose_learners(Config(methods=("streed",), set=values))[0].parameters
        for values in ({}, {"n_thresholds": 10}, {"streed.n_thresholds": 20})
    ]
    assert stored == [{}, {}, {"n_thresholds": 20}]


@pytest.mark.parametrize("is_weighted", [False, True])
def test_licketysplits_tree_is_the_one_that_its_package_gives(is_weighted):
    fit, rows = installed("licketysplit"), problem_of("wine", 2)
    from licketysplit import LicketySPLITClassifier, ThresholdGuessBinarizer

    weights = np.where(rows.labels == 0, 9.0, 1.0) if is_weighted else rows.weights
    tree = fit(
        replace(rows, weights=weights), LicketySplitParameters(lambda_leaf=0.01, n_estimators=5)
    ).model
    binary = ThresholdGuessBinarizer(n_estimators=5, column_elimination=False).fit_transform(
        rows.features, rows.labels, sample_weight=weights
    )
    theirs = LicketySPLITClassifier(lambda_leaf=0.01, depth_budget=2)
    theirs.fit(binary, rows.labels, sample_weight=weights)
    assert (tree.depth, tree.n_leaves) == (2, len(theirs.leaf_paths()))
    is_right = tree.predict(rows.features) == rows.labels
    assert weights[is_right].sum() == weights[theirs.predict(binary) == rows.labels].sum()


def test_licketysplit_tunes_its_penalty_to_keep_a_small_pocket_and_to_drop_noise():
    fit, rng = installed("licketysplit"), np.random.default_rng(0)
    features, few = rng.integers(0, 2, (1000, 7)), LicketySplitParameters(n_estimators=5)
    features[:, 1] = np.arange(1000) < 15
    pocket = fit(problem(features, features[:, 0] ^ features[:, 1], depth=3), few)
    assert (pocket.model.n_leaves, pocket.status, pocket.details["folds"]) == (4, "done", 5)
    assert pocket.details["lambda_leaf"] < 0.01
    noisy = fit(problem(features, features[:, 0] ^ (rng.random(1000) < 0.1), depth=3), few)
    assert (noisy.model.n_leaves, noisy.details["lambda_leaf"]) == (2, 0.05)
    assert choose_learners(load_config("wide-licketysplit"))[0].method == "licketysplit"


def test_a_peer_without_a_limit_is_stopped_and_its_faults_are_passed_on():
    pytest.importorskip("licketysplit", reason="needs the extra 'peers'")
    from cgbench.learners.peers.lickety import answers_in_time

    def work(then):
        yield 1
        yield then()

    assert answers_in_time(lambda: work(lambda: 2), 60) == ([1, 2], True)
    assert answers_in_time(lambda: work(lambda: time.sleep(600)), 1) == ([1], False)
    with pytest.raises(ZeroDivisionError):
        answers_in_time(lambda: work(lambda: 1 / 0), 60)
    with pytest.raises(RuntimeError, match="exit code 3"):
        answers_in_time(lambda: work(lambda: os._exit(3)), 60)
