"""A foreign learner's proof, bound and history: what is stored, and what is believed."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cgbench, dataset, stored_runs
from made_up import proof, record
from sklearn.tree import DecisionTreeClassifier

from cgbench.experiment.checking.proofs import find_contradictions, proves_optimum
from cgbench.experiment.foreign.loading import GIVEN
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running.execute import execute
from cgbench.experiment.storage.places import read_place
from cgbench.experiment.storage.record import Record
from cgbench.report.tables.contradictions import contradictions_among

RIGHT, ROWS = 111, 153  # of CART's stump on haberman's first split


def run(method, name="haberman", depth=1, **values):
    config = Config(methods=(method,), depths=(depth,), splits=(0,), set=values)
    (task,) = plan_tasks(config, choose_learners(config), [dataset(name)])
    return Record.from_json(execute(task).to_json())


@pytest.fixture
def saying(monkeypatch):
    def fit_saying(depth=1, name="haberman", **attributes):
        class Greedy(DecisionTreeClassifier):
            def fit(self, X, y):
                vars(super().fit(X, y)).update(attributes)

        monkeypatch.setitem(GIVEN, "mine:Greedy", Greedy)
        return run("mine:Greedy", name, depth)

    return fit_saying


def test_what_it_says_is_stored(saying):
    history = np.array([[0, np.nan, np.inf], [0, RIGHT - 1, np.nan], [0, RIGHT, 140]])
    stored = saying(status_="TIME_LIMIT", bound_=np.int64(140), history_=history)
    assert (stored.scores.train_correct, stored.scores.train_rows) == (RIGHT, ROWS)
    assert (stored.status, stored.bound, stored.format) == ("time-limit", 140, 4)
    assert stored.history == [(0, RIGHT - 1, ROWS), (0, RIGHT, 140)]
    assert saying().format == 1
    assert saying(bound_=RIGHT - 1e-7).bound == RIGHT


@pytest.mark.parametrize(
    ("said", "remark"),
    [
        ({"status_": 0}, "status_ is left out"),
        ({"bound_": "tight"}, "bound_ is left out"),
        ({"bound_": -RIGHT}, "bound_ is left out"),
        ({"bound_": ROWS + 1}, "above the weight of all"),
        ({"history_": {"loss": [1]}}, "rows of seconds"),
        ({"history_": [0.1, 0.2]}, "rows of seconds"),
        ({"history_": [(1.7e9, RIGHT, ROWS)]}, "its seconds"),
        ({"history_": [(0, 60, 0), (0, 40, 0)]}, "scores fall"),
        ({"history_": [(0, RIGHT + 1, ROWS)]}, "higher score than the model"),
        ({"history_": [(0, 0.7, 1)]}, "below a single leaf's"),
        ({"history_": [(0, RIGHT, RIGHT - 1)]}, "bound below"),
        ({"status_": "optimal", "proves_over_": {"nodes": 3}}, "proves_over_ takes"),
    ],
)
def test_what_cannot_be_right_is_left_out_with_a_remark(saying, said, remark):
    stored = saying(**said)
    assert (stored.status, stored.bound, stored.history) == ("done", None, None)
    assert remark in " ".join(stored.details["remarks"])


def test_an_attribute_that_fails_costs_no_score(monkeypatch):
    class Failing(DecisionTreeClassifier):
        bound_ = property(lambda self: 1 / 0)

    monkeypatch.setitem(GIVEN, "mine:Failing", Failing)
    stored = run("mine:Failing")
    assert stored.scores.train_correct == RIGHT and "by zero" in stored.details["remarks"][0]


def test_a_bound_in_other_units_is_refuted_by_its_own_model(saying):
    (found,) = contradictions_among([saying(status_="optimal", bound_=RIGHT / ROWS)])
    assert found.claim.settings.method == "mine:Greedy" and found.reached >= RIGHT


def test_a_false_proof_meets_the_shipped_trees_unless_it_states_less(saying):
    (found,) = contradictions_among([saying(3, status_="optimal", bound_=ROWS)])
    assert (found.witness.settings.method, found.reached) == ("dp-plus", ROWS - 27)
    assert not contradictions_among([saying(3, status_="optimal", proves_over_="greedy trees")])


def test_the_shipped_suite_is_whole_and_checks_deeper_proofs(saying):
    shipped = read_place("reference:solvers", pytest.fail)
    assert len(shipped) == 2 * 58 and not contradictions_among(shipped)
    (found,) = contradictions_among([saying(5, "chess", status_="optimal")])
    assert found.witness in shipped


def mine(name="mine:A", train=90.0, coverage=None, **changes):
    return proof(name, train, coverage=coverage or {}, tree=None, **changes)


@pytest.mark.parametrize(
    ("claim", "others", "is_refuted"),
    [
        (mine(), [record("cart", train=90.1)], True),
        (mine(), [record("cart", train=90)], False),
        (mine(coverage={"max_leaves": 3}, leaves=3), [record("cart", train=91)], False),
        (mine(coverage={"max_leaves": 4}), [record("cart", train=91)], True),
        (mine(coverage={"only": "some"}), [record("cart", train=91)], False),
        (mine(coverage={"only": "some"}, bound=899.0), [], True),
        (mine(any_depth=True), [record("cart", train=91)], False),
        (mine(), [mine("mine:B", 91)], True),
        (mine(), [mine("mine:B", 91, depth=4)], False),
        (mine(), [mine("mine:B", 91, input="gaps")], False),
        (mine(), [mine("mine:B", 91), proof("dp-plus")], False),
        (mine(), [record("mine:Forest", train=91, tree=None)], False),
        (mine(costs=5), [record("mine:B", train=91, costs=5)], False),
    ],
)
def test_which_models_refute_a_foreign_proof(claim, others, is_refuted):
    refuted = [found.claim for found in find_contradictions([claim, *others], {})]
    assert refuted == [claim] * is_refuted
    assert not proves_optimum(claim)


@pytest.mark.parametrize(
    "values",
    [{}, {"max_leaves": 3}, {"leaf_penalty": 1.5}, {"class_weight": "balanced"}, {"costs": 3}],
)
def test_our_estimator_gives_what_its_method_gives(values):
    ours, theirs = (run(m, depth=3, **values) for m in ("dp-plus", "cgbench:DPTreeClassifier"))
    assert theirs.status == "optimal" and "remarks" not in theirs.details
    for name in ("status", "bound", "scores", "tree", "leaves", "goal", "proves_over"):
        assert getattr(theirs, name) == getattr(ours, name), name
    assert theirs.history[-1][1] == pytest.approx(ours.bound)


def test_our_other_estimators_claim_no_more_than_their_methods():
    runs = [run(f"cgbench:{name}TreeClassifier", depth=2) for name in ("CG", "DPStar", "DP")]
    assert [(r.status, r.proves_over) for r in runs[:2]] == [
        ("optimal", "sampled splits"),
        ("done", "all trees"),
    ]
    assert all(r.history and r.tree and "remarks" not in r.details for r in runs)
    assert not contradictions_among(runs)


def test_a_damaged_claim_is_no_record():
    for damage in ({"coverage": {"max_leaves": "few"}}, {"history": [[1.0]]}):
        with pytest.raises(ValueError):
            Record.from_json(replace(mine(), **damage).to_json())


def test_the_manuals_solver_appears_in_both_tables_and_figures():
    page = (ROOT / "docs/solvers.md").read_text()
    Path("mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    line = "run --dataset hayes-roth-binned --dataset led7digit --depth 2 --split 0 --jobs 1"
    assert "warning" not in cgbench(f"{line} --method mine:Solver --method dp-plus").stderr
    runs = stored_runs()
    assert {run["status"] for run in runs} == {"optimal"}
    assert [run["bound"] for run in runs[1::2]] == [run["train_correct"] for run in runs[::2]]
    cgbench("report --table proofs --table anytime --format all --output out")
    proofs, anytime = json.loads(Path("out/report.json").read_text())["tables"]
    assert [(row["Method"], row["Proved"]) for row in proofs["rows"]] == [("DP+", 2), ("Solver", 2)]
    assert (anytime["rows"][1]["History"], anytime["rows"][1]["Best"]) == ("yes", 2)
    for name in ("cactus", "anytime"):
        assert "Solver" in Path(f"out/figures/{name}.svg").read_text()
