"""What release 0.1.0 stored opens whole. The files in `fixtures` are as it wrote them."""

import csv
import importlib.util
import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import ROOT, cgbench, dataset

from cgbench.data import cache
from cgbench.data.catalogue import catalogue
from cgbench.data.encoding import checked_dataset
from cgbench.data.selection import load
from cgbench.data.sources import Sources
from cgbench.data.user.options import ReadOptions
from cgbench.experiment.checking.baseline import read_baseline
from cgbench.experiment.checking.regression import compare
from cgbench.experiment.foreign.loading import class_version, load_class
from cgbench.experiment.storage import store
from cgbench.report.document import ENDINGS, Report

RELEASED = ROOT / "tests/fixtures/release-0.1.0"


@pytest.fixture(scope="module")
def records():
    return store.load_all(RELEASED / "runs", pytest.fail)


def test_records_keep_their_keys_names_and_content(records):
    paths = [store.record_path(RELEASED / "runs", record.settings) for record in records]
    assert paths == sorted((RELEASED / "runs").iterdir())
    for record, path in zip(records, paths, strict=True):
        then, now = json.loads(path.read_text()), json.loads(record.to_json())
        assert now["settings"].pop("protocol") == "paper"
        assert {field: now[field] for field in then} == then


def test_records_get_their_leaves_from_their_trees(records):
    leaves = {r.settings.method: r.leaves for r in records if r.settings.dataset == "iris"}
    assert (leaves["cart"], leaves["sklearn.naive_bayes:GaussianNB"]) == (3, None)


def test_the_runs_table_only_gains_columns_at_its_end(records):
    then = list(csv.DictReader(io.StringIO((RELEASED / "runs.csv").read_text())))
    now = list(csv.DictReader(io.StringIO(Report.of(records, ["runs"]).render("csv"))))
    assert list(now[0])[: len(then[0])] == list(then[0])
    assert [{column: row[column] for column in then[0]} for row in now] == then
    assert "leaves" in now[0]


def test_its_runs_table_is_a_baseline(records):
    outcome = compare(records, read_baseline(RELEASED / "runs.csv"))
    assert (len(outcome.pairs), len(outcome.unscored)) == (len(records) - 1, 1)
    assert outcome.changes == []


def test_its_false_proof_is_found(records):
    report = Report.of(records)
    (found,) = report.results.contradictions
    assert (found.claim.settings.method, found.ceiling, found.reached) == ("contree", 57, 100)
    assert all("ontradictions" in report.render(form).lower() for form in ENDINGS)


def test_its_configuration_and_its_commands_find_their_runs():
    shutil.copytree(RELEASED / "runs", "results/runs")
    listed = cgbench("run --dry-run --config", RELEASED / "experiment.toml").stdout
    assert all(
        f"stored  iris depth 2 split 0 {m}\n" in listed for m in ("cart", "cart-star", "cgh")
    )
    line = "run --depth 2 --split 0 --method contree --dry-run --dataset"
    if importlib.util.find_spec("pycontree"):
        assert "1 to do" in cgbench(line, RELEASED.parent / "unix_seconds.csv").stderr


def test_a_stored_run_that_was_given_no_depth_gets_its_mark(records):
    method = "sklearn.naive_bayes:GaussianNB"
    old = next(record for record in records if record.settings.method == method)
    # The version is that of the installed scikit-learn.
    settings = replace(old.settings, method_version=class_version(load_class(method)))
    store.save(Path("results/runs"), replace(old, settings=settings), pytest.fail)
    assert "0 to do" in cgbench(f"run --dataset iris --depth 2 --split 0 --method {method}").stderr
    assert "any depth" in cgbench("report --table 8").stdout


def test_its_cache_serves_without_a_network():
    shutil.copytree(RELEASED / "cache", "cache")
    cached = checked_dataset(catalogue()["iris"], *cache.read_table("iris"))
    assert (cached.features == dataset("iris").features).all()
    downloaded = load(999, Sources(), ReadOptions())
    assert downloaded.feature_names == ("width", "kind=1", "kind=2")
    assert downloaded.fingerprint.startswith("53b948bdba21a53d")
