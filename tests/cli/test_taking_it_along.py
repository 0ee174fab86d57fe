"""A model's exports, and predictions that can be joined to their rows."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from elsewhere import as_module, by_rules, fit_file, in_duckdb, in_sqlite, meets, plain_rows
from helpers import ROOT, cgbench
from made_up import chain, record

from cgbench import DPStarTreeClassifier, DPTreeClassifier
from cgbench.data.splits import split_rows
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.experiment.storage import store
from cgbench.search.goal import ANY_DEPTH

RELEASED = ROOT / "tests/fixtures/release-7598bd5"
TOWN, FEE, DAY = 'town "of\\', "it's\nfee", "-day"
TOWNS = ["O'Fallon", "back\\", "two\nlines", 'the "Hague"', "a, b", "=1+1", "Ys"]

pytestmark = pytest.mark.filterwarnings("ignore:.*unseen category")


def table(rng, count, gaps, towns=TOWNS):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=count), "D")
    fees = rng.integers(200, size=count) / 2
    frame = pd.DataFrame({TOWN: rng.choice(towns, count), FEE: fees, DAY: days})
    is_high = np.where(frame[TOWN].isin(TOWNS[:3]), fees > 40, days > "2021-03-01")
    labels = np.where(is_high, "yes", np.where(fees > 80, "it's\\", "no"))
    return frame.mask(rng.random(frame.shape) < gaps), labels


def fit(frame, method="cart", depth=1, **values):
    frame.to_csv("train.csv", index=False)
    fit_file("train.csv", method, depth, **values)


def predicted(line, *more):
    return list(csv.DictReader(io.StringIO(cgbench(f"predict {line}", *more).stdout)))


def assert_exports_give(expected, export, rows):
    assert in_sqlite(export("sql"), rows) == in_duckdb(export("sql"), rows) == expected
    assert [*map(as_module(export("python"))["predict"], rows)] == expected
    assert by_rules(export("rules"), rows) == expected


def shown(source):
    return lambda form: cgbench(f"show {source} --format {form}").stdout


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("method", "classifier", "splits"),
    [("dp-star", DPStarTreeClassifier, "sets"), ("dp-plus", DPTreeClassifier, "thresholds")],
)
def test_predict_and_the_exports_of_a_model_and_an_estimator_agree(
    seed, method, classifier, splits
):
    rng = np.random.default_rng(seed)
    X, y = table(rng, 150, rng.permutation([0, 0.1, 0.2]))
    new, _ = table(rng, 100, 0.2, [*TOWNS, "unseen"])
    fit(X.assign(y=y), method, 3, splits=splits, effort=0.02)
    new.to_csv("new.csv", index=False)
    written, rows = predicted("m.json new.csv --explain"), plain_rows(new)
    assert_exports_give([row["prediction"] for row in written], shown("--model m.json"), rows)
    assert all(meets(row, said["rule"]) for row, said in zip(rows, written, strict=True))
    rules, complete = shown("--model m.json")("rules"), new.notna().all(axis=1)
    for said in np.array(written)[complete]:
        assert f"\nif {said['rule']} then " in rules

    model = classifier(3, splits=splits, effort=0.02, random_state=0).fit(X, y)
    expected = model.predict(new).tolist()
    assert_exports_give(expected, lambda form: getattr(model, f"export_{form}")(), rows)


@pytest.mark.parametrize("name", ["dp-star.json", "dp-plus.json", "cgh.json"])
def test_a_released_model_is_exported(name):
    printed = json.loads((RELEASED / "printed.json").read_bytes())[
        f"predict {name} new.csv --proba"
    ]
    expected = [row["prediction"] for row in csv.DictReader(io.StringIO(printed))]
    shutil.copy(RELEASED / name, "m.json")
    new = pd.read_csv(RELEASED / "new.csv", parse_dates=["joined"], dtype={"member": str})
    assert_exports_give(expected, shown("--model m.json"), plain_rows(new))


def test_a_released_runs_exports_get_its_test_rows_right():
    path = next((RELEASED / "runs").glob("*cv1_dp-star*"))
    data = load_file(RELEASED / "members.csv", ReadOptions(), print)
    frame = pd.read_csv(RELEASED / "members.csv", parse_dates=["joined"], dtype={"member": str})
    frame = frame.iloc[split_rows(data, 1, "cv")[1]]
    shutil.copytree(RELEASED / "runs", "results/runs")
    export = shown("--dataset members.csv --depth 3 --method dp-star --split 1")
    classes = in_sqlite(export("sql"), plain_rows(frame))
    assert_exports_give(classes, export, plain_rows(frame))
    confusion = json.loads(path.read_bytes())["scores"]["test_confusion"]
    assert (frame["tier"] == classes).sum() == np.trace(confusion)


def test_a_run_of_any_depth_is_found_in_any_of_the_folders():
    store.save(Path("a"), record("cart"), pytest.fail)
    store.save(
        Path("b"), record("dp-plus", depth=ANY_DEPTH, tree=chain(2), max_leaves=3), pytest.fail
    )
    line = "show --results b --results a --dataset a.csv --method dp-plus --format rules --depth"
    assert cgbench(line, "any").stdout.count("\nif ") == 3
    assert "Stored are: any." in cgbench(line, "3", code=2).stderr


@pytest.fixture
def stump():
    fit(pd.DataFrame({"x": np.arange(20) % 10, "y": (["low"] * 7 + ["high"] * 3) * 2}))


def test_the_sql_gives_a_probability_on_request(stump):
    sql = cgbench("show --model m.json --format sql --probability-of high").stdout
    assert in_sqlite(sql, [{"x": 1.0}, {"x": 9.0}]) == [0, 1]
    line = "show --model m.json --probability-of"
    assert "Did you mean 'high'" in cgbench(line, "hihg", "--format=sql", code=2).stderr
    assert "goes with --format sql" in cgbench(line, "high", code=2).stderr


def test_sql_that_gives_one_class_to_all_points_to_the_probabilities():
    x = np.arange(200) % 10
    fit(pd.DataFrame({"x": x, "y": np.where((x > 6) & (np.arange(200) < 60), "rare", "usual")}))
    assert "add --probability-of" in cgbench("show --model m.json --format sql").stderr


def test_ids_are_copied_as_they_are_spelt(stump):
    ids = ["007", "1.50", "NA", "", "12345678901234567891", 'a,"b"\nc', "-5", "é"]
    pd.DataFrame({"x": [f"0{n}" for n in range(8)], "Key": ids}).to_csv("new.csv", index=False)
    written = predicted("m.json new.csv --id key --id x --id 2 --explain --proba")
    assert [*written[0]] == [
        "Key",
        "x",
        "prediction",
        "probability_high",
        "probability_low",
        "rule",
    ]
    assert [row["Key"] for row in written] == ids
    assert (written[7]["x"], written[7]["prediction"], written[7]["rule"]) == (
        "07",
        "high",
        "x > 6.5",
    )


def test_a_long_whole_number_in_parquet_keeps_its_digits(stump):
    pd.DataFrame({"key": pd.array([2**62 + 1, None], "Int64"), "x": 1}).to_parquet("new")
    assert [row["key"] for row in predicted("m.json new --id key")] == [str(2**62 + 1), ""]


def test_ids_and_rules_give_a_spreadsheet_nothing_to_run():
    fit(pd.DataFrame({"=A1": np.arange(20) % 10, "y": np.arange(20) % 10 > 4}))
    Path("new.csv").write_text("=A1,@key\n1,=1+1\n9,-2+3\n9,a;=B2\n")
    done = cgbench("predict m.json new.csv --id @key --explain")
    assert done.stdout.splitlines() == [
        "'@key,prediction,rule",
        '\'=1+1,False,"""=A1"" <= 4.5"',
        '\'-2+3,True,"""=A1"" > 4.5"',
        '"a;=B2",True,"""=A1"" > 4.5"',
    ]
    assert "would run '@key', '=1+1', '-2+3'" in done.stderr


def test_a_rule_names_a_gap_that_training_had_not(stump):
    Path("new.csv").write_text("x,z\n1,0\n,0\n")
    rules = [row["rule"] for row in predicted("m.json new.csv --explain")]
    assert rules == ["x <= 6.5", "(x <= 6.5 or missing)"]


def test_slips_with_ids_are_named(stump):
    Path("new.csv").write_text("x,rule,key\n1,a,b\n")
    line = "predict m.json new.csv"
    assert "Did you mean 'key'" in cgbench(line, "--id=kye", code=2).stderr
    assert "'rule' of its own" in cgbench(line, "--id=rule", "--explain", code=2).stderr
    done = cgbench(line, "--keep=key", "--categorical=x")
    assert done.stdout == "prediction\nlow\n"
    assert "give --id 'key'" in done.stderr and "--categorical has no effect" in done.stderr
    Path("new.csv").write_text("x,key\n")
    assert cgbench(line, "--id=key", "--explain").stdout == "key,prediction,rule\n"
