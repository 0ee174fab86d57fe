import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import dataset
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from cgbench import CGTreeClassifier, DPTreeClassifier

both = pytest.mark.parametrize("classifier", [CGTreeClassifier, DPTreeClassifier])


@pytest.fixture
def frame():
    data = dataset("ionosphere")
    features = pd.DataFrame(data.features, columns=data.feature_names)
    return features, pd.Series(np.array(data.class_names)[data.labels])


@both
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_sklearns_own_checks_pass(classifier):
    outcomes = check_estimator(classifier(), on_fail=None)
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


@pytest.mark.parametrize(
    "wrong", [{"max_depth": 7}, {"solver": "cplex"}, {"patience": -1}, {"time_limit": 0}]
)
def test_a_wrong_parameter_is_named(wrong, frame):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        CGTreeClassifier(**wrong).fit(*frame)
