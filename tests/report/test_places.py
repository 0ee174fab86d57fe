"""Several `--results`, the shipped references, and `load_runs`."""

import io
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import cgbench
from made_up import record

from cgbench.errors import InputError
from cgbench.experiment.storage import places, store
from cgbench.files import shipped
from cgbench.report.frames import load_runs
from cgbench.report.results import Results
from cgbench.report.tables.overview import run_overview

WITH_AUC = {"has_probabilities": True, "test_auc": 70.0}


def saved(folder, *records):
    for made in records:
        store.save(Path(folder), made, pytest.fail)
    return folder


@pytest.fixture
def ship(monkeypatch, tmp_path):
    """Makes these records `reference:wide`."""

    def write(*records):
        (tmp_path / "shipped").mkdir()
        (tmp_path / "shipped" / store.ARCHIVE).write_bytes(store.pack(records))

    monkeypatch.setitem(places.REFERENCES, "reference:wide", str(tmp_path / "shipped"))
    return write


def test_every_reference_has_its_archive():
    assert all((shipped(folder) / store.ARCHIVE).is_file() for folder in places.REFERENCES.values())


def test_every_place_is_read_and_a_shared_run_counts_once(ship):
    ship(record("cart"), record("dp-star"))
    saved("a", record("cart"), record("cgh"))
    saved("b", record("cgh"), record("my:Tree"))
    line = "report --table runs --format csv --results a --results reference:wide --results b"
    done = cgbench(line)
    printed = pd.read_csv(io.StringIO(done.stdout))
    assert printed["method"].tolist() == ["cart", "cgh", "dp-star", "my:Tree"]
    assert printed["reference"].fillna("").tolist() == ["", "", "reference:wide", ""]
    assert not done.stderr
    frame = load_runs("a", "reference:wide", Path("b"))
    assert list(frame) == list(printed)
    numbers = ["depth", "test_accuracy", "test_auc", "bound", "leaves"]
    pd.testing.assert_frame_equal(frame[numbers], printed[numbers])


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        (record("cart", test=None, finished="2030"), record("cart")),
        (record("cart", finished="2030"), record("cart", **WITH_AUC)),
        (record("cart"), record("cart", finished="2030")),
    ],
)
def test_of_two_copies_the_fuller_or_newer_one_counts_in_either_order(worse, better):
    folders = [saved("worse", worse), saved("better", better)]
    for order in (folders, folders[::-1]):
        assert places.gather(order, pytest.fail).records == [better]


def test_copies_that_differ_are_told_and_checked_each(ship):
    ship(record("cart", finished="2030"))
    saved("same", record("cart", finished="2031"))
    saved("moved", record("cart", train=70))
    with pytest.warns(UserWarning, match="copies of 1 run differ"):
        assert load_runs("moved", "reference:wide")["train_accuracy"].tolist() == [70]
    line = "check --baseline reference:wide --results"
    assert "All 1 compared" in cgbench(f"{line} same").stdout
    assert "train_correct" in cgbench(f"{line} moved --results same", code=1).stdout


def test_a_wrong_place_is_named():
    saved("results/runs", record("cart"))
    assert len(load_runs()) == 1
    assert "'reference:wide'?" in cgbench("report --results reference:wid", code=2).stderr
    assert (
        "no runs in typo" in cgbench("report --results typo --results results/runs", code=2).stderr
    )
    with pytest.raises(InputError, match="is a file"):
        load_runs(next(Path("results/runs").iterdir()))


def test_run_stores_in_one_folder_and_never_in_a_reference():
    line = "run --dataset iris --method cart --dry-run --results"
    assert "can only be read" in cgbench(f"{line} reference:wide", code=2).stderr
    assert "it uses b, and not a." in cgbench(f"{line} a --results b").stderr


def test_a_folder_with_a_references_name_stays_a_folder():
    saved("reference:wide", record("cart"))
    assert load_runs("reference:wide")["reference"].isna().tolist() == [True]


def test_a_long_experiment_ends_with_a_few_lines():
    runs = [record(m, f"{at}.csv", test=70 + len(m)) for at in range(40) for m in ("cart", "cgh")]
    assert len(run_overview(Results(runs)).splitlines()) < 15
    assert "9.csv" in run_overview(Results(runs[:20]))
    printed = cgbench("report --brief --results", saved("runs", *runs[:12])).stdout
    assert printed.startswith("Methods side by side")
    assert "by 1.00 points" in " ".join(printed.split("\n\n")[-1].split())


def test_a_cell_is_incomplete_by_its_own_number_of_splits():
    def with_splits(count, name):
        made = record("cart", name)
        return replace(made, data=replace(made.data, n_splits=count))

    overview = run_overview(Results([with_splits(1, "one"), with_splits(10, "ten")]))
    flagged = [line.split()[0] for line in overview.splitlines() if "(n=1)" in line]
    assert flagged == ["ten"]


def test_seconds_from_another_machine_are_marked(ship):
    here, there = ({"environment": {"machine": name}} for name in ("A", "B"))
    ship(record("cart", **here))
    saved("a", record("my:Tree", **here), record("cgh", **here), record("dp", **there))
    line = "report --results a --results reference:wide --table"
    rows = pd.read_csv(io.StringIO(cgbench(f"{line} ranking --format csv").stdout))
    machines = dict(zip(rows["Method"], rows["Seconds Machine"], strict=True))
    assert machines == {"CART": "other", "CGH": "yours", "DP": "other", "Tree": "yours"}
    timing = cgbench(f"{line} timing --format markdown").stdout
    assert re.findall(r"(\w+) \(other machine\)", timing) == ["CART", "DP"]
    assert "Seconds of CART and DP were measured on another machine (A and B)" in timing
    assert "achine" not in cgbench(f"{line} ranking --table timing --method cgh").stdout


def test_ones_own_learner_is_placed_among_the_shipped_ones_on_what_it_ran(ship):
    shipped_runs = {"cart": 70, "dp-star": 80}.items()
    ship(*(record(m, f"{at}.csv", test=test) for m, test in shipped_runs for at in range(9)))
    saved("a", record("my:Tree", "0.csv", test=75))
    said = " ".join(cgbench("report --brief --results a --results reference:wide").stdout.split())
    assert "On 9 data sets at depth 3, DP* has the best test accuracy" in said
    assert "On 0.csv at depth 3, Tree takes place 2 of 3" in said
    assert "It trails DP* by 5.00 points." in said
    line = "report --table leads-test --format csv --results a --results reference:wide"
    leads = pd.read_csv(io.StringIO(cgbench(line).stdout))[["Method", "Against", "Lead"]]
    assert leads.to_numpy().tolist() == [["Tree", "CART", 5], ["Tree", "DP*", -5]]


def test_a_shipped_run_without_auc_is_not_sent_to_force(ship):
    ship(record("cart"))
    saved("a", record("my:Tree", **WITH_AUC))
    said = cgbench("report --brief --metric auc --results a --results reference:wide").stderr
    assert "The shipped records lack it" in said
    assert "--force" not in said
