import os
import shutil
from dataclasses import make_dataclass, replace
from pathlib import Path

import pytest
from helpers import ROOT, cgbench

from cgbench.experiment.checking.baseline import read_baseline, rows_of
from cgbench.experiment.checking.regression import compare
from cgbench.experiment.methods import METHODS
from cgbench.experiment.storage import store
from cgbench.learners.parameters import CghParameters

REFERENCE = ROOT / "results/reference"


@pytest.fixture(scope="module")
def reference():
    return store.load_all(REFERENCE, pytest.fail), read_baseline(REFERENCE / "runs.csv")


@pytest.fixture
def run(reference):
    wanted = "magic4 depth 3 split 0 cgh"
    return next(record for record in reference[0] if str(record.settings) == wanted)


def moved(reference, record):
    return [change.what for change in compare([record], reference[1]).changes]


def test_the_reference_records_agree_with_the_reference_table(reference):
    outcome = compare(*reference)
    assert (len(outcome.pairs), outcome.changes) == (len(reference[0]), [])


def test_a_proved_count_must_be_equal(reference, run):
    for step in (-1, 1):
        count = run.scores.train_correct + step
        scores = replace(run.scores, train_correct=count, objective=count)
        assert moved(reference, replace(run, scores=scores)) == ["train_correct"]


@pytest.mark.parametrize(("rows", "expected"), [(20, []), (40, ["test_accuracy"])])
def test_test_accuracy_may_move_by_a_standard_error(reference, run, rows, expected):
    (right, wrong), others = run.scores.test_confusion  # One standard error is 27 rows.
    scores = replace(run.scores, test_confusion=[[right - rows, wrong + rows], others])
    assert moved(reference, replace(run, scores=scores))[:1] == expected


def test_a_lost_proof_and_a_failure_count(reference, run):
    assert moved(reference, replace(run, status="time-limit")) == ["status"]
    assert moved(reference, replace(run, status="failed", scores=None)) == ["failed"]


def test_a_changed_default_is_still_compared(reference, run, monkeypatch):
    hasty = make_dataclass("Hasty", [("patience", int, 0)], bases=(CghParameters,), frozen=True)
    monkeypatch.setitem(METHODS, "cgh", replace(METHODS["cgh"], parameters=hasty))
    settings = replace(run.settings, parameters=METHODS["cgh"].defaults)
    scores = replace(run.scores, train_correct=7600, objective=7600)
    assert moved(reference, replace(run, settings=settings, scores=scores)) == ["train_correct"]


def test_other_library_versions_are_told(reference, run):
    other = replace(run, environment=run.environment | {"numpy": "9.9"})
    (note,) = compare([other], reference[1]).version_notes
    assert note.startswith("numpy is 9.9, the baseline's was ")


def test_nothing_to_compare_fails():
    assert "nothing to compare" in cgbench("check", code=1).stderr
    cgbench("run --dataset wine --depth 1 --split 0 --method cart")
    assert "nothing to compare" in cgbench("check", code=1).stderr
    Path("own.csv").write_text(cgbench("report --table runs --format csv").stdout)
    assert "All 1 compared runs agree" in cgbench("check --baseline own.csv").stdout
    Path("own.csv").write_text("a,b\n1,2\n")
    assert "lacks dataset" in cgbench("check --baseline own.csv", code=2).stderr


def test_a_learner_made_slightly_worse_fails_the_check():
    line = "run --dataset spambase --depth 2 --split 0 --method cart --method cgh"
    cgbench(line)
    cgbench("check")

    for folder in ("cgbench", "datasets"):
        shutil.copytree(ROOT / folder, Path("worse", folder))
    sampling = Path("worse/cgbench/learners/paper/sampling.py")
    quota = "parameters.quota(node, problem.depth)"
    sampling.write_text(sampling.read_text().replace(quota, f"{quota} // 8"))
    cgbench(f"{line} --force", env=os.environ | {"PYTHONPATH": "worse"})
    table = cgbench("check", code=1).stdout
    assert "spambase depth 2 split 0 cgh  train_correct" in table
    assert "cart" not in table


def under_other_libraries(run):
    return replace(run, environment=run.environment | {"scikit-learn": "1.6.0"})


def losing(run, rows):
    (right, wrong), others = run.scores.test_confusion
    return replace(
        run, scores=replace(run.scores, test_confusion=[[right - rows, wrong + rows], others])
    )


@pytest.mark.parametrize(
    "changed",
    [
        under_other_libraries,
        lambda run: replace(run, settings=replace(run.settings, solver="highs")),
    ],
)
def test_another_solver_or_library_may_break_ties_otherwise(reference, run, changed):
    assert moved(reference, losing(changed(run), 70)) == []
    assert moved(reference, losing(changed(run), 90)) == ["test_accuracy"]
    fewer = replace(run.scores, train_correct=7600, objective=7600)
    assert moved(reference, replace(changed(run), scores=fewer)) == ["train_correct"]


def test_a_solvers_version_does_not_excuse_a_method_that_has_none(reference):
    cart = next(r for r in reference[0] if str(r.settings) == "magic4 depth 3 split 0 cart")
    cart = replace(cart, environment=cart.environment | {"highspy": "9"})
    assert moved(reference, losing(cart, 50))[:1] == ["test_accuracy"]


def test_no_tie_explains_other_probabilities_in_the_same_leaves(run):
    weights = [[count + 20 for count in node] for node in run.tree["weights"]]
    smoothed = replace(run, tree=run.tree | {"weights": weights})
    assert [change.what for change in compare([smoothed], rows_of([run])).changes] == [
        "probabilities"
    ]
    assert compare([under_other_libraries(smoothed)], rows_of([run])).changes == []


def test_one_tree_has_one_score(run):
    (change, *_) = compare([losing(under_other_libraries(run), 1)], rows_of([run])).changes
    assert change.what == "test_accuracy"


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"test_auc": 35.0}, ["test_auc"]),
        ({"test_auc": None}, ["test_auc"]),
        ({"test_brier_skill": -20.0}, ["test_brier_skill"]),
        ({"leaves": 1}, ["leaves"]),
        ({"any_depth": True}, ["depth"]),
    ],
)
def test_every_stored_measure_is_compared(reference, run, fields, expected):
    assert moved(reference, replace(run, **fields)) == expected


def test_errors_that_change_sides_are_found(reference, run):
    (right, alarms), (missed, found) = run.scores.test_confusion
    confusion = [[right + 200, alarms - 200], [missed + 200, found - 200]]
    swapped = replace(run, scores=replace(run.scores, test_confusion=confusion))
    assert moved(reference, swapped) == ["balanced_accuracy", "false_negatives"]


def test_a_measure_that_the_baseline_lacks_is_not_compared(run):
    assert compare([run], rows_of([replace(run, test_auc=None)])).changes == []
