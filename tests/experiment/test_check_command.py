"""`cgbench check` as the maintainer of another learner uses it."""

import csv
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import cgbench
from made_up import chain, proof, record

from cgbench.experiment.checking.baseline import rows_of
from cgbench.experiment.checking.regression import compare
from cgbench.experiment.storage import store

FORMS = ["base.csv", "base.jsonl", "base.jsonl.xz"]
LEARNER = """
from sklearn.tree import DecisionTreeClassifier
class Tree(DecisionTreeClassifier):
    def predict_proba(self, X):
        return super().predict_proba(X){}
"""


def fifteen(test=lambda at: 80, **more):
    """Without trees, as most foreign learners' runs are."""
    return [
        record("my:Tree", f"{at // 5}.csv", split=at % 5, test=test(at), **{"tree": None} | more)
        for at in range(15)
    ]


def saved(folder, runs):
    for run in runs:
        store.save(Path(folder), run, pytest.fail)


def checked(then, now, more="", code=0):
    saved("then", then)
    saved("now", now)
    done = cgbench(f"check --results now --baseline then {more}", code=code)
    return " ".join((done.stdout + done.stderr).split())


def write_table(labels):
    rows = "".join(f"{at % 50},{at * 7 % 11},{label}\n" for at, label in enumerate(labels))
    Path("t.csv").write_text("a,b,class\n" + rows)


@pytest.fixture
def labels():
    write_table(labels := ["yes" if at % 50 > 20 else "no" for at in range(200)])
    return labels


@pytest.mark.parametrize("form", FORMS)
def test_other_data_under_the_same_name_fails(labels, form):
    line = "run --dataset t.csv --depth 2 --split 0 --method cart --jobs 1 --results"
    cgbench(f"{line} then")
    cgbench(f"check --results then --baseline {form} --update")
    write_table(np.random.default_rng(0).permutation(labels))
    cgbench(f"{line} now")
    for results in ("now", "now --results then"):
        done = cgbench(f"check --results {results} --baseline {form}", code=1)
        assert "1 run(s) had other data than the baseline's of the same name" in done.stderr


def test_reversed_probabilities_fail_until_the_baseline_is_updated(labels):
    line = "run --dataset t.csv --depth 2 --split 0 --method mine:Tree --jobs 1"
    Path("mine.py").write_text(LEARNER.format(""))
    cgbench(line)
    cgbench("check --baseline base.csv --update")
    Path("mine.py").write_text(LEARNER.format("[:, ::-1]"))
    cgbench(line, fresh=True)
    moved = cgbench("check --baseline base.csv", code=1).stdout
    assert "test_auc" in moved and "test_accuracy" not in moved
    updated = cgbench("check --baseline base.csv --update").stdout
    assert "test_auc" in updated and "Wrote 1 run to base.csv: 0 new, 1 changed, 0 rem" in updated
    assert "1 run left out" in cgbench("check --baseline base.csv --strict").stdout


def test_absent_runs_are_counted_and_fail_only_if_strict():
    runs = fifteen()
    said = checked(runs, runs[:1])
    assert "14 runs of the baseline are absent" in said and "All 1 compared runs agree" in said
    said = checked(runs, runs[:1], "--strict", code=1)
    assert "Error: 14 runs of the baseline are absent" in said and "agree" not in said


def test_a_run_without_a_counterpart_fails_only_if_strict():
    runs = fifteen()
    assert "1 stored run has no counterpart" in checked(runs[1:], runs)
    assert "Error: 1 stored run has no counterpart" in checked(runs[1:], runs, "--strict", code=1)


def test_a_configuration_says_which_runs_to_expect():
    Path("few.toml").write_text('datasets = "iris"\nmethods = "cart"\ndepths = 2\nsplits = [0, 1]')
    cgbench("run --config few.toml --split 0 --jobs 1")
    said = cgbench("check --config few.toml --strict", code=1).stderr
    assert "1 run of the configuration few.toml is absent (iris depth 2 split 1 cart)" in said
    cgbench("run --config few.toml --jobs 1")
    assert "All 2 compared" in cgbench("check --config few.toml --strict --exact").stdout
    assert "1,633 runs of the baseline are absent" in cgbench("check --strict", code=1).stderr


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_small_shift_of_every_run_fails(sign):
    """One standard error is 1.26 points."""
    said = checked(fifteen(), fifteen(lambda at: 80 + sign * (0.1 + at % 4 * 0.3)), code=1)
    assert "the runs of 1 method(s) moved as a whole" in said and "run(s) moved or" not in said


def test_changes_in_both_directions_rarely_fail():
    rng, baseline, alarms = np.random.default_rng(0), rows_of(fifteen()), 0
    for _ in range(100):
        noise = rng.uniform(-1.2, 1.2, 15) * (rng.random(15) < 0.5)
        alarms += bool(compare(fifteen(lambda at, noise=noise: 80 + noise[at]), baseline).changes)
    assert alarms <= 1


def test_exact_demands_the_same_tree():
    other = chain(3) | {"threshold": [0.5] * 7}
    assert "All 1 compared" in checked([record("cart")], [record("cart", tree=other)])
    assert "another tree" in checked([], [], "--exact", code=1)


def test_exact_demands_the_same_scores():
    then, now = fifteen()[:1], fifteen(lambda at: 80.1)[:1]
    checked(then, now)
    assert "test_accuracy 80 80.1" in checked(then, now, "--exact", code=1)


def test_exact_says_what_it_could_not_compare():
    saved("results/runs", [record("cart"), *fifteen()])
    for form in FORMS[:2]:
        cgbench(f"check --baseline {form} --update")
    said = cgbench("check --baseline base.csv --exact").stdout
    assert "16 runs compared by scores alone, as a runs table has no trees" in said
    said = cgbench("check --baseline base.jsonl --exact").stdout
    assert "15 runs compared by scores alone, as the learner's trees are not stored" in said


def test_a_run_that_was_cut_short_is_compared_roughly():
    then = [record("oct", status="time-limit", tree=None)]
    assert "compared only roughly" in checked(then, [record("oct", test=78)], "--exact")
    assert "test_accuracy" in checked(then, [record("oct", test=57)], code=1)


@pytest.mark.parametrize(("factor", "code"), [(2.5, 1), (3.5, 0)])
def test_a_slowdown_fails_beyond_its_factor(factor, code):
    checked(fifteen(), fifteen(seconds=3.0))
    assert ("15.000 45.000" in checked([], [], f"--max-slowdown {factor}", code=code)) == code


def test_one_slow_run_does_not_hide_among_the_others():
    first, *others = fifteen()
    said = checked(fifteen(), [replace(first, seconds=5.0), *others], "--max-slowdown 2", code=1)
    assert "1.000 5.000" in said


@pytest.mark.parametrize("form", FORMS)
def test_update_writes_the_baseline_and_says_what_changed(form):
    saved("then", fifteen()[:-2])
    assert "13 new" in cgbench(f"check --results then --baseline {form} --update").stdout
    saved("now", fifteen(lambda at: 80 + (at == 5) / 10)[1:])
    said = cgbench(f"check --results now --baseline {form} --update").stdout
    assert "Removed: 0.csv depth 3 split 0 my:Tree" in said
    assert "2 new, 1 changed, 1 removed" in said
    cgbench(f"check --results now --baseline {form} --strict --exact")


@pytest.mark.parametrize(
    "runs", [[record("cart", test=None, status="failed")], [proof("dp-plus", 80), record("cart")]]
)
def test_update_keeps_the_baseline_if_the_runs_are_unsound(runs):
    saved("results/runs", runs)
    assert "was not written" in cgbench("check --baseline base.csv --update", code=1).stderr
    assert not Path("base.csv").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--update", "leaves reference:paper as it is"),
        ("--update --baseline results", "Name the file"),
        ("--update --baseline t.csv", "lacks dataset"),
        ("--baseline t.csv --junit t.csv", "Choose another name"),
        ("--baseline none.jsonl", "missing or empty"),
        ("--baseline torn.jsonl", "damaged"),
        ("--max-slowdown nan", "1 or more"),
        ("--config nonesuch", "unknown configuration"),
    ],
)
def test_wrong_options_lose_nothing(labels, options, cause):
    saved("results/runs", [record("cart")])
    Path("torn.jsonl").write_text(record("cart").to_json() + '{"format": 1')
    before = Path("t.csv").read_text()
    assert cause in cgbench(f"check {options}", code=2).stderr
    assert Path("t.csv").read_text() == before


@pytest.mark.parametrize("name", ["=sum.csv", "<a>&\x07'.csv"])
def test_junit_has_each_run_and_keeps_names_as_text(name):
    saved("then", [record("cart", name, split=split) for split in range(3)])
    cgbench("check --results then --baseline base.csv --update")
    saved("now", [record("cart", name), record("cart", name, split=1, test=50), record("cgh")])
    cgbench("check --results now --baseline base.csv --junit out/j.xml", code=1)
    suite = ElementTree.parse("out/j.xml").find("testsuite")
    kinds = {case.get("name"): [inner.tag for inner in case] for case in suite}
    shown = name.replace("\x07", " ")
    assert kinds == {
        f"{shown} depth 3 split 0 cart": [],
        f"{shown} depth 3 split 1 cart": ["failure"],
        "cart": [],
        "a.csv depth 3 split 0 cgh": ["skipped"],
        "all runs of the baseline": ["skipped"],
    }
    assert (suite.get("tests"), suite.get("failures"), suite.get("skipped")) == ("5", "1", "2")


def test_junit_fails_when_there_is_nothing_to_compare():
    cgbench("check --junit j.xml", code=1)
    assert ElementTree.parse("j.xml").find("testsuite").get("failures") == "1"


def test_a_table_without_fingerprints_is_matched_by_name():
    saved("results/runs", [record("cart")])
    row = {"dataset": "a.csv", "depth": 3, "method": "cart", "split": 0, "status": "done"}
    row |= {"train_correct": 900, "test_accuracy": 80}
    with Path("base.csv").open("w") as file:
        csv.writer(file).writerows([row, row.values()])
    cgbench("check --baseline base.csv --strict --exact")
    assert "needs seconds" in cgbench("check --baseline base.csv --max-slowdown 2", code=2).stderr
