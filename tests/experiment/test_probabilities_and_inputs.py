"""AUC and Brier skill against scikit-learn's, and the forms in which a foreign class gets rows."""

import json
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import dataset
from sklearn.metrics import mean_squared_error, roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

from cgbench.data.selection import load
from cgbench.data.sources import Sources
from cgbench.data.splits import split_rows
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError
from cgbench.experiment.planning.config import Config, load_config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running.execute import execute
from cgbench.experiment.running.scores import auc, brier_skill
from cgbench.experiment.storage.record import Record

TREE = "sklearn.tree:DecisionTreeClassifier"


class Backward(GaussianNB):
    """Lists its classes from the last to the first."""

    def fit(self, X, y):
        self.inner = GaussianNB().fit(X, y)
        self.classes_ = self.inner.classes_[::-1]

    def predict(self, X):
        return self.inner.predict(X)

    def predict_proba(self, X):
        return self.inner.predict_proba(X)[:, ::-1]


class Spy:
    """Keeps what it was given, and gives `shares` as each row's probabilities."""

    seen: ClassVar[list] = []

    def __init__(self, shares=None):
        self.shares = shares

    def fit(self, X, y):
        self.seen[:] = [X]

    def predict(self, X):
        self.seen.append(X)
        return np.zeros(len(X))

    def predict_proba(self, X):
        if self.shares is None:
            raise NotImplementedError
        return np.array([self.shares] * len(X), float)


class OwnInput(Spy):
    def __init__(self, input="content"):
        super().__init__()
        assert input == "filename"


SPY, OWN_INPUT = f"{__name__}:Spy", f"{__name__}:OwnInput"


def run(method, data, protocol="paper", **values):
    config = Config(methods=(method,), depths=(3,), splits=(0,), protocol=protocol, set=values)
    (task,) = plan_tasks(config, choose_learners(config), [data])
    return execute(task)


def sklearn_scores(model, data, protocol="paper"):
    train, test = split_rows(data, 0, protocol)
    model.fit(data.features[train], data.labels[train])
    one_hot = np.eye(len(data.class_names))[data.labels]
    truth, told = one_hot[test], np.zeros_like(one_hot[test])
    told[:, model.classes_] = model.predict_proba(data.features[test])
    shares, tested = np.tile(one_hot[train].mean(axis=0), (len(test), 1)), truth.any(axis=0)
    area = roc_auc_score(truth[:, tested], told[:, tested], average="weighted")
    skill = 1 - mean_squared_error(truth, told) / mean_squared_error(truth, shares)
    return pytest.approx((100 * area, 100 * skill))


@pytest.fixture
def uneven():
    """Glass, with a class that only a test row has, and one that only a training row has."""
    glass = dataset("glass")
    (train, test), labels = split_rows(glass, 0), glass.labels + 2
    labels[[test[0], train[0]]] = 0, 1
    return replace(glass, labels=labels, class_names=("test", "train", *glass.class_names))


@pytest.fixture
def gappy():
    """The class is whether `size` is missing. One test row has a town that no other row has."""
    rng = np.random.default_rng(0)
    size = np.where(rng.random(200) < 0.4, np.nan, rng.integers(0, 3, 200))
    frame = pd.DataFrame({"town": rng.choice(["Aa", "Bb", None], 200), "size": size})
    frame.loc[split_rows(replace(dataset("iris"), labels=np.zeros(200)), 0)[1][0], "town"] = "Cc"
    frame.assign(y=np.isnan(size)).to_csv("gappy.csv", index=False)
    return frame, load(Path("gappy.csv"), Sources(), ReadOptions())


@pytest.mark.parametrize("protocol", ["paper", "cv"])
@pytest.mark.parametrize("class_weight", [None, "balanced"])
@pytest.mark.parametrize("method", ["cart", TREE])
def test_a_trees_scores_are_those_of_scikit_learn(uneven, method, class_weight, protocol):
    for data in (uneven, dataset("haberman")):
        record = run(method, data, protocol, class_weight=class_weight)
        model = DecisionTreeClassifier(max_depth=3, random_state=0, class_weight=class_weight)
        assert (record.test_auc, record.test_brier_skill) == sklearn_scores(model, data, protocol)
        assert record.all_leaves == model.get_n_leaves()
        assert Record.from_json(record.to_json()) == record


@pytest.mark.parametrize("method", ["sklearn.naive_bayes:GaussianNB", f"{__name__}:Backward"])
def test_a_foreign_models_columns_meet_their_classes(uneven, method):
    record = run(method, uneven)
    assert (record.test_auc, record.test_brier_skill) == sklearn_scores(GaussianNB(), uneven)


@pytest.mark.parametrize(
    ("method", "values"),
    [
        ("sklearn.linear_model:RidgeClassifier", {}),
        *((SPY, {"shares": s}) for s in (None, [1], [1, 1], [2, -1], [None, 1])),
    ],
)
def test_without_usable_probabilities_a_run_keeps_its_accuracy(method, values):
    record = run(method, dataset("haberman"), **values)
    assert (record.status, record.test_auc, record.test_brier_skill) == ("done", None, None)
    assert record.details["no_probabilities"]
    assert not record.predates_probabilities


def test_one_class_has_no_auc_and_no_skill_if_training_had_it_alone():
    told, counts = np.array([[0.5, 0.5]]), np.array([[4, 0]])
    assert auc(told, counts) is brier_skill(told, counts, np.array([0, 0])) is None
    assert brier_skill(told, counts, np.array([0, 0, 0, 1])) == pytest.approx(-300)


def test_a_record_without_the_new_fields_opens_and_is_known_as_old():
    stored = json.loads(run("cart", dataset("iris")).to_json())
    for name in ("has_probabilities", "test_auc", "test_brier_skill"):
        del stored[name]
    record = Record.from_json(json.dumps(stored))
    assert (stored["format"], record.test_auc, record.predates_probabilities) == (1, None, True)


def test_a_foreign_tree_counts_the_leaves_that_cart_merges():
    ours, theirs = (run(method, dataset("haberman")) for method in ("cart", TREE))
    assert ours.leaves < ours.all_leaves == theirs.leaves


def test_a_tree_that_gets_the_gaps_uses_them_and_is_not_stored(gappy):
    _, data = gappy
    filled, kept = run(TREE, data), run(TREE, data, input="gaps")
    assert filled.test_auc < kept.test_auc == 100
    assert (kept.tree, kept.leaves, kept.fills) == (None, 2, {})
    assert run(TREE, dataset("iris"), input="gaps").tree == run("cart", dataset("iris")).tree


def test_gaps_and_frames_are_the_files_cells_with_the_training_categories(gappy):
    frame, data = gappy
    frame = frame.replace("Cc", None).astype({"town": "category"})
    train, test = (frame.iloc[rows].reset_index(drop=True) for rows in split_rows(data, 0))
    run(SPY, data, input="frame")
    for seen, expected in zip(Spy.seen, (train, train, test), strict=True):
        pd.testing.assert_frame_equal(seen, expected, check_categorical=False)
        assert list(seen["town"].cat.categories) == ["Aa", "Bb"]
    run(SPY, data, input="gaps")
    one_hot = pd.get_dummies(train["town"], dtype=float).mask(train["town"].isna(), axis=0)
    np.testing.assert_array_equal(Spy.seen[0], np.column_stack([one_hot, train["size"]]))


def test_the_default_input_keeps_a_runs_key_and_a_wrong_one_is_refused():
    values = ({}, {"input": "filled"}, {"input": "gaps"})
    plain, filled, gaps = (run(SPY, dataset("iris"), **given).settings for given in values)
    assert (plain.parameters, plain.key) == ({}, filled.key)
    assert gaps.key != plain.key
    with pytest.raises(InputError, match="Did you mean 'frame'"):
        run(SPY, dataset("iris"), input="frames")


def test_a_class_keeps_its_own_argument_named_input():
    learners = choose_learners(Config(methods=(OWN_INPUT, SPY), set={"input": "filename"}))
    assert [learner.parameters for learner in learners] == [{"input": "filename"}, {}]
    run(OWN_INPUT, dataset("iris"), input="filename", cgbench_input="frame")
    assert isinstance(Spy.seen[0], pd.DataFrame)


def test_the_configuration_mixed_has_its_yardstick_unless_flags_leave_it_out():
    config = load_config("mixed")
    assert choose_learners(config)[-1].parameters == {"min_samples_leaf": 20, "input": "gaps"}
    (learner,) = choose_learners(config.overridden({"methods": ("dp-star",)}))
    assert learner.parameters["min_samples_leaf"] == 1
