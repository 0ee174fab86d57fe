import numpy as np
import pytest
from helpers import ROOT, cgbench, problem_of, stored_runs

from cgbench.experiment.methods import METHODS
from cgbench.experiment.planning.config import load_config
from cgbench.experiment.planning.tasks import choose_learners
from cgbench.learners.peers.ranks import feature_ranks, tree_on_values
from cgbench.learners.problem import Problem
from cgbench.trees import Branch


def installed(method):
    pytest.importorskip(METHODS[method].extra[1], reason="needs the extra 'peers'")
    return METHODS[method].load()


@pytest.fixture(params=["contree", "streed"])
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
