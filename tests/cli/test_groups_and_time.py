"""Estimates that keep groups together or test on later rows, and the stability of a tree."""

import importlib.util
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import cgbench, dataset
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import (
    GroupKFold,
    StratifiedGroupKFold,
    StratifiedKFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_validate,
)
from sklearn.tree import DecisionTreeClassifier

from cgbench import DPStarTreeClassifier
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError
from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute, pose
from cgbench.learners import dp_plus_cv
from cgbench.learners.group_folds import group_folds
from cgbench.learners.paper.cart_star import fit_cart_star
from cgbench.model.estimate import estimate_tables
from cgbench.model.fitting import fold_tasks, model_of, whole_task
from cgbench.model.folds import with_folds
from cgbench.model.sizes import sizes_tables
from cgbench.model.stability import stability_tables
from cgbench.search.problem import Fit


def visits(n_subjects=100, name="patient"):
    """A coin gives each subject its class, and its age and height give the subject away."""
    rng = np.random.default_rng(0)
    subject = rng.permutation(np.repeat(np.arange(n_subjects), 6))
    age, height, y = rng.random((3, n_subjects))[:, subject]
    columns = {"age": age, "height": height, "y": np.where(y < 0.5, "ill", "well")}
    return pd.DataFrame({name: subject} | columns)


def loaded(frame, said=None, **options):
    frame.to_csv("t.csv", index=False)
    tell = ([] if said is None else said).append
    return with_folds(
        load_file(Path("t.csv"), ReadOptions(drops_identifiers=True, **options), tell)
    )


def run_folds(data, method="cart", depth=1, sizes=False):
    tasks = fold_tasks(Config(methods=(method,), depths=(depth,)), data, sizes)
    return [execute(task) for task in tasks if task.settings.method == method]


def test_coin_tosses_get_a_grouped_estimate_near_a_half():
    visits().to_csv("t.csv", index=False)
    line = "fit --dataset t.csv --method cart --depth 10 --jobs 1 --output m.json"
    plain, grouped = cgbench(line), cgbench(line, "--group=Patient")
    flattered, fair = (float(re.search(r"\ncart +(\S+)", d.stdout)[1]) for d in (plain, grouped))
    assert flattered > 85 and 38 < fair < 62
    assert "add --group patient" in plain.stderr and "--group" not in grouped.stderr
    assert "5-fold grouped" in grouped.stdout and "How stable" in grouped.stdout


def test_the_grouped_estimate_is_scikit_learns_and_its_error_counts_groups():
    data = loaded(frame := visits(), group="patient")
    assert data.feature_names == ("age", "height")
    folds = StratifiedGroupKFold(5, shuffle=True, random_state=0)
    model, groups = DecisionTreeClassifier(max_depth=1), pd.factorize(frame["patient"])[0]
    predicted = cross_val_predict(model, data.features, data.labels, groups=groups, cv=folds)
    by_subject = pd.Series(100 * (predicted == data.labels)).groupby(groups).mean()
    _, accuracy, error, *_ = estimate_tables(data, ["cart"], run_folds(data))[0].rows[0]
    assert [accuracy.value, error.value] == pytest.approx([by_subject.mean(), by_subject.sem()])


def test_the_errors_of_the_sizes_count_groups_too():
    data = loaded(visits(30), group="patient")
    folds = run_folds(data, "dp-plus", sizes=True)
    (sizes,), whole = sizes_tables(data, folds), estimate_tables(data, ["dp-plus"], folds)[0]
    assert sizes.rows[-1][-2].value == pytest.approx(whole.rows[0][2].value)


def test_the_estimate_in_time_is_scikit_learns():
    rng = np.random.default_rng(0)
    day, x = rng.permutation(240), rng.random(240)
    y = (x > 0.6) != (day > 100)  # The rule turns round.
    dates = (pd.Timestamp("2020-01-01") + pd.to_timedelta(day, "D")).strftime("%d/%m/%Y")
    data = loaded(pd.DataFrame({"x": x, "y": y, "seen": dates}), time="seen")
    assert data.feature_names == ("x",)
    order = day.argsort()
    expected = [
        cross_validate(model, x[order, None], y[order], cv=TimeSeriesSplit(5))["test_score"].mean()
        for model in (DecisionTreeClassifier(max_depth=1), DummyClassifier())
    ]
    table = estimate_tables(data, ["cart"], run_folds(data))[0]
    assert [row[1].value / 100 for row in table.rows] == pytest.approx(expected)
    assert "earliest 40" in table.notes[0]


def test_no_time_is_on_both_sides_and_keep_makes_it_a_feature():
    frame = visits(20, "year").assign(year=lambda rows: 2000 + rows["year"] % 4)
    data = loaded(frame, time="year", keep=("year",))
    assert "year" in data.feature_names and len(data.folds) == 3
    assert all(frame["year"][train].max() < frame["year"][test].min() for train, test in data.folds)


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (["a", "b", "c"], {"time": "k"}, "holds text"),
        ([""], {"time": "k"}, "is empty"),
        (["9:30", "10:30", "11:00"], {"time": "k"}, "times of day"),
        (["1", "2", "3", ""], {"time": "k"}, "the first on line 5"),
        ([1, 2], {"time": "k"}, "needs 3 different times"),
        (["a"], {"group": "k"}, "of one group"),
        ([1, 2], {"group": "y", "target": "y"}, "is the target"),
        ([1, 2], {"group": "kk"}, "Did you mean 'k'"),
        ([1, 2], {"group": "k", "time": "k"}, "Give one of them"),
    ],
)
def test_a_column_that_cannot_serve_is_refused(cells, options, words):
    with pytest.raises(InputError, match=words):
        loaded(visits(20, "k").assign(k=np.resize(cells, 120)), **options)


def test_long_identifiers_stay_apart_and_blank_ones_together():
    frame, said = visits(20), []
    frame["patient"] = (frame["patient"] + 2**62).astype("Int64").mask(frame["patient"] < 2)
    frame.to_parquet("t")
    data = load_file(Path("t"), ReadOptions(group="patient"), said.append)
    assert (data.row_groups == pd.factorize(frame["patient"], use_na_sentinel=False)[0]).all()
    assert "12 row(s) without a 'patient'" in str(said)


@pytest.mark.parametrize(
    ("frame", "options", "why"),
    [
        (visits(name="k"), {}, "constant within"),
        (
            visits(name="k").astype({"k": str}).replace({"k": {"^": "p"}}, regex=True),
            {},
            "constant",
        ),
        (visits(name="k"), {"ignore": ("k",)}, "constant within"),
        (visits(name="PatientNo").assign(y=[0, 1] * 300), {}, "by its name"),
        (visits(name="k").assign(y=[0, 1] * 300), {}, None),
        (visits().assign(patient=range(600)), {}, None),
        (visits().assign(patient=[1, 2, 3] * 200), {}, None),
    ],
)
def test_a_repeating_identifier_is_named(frame, options, why):
    loaded(frame, said := [], **options)
    warnings = [line for line in said if "repeating identifier" in line]
    assert len(warnings) == bool(why)
    assert all(why in line and line.endswith(f"--group {frame.columns[0]}") for line in warnings)


@pytest.mark.parametrize("n_groups", [1, 2, 7, 2500])
def test_group_folds_hold_each_row_out_once_with_its_group(n_groups):
    groups = np.arange(3 * n_groups) % n_groups * 3
    folds = group_folds(np.arange(len(groups)) % 2, groups, 5, 0)
    assert len(folds) == min(n_groups, 5) * (n_groups > 1)
    assert all(len(test) and not {*groups[train]} & {*groups[test]} for train, test in folds)
    assert sorted(row for _, test in folds for row in test) == [*range(len(groups))] * bool(folds)


@pytest.fixture
def problem():
    data = loaded(visits(60), group="patient")
    return pose(fold_tasks(Config(methods=("cart-star",), depths=(10,)), data)[0])[1]


def test_a_methods_own_folds_keep_the_groups(problem):
    folds = [*dp_plus_cv.folds(problem)]
    assert len(folds) == 5 and not any({*own.groups} & {*other.groups} for own, other in folds)
    fair, flattered = map(fit_cart_star, (problem, replace(problem, groups=None)))
    assert fair.details["cv_accuracy"] < 75 and flattered.details["cv_accuracy"] > 90


@pytest.mark.skipif(not importlib.util.find_spec("pystreed"), reason="needs pystreed")
def test_streed_is_tuned_on_folds_that_keep_the_groups(problem):
    from cgbench.learners.peers.streed import fit_streed

    labels = (problem.features[:, 0] > np.median(problem.features[:, 0])).astype(int)
    fit = fit_streed(replace(problem, labels=labels, depth=2))
    assert fit.details["cost_complexity"] in dp_plus_cv.PENALTIES
    assert (fit.model.predict(problem.features) == labels).mean() > 0.85


@pytest.fixture
def problems(monkeypatch):
    """Those that the estimator's method gets."""
    seen = []

    def learn(problem, parameters):
        seen.append(problem)
        return Fit(problem.tree(None), "done")

    monkeypatch.setattr(
        DPStarTreeClassifier, "_learner", (learn, *DPStarTreeClassifier._learner[1:])
    )
    return seen


def test_an_estimator_passes_its_groups_on(problems):
    X, y, model = np.arange(4)[:, None], [0, 1, 0, 1], DPStarTreeClassifier()
    model.fit(X, y, sample_weight=[1, 0, 1, 1], groups=pd.Series(["a", "b", "c", "a"]))
    assert problems[0].groups.tolist() == [0, 2, 0]
    for groups, words in ((["a"], "each of the 4 rows"), ([1, 2, None, np.nan], "missing")):
        with pytest.raises(ValueError, match=words):
            model.fit(X, y, groups=groups)


def test_metadata_routing_gives_it_the_groups_of_the_outer_folds(problems):
    frame = visits(10)
    with sklearn.config_context(enable_metadata_routing=True):
        given = DPStarTreeClassifier(), frame[["age"]], frame["y"]
        cross_validate(*given, cv=GroupKFold(2), params={"groups": frame["patient"]})
    assert [np.bincount(problem.groups).tolist() for problem in problems] == [[6] * 5] * 2


def test_the_stability_is_that_of_scikit_learns_trees():
    data, config = dataset("wine"), Config(methods=("cart",), depths=(1,))
    model = model_of(execute(whole_task(config, data, 1)), data)
    (table,) = stability_tables(model, data, run_folds(data))
    given = DecisionTreeClassifier(max_depth=1, random_state=0), data.features, data.labels
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    trees = cross_validate(*given, cv=folds, return_estimator=True)["estimator"]
    held_out, final = cross_val_predict(*given, cv=folds), given[0].fit(*given[1:])
    n_same = sum(tree.tree_.feature[0] == final.tree_.feature[0] for tree in trees)
    name = data.feature_names[final.tree_.feature[0]]
    assert [cell.value for cell in table.rows[0]] == [name, "yes", n_same]
    assert table.notes[0].startswith(f"{n_same} of the 5")
    assert f"{(held_out == final.predict(data.features)).mean():.1%}" in table.notes[0]


@pytest.mark.parametrize(
    ("floored", "which", "figures"), [("a", "No", [None, 100]), ("b", "Every", [100, None])]
)
def test_later_rows_of_one_class_give_what_figures_they_can(floored, which, figures):
    x = np.r_[np.arange(20) % 2, np.ones(100)]
    data = loaded(pd.DataFrame({"t": range(120), "x": x, "y": np.where(x, "b", "a")}), time="t")
    config = Config(methods=("dp-star",), depths=(1,), set={"min_recall": {floored: 0.5}})
    folds = [*map(execute, fold_tasks(config, data, True))]
    goal, (sizes,) = estimate_tables(data, ["cart"], folds)[0], sizes_tables(data, folds)
    assert [cell.value for cell in goal.rows[0][1::2]] == figures
    assert f'{which} tested row has the class "{floored}"' in goal.notes[-1]
    assert not {"nan", "<-"} & {cell.text for row in (*goal.rows, *sizes.rows) for cell in row}
    assert "No size is marked" in sizes.notes[0]
