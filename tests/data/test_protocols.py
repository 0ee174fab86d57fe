"""Cross-validation, and that it never meets the paper's protocol."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import cgbench, dataset, stored_runs
from made_up import record, tables_of
from sklearn.model_selection import StratifiedKFold

from cgbench.data.splits import split_rows
from cgbench.report.document import Report


def folds(data):
    return [split_rows(data, index, "cv") for index in range(5)]


def test_the_folds_are_scikit_learns():
    wine = dataset("wine")
    expected = StratifiedKFold(5, shuffle=True, random_state=0).split(wine.features, wine.labels)
    for ours, theirs in zip(folds(wine), expected, strict=True):
        assert [sorted(rows) for rows in ours] == [list(rows) for rows in theirs]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("counts", [(3, 3, 3, 3), (11, 1), (4, 4, 4), (1,) * 12, (50, 7, 2)])
def test_any_table_gets_five_stratified_folds(counts):
    labels = np.repeat(np.arange(len(counts)), counts)
    parts = folds(replace(dataset("iris"), labels=labels))
    assert sorted(np.concatenate([test for _, test in parts])) == list(range(len(labels)))
    assert all(sorted([*train, *test]) == list(range(len(labels))) for train, test in parts)
    tested = np.array([np.bincount(labels[test], minlength=len(counts)) for _, test in parts])
    assert np.ptp(tested, axis=0).max() <= 1
    assert tested.sum(axis=1).min() >= 2


def test_the_commands_keep_the_protocols_apart():
    line = "run --dataset iris --depth 2 --method cart --jobs 1"
    assert "Paper" not in cgbench(f"{line} --protocol cv").stdout
    assert {(run["train_rows"], run["protocol"], run["format"]) for run in stored_runs()} == {
        ("120", "cv", "2")
    }
    assert {json.loads(path.read_text())["format"] for path in Path().rglob("iris_*.json")} == {2}
    assert "nothing to compare" in cgbench("check", code=1).stderr
    Path("cv.csv").write_text(cgbench("report --table runs --format csv").stdout)
    show = "show --dataset iris --depth 2 --method cart"
    assert "cv fold 0" in cgbench(show).stderr

    assert "5 to do" in cgbench(line).stderr
    assert "of 75 training rows" in cgbench(show).stderr
    assert "of 120 training rows" in cgbench(f"{show} --protocol cv").stderr
    for check in ("check", "check --baseline cv.csv"):
        assert "All 5 compared runs agree" in cgbench(check).stdout


def on_iris(protocol, test):
    return [
        record(method, "iris", 2, split, group="small", protocol=protocol, train=7, test=test + at)
        for at, method in enumerate(("cart", "cgh"))
        for split in range(5)
    ]


def test_cross_validation_meets_no_published_figure_or_optimum():
    report = Report.of(on_iris("cv", 50))
    names = {table.name for table in report.tables}
    assert not {"6", "7", "8", "comparison", "largest", "gap-optimum", "gap-optimum-cv"} & names
    assert "published" not in report.render("text")
    assert [p.name for p in report.pictures] == ["accuracy-leaves-cv", "accuracy-time-cv"]


def test_no_cell_holds_both_protocols():
    paper = on_iris("paper", 90)
    both = paper + on_iris("cv", 50)
    for table in ("8", "comparison", "gaps"):
        assert tables_of(both, table) == tables_of(paper, table)
    means = {
        name: [row["Accuracy (%) Test"] for row in rows]
        for name, rows in tables_of(both, "ranking").items()
    }
    assert means == {"ranking": [90, 91], "ranking-cv": [50, 51]}
    assert list(tables_of(both, "ranking", protocol="cv")) == ["ranking-cv"]
    (row,) = tables_of(both, "cv")["cv-test"]
    assert (row["Data set"], row["k=2 CART"]) == ("Iris (cv)", 50)
