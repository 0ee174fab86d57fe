"""Costs, a floor and directions, from `fit` to the exports."""

import json
import pickle
import re
import runpy
import shlex
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy
from elsewhere import as_module, by_rules, in_sqlite, plain_rows
from helpers import ROOT, cgbench, dataset
from sklearn.metrics import recall_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.tree import DecisionTreeClassifier

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.estimate import estimate_tables
from cgbench.model.fitting import fold_tasks
from cgbench.model.goals import with_named_goal
from cgbench.model.measures import Outcomes, Stakes
from cgbench.model.sizes import Size, _keeping_floor
from cgbench.search.goal import Floor

# 30% are bad where x is 1, and 5% where it is 0.
RISKS = pd.DataFrame({"x": np.repeat([1.0, 0.0], 100)})
OUTCOMES = np.repeat(["bad", "good", "bad", "good"], [30, 70, 5, 95])


def fit(line):
    RISKS.assign(y=OUTCOMES).to_csv("t.csv", index=False)
    return cgbench(f"fit --dataset t.csv --depth 1 --output m.json --jobs 1 {line}")


@pytest.mark.parametrize(
    ("goal", "reason", "score"),
    [
        ("costs=5", "above the break-even of 17%", "cost 0.475 per row"),
        ("min_recall=0.8", "flagged to find 80%", "recall of 'bad' 85.7%, specificity 57.6%"),
    ],
)
def test_the_model_file_and_its_exports_carry_the_decisions(goal, reason, score):
    assert reason in fit(f"--method cart --no-estimate --set {goal}").stdout
    rows, expected = plain_rows(RISKS[99:101]), ["bad", "good"]
    shown = {
        form: cgbench(f"show --model m.json --format {form}").stdout
        for form in ("sql", "python", "rules", "json")
    }
    module = as_module(shown["python"])
    assert in_sqlite(shown["sql"], rows) == by_rules(shown["rules"], rows) == expected
    assert [*map(module["predict"], rows)] == expected
    assert module["predict_proba"](rows[0])["bad"] == pytest.approx(0.3)
    assert all("need not be its likeliest" in shown[form] for form in ("sql", "python", "rules"))
    assert reason in shown["rules"] and json.loads(shown["json"])["format"] == 3
    predicted = cgbench("predict m.json t.csv --proba")
    assert predicted.stdout.splitlines()[1] == "bad,0.3,0.7" and score in predicted.stderr


def test_fit_says_when_the_floor_flags_every_row():
    done = fit("--method cart --no-estimate --set min_recall=0.9")
    assert 'only by flagging every row as "bad"' in done.stderr


def test_the_estimate_of_cost_recall_and_specificity_is_scikit_learns():
    data = dataset("wine")
    config = Config(methods=("cart",), depths=(2,), set={"costs": 4, "min_recall": 0.01})
    tasks = fold_tasks(with_named_goal(config, data), data)
    table = estimate_tables(data, ["cart"], [*map(execute, tasks)])[0]
    model = DecisionTreeClassifier(max_depth=2, random_state=0, class_weight={2: 4})
    folds, y = StratifiedKFold(5, shuffle=True, random_state=0), data.labels
    predicted = cross_val_predict(model, data.features, y, cv=folds)
    costs = (predicted != y) * np.where(y == 2, 4, 1)
    recalls = 100 * recall_score(y == 2, predicted == 2, average=None)
    _, cost, error, recall, _, specificity, _ = (cell.value for cell in table.rows[0])
    assert [cost, error] == pytest.approx([costs.mean(), costs.std() / np.sqrt(len(y))])
    assert [specificity, recall] == pytest.approx(recalls)
    assert table.rows[1][1].value == pytest.approx((y != 2).mean())


def test_every_fold_and_cart_get_the_rarest_class_of_the_whole_table():
    data = dataset("iris")  # Its classes are equally rare.
    signs = {"monotonic_cst": [0, 0, 0, 0]}
    config = Config(methods=("dp-star",), depths=(2,), set={"dp-star.costs": 3} | signs)
    given = [task.settings for task in fold_tasks(with_named_goal(config, data), data)]
    assert {settings.method for settings in given} == {"dp-star", "cart"}
    assert all(settings.parameters["costs"] == {"virginica": 3} for settings in given)
    assert all("petal_width" in settings.parameters["monotonic_cst"] for settings in given)


def test_a_size_that_misses_the_floor_is_not_chosen():
    found = [np.array([[n, 100 - n], [0, 100]]) for n in (70, 88, 95)]
    sizes = [Size(limit, limit, Outcomes(own), None, []) for limit, own in enumerate(found, 2)]
    assert _keeping_floor(sizes, Stakes(floor=Floor(0, 0.9)))[0] == sizes[1:]
    assert _keeping_floor(sizes, Stakes(floor=Floor(0, 0.99)))[0] == sizes[2:]


@pytest.mark.parametrize("cost", [1.1, 5])
def test_scikit_learns_tree_predicts_alike_and_warns_of_what_it_cannot_hold(cost):
    model = DPTreeClassifier(1, costs=cost).fit(RISKS, OUTCOMES)
    with pytest.warns(UserWarning, match="plot_tree") if cost == 5 else nullcontext():
        other = pickle.loads(pickle.dumps(model.to_sklearn()))
    assert (type(other) is DecisionTreeClassifier) == (cost != 5)
    assert (other.predict(RISKS) == model.predict(RISKS)).all()
    assert other.predict_proba(RISKS) == pytest.approx(model.predict_proba(RISKS))


def test_an_estimator_warns_when_the_floor_flags_every_row():
    with pytest.warns(UserWarning, match="flagging every row"):
        DPStarTreeClassifier(1, min_recall=1.0, random_state=0).fit(RISKS, OUTCOMES)


def test_the_walk_runs_and_its_sql_keeps_the_costs_and_the_directions():
    page = (ROOT / "docs/costs.md").read_text("utf-8").partition("\n## Reference")[0]
    runpy.run_path(str(ROOT / "docs/examples/loans.py"))
    printed = ""
    for block in re.findall(r"^```sh\n(cgbench .*?)^```", page, re.DOTALL | re.MULTILINE):
        for line in block.replace("\\\n", "").splitlines():
            command, _, output = line.partition(" > ")
            printed += (said := cgbench("", *shlex.split(command)[1:]).stdout)
            if output:
                Path(output).write_text(said)
    quoted = re.findall(r"^```(\w*)\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    if tuple(map(int, scipy.__version__.split(".")[:2])) >= (1, 15):  # Older ones vote otherwise.
        assert [text in printed for language, text in quoted if not language] == [True, True]
    new = pd.read_csv("applicants.csv").astype({"income": float, "late_payments": float})
    decisions, risks = (
        np.array(in_sqlite(Path(f"{name}.sql").read_text(), plain_rows(new)))
        for name in ("decision", "risk")
    )
    assert (decisions == np.where(risks > 1 / 6, "bad", "good")).all()
    assert ((decisions == "bad") & (risks < 0.5)).any()
    richer = plain_rows(new.assign(income=2 * new["income"]))
    changes = np.array(in_sqlite(Path("risk.sql").read_text(), richer)) - risks
    assert changes.min() < changes.max() <= 0


@pytest.mark.parametrize("classifier", [CGTreeClassifier, DPStarTreeClassifier])
@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"min_recall": 0.9, "class_weight": {"bad": 0}}, "'bad', whose class_weight is 0"),
        ({"costs": [[0, 1e308], [1e307, 0]]}, "Scale them down"),
    ],
)
def test_a_goal_that_the_search_could_not_see_is_refused(classifier, goal, words):
    with pytest.raises(ValueError, match=words):
        classifier(1, **goal).fit(RISKS, OUTCOMES)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("--set costs=bad:5 --set costs=good:2", "costs more than once, and only the last counts"),
        ("--set dp-star.costs=5", "dp-star.costs has no effect, since the method is cart"),
        ("--set costs=5 --set pos_label=good", "rarest class, 'bad', and not of pos_label"),
        ("--set cart.costs=5 --set pos_label=bad --set pos_label=bad", None),
    ],
)
def test_a_setting_that_does_not_do_what_it_seems_to_gets_a_warning(line, warning):
    said = fit(f"--method cart --no-estimate {line}").stderr
    assert warning in said if warning else "warning" not in said


def test_an_estimator_warns_that_pos_label_does_not_choose_the_floors_class():
    with pytest.warns(UserWarning, match="as in min_recall='good:0.5'"):
        DPStarTreeClassifier(1, min_recall=0.5, pos_label="good").fit(RISKS, OUTCOMES)


def test_a_direction_on_a_column_that_is_left_out_is_not_called_a_misspelling():
    RISKS.assign(t=range(200), y=OUTCOMES).to_csv("t.csv", index=False)
    line = "fit --dataset t.csv --output m.json --time t --set monotonic_cst=t:1"
    assert "'t' a direction, but that column is no feature" in cgbench(line, code=2).stderr


def test_the_rules_do_not_list_a_column_among_the_costs():
    rules = DPTreeClassifier(1, costs=5).fit(RISKS, OUTCOMES).export_rules()
    assert "row costs 1\n# It reads these columns:\n#   x: a number" in rules


def test_a_floor_of_one_does_not_flag_rows_that_lie_far_from_its_class():
    random = np.random.default_rng(0)
    is_ill, rows = random.random(300) < 0.3, random.normal(size=(300, 3))
    rows[is_ill, 0] += 10
    model = DPStarTreeClassifier(2, min_recall=1, random_state=0).fit(rows, is_ill)
    is_flagged = model.predict(rows)
    assert is_flagged[is_ill].all() and not is_flagged[rows[:, 0] < 0].any()
