"""What releases 7598bd5 and 5237ea2 stored opens whole, and says what it said then.

Each learnt its fixture from `members.csv` or iris. `printed.json` has what its commands printed,
and `estimators.json` what its estimators said of `new.csv`, with missing values and an unseen town.
"""

import csv
import io
import json
import pickle
import re
import shutil

import pandas as pd
import pytest
from helpers import ROOT, cgbench
from sklearn.base import clone

from cgbench.experiment.storage import store
from cgbench.report.document import ENDINGS, Report

SECOND, THIRD = (ROOT / f"tests/fixtures/release-{commit}" for commit in ("7598bd5", "5237ea2"))
FORMATS = {SECOND: {2}, THIRD: {3}}
PRINTED = [
    pytest.param(folder, line, text, id=f"{folder.name} {line}")
    for folder in FORMATS
    for line, text in json.loads((folder / "printed.json").read_bytes()).items()
]

pytestmark = pytest.mark.filterwarnings("ignore:.*unseen category")


@pytest.fixture(params=FORMATS, ids=lambda folder: folder.name)
def released(request):
    return request.param


@pytest.fixture
def records(released):
    return store.load_all(released / "runs", pytest.fail)


@pytest.fixture(params=["CGTreeClassifier", "DPTreeClassifier", "DPStarTreeClassifier"])
def model(request, released):
    models = pickle.loads((released / "estimators.pickle").read_bytes())
    return next(model for model in models if type(model).__name__ == request.param)


@pytest.fixture
def said(model, released):
    return json.loads((released / "estimators.json").read_bytes())[type(model).__name__]


@pytest.fixture
def rows_of(released):
    def read(name):
        levels = pd.CategoricalDtype(["low", "medium", "high"], ordered=True)
        options = {
            SECOND: {"parse_dates": ["joined"], "dtype": {"member": "category"}},
            THIRD: {"dtype": {"level": levels}},
        }
        frame = pd.read_csv(released / name, **options[released])
        return frame.drop(columns="tier"), frame["tier"]

    return read


def shaped_like(now, then):
    """`now` without the keys that have been added since."""
    if isinstance(then, dict):
        return {key: shaped_like(now[key], value) for key, value in then.items()}
    return now


def as_released(text):
    """With the leaves in the words that they had then."""

    def leaf(found):
        label, count, chances = found.groups()
        if "weighted " in chances:
            chances = chances.replace("weighted ", "").replace("; ", "; weighted, ")
        chances = re.sub('(?:chance )?of "(.*?)"', r"\1", chances)
        return f"{label} ({count}{chances})"

    return re.sub(r'predict "(.*?)" \(([\d.]+ of [\d.]+) rows correct(.*)\)', leaf, text)


@pytest.mark.parametrize(("folder", "line", "text"), PRINTED)
def test_its_models_and_runs_print_what_they_printed(folder, line, text):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    assert as_released(cgbench(line).stdout) == text


def test_its_records_keep_their_names_format_and_content(records, released):
    paths = [store.record_path(released / "runs", record.settings) for record in records]
    assert paths == sorted((released / "runs").iterdir())
    assert {record.format for record in records} == FORMATS[released]
    for record, path in zip(records, paths, strict=True):
        then = json.loads(path.read_bytes())
        assert shaped_like(json.loads(record.to_json()), then) == then


def test_its_runs_table_is_the_start_of_ours(records, released):
    then = list(csv.reader(io.StringIO((released / "runs.csv").read_text())))
    now = list(csv.reader(io.StringIO(Report.of(records, ["runs"]).render("csv"))))
    assert [row[: len(then[0])] for row in now] == then


def test_its_runs_agree_with_their_table_as_a_baseline(records, released):
    said = cgbench("check --results", released / "runs", "--baseline", released / "runs.csv").stdout
    assert f"All {len(records)} compared" in said


def test_its_runs_are_reported_in_every_format(records):
    report = Report.of(records)
    assert not report.results.contradictions
    assert all("members" in report.render(form) for form in ENDINGS)


def test_its_estimators_predict_what_they_predicted(model, said, rows_of):
    rows, _ = rows_of("new.csv")
    assert model.predict(rows).tolist() == said["labels"]
    assert model.predict_proba(rows).tolist() == said["probabilities"]
    assert as_released(model.export_text()) == said["text"]
    assert model.feature_importances_ == pytest.approx(said["importances"])
    assert model.objective_ == said["objective"]


def test_its_estimators_encode_rows_for_their_trees(model, said, rows_of):
    rows, _ = rows_of("new.csv")
    assert list(model.encode(rows).columns) == said["encoded_columns"]
    assert model.to_sklearn().predict(model.encode(rows)).tolist() == said["sklearn_labels"]
    if "tree_labels" in said:
        complete = model.encode(rows.dropna()).to_numpy()
        assert model.tree_.predict(complete).tolist() == said["tree_labels"]


def test_its_estimators_keep_their_parameters(model, said):
    for estimator in (model, clone(model), pickle.loads(pickle.dumps(model))):
        assert shaped_like(estimator.get_params(), said["params"]) == said["params"]
        assert repr(estimator) == said["repr"]


def test_its_estimators_fit_again_like_new_ones(model, said, rows_of):
    score_then = model.score(*rows_of("members.csv"))
    new = type(model)(**said["params"]).fit(*rows_of("members.csv"))
    assert model.fit(*rows_of("members.csv")).export_text() == new.export_text()
    assert model.score(*rows_of("members.csv")) == pytest.approx(score_then, abs=0.05)
