"""Tests on sets, orders and gaps, from a file to its rules, its model and its predictions."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cgbench

from cgbench.data import limits
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running import execute as executing
from cgbench.trees.export import to_text

CASES = ROOT / "tests/fixtures/cases"
WITH_SETS = ["--method dp-plus --set splits=sets", "--method dp-star"]


def fit(path, options):
    return cgbench(f"fit --no-estimate --output m.json {options} --dataset", path)


def run(path, method, depth=3, **values):
    """The record of one run, in this process."""
    config = Config(methods=(method,), depths=(depth,), splits=(0,), set=values)
    data = load_file(Path(path), ReadOptions(), print)
    return executing.execute(*plan_tasks(config, choose_learners(config), [data]))


def towns(n_rows, n_towns):
    """The town decides the class."""
    rng = np.random.default_rng(0)
    town = rng.permutation(n_rows) % n_towns
    frame = pd.DataFrame({"x": rng.integers(0, 50, n_rows), "town": [f"t{n}" for n in town]})
    frame.assign(y=np.where(town % 3 == 0, "a", "b")).to_csv("towns.csv", index=False)
    return Path("towns.csv")


@pytest.mark.parametrize("options", WITH_SETS)
@pytest.mark.parametrize(
    ("case", "asks"),
    [
        ("subsets", "depot is one of depot "),
        ("levels", "years is one of "),
        ("gap_text", "backer is missing"),
        ("gap_number", "ratio is missing"),
    ],
)
def test_one_test_gets_every_row_right(case, asks, options):
    path = CASES / f"{case}.csv"
    done = fit(path, options)
    question, _, _ = done.stdout.splitlines()
    assert question.startswith(asks)
    assert "one-hot" not in done.stderr and "filled" not in done.stderr
    predicted = cgbench("predict m.json", path).stdout.splitlines()[1:]
    assert predicted == pd.read_csv(path).iloc[:, -1].tolist()
    assert json.loads(Path("m.json").read_text())["format"] == 2
    assert json.loads(cgbench("show --model m.json --format json").stdout)["format"] == 2


def test_a_tree_of_thresholds_keeps_the_first_formats():
    fit(CASES / "levels.csv", "--method cart")
    stored = json.loads(Path("m.json").read_text())
    assert stored["format"] == 1
    assert "order" not in stored["recipe"]["readings"][0]
    assert json.loads(cgbench("show --model m.json --format json").stdout)["format"] == 1


@pytest.mark.parametrize("method", ["cart", "cgh", "dp-plus"])
def test_a_test_that_catches_the_filled_rows_says_so(method):
    lines = to_text(*run(CASES / "gap_number.csv", method).named_tree()).splitlines()
    assert any("ratio" in line and "mostly picks out the missing values" in line for line in lines)


def test_a_few_gaps_get_no_such_remark():
    x = np.where(np.arange(400) % 20 == 0, np.nan, np.arange(400) % 101)
    pd.DataFrame({"x": x, "y": x > 70}).to_csv("few.csv", index=False)
    assert "isolates_gaps" not in run("few.csv", "cart").tree


@pytest.mark.parametrize("method", ["cart", "cgh", "dp-plus", "dp-star"])
def test_leaves_show_rows_under_weights(method):
    x = np.arange(400) % 100
    pd.DataFrame({"x": x, "y": np.where(x >= 90, "hit", "miss")}).to_csv("rare.csv", index=False)
    record = run("rare.csv", method, depth=1, class_weight="balanced")
    shown = [
        line.split("(")[1].split()[0] for line in to_text(*record.named_tree()).split("\n")[1:]
    ]
    assert sum(map(int, shown)) == record.scores.train_correct
    assert "counts" not in run("rare.csv", method, depth=1).tree


def test_runs_with_sets_are_stored_shown_and_checked():
    path = CASES / "subsets.csv"
    cgbench("run --depth 2 --split 0 --method dp-plus --method cart --dataset", path)
    cgbench("run --depth 2 --split 0 --method dp-plus --set splits=sets --dataset", path)
    runs = cgbench("report --table runs --format csv")
    Path("runs.csv").write_text(runs.stdout)
    table = pd.read_csv("runs.csv").sort_values("test_accuracy")
    assert (table["format"].tolist(), table["test_accuracy"].max()) == ([1, 1, 3], 100)
    assert "CONTRADICTION" not in runs.stderr
    assert "All 3 compared runs agree" in cgbench("check --baseline runs.csv").stdout
    assert "depot is one of" in cgbench("report --format html").stdout
    for form in ("text", "dot", "svg"):
        shown = cgbench(f"show --dataset subsets.csv --depth 2 --method dp-plus --format {form}")
        assert "depot is one of" in shown.stdout


def test_a_long_list_is_shortened_in_rules_but_whole_in_json():
    rules = fit(towns(3000, 90), WITH_SETS[0]).stdout
    assert rules.startswith("town is one of t0, t12, t15, t18, t21, t24, t27, t3 and 22 more (")
    shown = json.loads(cgbench("show --model m.json --format json").stdout)
    names = {shown["feature_names"][at] for at in shown["tree"]["members"][0]}
    assert names == {f"town=t{n}" for n in range(0, 90, 3)}

    stored = json.loads(Path("m.json").read_text())
    stored["tree"]["members"][0][-1] = 0
    Path("m.json").write_text(json.dumps(stored))
    assert "damaged" in cgbench("show --model m.json", code=2).stderr


def test_only_a_method_that_needs_a_one_hot_matrix_does_without_a_wide_column():
    path = towns(25_000, 5000)
    searched = fit(path, f"--depth 1 {WITH_SETS[0]}")
    assert "25,000 of 25,000" in searched.stderr and "left out" not in searched.stderr
    assert "for cart: left out 'town'" in fit(path, "--method cart").stderr
    assert len(cgbench("predict m.json", path).stdout.splitlines()) == 25_001


def test_a_proof_without_a_column_is_not_contradicted_by_a_tree_with_it(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FEATURES", 3)
    line = f"run --depth 1 --split 0 --method dp-plus --dataset {towns(300, 3)}"
    assert "for dp-plus: left out 'town'" in cgbench(line).stderr
    cgbench(line, "--set", "splits=sets")
    report = cgbench("report --table gaps --format json")
    assert "CONTRADICTION" not in report.stderr
    assert {row["Mean gap"] for row in json.loads(report.stdout)["tables"][0]["rows"]} == {0}


def test_cart_grows_the_same_tree_on_a_large_table_without_its_matrix(monkeypatch):
    frame = pd.read_csv(towns(20_000, 300))
    frame.mask(np.random.default_rng(0).random(frame.shape) < 0.05).to_csv("gaps.csv", index=False)
    dense = run("gaps.csv", "cart", depth=5)
    monkeypatch.setattr(executing, "LARGE_MATRIX_CELLS", 0)
    tracemalloc.start()
    coded = run("gaps.csv", "cart", depth=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (coded.tree, coded.scores) == (dense.tree, dense.scores)
    assert peak < 4 * 9000 * 300  # its training rows in float32


@pytest.mark.parametrize(
    "scale",
    [
        ["0", "1", "2", "3+"],
        ["18-29", "30-44", "45-60", "> 60"],
        ["$0 - $24,999", "$25,000 - $49,999", "$100,000 - $149,999", "$150,000+"],
        ["under 5", "5-9", "10-14", "15 or more"],
    ],
)
def test_a_file_keeps_the_order_of_its_levels(scale):
    pd.DataFrame({"level": scale * 10, "y": [0, 1] * 20}).to_csv("levels.csv", index=False)
    (reading,) = load_file(Path("levels.csv"), ReadOptions(), print).recipe.readings
    assert list(reading.categories) == sorted(scale)
    assert [reading.categories[at] for at in reading.order] == scale


def test_parquet_keeps_an_ordered_category():
    size = pd.Categorical(["M", "S", "XL", "L"] * 10, ["XS", "S", "M", "L", "XL"], ordered=True)
    pd.DataFrame({"size": size, "y": [0, 1] * 20}).to_parquet("sizes.parquet")
    (reading,) = load_file(Path("sizes.parquet"), ReadOptions(), print).recipe.readings
    assert [reading.categories[at] for at in reading.order] == ["S", "M", "L", "XL"]
