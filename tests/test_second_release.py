"""What release 7598bd5 stored opens whole, and says what it said then.

It learnt everything in the fixture from `members.csv` or iris. `printed.json` has what its commands
printed, and `estimators.json` what its estimators said of `new.csv`, with gaps and an unseen town.
"""

import csv
import io
import json
import pickle
import shutil

import pandas as pd
import pytest
from helpers import ROOT, cgbench
from sklearn.base import clone

from cgbench.experiment.storage import store
from cgbench.report.document import ENDINGS, Report

RELEASED = ROOT / "tests/fixtures/release-7598bd5"
PRINTED = json.loads((RELEASED / "printed.json").read_bytes())
SAID = json.loads((RELEASED / "estimators.json").read_bytes())

pytestmark = pytest.mark.filterwarnings("ignore:.*unseen category")


@pytest.fixture
def in_its_folder(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def records():
    return store.load_all(RELEASED / "runs", pytest.fail)


@pytest.fixture(params=SAID)
def model(request):
    models = pickle.loads((RELEASED / "estimators.pickle").read_bytes())
    return next(model for model in models if type(model).__name__ == request.param)


@pytest.fixture
def said(model):
    return SAID[type(model).__name__]


def rows_of(name):
    frame = pd.read_csv(RELEASED / name, parse_dates=["joined"], dtype={"member": "category"})
    return frame.drop(columns="tier"), frame["tier"]


def shaped_like(now, then):
    """`now` without the keys that have been added since."""
    if isinstance(then, dict):
        return {key: shaped_like(now[key], value) for key, value in then.items()}
    return now


@pytest.mark.parametrize("line", PRINTED)
def test_its_models_and_runs_print_what_they_printed(in_its_folder, line):
    assert cgbench(line).stdout == PRINTED[line]


def test_its_records_keep_their_names_format_and_content(records):
    paths = [store.record_path(RELEASED / "runs", record.settings) for record in records]
    assert paths == sorted((RELEASED / "runs").iterdir())
    for record, path in zip(records, paths, strict=True):
        then = json.loads(path.read_bytes())
        assert then["format"] == 2
        assert shaped_like(json.loads(record.to_json()), then) == then


def test_its_runs_table_is_the_start_of_ours(records):
    then = list(csv.reader(io.StringIO((RELEASED / "runs.csv").read_text())))
    now = list(csv.reader(io.StringIO(Report.of(records, ["runs"]).render("csv"))))
    assert [row[: len(then[0])] for row in now] == then


def test_its_runs_agree_with_their_table_as_a_baseline(in_its_folder):
    assert "All 8 compared" in cgbench("check --results runs --baseline runs.csv").stdout


def test_its_runs_are_reported_in_every_format(records):
    report = Report.of(records)
    assert not report.results.contradictions
    assert all("members" in report.render(form) for form in ENDINGS)


def test_its_estimators_predict_what_they_predicted(model, said):
    rows, _ = rows_of("new.csv")
    assert model.predict(rows).tolist() == said["labels"]
    assert model.predict_proba(rows).tolist() == said["probabilities"]
    assert model.export_text() == said["text"]
    assert model.feature_importances_ == pytest.approx(said["importances"])
    assert model.objective_ == said["objective"]


def test_its_estimators_encode_rows_for_their_trees(model, said):
    rows, _ = rows_of("new.csv")
    assert list(model.encode(rows).columns) == said["encoded_columns"]
    assert model.to_sklearn().predict(model.encode(rows)).tolist() == said["sklearn_labels"]
    complete = model.encode(rows.dropna()).to_numpy()
    assert model.tree_.predict(complete).tolist() == said["tree_labels"]


def test_its_estimators_keep_their_parameters(model, said):
    for estimator in (model, clone(model), pickle.loads(pickle.dumps(model))):
        assert shaped_like(estimator.get_params(), said["params"]) == said["params"]
        assert repr(estimator) == said["repr"]


def test_its_estimators_fit_again_like_new_ones(model, said):
    new = type(model)(**said["params"]).fit(*rows_of("members.csv"))
    assert model.fit(*rows_of("members.csv")).export_text() == new.export_text()
    assert model.score(*rows_of("members.csv")) > 0.8
