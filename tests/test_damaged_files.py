"""A damaged model file or record is named with its fault, and never ends in a traceback."""

import json
import lzma
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from helpers import ROOT, cgbench
from made_up import chain, record

from cgbench.experiment.storage import store
from cgbench.experiment.storage.record import Record
from cgbench.report.document import Report

RELEASED = ROOT / "tests/fixtures/release-7598bd5"
MODEL, RUN = RELEASED / "cgh.json", next((RELEASED / "runs").glob("*cv0_cgh_*"))
HUGE, SURROGATE = "1" + "0" * 400, r'"a\ud800"'


def nested(depth):
    return "[" * depth + "]" * depth


def damaged(path, place, text):
    """The file's JSON with `text` at the dotted `place`."""
    stored = json.loads(path.read_bytes())
    *above, last = (int(key) if key.isdigit() else key for key in place.split("."))
    reduce(getitem, above, stored)[last] = "HERE"
    return json.dumps(stored).replace('"HERE"', text)


def short(value):
    return value[:24]


@pytest.mark.parametrize(
    ("place", "text", "fault"),
    [
        ("origin.parameters.x", nested(500), "nested too deeply"),
        ("tree.feature", nested(100_000), "nested too deeply"),
        ("recipe.labels.0", SURROGATE, "not valid Unicode"),
        ("fills.0", HUGE, "too large"),
        ("fills.0", "NaN", "fills"),
        ("origin.rows", "true", "not of type int"),
    ],
    ids=short,
)
def test_a_damaged_model_is_refused(place, text, fault):
    Path("m.json").write_text(damaged(MODEL, place, text))
    assert fault in cgbench("show --model m.json", code=2).stderr
    assert fault in cgbench("predict m.json", RELEASED / "new.csv", code=2).stderr


def test_a_threshold_beyond_the_calendar_is_shown_as_a_number():
    Path("m.json").write_text(damaged(MODEL, "tree.threshold.0", "1e308"))
    assert cgbench("show --model m.json").stdout.startswith("joined <= 1e308")


def test_a_very_deep_tree_is_reported_but_not_drawn():
    store.save(Path("results/runs"), record("mine:Tree", tree=chain(3000)), pytest.fail)
    line = "show --dataset a.csv --depth 3 --method mine:Tree --format"
    for form in ("text", "dot", "svg"):
        assert "3,000 levels is too deep to draw" in cgbench(line, form, code=2).stderr
    assert json.loads(cgbench(line, "json").stdout)["tree"] == chain(3000)
    assert "too deep to draw" in cgbench("report --format html").stdout


def test_a_tree_without_scores_is_damage():
    with pytest.raises(ValueError, match="no scores"):
        Record.from_json(record("cart", test=None, tree={"feature": [5]}).to_json())


@pytest.mark.parametrize(
    ("place", "text", "fault"),
    [
        ("details.x", nested(500), "nested too deeply"),
        ("settings.parameters.x", nested(100_000), "nested too deeply"),
        ("settings.dataset", SURROGATE, "not valid Unicode"),
        ("settings.depth", str(2**62), "impossible depth"),
        ("settings.seed", HUGE, "too large"),
        ("settings.parameters.leaf_penalty", '"a"', "not of type float"),
        ("settings.parameters.leaf_penalty", HUGE, "too large"),
        ("seconds", "Infinity", "impossible time"),
        ("bound", "NaN", "impossible bound"),
        ("bound", "-Infinity", "impossible bound"),
        ("leaves", "-1", "impossible size"),
        ("scores.objective", "NaN", "impossible objective"),
        ("scores.train_correct", "1000", "impossible count of right rows"),
        ("scores.test_confusion.0.1", "-1", "impossible count of rows"),
        ("fills.age", "Infinity", "impossible fill"),
        ("details.course", "[]", "incomplete"),
        ("details.course.0", "[1]", "wrong length"),
        ("details.rounds", "null", "incomplete"),
        ("details.lp_value", "{}", "not of type float"),
    ],
    ids=short,
)
def test_a_damaged_record_is_skipped_and_the_others_are_read(place, text, fault, tmp_path):
    bad, good = damaged(RUN, place, text), record("cart")
    Path("bad.json").write_text(bad)
    Path(store.ARCHIVE).write_bytes(lzma.compress(f"{bad}\n{good.to_json()}".encode(), preset=0))
    said = []
    assert store.load_all(tmp_path, said.append) == [good]
    assert [fault in warning for warning in said] == [True, True]


def test_a_run_whose_weights_overflowed_still_opens(tmp_path):
    run = record("dp-plus", class_weight={"no": 1e308}, status="optimal", bound=float("inf"))
    run = replace(run, scores=replace(run.scores, objective=float("inf")))
    store.save(tmp_path, run, pytest.fail)
    assert store.load_all(tmp_path, pytest.fail) == [run]
    assert "inf" in Report.of([run], ["runs"]).render("csv")
