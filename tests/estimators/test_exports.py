"""An estimator's exports, its names for the columns, and its view in a notebook."""

import pickle

import numpy as np
import pandas as pd
import pytest
from elsewhere import as_module, by_rules, in_duckdb, in_sqlite, plain_rows
from helpers import ROOT
from sklearn import config_context
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cgbench import DPStarTreeClassifier, DPTreeClassifier

FORMS = ["text", "dot", "svg", "rules", "sql", "python"]
X = np.column_stack([np.arange(20) % 3, np.arange(20.0)])
Y = (X[:, 1] > 6).astype(int)


@pytest.mark.parametrize("form", FORMS)
def test_columns_get_their_names_back_after_a_scaler(form):
    pipeline = make_pipeline(StandardScaler(), DPTreeClassifier(1))
    pipeline.fit(pd.DataFrame(X, columns=["floor", "tenure"]), Y)
    export = getattr(pipeline[-1], f"export_{form}")
    named = export(feature_names=pipeline[:-1].get_feature_names_out())
    assert "x1" in export() and named.count("tenure") == export().count("x1")


def test_a_text_column_is_renamed_whole():
    model = DPTreeClassifier(1).fit(pd.DataFrame({"n": 1, "c": [*"ab"] * 5}), [0, 1] * 5)
    assert in_sqlite(model.export_sql(["m", "town"]), [{"town": "b"}, {"town": "a"}]) == [1, 0]


@pytest.mark.parametrize("names", [["a"], "ab", ["a", "a"], ["a", ""]])
def test_wrong_names_are_refused(names):
    with pytest.raises(ValueError, match="feature_names"):
        DPTreeClassifier(1).fit(X, Y).export_sql(names)


@pytest.mark.parametrize("classes", [[-1, 1], [False, True], [0.0, 1.0], ["0", "1"]])
def test_classes_keep_their_type(classes):
    model, rows = DPTreeClassifier(1).fit(X, np.array(classes)[Y]), [{"x1": 0.0}, {"x1": 9.0}]
    assert in_duckdb(model.export_sql(), rows) == classes
    assert repr([*map(as_module(model.export_python())["predict"], rows)]) == repr(classes)
    assert in_sqlite(model.export_sql(probability_of=classes[1]), rows) == [0, 1]
    with pytest.raises(ValueError, match="probability_of must be one of"):
        model.export_sql(probability_of="other")


@pytest.mark.parametrize("other", [1, "text"])
@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_a_truth_value_may_stay_one(dtype, other):
    frame = pd.DataFrame({"other": other, "paid": pd.array([False, True] * 5, dtype)})
    model, rows = DPTreeClassifier(1).fit(frame, [*"ab"] * 5), [{"paid": True}, {"paid": False}]
    assert in_duckdb(model.export_sql(), rows) == in_sqlite(model.export_sql(), rows) == [*"ba"]
    assert [*map(as_module(model.export_python())["predict"], rows)] == [*"ba"]
    assert '"paid": true or 1' in model.export_sql()


def test_the_top_says_what_a_column_must_be_turned_into():
    waits = pd.DataFrame({"wait": pd.to_timedelta(X[:, 1], "h")})
    with pytest.warns(UserWarning, match=r"'wait' .* 20 training row.*plain numbers, in days"):
        assert '"wait": a number, in days' in DPTreeClassifier(1).fit(waits, Y).export_sql()
    fees = pd.DataFrame({"fee": [f"${n:.2f}" for n in X[:, 1]]})
    assert "fee: a number, without the unit '$'" in DPTreeClassifier(1).fit(fees, Y).export_rules()


def test_only_a_column_that_had_gaps_speaks_of_them():
    frame = pd.DataFrame({"a": np.arange(40) % 2, "b": np.arange(40.0)})
    labels = np.where(frame["a"], 0, 1 + (frame["b"] > 20))
    frame.loc[1, "b"] = np.nan
    questions = DPTreeClassifier(2).fit(frame, labels).export_text().splitlines()
    assert {"(missing: " in line for line in questions if "a <=" in line} == {False}
    assert {"(missing: " in line for line in questions if "b <=" in line} == {True}


def test_a_notebook_shows_the_fitted_tree():
    model = DPTreeClassifier(1)
    assert "of rows" not in model._repr_mimebundle_()["text/html"]
    model.fit(pd.DataFrame(X, columns=["a", "<script>"]), Y)
    page = model._repr_mimebundle_(include=None, exclude=None)["text/html"]
    assert model.export_svg() in page and "<script>" not in page
    with config_context(display="text"):
        assert model._repr_mimebundle_() == {"text/plain": repr(model)}


def test_thresholds_lie_on_their_columns_steps():
    rng = np.random.default_rng(0)
    halves = rng.integers(16, size=(150, 2)) / 2
    model = DPStarTreeClassifier(3, effort=0.02, random_state=0)
    model.fit(halves, halves.sum(axis=1) + rng.normal(0, 1, 150) > 7)
    assert model.get_n_leaves() > 3
    assert (model.tree_.threshold % 0.25 == 0).all()


def assert_exports_agree(model, new, rows):
    expected = model.predict(new).tolist()
    assert in_sqlite(model.export_sql(), rows) == expected
    assert [*map(as_module(model.export_python())["predict"], rows)] == expected
    assert by_rules(model.export_rules(), rows) == [*map(str, expected)]
    assert "of rows" in model._repr_mimebundle_()["text/html"]


def test_the_first_releases_pickles_are_exported():
    stored = (ROOT / "tests/fixtures/release-0.1.0/estimators.pickle").read_bytes()
    for model, _ in pickle.loads(stored):
        new = np.random.default_rng(0).uniform(0, 7, (40, model.n_features_in_)).round(1)
        assert_exports_agree(model, new, plain_rows(pd.DataFrame(new).add_prefix("x")))


@pytest.mark.filterwarnings("ignore:.*unseen category")
def test_the_second_releases_pickles_are_exported():
    folder = ROOT / "tests/fixtures/release-7598bd5"
    new = pd.read_csv(folder / "new.csv", parse_dates=["joined"]).drop(columns="tier")
    for model in pickle.loads((folder / "estimators.pickle").read_bytes()):
        with pytest.warns(UserWarning, match="not known how many of those would differ"):
            assert_exports_agree(model, new, plain_rows(new))
