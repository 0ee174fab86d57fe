"""The estimators with `splits="sets"`, and that all ways to use a tree agree."""

import csv
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from by_hand import follow
from elsewhere import by_rules
from helpers import cgbench

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.fitting import model_of, whole_task
from cgbench.model.saved import save_model

AWKWARD = ["a, b", "a", "b", 'say "hi"', '"a"', "two\nlines", "two lines", "missing", "one of a"]
AWKWARD += ["x (missing: yes)", "<b>&", "3 more", "..."]
LEVELS = ["<1", "1", "2", "3", "10", "11+"]
LEARNERS = [
    ("dp-star", DPStarTreeClassifier, "sets"),
    ("dp-plus", DPTreeClassifier, "sets"),
    ("dp-plus", DPTreeClassifier, "thresholds"),
]


def with_sets(depth=2, **parameters):
    return DPTreeClassifier(depth, splits="sets", random_state=0, **parameters)


def rows(rng, count, gaps, unseen=()):
    frame = pd.DataFrame(
        {
            "name": rng.choice([*AWKWARD, *unseen], count),
            "colour": rng.choice(["red", "green", "missing", "one of red", *unseen], count),
            "level": rng.choice([*LEVELS, *unseen], count),
            "x": rng.integers(-50, 50, count) / 10,
        }
    )
    return frame.mask(rng.random(frame.shape) < gaps)


@pytest.mark.filterwarnings("ignore:column")
@pytest.mark.parametrize(("method", "classifier", "splits"), LEARNERS)
@pytest.mark.parametrize("seed", range(6))
def test_rules_model_file_estimator_and_sklearn_agree(seed, method, classifier, splits):
    rng = np.random.default_rng(seed)
    X, new = rows(rng, 400, rng.choice([0, 0.02, 0.3], 4)), rows(rng, 300, 0.2, ["new"])
    votes = [rng.random(500)[pd.factorize(X[name])[0]] for name in ("name", "colour", "level")]
    score = rng.dirichlet(np.ones(4)) @ [*votes, X["x"].fillna(rng.normal(0, 5)) / 10]
    y = np.array(["low", "mid", "high"])[pd.qcut(score + rng.normal(0, 0.01, 400), 3, labels=False)]
    model = classifier(3, effort=0.05, splits=splits, random_state=0).fit(X, y)
    predicted = model.predict(new).tolist()

    cells = new.astype(object).map(lambda cell: None if pd.isna(cell) else str(cell))
    records = [{k: None if pd.isna(v) else v for k, v in r.items()} for _, r in cells.iterrows()]
    is_told = (new.notna() | X.isna().any()).all(axis=1)  # Only gaps like those in training are.
    by_hand = [follow(model.export_text(), row) for row in records]
    assert np.array(by_hand)[is_told].tolist() == np.array(predicted)[is_told].tolist()
    assert by_rules(model.export_rules(), records) == predicted

    encoded, twin = model.encode(new), model.to_sklearn()
    assert twin.predict(encoded).tolist() == predicted
    assert np.allclose(twin.predict_proba(encoded), model.predict_proba(new))
    assert (twin.apply(encoded) == model.apply(new)).all()
    is_whole = ~np.isnan(np.asarray(encoded)).any(axis=1)  # scikit-learn 1.6 misroutes the others.
    assert (twin.decision_path(encoded) != model.decision_path(new))[is_whole].nnz == 0
    complete = new.dropna()
    assert (
        model.classes_[model.tree_.predict(model.encode(complete))] == model.predict(complete)
    ).all()

    X.assign(y=y).to_csv("train.csv", index=False)
    new.to_csv("new.csv", index=False)
    config = Config(methods=(method,), depths=(3,), set={"splits": splits, "effort": 0.05})
    task = whole_task(config, load_file(Path("train.csv"), ReadOptions(), print), 1)
    save_model(model_of(execute(task), task.dataset), Path("m.json"))
    assert cgbench("show --model m.json").stdout == model.export_text() + "\n"
    written = csv.reader(io.StringIO(cgbench("predict m.json new.csv").stdout))
    assert [label for (label,) in written][1:] == predicted


def test_a_set_is_one_more_encoded_column_and_counts_for_its_own():
    X = pd.DataFrame({"x": np.arange(80) % 7, "town": list("abcde") * 16})
    model = with_sets().fit(X, X["town"].isin(["b", "d"]))
    assert model.export_text().startswith("town is one of b, d (unseen: no)\n")
    assert model.encode(X)["town is one of b, d"].tolist() == [0, 1, 0, 1, 0] * 16
    assert model.feature_importances_.tolist() == [0, 1]


@pytest.mark.parametrize("with_the_high", [False, True])
def test_an_array_gets_a_side_for_its_gaps(with_the_high):
    x = np.where(np.arange(100) % 4 == 0, np.nan, np.arange(100.0))
    y = np.where(np.isnan(x), with_the_high, x > (70 if with_the_high else 30))
    model = with_sets(1).fit(x[:, None], y)
    assert (model.status_, model.score(x[:, None], y)) == ("optimal", 1)
    assert model.to_sklearn().score(x[:, None], y) == 1


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_an_ordered_category_keeps_its_order(library):
    scale = ["S", "M", "L", "XL"]
    X = pd.DataFrame({"size": pd.Categorical(scale * 10, scale, ordered=True)})
    if library == "polars":
        polars = pytest.importorskip("polars")
        X = polars.DataFrame({"size": polars.Series(scale * 10, dtype=polars.Enum(scale))})
    assert with_sets(1).fit(X, [0, 0, 1, 1] * 10).objective_ == 40
    assert with_sets(1).fit(X, [0, 1, 0, 1] * 10).objective_ == 30


@pytest.mark.filterwarnings("ignore:column")
@pytest.mark.parametrize("seed", range(5))
def test_light_leaves_are_pruned_and_gaps_still_go_as_counted(seed):
    rng = np.random.default_rng(seed)
    X, y = rows(rng, 60, 0.1).drop(columns="name"), rng.integers(0, 2, 60)
    model = with_sets(3, min_weight_fraction_leaf=0.15).fit(X, y)
    leaves, counts = np.unique(model.apply(X), return_counts=True)
    assert counts.min() >= 9
    assert (model.tree_.weights[leaves].sum(axis=1) == counts).all()
    assert model.objective_ == (model.predict(X) == y).sum()


def test_leaves_show_rows_under_sample_weights():
    model = CGTreeClassifier(1).fit([[0], [1], [2], [3]], list("aaab"), [0.5, 0.5, 0.25, 7])
    assert model.export_text().splitlines()[1:] == [
        '|- yes: predict "a" (3 of 3 rows correct)',
        '`- no:  predict "b" (1 of 1 rows correct)',
    ]


def test_five_thousand_categories_are_left_out_only_without_sets():
    town = np.arange(25_000) % 5000
    X, y = pd.DataFrame({"x": town % 2, "town": [f"t{n}" for n in town]}), town % 3 == 0
    with warnings.catch_warnings(action="error"):
        assert with_sets(1).fit(X, y).score(X, y) == 1
    with pytest.warns(UserWarning, match="left out 'town'.*splits=sets"):
        assert DPTreeClassifier(1).fit(X, y).feature_importances_[1] == 0
