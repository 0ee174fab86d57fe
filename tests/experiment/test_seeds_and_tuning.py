"""Repeated seeds, `--tune`, and methods that are skipped."""

import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cgbench, dataset, stored_runs
from made_up import proof, record, tables_of
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.tree import DecisionTreeClassifier

from cgbench import run as run_in_python
from cgbench.data.selection import choose, load
from cgbench.data.sources import Sources
from cgbench.data.splits import make_split, split_rows
from cgbench.data.user.options import ReadOptions
from cgbench.experiment.checking.baseline import rows_of
from cgbench.experiment.checking.proofs import find_contradictions
from cgbench.experiment.checking.regression import compare
from cgbench.experiment.foreign.loading import GIVEN
from cgbench.experiment.planning.config import Config, load_config, parse_grids
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running.execute import execute
from cgbench.trees import Tree

TREE = "sklearn.tree:DecisionTreeClassifier"
ONE_FIT = "run --dataset haberman --depth 2 --split 0 --jobs 1"
HAS_SETS = "categorical_features" in DecisionTreeClassifier().get_params()


def run(method, data, depth=3, **keys):
    config = Config(methods=(method,), depths=(depth,), splits=(0,), **keys)
    (task,) = plan_tasks(config, choose_learners(config), [data])
    return execute(task)


def test_seeds_come_from_flags_files_and_python():
    cgbench(f"{ONE_FIT} --method cart --seed 0 --seed 2 --seed 2")
    keys = {"datasets": "haberman", "methods": "cart", "depths": 2, "splits": 0, "jobs": 1}
    assert list(run_in_python(**keys, seed=range(3))["seed"]) == [0, 1, 2]
    lines = [f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if key != "jobs"]
    Path("a.toml").write_text("".join(lines) + "seed = [1, 3]")
    cgbench("check --baseline then.jsonl --update")
    done = cgbench("check --baseline then.jsonl --config a.toml --strict", code=1)
    assert "1 run of the configuration a.toml is absent" in done.stderr and "seed 3" in done.stderr


def test_a_split_and_a_data_set_count_once_however_many_seeds():
    runs = [record("cart", f"{at}.csv", split=split) for at in range(3) for split in (0, 1)]
    for at in range(3):
        runs += [record("cgh", f"{at}.csv", test=80 + 2 * seed, seed=seed) for seed in range(3)]
        runs += [record("cgh", f"{at}.csv", split=1, test=90)]
    assert tables_of(runs, "user")["user-test"][0]["k=3 CGH"] == 86
    (lead,) = tables_of(runs, "leads")["leads-test"]
    assert (lead["Sets"], lead["Lead"], lead["p"]) == (3, 6, None)
    cart, cgh = tables_of(runs, "ranking")["ranking"]
    assert (cgh["Accuracy (%) Test"], cgh["SD over seeds"], cart["SD over seeds"]) == (86, 2, None)
    spread = tables_of(runs, "seeds")["seeds"][0]
    assert [spread[name] for name in ("Seeds", "SD", "Lowest", "Highest")] == [3, 2, 80, 84]


def test_one_tie_that_moves_under_every_seed_is_no_shift():
    then, now = (
        [record("cart", test=test, seed=seed) for seed in range(12)] for test in (80, 80.2)
    )
    assert compare([replace(r, tree=None) for r in now], rows_of(then)).changes == []


@pytest.mark.parametrize("name", ["haberman", "glass", "saheart"])
@pytest.mark.filterwarnings("ignore:The least populated")
def test_tuning_chooses_as_scikit_learn_does(name):
    grid = {"min_samples_leaf": [1, 5, 20], "criterion": ["gini", "entropy"]}
    tuned, split = run(TREE, dataset(name), tune=grid), make_split(dataset(name), 0)
    search = GridSearchCV(
        DecisionTreeClassifier(max_depth=3, random_state=0),
        grid,
        scoring=lambda model, X, y: (model.predict(X) == y).sum(),
        cv=StratifiedKFold(5, shuffle=True, random_state=0),
    ).fit(split.train_features, split.train_labels)
    assert tuned.chosen == search.best_params_
    assert tuned.scores == run(TREE, dataset(name), set=tuned.chosen).scores
    assert tuned.seconds > tuned.details["tuning"]["seconds"] > 0


def test_test_rows_never_inform_the_choice():
    data, tune = dataset("haberman"), {"max_leaves": [2, 3, 6]}
    labels = data.labels.copy()
    labels[split_rows(data, 0)[1]] ^= 1
    plain, flipped = (run("dp-plus", d, tune=tune) for d in (data, replace(data, labels=labels)))
    assert (plain.chosen, plain.tree) == (flipped.chosen, flipped.tree)
    assert plain.scores != flipped.scores


def test_tuning_ends_within_the_limit(monkeypatch):
    class Slow(DecisionTreeClassifier):
        def fit(self, X, y):
            time.sleep(0.1)
            return super().fit(X, y)

    monkeypatch.setitem(GIVEN, "mine:Slow", Slow)
    tune = {"min_samples_leaf": [*range(1, 200)]}
    cut = run("mine:Slow", dataset("haberman"), tune=tune, time_limit=0.6)
    assert (cut.status, cut.is_tuning_cut_short) == ("time-limit", True)
    assert cut.chosen["min_samples_leaf"] <= 3


def test_a_tuned_proof_covers_what_was_chosen():
    def tuned(leaves):
        made = proof("dp-plus", details={"tuning": {"chosen": {"max_leaves": leaves}}})
        parameters = made.settings.parameters | {"--tune": {"max_leaves": [3, 4]}}
        return replace(made, settings=replace(made.settings, parameters=parameters))

    assert not find_contradictions([tuned(3), record("cart", train=91)], {})
    assert find_contradictions([tuned(4), record("cart", train=91)], {})


def test_the_report_and_the_check_know_what_was_tuned():
    line = f"{ONE_FIT} --method dp-plus --method cart"
    cgbench(line)
    cgbench(f"{line} --tune min_samples_leaf=1,0.2")
    assert "0 to do" in cgbench(f"{line} --tune dp-plus.min_samples_leaf=1.0,0.2").stderr
    assert sum(bool(run["chosen"]) for run in stored_runs()) == 1
    said = " ".join(cgbench("report --table ranking --table tuning").stdout.split())
    assert "DP+ (tuned): tuned over min_samples_leaf=1,0.2" in said and "Also stored" not in said
    cgbench("check --baseline then.csv --update")
    cgbench("check --baseline then.csv --strict --exact")
    then = pd.read_csv("then.csv")
    then.assign(chosen=then["chosen"].mask(then["chosen"].notna(), "{}")).to_csv("then.csv")
    assert "chosen" in cgbench("check --baseline then.csv", code=1).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tune max_leaves", "KEY=V1,V2"),
        ("--tune max_leaves=2,,3", "KEY=V1,V2"),
        ("--tune max_leaves=2", "two or more"),
        ("--tune max_leaves=2,0", "max_leaves must"),
        ("--tune max_leafs=2,3", "Did you mean"),
        ("--tune max_depth=1,2", "the run's depth"),
        ("--tune class_weight=none,balanced", "cannot be tuned"),
        ("--tune max_leaves=2,3 --set max_leaves=2", "both set and tuned"),
        ("--tune max_leaves=2,none --depth any", "left open only with"),
    ],
)
def test_a_wrong_grid_is_refused_before_any_run(flags, message):
    assert message in cgbench(f"{ONE_FIT} --method dp-plus {flags}", code=2).stderr


def test_grids_in_flags_and_files():
    grids = parse_grids(["a=gini,none,1", "b=[1,2],[3]", "a=2"])
    assert grids == {"a": ["gini", None, 1, 2], "b": [[1, 2], [3]]}
    Path("a.toml").write_text('methods = ["dp-plus"]\n[tune.dp-plus]\nmax_leaves = [2, 3]')
    (tuned,) = choose_learners(config := load_config("a.toml"))
    (fixed,) = choose_learners(config.overridden({"set": {"max_leaves": 4}}))
    assert tuned.parameters["--tune"] == {"max_leaves": [2, 3]}
    assert fixed.parameters["max_leaves"] == 4 and "--tune" not in fixed.parameters


def test_a_method_is_skipped_with_its_reason():
    line = "run --dataset wine --depth 1 --split 0 --jobs 1 --method cart-sets"
    reason = "only for two classes" if HAS_SETS else "needs scikit-learn 1.10"
    assert reason in cgbench(line, code=2).stderr
    assert reason in cgbench(f"{line} --method cart").stderr
    assert [run["method"] for run in stored_runs()] == ["cart"]


@pytest.mark.skipif(not HAS_SETS, reason="needs scikit-learn 1.10")
@pytest.mark.parametrize("name", ["german", "breast", "hepatitis", "hypothyroid", "haberman"])
def test_cart_sets_is_scikit_learns_tree(name):
    ours = run("cart-sets", dataset(name), 5)
    values = {"input": "frame", "categorical_features": "from_dtype"}
    theirs = run(TREE, dataset(name), 5, set=values)
    assert (ours.scores, ours.test_auc) == (theirs.scores, pytest.approx(theirs.test_auc))


def test_bins_come_from_the_training_rows_alone():
    data = load(choose(["glass-binned"])[0], Sources(), ReadOptions())
    split, matrix = make_split(data, 0), data.rows.matrix.copy()
    matrix[split.test_rows] += 1000
    moved = make_split(replace(data, rows=replace(data.rows, columns=matrix.T)), 0)
    assert moved.feature_names == split.feature_names and moved.test_features.all()
    assert set(np.unique(split.train_features)) == {0, 1} and len(split.feature_names) <= 100


def test_the_suite_gives_each_set_its_depths_and_streed_the_binary_ones():
    pytest.importorskip("pystreed")
    pytest.importorskip("pycontree")
    line = "run --config solvers --dry-run --dataset chess --dataset segment"
    listed = cgbench(line).stdout
    assert "chess depth 5 split 0 streed-exact" in listed and "chess depth 3" not in listed
    assert "segment depth 3 split 0 contree" in listed
    assert "segment depth 3 split 0 streed-exact" not in listed
    assert len(cgbench(f"{line} --depth 2").stdout.splitlines()) == 4


@pytest.mark.parametrize("name", ["hayes-roth", "led7digit"])
def test_streed_exact_proves_our_optimum(name):
    pytest.importorskip("pystreed")
    theirs, ours = (run(method, dataset(name)) for method in ("streed-exact", "dp-plus"))
    assert (theirs.status, theirs.bound) == ("optimal", ours.bound)
    assert Tree.from_dict(theirs.tree).depth <= 3


def test_a_term_that_only_a_foreign_class_takes_is_not_dropped_in_silence():
    result = cgbench(
        f"{ONE_FIT} --dry-run --method {TREE} --method dp-plus --set monotonic_cst=x:1"
    )
    assert "monotonic_cst is no setting of dp-plus, whose runs go without it" in result.stderr
