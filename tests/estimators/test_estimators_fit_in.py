"""What users of tree libraries expect: scikit-learn's accessors, and tables as they come."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import dataset
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import sparse
from sklearn.feature_selection import RFE
from sklearn.tree import DecisionTreeClassifier, plot_tree

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.trees import Tree

ALL = [CGTreeClassifier, DPTreeClassifier, DPStarTreeClassifier]


@pytest.fixture
def wine():
    data = dataset("wine")
    return pd.DataFrame(data.features, columns=data.feature_names), data.labels


@pytest.fixture
def mixed():
    n = np.arange(60)
    frame = pd.DataFrame(
        {
            "name": [f"person {i}" for i in n],
            "town": pd.Series(np.array(["Oslo", "Rome", "Bern"])[n % 3]).mask(n == 0),
            "code": pd.Categorical(n % 4),
            "age": pd.array(np.where(n % 10, n, None), "Int64"),
            "member": n % 5 == 0,
        }
    )
    return frame, np.where((frame["town"] == "Rome") | (n % 4 == 2), "in", "out")


@pytest.mark.parametrize("classifier", ALL)
def test_the_accessors_answer_as_scikit_learns_do_for_the_equal_tree(classifier, wine):
    rows, labels = wine
    ours = classifier(2, random_state=0, class_weight="balanced").fit(rows, labels)
    theirs = pickle.loads(pickle.dumps(ours.to_sklearn()))
    assert type(theirs) is DecisionTreeClassifier
    assert (theirs.get_depth(), theirs.get_n_leaves()) == (ours.get_depth(), ours.get_n_leaves())
    assert theirs.feature_importances_ == pytest.approx(ours.feature_importances_)
    assert theirs.predict_proba(rows) == pytest.approx(ours.predict_proba(rows))
    assert (theirs.decision_path(rows) != ours.decision_path(rows)).nnz == 0
    assert (ours.decision_path(rows).sum(axis=0) == theirs.tree_.n_node_samples).all()
    drawn = plot_tree(
        theirs, feature_names=list(rows), ax=FigureCanvasAgg(Figure()).figure.subplots()
    )
    assert "samples = 178" in drawn[0].get_text()


def test_importances_are_those_of_scikit_learns_own_tree(wine):
    theirs = DecisionTreeClassifier(random_state=0).fit(*wine)
    assert Tree.from_sklearn(theirs, 3).importances(13) == pytest.approx(
        theirs.feature_importances_
    )


def test_recursive_elimination_keeps_the_features_that_matter():
    rows = np.random.default_rng(0).integers(2, size=(200, 4))
    chooser = RFE(DPTreeClassifier(2), n_features_to_select=2).fit(rows, rows[:, 1] ^ rows[:, 3])
    assert chooser.support_.tolist() == [False, True, False, True]


def test_a_threshold_that_float32_cannot_hold_is_said():
    model = DPTreeClassifier(1).fit([[1.7e9], [1.7e9 + 1]], [0, 1])
    with pytest.warns(UserWarning, match="float32 cannot hold a threshold on 'x0'"):
        model.to_sklearn()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ends", [(0.1, 0.3), (3.8, 4.0), (0.7, 0.9), (16_777_216, 16_777_218)])
def test_scikit_learns_tree_sends_a_midpoint_the_same_way(ends):
    model = DPTreeClassifier(1).fit(np.array(ends)[:, None], [0, 1])
    rows = np.array([*ends, float(f"{sum(ends) / 2:.7g}")])[:, None]
    assert model.to_sklearn().predict(rows).tolist() == model.predict(rows).tolist()


@pytest.mark.parametrize("classifier", ALL)
def test_a_frame_is_taken_as_it_comes(classifier, mixed):
    frame, labels = mixed
    with pytest.warns(UserWarning, match="left out 'name'"):
        model = pickle.loads(pickle.dumps(classifier(2, random_state=0).fit(frame, labels)))
    assert model.score(frame[1:], labels[1:]) == 1
    assert all(rule in model.export_text() for rule in ("town is Rome (missing: ", "code is 2\n"))
    assert (model.feature_importances_ > 0).tolist() == [0, 1, 1, 0, 0]
    assert model.predict(frame[2:3].assign(town=None, age=None)).tolist() == ["in"]
    with pytest.warns(UserWarning, match=r"unseen category \('Paris'\)"):
        assert model.predict(frame[1:2].assign(town="Paris")).tolist() == ["out"]


def test_a_word_among_numbers_is_refused_in_pythons_terms():
    frame = pd.DataFrame({"x": [*map(str, range(30)), "tall"]})
    with pytest.raises(ValueError, match=r"row 31 has 'tall'\. Mend or drop the column") as raised:
        DPTreeClassifier().fit(frame, np.arange(31) % 2)
    assert "--" not in str(raised.value)


def test_a_missing_number_goes_with_the_training_median():
    rows, labels = np.arange(11.0)[:, None], np.arange(11) > 2
    assert DPTreeClassifier(1).fit(rows, labels).predict([[np.nan]]).tolist() == [True]
    rows[9:] = np.nan
    model = DPTreeClassifier(1).fit(rows, labels)
    assert model.export_text().startswith("x0 <= 2.5 (missing: no)")
    assert np.isnan(rows[9:]).all()


def test_sparse_rows_give_the_dense_tree_within_the_cell_limit(wine):
    rows, labels = wine[0].to_numpy(), wine[1]
    dense, thin = (DPTreeClassifier(2, random_state=0) for _ in range(2))
    thin.fit(sparse.csr_array(rows), labels)
    assert thin.export_text() == dense.fit(rows, labels).export_text()
    assert (thin.predict(sparse.lil_matrix(rows)) == dense.predict(rows)).all()
    with pytest.raises(ValueError, match="over the limit of 100,000,000 cells"):
        thin.fit(sparse.csr_array((30_000, 4_000)), np.arange(30_000) % 2)


@pytest.mark.parametrize("classifier", ALL)
def test_the_docstring_explains_every_parameter(classifier):
    assert [
        name for name in classifier().get_params() if f"{name} : " not in classifier.__doc__
    ] == []
