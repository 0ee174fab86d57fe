"""Anyone's learner. The classes in `learners_for_tests` have the habits of real libraries."""

import json
import re
import sys
import sysconfig
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import cgbench, dataset, stored_runs

from cgbench.data.splits import make_split
from cgbench.errors import InputError
from cgbench.experiment.foreign import loading
from cgbench.experiment.foreign.arguments import constructor_arguments
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running.execute import execute
from cgbench.trees import Tree

pytestmark = pytest.mark.usefixtures("own_learners")

ONE_FIT = "run --dataset wine --depth 2 --split 0 --jobs 1"
SKLEARN_TREE = "sklearn.tree:DecisionTreeClassifier"


def run(method, data=None, depth=2, **values):
    """In this process, so only for classes that do not check its threads."""
    config = Config(methods=(method,), depths=(depth,), splits=(0,), set=values)
    (task,) = plan_tasks(config, choose_learners(config), [data or dataset("wine")])
    return execute(task)


def with_a_gap_in_its_training_labels():
    """Wine's classes become 0, 2 and 3. Class 1 has one row, which is not for training."""
    wine = dataset("wine")
    labels = np.where(wine.labels > 0, wine.labels + 1, 0).astype(wine.labels.dtype)
    test_row = make_split(wine, 0).test_features[0]
    labels[(wine.features == test_row).all(axis=1)] = 1
    return replace(wine, labels=labels, class_names=("a", "rare", "b", "c"))


def test_the_habits_of_real_libraries():
    names = ("CatBoost", "XGBoost", "LightGBM", "Gosdt")
    methods = "".join(f" --method mine:Like{name}" for name in names)
    done = cgbench(f"{ONE_FIT} --method cart{methods}", fresh=True)
    cart, *others = stored_runs()
    assert [run["train_correct"] for run in others] == [cart["train_correct"]] * 4
    assert {run["method"][9:]: run["leaves"] for run in others if run["leaves"]} == {"Gosdt": "4"}
    assert "warning" not in done.stderr


def test_labels_have_no_gap_when_training_lacks_a_class():
    rows = [f"{x},{'a' if x < 20 else 'c'}\n" for x in range(40)]
    Path("rare.csv").write_text("x,y\n" + "".join(rows) + "0,b\n")
    cgbench("run --dataset rare.csv --depth 1 --protocol cv --method mine:LikeXGBoost --jobs 1")
    errors = [int(run["train_rows"]) - int(run["train_correct"]) for run in stored_runs()]
    assert sorted(errors) == [0, 1, 1, 1, 1]


def test_classes_and_their_weights_keep_their_meaning_across_a_gap():
    data, weights = with_a_gap_in_its_training_labels(), "rare:9,b:0.01"
    ours, theirs = (run(method, data, class_weight=weights) for method in ("cart", SKLEARN_TREE))
    assert theirs.scores == ours.scores != run("cart", data).scores
    assert theirs.tree == ours.tree


def test_a_learner_without_a_depth_is_named_marked_and_never_wins():
    line = "run --dataset wine --depth 1 --split 0 --jobs 1 --method mine:LikeTao"
    done = cgbench(f"{line} --method dp-plus --method cart")
    assert re.search(r"warning: mine:LikeTao is not given the depth.*3 runs:", done.stderr, re.S)
    assert "any depth" in done.stdout
    tables = cgbench("report --table 7 --table gaps --table ranking --format json").stdout
    (training,), gaps, ranking = (table["rows"] for table in json.loads(tables)["tables"])
    assert training["k=1 LikeTao"] == 100
    assert "LikeTao: n=1,any depth" in training["flags"]
    assert "LikeTao" not in training["wins"]
    assert [row["Method"] for row in gaps] == ["CART", "DP+"]
    assert ["any depth" in row["flags"] for row in ranking] == [False, False, True]

    done = cgbench(f"{line} --set depth_parameter=model_args.max_depth --results named")
    assert "any depth" not in done.stderr + done.stdout
    assert stored_runs("named")[0]["train_correct"] == stored_runs()[0]["train_correct"]


@pytest.mark.parametrize(("slow", "scored"), [("yes", True), ("raise", False), ("exit", False)])
def test_a_learner_that_takes_the_limit_may_end_in_its_own_way(slow, scored):
    cgbench(f"{ONE_FIT} --method mine:LikeGosdt --time-limit 0.5 --set slow={slow}")
    (stored,) = stored_runs()
    assert (stored["status"], bool(stored["test_accuracy"])) == ("time-limit", scored)


def test_an_error_before_the_limit_is_still_a_failure():
    cgbench(f"{ONE_FIT} --method mine:LikeGosdt --set random_seed=bad", code=1)
    assert stored_runs()[0]["status"] == "failed"


@pytest.mark.parametrize(
    ("search_path", "holders", "taken"),
    [
        ("installed checkout", "installed checkout working", "installed"),
        ("installed checkout", "checkout working", "working"),
        ("installed checkout", "checkout", "checkout"),
        ("installed", "installed working", "installed"),
        ("installed", "checkout working", "working"),
        ("checkout installed", "installed working", "installed"),  # As with PYTHONPATH.
    ],
)
def test_which_of_several_modules_of_one_name_is_taken(
    tmp_path, monkeypatch, search_path, holders, taken
):
    for folder in ("installed", "checkout", "working"):
        Path(folder).mkdir()
    for folder in holders.split():
        Path(folder, "twin.py").write_text(f"class Tree:\n    fit = predict = {folder!r}\n")
    with monkeypatch.context() as patch:
        patch.chdir("working")
        patch.setattr(sys, "path", [str(tmp_path / folder) for folder in search_path.split()])
        patch.setattr(sysconfig, "get_path", lambda _: str(tmp_path / "installed"))
        patch.setattr(loading, "shipped", lambda _: tmp_path / "checkout")
        found = loading.load_class("twin:Tree")
    del sys.modules["twin"]
    assert found.fit == taken


def test_what_the_user_sets_takes_the_place_of_ours():
    class Learner:
        def __init__(self, random_state=0, random_seed=0, timeout=9.0, n_jobs=-1, levels=1): ...

    def given(**parameters):
        return constructor_arguments(Learner, parameters, depth=3, seed=7, time_limit=2.5)

    assert given() == {"random_state": 7, "timeout": 2.5, "n_jobs": 1}
    own = {"random_seed": 1, "timeout": 4, "n_jobs": 2}
    assert given(**own) == own
    assert given(depth_parameter="levels", seed_parameter=None, **own) == own | {"levels": 3}


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"depth_parameter": "lef"}, "Did you mean 'leaf'"),
        ({"depth_parameter": 3}, "must be the name"),
        ({"seed_parameter": "leaf.seed"}, "not a dict"),
        ({"depth_parameter": "leaf", "leaf": 2}, "cannot be set too"),
    ],
)
def test_a_wrong_name_is_refused(values, said):
    with pytest.raises(InputError, match=said):
        choose_learners(Config(methods=("learners_for_tests:Plain",), set=values))


def test_the_size_of_a_foreign_tree():
    cart = run("cart")
    for method in (SKLEARN_TREE, "learners_for_tests:Subclass"):
        assert (run(method).tree, run(method).leaves) == (cart.tree, cart.all_leaves)
    extra = run("sklearn.tree:ExtraTreeClassifier")
    assert extra.leaves == len(Tree.from_dict(extra.tree).splits) + 1
    assert run("sklearn.ensemble:RandomForestClassifier", n_estimators=2).leaves is None


def test_a_subclass_is_scored_by_its_own_predictions_and_held_to_the_depth():
    cart, contrary = run("cart"), run("learners_for_tests:Contrary")
    assert (contrary.tree, contrary.leaves, contrary.any_depth) == (None, cart.all_leaves, False)
    assert contrary.scores.train_correct <= cart.scores.train_rows - cart.scores.train_correct
    assert run("learners_for_tests:Unruly").any_depth
