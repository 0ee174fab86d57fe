"""Runs under costs and floors: their measures, and that they meet only their own kind."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from helpers import cgbench, dataset
from made_up import record, tables_of
from sklearn.metrics import recall_score

from cgbench.data.splits import make_split
from cgbench.errors import InputError
from cgbench.experiment.checking.baseline import read_baseline
from cgbench.experiment.checking.regression import compare
from cgbench.experiment.storage import store
from cgbench.experiment.storage.places import read_place
from cgbench.experiment.storage.run_rows import OF_STAKES, run_row
from cgbench.report.document import Report
from cgbench.report.selection import Selection
from cgbench.trees import Tree


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Ionosphere's rarer class, `bad`, is its first."""
    folder = tmp_path_factory.mktemp("goals")
    line = "run --dataset ionosphere --depth 2 --solver highs --jobs 1 --method cart"
    cgbench(f"{line} --results", folder)
    for goal in "costs=5", "min_recall=0.9":
        said = cgbench(f"{line} --method cgh --set {goal} --results", folder).stdout
        assert "Paper" not in said
        assert ("Cost" in said, "Recall" in said) == (goal == "costs=5", goal != "costs=5")
    return store.load_all(folder, pytest.fail)


def scored(method, confusion, tree=None, **changes):
    made = record(method, **changes)
    data = replace(made.data, class_names=list("abc")[: len(confusion)])
    scores = replace(made.scores, test_confusion=confusion)
    return replace(made, data=data, scores=scores, tree=made.tree | (tree or {}))


def test_the_measures_are_those_of_the_trees_own_answers(runs):
    for run in runs:
        split, row = make_split(dataset("ionosphere"), run.settings.split), run_row(run)
        truth, said = split.test_labels, Tree.from_dict(run.tree).predict(split.test_features)
        stake, miss = (0 if row["goal"] else 1), (5 if row["goal"] == "costs=5" else 1)
        cost = np.where(truth == 0, miss, 1)[truth != said].sum()
        constant = min(miss * (truth == 0).sum(), (truth == 1).sum())
        recalls = 100 * recall_score(truth, said, average=None)
        expected = cost / len(truth), 100 - 100 * cost / constant, *recalls[[stake, 1 - stake]]
        assert [row[name] for name in OF_STAKES] == pytest.approx(expected)
        assert row["class_at_stake"] == ["bad", "good"][stake]


TWO, THREE = [[6, 2], [1, 1]], [[4, 1, 0], [1, 2, 1], [0, 0, 1]]


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        (scored("my:Model", TWO), (0.3, -50, 50, 75)),
        (scored("my:Model", TWO, costs=5), (None, None, None, None)),
        (scored("my:Model", TWO, min_recall=0.9), (0.3, -50, None, None)),
        (scored("cart", THREE), (0.3, 40, None, None)),
        (scored("cart", THREE, {"floor": [0, 0.9, 0]}, min_recall=0.9), (0.3, 40, 50, 500 / 6)),
        (scored("cart", [[3, 1], [0, 0]]), (0.25, None, None, 75)),
    ],
)
def test_a_measure_without_a_meaning_is_empty(run, expected):
    assert [run_row(run)[name] for name in OF_STAKES] == pytest.approx(expected)


def test_no_table_sets_one_goal_against_another_or_against_the_paper(runs):
    tables = tables_of(runs, "all")
    methods = {name: [row["Method"] for row in tables[name]] for name in tables if "rank" in name}
    both = ["CART", "CGH"]
    assert methods == {"ranking": ["CART"], "ranking-goal1": both, "ranking-goal2": both}
    labels = [row["Data set"] for row in tables["goals-test"]]
    assert labels == ["Ionosphere (costs=5)", "Ionosphere (min_recall=0.9)"]
    assert not [name for name in tables if name.startswith("gap-optimum-")]
    plain = tables_of([run for run in runs if not run_row(run)["goal"]], "all")
    assert all(tables[name] == plain[name] for name in ("7", "8", "comparison", "gap-optimum"))

    report = Report.of([run for run in runs if run_row(run)["goal"] == "costs=5"])
    assert not {"7", "8", "comparison", "claims"} & set(report.by_name)
    assert report.by_name["ranking"][0].title.startswith("Under costs=5.")
    assert "reproduce" not in report.render("text")


def test_different_goals_share_no_lead():
    apart = [record("cart"), record("dp-star", monotonic_cst={"x": 1})]
    with pytest.raises(InputError, match="no data for table leads"):
        tables_of(apart, "leads")
    alike = [record("my:Model", monotonic_cst="x:1", test=70.0), apart[1]]
    assert abs(tables_of(alike, "leads")["leads-test"][0]["Lead"]) == 10


@pytest.mark.parametrize(
    ("metric", "heading", "column"),
    [
        ("cost", "Saving in cost (%) Test", "test_saving"),
        ("recall", "Recall (%) Test", "test_recall"),
        ("recall", "Specificity (%) Test", "test_specificity"),
        ("specificity", "Specificity (%) Test", "test_specificity"),
    ],
)
def test_the_ranking_has_the_means_of_the_metric(runs, metric, heading, column):
    rows = [row for row in map(run_row, runs) if (row["goal"], row["method"]) == ("costs=5", "cgh")]
    shown = tables_of(runs, "ranking", metric=metric)["ranking-goal1"][1]
    assert shown[heading] == pytest.approx(np.mean([row[column] for row in rows]))


def test_recall_among_three_classes_needs_a_floor():
    with pytest.raises(InputError, match="two classes, or min_recall"):
        Report.of([scored("cart", THREE)], ["ranking"], Selection(metric="recall"))


@pytest.mark.parametrize("column", OF_STAKES)
def test_check_compares_the_new_measures_where_the_baseline_has_them(runs, column, tmp_path):
    rows = list(csv.DictReader(io.StringIO(Report.of(runs, ["runs"]).render("csv"))))

    def changes(rows):
        with (path := tmp_path / "runs.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return [change.what for change in compare(runs, read_baseline(path)).changes]

    assert (
        changes(rows) == changes([{k: v for k, v in r.items() if k != column} for r in rows]) == []
    )
    moved = [row | {column: float(row[column]) + 60} for row in rows]
    assert changes(moved).count(column) == len(runs)


def test_the_table_misses_has_the_means_of_the_shipped_runs():
    shipped = read_place("reference:misses", pytest.fail)
    shipped = [run for run in shipped if run.settings.dataset in ("pima", "seismic")]
    report = Report.of(shipped, ["misses"])
    assert report.tables[0].title.startswith("Beyond the paper.")
    assert not report.results.contradictions
    shown = {(row["Goal"], row["Method"]): row for row in tables_of(shipped, "misses")["misses"]}
    floored = [run for run in shipped if run.settings.parameters.get("min_recall") == 0.9]
    to_optimum = [run for run in floored if run.settings.parameters.get("lp_optimum")]
    for method in "CART", "CGH":
        own = [r for r in floored if r.settings.method == method.lower() and r not in to_optimum]
        counts = np.array([run.scores.test_confusion for run in own])
        errors = 100 * (counts[:, [1, 0], [0, 1]] / counts.sum(axis=2)[:, ::-1]).mean(axis=0)
        row = shown["min_recall=0.9", method]
        assert [row["Test (%) Misses"], row["Test (%) False alarms"]] == pytest.approx(errors)
        assert row["Training (%) Misses"] <= 10
    gaps = [(r.details["lp_value"] - r.scores.objective) / r.scores.train_rows for r in to_optimum]
    assert row["Gap (%) LP"] == pytest.approx(100 * np.mean(gaps))
    assert row["Integer LPs"] == f"{sum(r.details['lp_integer'] for r in to_optimum)}/10"
    assert "misses" in [picture.name for picture in Report.of(shipped).pictures]
