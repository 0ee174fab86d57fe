import _thread
import pickle
import threading
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, dataset, wait_for
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.search.threads import available_cores

both = pytest.mark.parametrize("classifier", [CGTreeClassifier, DPTreeClassifier])


@pytest.fixture
def frame():
    data = dataset("ionosphere")
    features = pd.DataFrame(data.features, columns=data.feature_names)
    return features, pd.Series(np.array(data.class_names)[data.labels])


@pytest.mark.parametrize("model", [CGTreeClassifier(), DPTreeClassifier(), DPStarTreeClassifier()])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_sklearns_own_checks_pass(model):
    outcomes = check_estimator(model, on_fail=None)
    assert [(o["check_name"], o["exception"]) for o in outcomes if o["status"] == "failed"] == []
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 50


@both
def test_frames_text_labels_pickling_and_export(classifier, frame):
    features, labels = frame
    model = pickle.loads(pickle.dumps(classifier(2, random_state=0).fit(features, labels)))
    cart = DecisionTreeClassifier(max_depth=2, random_state=0).fit(features, labels)
    right = (model.predict(features) == labels).sum()
    assert (cart.predict(features) == labels).sum() <= right == model.objective_ == model.bound_
    assert model.status_ == "optimal"
    assert (
        model.classes_[model.predict_proba(features).argmax(1)] == model.predict(features)
    ).all()
    for text in (model.export_text(), model.export_dot(), model.export_svg()):
        assert "pulse" in text
        assert "good" in text


@both
def test_in_a_pipeline_under_grid_search(classifier, frame):
    pipeline = make_pipeline(StandardScaler(), classifier(random_state=0))
    grid = {f"{classifier.__name__.lower()}__max_depth": [1, 2]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(*frame)
    assert search.best_score_ > 0.75


@both
def test_a_heavy_class_has_fewer_misses_under_a_valid_bound(classifier, frame):
    features, labels = frame
    weights = np.where(labels == "bad", 7.3, 1)
    plain = classifier(2, random_state=0).fit(features, labels)
    by_class = classifier(2, random_state=0, class_weight={"bad": 7.3}).fit(features, labels)
    by_row = classifier(2, random_state=0).fit(features, labels, sample_weight=weights)
    bad = features[labels == "bad"]
    assert (by_class.predict(bad) != "bad").sum() < (plain.predict(bad) != "bad").sum()
    assert by_class.export_text() == by_row.export_text()
    assert by_row.bound_ == pytest.approx(weights[by_row.predict(features) == labels].sum())


@both
def test_light_leaves_are_pruned(classifier, frame):
    features, labels = frame
    terms = {"max_depth": 3, "random_state": 0, "min_weight_fraction_leaf": 0.05}
    model = classifier(**terms).fit(features, labels)
    assert np.unique(model.apply(features), return_counts=True)[1].min() >= 0.05 * len(labels)
    assert model.score(*frame) >= DecisionTreeClassifier(**terms).fit(*frame).score(*frame)
    assert (model.status_, model.objective_ < model.bound_) == ("done", True)


@pytest.mark.parametrize("kind", [np.float32, np.int8, float, Fraction, Decimal, np.array])
@both
def test_any_type_of_number_will_do(classifier, kind, frame):
    terms = {"max_depth": 2, "time_limit": 100, "min_weight_fraction_leaf": 0, "random_state": 3}
    if classifier is DPTreeClassifier:
        terms |= {"effort": 1, "min_samples_leaf": 20, "leaf_penalty": 2, "n_jobs": 2}
    else:
        terms |= {"patience": 5, "root_splits": 3, "node_splits": 3, "sample_fraction": 1}
    typed = classifier(**{name: kind(value) for name, value in terms.items()}).fit(*frame)
    assert typed.export_text() == classifier(**terms).fit(*frame).export_text()


def test_a_numpy_time_limit_is_kept():
    data = dataset("magic4")
    model = DPTreeClassifier(6, effort=1e6, time_limit=np.float32(0.2))
    assert model.fit(data.features, data.labels).status_ == "time-limit"


@pytest.mark.skipif(available_cores() < 2, reason="one core gets no further thread")
def test_ctrl_c_ends_a_fit_and_its_threads():
    data, before = dataset("magic4"), set(threading.enumerate())

    def interrupt():
        wait_for(lambda: any("cgbench_" in t.name for t in set(threading.enumerate()) - before))
        _thread.interrupt_main()

    DPTreeClassifier().fit(data.features[::100], data.labels[::100])
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        DPTreeClassifier(6, effort=1e6, n_jobs=2).fit(data.features, data.labels)
    wait_for(lambda: set(threading.enumerate()) <= before)


def test_an_estimator_that_the_first_release_pickled_predicts_and_fits_again(frame):
    stored = pickle.loads((ROOT / "tests/fixtures/release-0.1.0/estimators.pickle").read_bytes())
    for model, predicted in stored:
        assert model.predict(frame[0].to_numpy()).tolist() == predicted
        assert model.to_sklearn().predict(frame[0].to_numpy()).tolist() == predicted
        assert "x4 <" in model.export_text()
        assert clone(model).fit(frame[0].to_numpy(), frame[1]).objective_ == model.objective_


@pytest.mark.parametrize(
    "wrong", [{"max_depth": 11}, {"n_jobs": 0}, {"leaf_penalty": -1}, {"min_samples_leaf": 1.5}]
)
def test_a_wrong_parameter_of_the_search_is_named(wrong, frame):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        DPTreeClassifier(**wrong).fit(*frame)


@pytest.mark.parametrize(
    "wrong", [{"max_depth": 7}, {"solver": "cplex"}, {"patience": -1}, {"time_limit": 0}]
)
def test_a_wrong_parameter_is_named(wrong, frame):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        CGTreeClassifier(**wrong).fit(*frame)


@pytest.mark.parametrize(
    ("X", "y", "complaint"),
    [
        (np.array([[0.0], [np.inf]]), np.arange(2), "infinity"),
        (np.zeros((3, 1)), np.arange(2), "inconsistent numbers of samples"),
        (np.zeros((2, 0)), np.arange(2), "0 feature"),
        (np.zeros(2), np.arange(2), "Expected 2D array"),
        (np.zeros((4, 1)), np.array([0.5, 0.5, 0.5, 1.5]), "Unknown label type"),
    ],
)
def test_plain_arrays_are_refused_as_scikit_learn_refuses_them(X, y, complaint):
    with pytest.raises(ValueError, match=complaint):
        DPTreeClassifier().fit(X, y)
