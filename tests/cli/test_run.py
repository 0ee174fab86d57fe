import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import cgbench, dataset, stored_runs

from cgbench.data.splits import make_split
from cgbench.experiment.planning.config import Config, load_config, parse_assignments
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks, weights_by_rank
from cgbench.experiment.running.execute import execute
from cgbench.trees import Tree

ONE_FIT = "run --dataset wine --depth 2 --split 0"


def records(folder="results/runs"):
    return [json.loads(path.read_text()) for path in sorted(Path(folder).glob("*.json"))]


def test_the_main_job():
    done = cgbench("run --dataset magic4 --depth 3", fresh=True)
    runs = stored_runs()
    means = {
        method: np.mean([float(run["test_accuracy"]) for run in runs if run["method"] == method])
        for method in ("cart", "cart-star", "cgh")
    }
    assert round(means["cart"], 1) == 79.1
    assert means["cart-star"] == pytest.approx(79.2, abs=0.2)
    assert means["cgh"] == pytest.approx(80.1, abs=0.3)
    proofs = [(r["status"], r["bound"] == r["train_correct"]) for r in runs if r["method"] == "cgh"]
    assert proofs == [("optimal", True)] * 5
    assert "80.1" in done.stdout  # the paper's figure
    assert "0 to do, 15 already stored" in cgbench("run --dataset Magic4 --depth 3").stderr

    report = cgbench("report", fresh=True).stdout
    assert "Table 3" in report
    assert "Table 7" not in report
    assert len(report.splitlines()) < len(cgbench("report --table all").stdout.splitlines()) / 2
    tree = cgbench("show --dataset magic4 --depth 3 --method cgh").stdout
    assert tree.startswith("fAlpha <= ")
    assert "hadron" in tree

    record = next(record for record in records() if record["settings"]["method"] == "cgh")
    assert {"rounds", "columns", "rows_added", "stop", "phases", "course"} <= set(record["details"])
    assert {"scikit-learn", "pulp", "cbc"} <= set(record["environment"])
    split = make_split(dataset("magic4"), record["settings"]["split"])
    predicted = Tree.from_dict(record["tree"]).predict(split.test_features)
    assert (
        record["scores"]["test_confusion"][1][0]
        == ((split.test_labels == 1) & (predicted == 0)).sum()
    )


def test_the_number_of_jobs_does_not_change_a_tree():
    line = "run --dataset ionosphere --depth 3 --method cgh --method dp --method dp-plus"
    for jobs in (1, 3):
        cgbench(f"{line} --split 1 --split 2 --seed 7 --jobs {jobs} --results {jobs}")
    assert len(records("1")) == 6
    assert [record["tree"] for record in records("1")] == [
        record["tree"] for record in records("3")
    ]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run --dataset magic5", "Did you mean 'magic4'?"),
        ("run --dataset iris --method cgg", "Did you mean 'cgh'?"),
        ("run --dataset iris --set patiense=3", "Did you mean 'patience'?"),
        ("run --dataset iris --set patience=x", "patience must be a whole number"),
        ("run --dataset iris --set patience", "KEY=VALUE"),
        ("run --dataset iris --set class_weight=setoza:2", "Did you mean 'setosa'?"),
        ("run --dataset iris --set class_weight=setosa:-2", "positive"),
        ("run --dataset iris --depth 7", "from 1 to 6"),
        ("run --dataset iris --method cart --method dp --depth 7", "without a sampled split"),
        ("run --dataset iris --method dp-plus --depth 11", "from 1 to 10"),
        ("run --dataset iris --depth 0", "from 1 to 10"),
        ("run --dataset iris --method dp-plus --set min_samples_leaf=0", "min_samples_leaf must"),
        ("run --dataset iris --method cart --depth any", "of cart cannot be left open"),
        ("run --dataset iris --method dp-plus --depth any", "left open only with max_leaves"),
        ("run --dataset iris --method dp-plus --set max_leaves=3 --depth 255", "from 1 to 10"),
        ("run --dataset iris --depth two", "Invalid value for '--depth'"),
        ("run --dataset iris --split 5", "from 0 to 4"),
        ("run --dataset iris --time-limit 0", "time limit"),
        ("run --dataset iris --time-limit nan", "time limit"),
        ("run --dataset iris --seed -1", "seed"),
        ("run --dataset iris --solver cplex", "cbc, highs"),
        ("run --dataset iris --protocol loo", "paper, cv"),
        ("run --dataset iris --target x", "your own files"),
        ("run --dataset iris --method nowhere:Thing", "No module named 'nowhere'"),
        ("run --dataset iris --method os:getcwd", "not a classifier"),
        ("run --dataset ~absent.csv", "no such file"),
        ("run --dataset openml:iris", "openml:61"),
        ("run --config papr", "Did you mean 'paper'?"),
        ("run", "--dataset"),
        ("fetch", "--all"),
        ("report", "no runs"),
    ],
)
def test_wrong_usage_gets_one_line_and_exit_code_2(line, said):
    done = cgbench(line, code=2)
    assert said in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("dephts = [2]", "Did you mean 'depths'?"),
        ('depths = ["2"]', "not of type int"),
        ("methods = []", "empty"),
        ("format = 2", "Upgrade"),
        ("depths = [", "not valid TOML"),
        ("[set.cgh]\npatiense = 1", "Did you mean 'cgh.patience'?"),
    ],
)
def test_a_wrong_configuration_is_named(content, said):
    Path("my.toml").write_text(content)
    assert said in cgbench("run --config my.toml --dataset iris", code=2).stderr


def test_flags_override_a_configuration_and_a_dry_run_lists():
    Path("my.toml").write_text('datasets = "wine"\nmethods = ["cart"]\ndepths = [2, 3]\nsplits = 0')
    cgbench("run --config my.toml --depth 2")
    listed = cgbench("run --config my.toml --dry-run").stdout.splitlines()
    assert listed == ["to run  wine depth 3 split 0 cart", "stored  wine depth 2 split 0 cart"]
    assert len(records()) == 1
    assert "1 to do" in cgbench("run --config my.toml --depth 2 --force").stderr


@pytest.mark.parametrize("name", ["paper", "quick", "integrality", "check", "wide"])
def test_the_shipped_configurations_are_valid(name):
    assert choose_learners(load_config(name))


def test_a_flag_overrides_a_configurations_table_for_one_method():
    config = load_config("integrality").overridden({"set": {"lp_optimum": False}})
    assert choose_learners(config)[0].parameters["lp_optimum"] is False


def test_class_weights_go_by_names_or_by_ranks_but_never_by_both():
    data = replace(dataset("iris"), class_names=("1", "2", "3"))
    assert weights_by_rank({"1": 5, "2": 7}, data) == {0: 5, 1: 7}
    assert weights_by_rank({"0": 5, "1": 7}, data) == {0: 5, 1: 7}


def test_a_worker_with_other_code_refuses_the_run():
    config = Config(methods=("cart",))
    task = plan_tasks(config, choose_learners(config), [dataset("iris")])[0]
    with pytest.raises(RuntimeError, match="the command has 0"):
        execute(replace(task, settings=replace(task.settings, method_version="0")))


def key_of(*assignments, data="wine", **options):
    fixed = {"methods": ("cgh",), "depths": (2,), "splits": (0,)}
    config = Config(**fixed | options, set=parse_assignments(assignments))
    (task,) = plan_tasks(config, choose_learners(config), [dataset(data)])
    return task.settings.key


def test_every_setting_is_in_the_key_and_spelling_is_not():
    keys = [
        key_of(),
        key_of("patience=5"),
        key_of("class_weight=balanced"),
        key_of(data="iris"),
        key_of(depths=(3,)),
        key_of(splits=(1,)),
        key_of(methods=("dp",)),
        key_of(seed=1),
        key_of(solver="highs"),
        key_of(time_limit=60),
        key_of(protocol="cv"),
    ]
    assert len(set(keys)) == len(keys)
    assert key_of("cgh.patience=300", time_limit=600) == keys[0]
    assert key_of("sample_fraction=1") == key_of("sample_fraction=1.0")
    assert key_of("class_weight={'0': 2}") == key_of("class_weight=0:2.0")


def test_class_weights_trade_errors_and_leave_the_row_bound_empty():
    line = "run --dataset spambase --depth 2 --split 0 --method cgh --method dp-plus"
    cgbench(line, "--results", "plain")
    cgbench(line + " --set class_weight=spam:4.5")
    for plain, weighted in zip(stored_runs("plain"), stored_runs(), strict=True):
        assert int(weighted["false_negatives"]) < int(plain["false_negatives"])
        assert (weighted["bound"], weighted["objective_bound"]) == ("", weighted["objective"])


def test_anyones_learner_gets_depth_seed_and_parameters(own_learners):
    methods = "--method cart --method mine:Plain --method sklearn.naive_bayes:GaussianNB"
    done = cgbench(f"{ONE_FIT} {methods} --seed 5", fresh=True)
    cart, mine, bayes = stored_runs()
    assert mine["train_correct"] == cart["train_correct"]
    assert bayes["status"] == "done"
    assert "chatter" not in done.stdout and "chatter" in done.stderr
    cgbench(f"{ONE_FIT} --method mine:Plain --set leaf=40 --results leaf")
    assert int(stored_runs("leaf")[0]["train_correct"]) < int(cart["train_correct"])

    Path("mine.py").write_text(Path("mine.py").read_text() + "# edited\n")
    assert "1 to do" in cgbench(f"{ONE_FIT} {methods} --seed 5 --dry-run").stderr


def test_depth_ten_runs_with_every_method_that_can():
    methods = "--method cart --method cart-star --method dp-plus --set effort=0.1"
    cgbench(f"run --dataset car --split 0 --depth 6 --depth 10 {methods}")
    counts = {(r["method"], r["depth"]): int(r["train_correct"]) for r in stored_runs()}
    assert all(counts[method, "10"] > counts[method, "6"] for method in ("cart", "dp-plus"))
    assert counts["dp-plus", "10"] >= max(counts["cart", "10"], counts["cart-star", "10"])


def test_too_many_paths_are_a_usage_error_but_large_quotas_alone_are_not():
    quotas = "--set root_splits=1000 --set node_splits=1000 --set patience=5 --split 0 --depth 5"
    line = f"run --method cart --method dp {quotas}"
    done = cgbench(f"{line} --set sample_fraction=0.1 --dataset spambase", code=2)
    assert "lower root_splits or node_splits" in done.stderr
    assert not Path("results").exists()
    cgbench(f"{line} --dataset iris")


def test_the_leaf_constraints_reach_the_search():
    line = "run --dataset ionosphere --depth 3 --split 0 --method dp-plus"
    cgbench(f"{line} --set min_samples_leaf=12 --set leaf_penalty=1.5")
    (record,) = records()
    tree = Tree.from_dict(record["tree"])
    assert tree.weights.sum(axis=1).min() >= 12
    assert record["status"] == "optimal"
    assert record["bound"] == record["scores"]["train_correct"] - 1.5 * record["leaves"]


def test_help_imports_nothing_heavy():
    code = "import sys, cgbench.cli; print({'numpy', 'pandas', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
