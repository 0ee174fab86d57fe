"""Tasks and suites, from a server on loopback through the real `openml` package."""

from pathlib import Path

import arff
import pytest
from helpers import cgbench, stored_runs

from cgbench.data import cache, openml_source
from cgbench.data.openml_source import _ask_child
from cgbench.data.sources import Unavailable
from cgbench.data.splits import make_split
from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.datasets import load_datasets
from cgbench.experiment.progress import data_sources

SPLITS_HEADER = "@relation s\n@attribute type {TRAIN,TEST}\n" + "".join(
    f"@attribute {name} numeric\n" for name in ("rowid", "repeat", "fold")
)
DRY = "run --depth 1 --method cart --dry-run --dataset"


def table(labels="ab" * 21):
    """`x` is a row's number. OpenML's default target is `other`, and the tasks have `y`."""
    header = "@relation r\n@attribute y string\n@attribute x real\n@attribute other {p,q}\n@data\n"
    rows = (f"{label},{row},{'pq'[row % 3 > 0]}\n" for row, label in enumerate(labels))
    return (header + "".join(rows)).encode()


def splits(n_folds=7, n_rows=42, more="", n_repeats=1):
    lines = (
        f"{'TEST' if row % n_folds == fold else 'TRAIN'},{row},{repeat},{fold}\n"
        for repeat in range(n_repeats)
        for fold in range(n_folds)
        for row in range(n_rows)
    )
    return f"{SPLITS_HEADER}@data\n{''.join(lines)}{more}".encode()


@pytest.fixture
def upstream(upstream):
    upstream.add_openml(9, table(), default_target_attribute="other")
    upstream.add_task(1, 9, "y", splits())
    return upstream


def loaded(name, mirror=None):
    with data_sources(mirror) as sources:
        return load_datasets(Config(datasets=(name,)), sources)[0][0]


@pytest.mark.parametrize(("task_id", "data_id", "n_folds"), [(3, 3, 10), (1882, 2, 100)])
def test_a_real_task_has_the_folds_of_its_file(upstream, shared, task_id, data_id, n_folds):
    folder = shared / "data/openml"
    listed, rows = folder / f"task-{task_id}.splits.arff", folder / f"{data_id}.arff"
    upstream.add_openml(data_id, rows.read_bytes())
    xml = (folder / f"task-{task_id}.xml").read_text()
    upstream.add_task(task_id, data_id, "class", listed.read_bytes(), xml=xml)
    dataset = loaded(f"openml-task:{task_id}")

    expected = [{"TRAIN": [], "TEST": []} for _ in range(n_folds)]
    for line in listed.read_text().partition("@data")[2].split():
        part, row, repeat, fold = line.split(",")
        expected[10 * int(repeat) + int(fold)][part].append(int(row))
    assert [{"TRAIN": a.tolist(), "TEST": b.tolist()} for a, b in dataset.folds] == expected
    labels = [row[-1] for row in arff.loads(rows.read_text())["data"]]
    assert [dataset.class_names[label] for label in dataset.labels] == labels


def test_a_task_runs_on_its_own_target_and_folds_and_then_offline(upstream):
    line = "run --dataset openml-task:1 --depth 1 --method cart --jobs 1"
    done = cgbench(line)
    assert "2 classes ('a', 'b'), target 'y'" in done.stderr
    assert "column 'other'" not in done.stderr
    assert "column 'other'" in cgbench(f"{DRY} openml:9 --target y").stderr
    assert "(n=" not in done.stdout
    found = [(run["split"], run["train_rows"], run["test_rows"]) for run in stored_runs()]
    assert found == [(str(fold), "36", "6") for fold in range(7)]
    upstream.requests.clear()
    assert "0 to do, 7 already stored" in cgbench(line).stderr
    assert "1 runs: 0 to do" in cgbench(f"{line} --split 6").stderr
    assert "from 0 to 6, not 7" in cgbench(f"{line} --split 7", code=2).stderr
    assert "own files only" in cgbench(f"{line} --target other", code=2).stderr
    assert "openml-task:1" in cgbench("report --table cv").stdout
    cgbench("show --dataset openml-task:1 --depth 1 --method cart --split 6")
    assert not upstream.requests


@pytest.mark.parametrize("key", ["99", "OpenML-CC18"])
def test_a_suite_names_and_skips_the_tasks_that_cannot_run(upstream, key):
    upstream.add_task(2, 9, "x", splits(), kind=(2, "Supervised Regression"))
    upstream.add_task(3, 9, "y", splits(), kind=(8, "Subgroup Discovery"))
    upstream.add_openml(10, table([f"c{row // 2}" for row in range(2100)]))
    upstream.add_task(4, 10, "y", splits(2, 2100))
    upstream.add_suite(key, [1, 2, 3, 4, 1])
    for is_cached in (False, True):
        upstream.requests.clear()
        done = cgbench(f"{DRY} openml-suite:{key}")
        assert done.stdout.count("openml-task:1 ") == len(done.stdout.splitlines()) == 7
        assert "task:2: it is no classification task, but 'Supervised Regression'" in done.stderr
        assert "task:3: it is no classification task, but 'Subgroup Discovery'" in done.stderr
        assert "openml-task:4: the target 'y' has 1,050 classes; the limit" in done.stderr
        assert "skipped 3 task(s)" in done.stderr
        assert is_cached == (not upstream.requests)
    assert "no classification" in cgbench(f"{DRY} openml-task:2", code=2).stderr


def test_fetch_gets_a_suite_ready_for_a_machine_without_network(upstream):
    upstream.add_task(2, 9, "x", splits(), kind=(2, "Supervised Regression"))
    upstream.add_suite(5, [1, 2])
    said = cgbench("fetch openml-suite:5").stderr
    assert "openml-task:1: ready\nopenml-task:2: skipped" in said
    upstream.files.clear()
    assert "7 to do" in cgbench(f"{DRY} openml-suite:5").stderr


def test_rows_without_a_label_leave_the_folds(upstream):
    upstream.add_openml(9, table("?" + "ab" * 20 + "?"))
    assert make_split(loaded("openml-task:1"), 0).test_features[:, 0].tolist() == [
        7,
        14,
        21,
        28,
        35,
    ]


def test_other_folds_make_other_runs(upstream):
    upstream.add_task(2, 9, "y", splits(6))
    assert loaded("openml-task:1").fingerprint != loaded("openml-task:2").fingerprint


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (splits(n_rows=50), "name 50 rows, but it has 42"),
        (splits(more="TEST,1,0,0\n"), "split 0 tests on rows that it trains on"),
        (splits(more="TRAIN,1,0,7\n"), "split 7 has no training rows or no test rows"),
    ],
    ids=["too many rows", "a leak", "no test rows"],
)
def test_unusable_folds_are_refused(upstream, content, said):
    upstream.add_task(1, 9, "y", content)
    with pytest.raises(InputError, match=said):
        loaded("openml-task:1")


def test_an_error_page_in_place_of_the_splits_is_not_cached(upstream):
    upstream.faults[upstream.add_task(1, 9, "y", splits())] = ["html"]
    with pytest.raises(Unavailable, match="cannot get openml-task:1"):
        loaded("openml-task:1")
    assert loaded("openml-task:1").n_splits == 7


def test_a_mirrors_copy_serves_only_if_it_is_openmls_own_file(upstream):
    (mirror := Path("mirror/openml")).mkdir(parents=True)
    for copy, n_downloads in ((table(), 0), (table("ba" * 21), 1)):
        (mirror / "9.arff").write_bytes(copy)
        assert loaded("openml-task:1", mirror.parent).labels[0] == 0
        assert upstream.requests["/data/v1/download/9/served.arff"] == n_downloads
        cache.cache_file("openml-9").unlink()


@pytest.mark.parametrize(
    ("name", "code", "said"),
    [
        ("openml-task:x", 2, "needs a task's number"),
        ("openml-suite:../1", 2, "needs a suite's number or alias"),
        ("openml-task:8", 1, "HTTP 404"),
        ("openml-suite:7", 1, "a study of runs, not a suite"),
    ],
)
def test_a_wrong_name_gets_a_plain_error(upstream, name, code, said):
    upstream.add_suite(7, [1], entity="run")
    assert said in cgbench(f"{DRY} {name}", code=code).stderr


def without_last(n_lines, content):
    return b"".join(content.splitlines(keepends=True)[:-n_lines])


TWICE, HOLDOUT = splits(n_repeats=2), without_last(6 * 42, splits())
STATED = {"repeats": 2, "folds": 7}
CUT_FILES = {
    "a repeat": (TWICE, STATED, 7 * 42, r"1 repeat\(s\), but the task has 2"),
    "a fold": (TWICE, STATED, 42, r"6 fold\(s\), but the task has 7"),
    "a row": (TWICE, STATED, 1, "split 13 lists only 41 of its 42 rows"),
    "a fold, uncounted": (TWICE, {"repeats": ""}, 42, "every row equally often"),
    "holdout": (HOLDOUT, {"procedure": "holdout"}, 3, "lists only 39 of its 42 rows"),
    "leave one out": (splits(42), {"procedure": "leaveoneout"}, 42, "every row equally often"),
}


@pytest.mark.parametrize("lacking", CUT_FILES)
def test_a_truncated_file_of_splits_is_refused_and_not_kept(upstream, lacking):
    whole, stated, n_lines, said = CUT_FILES[lacking]
    path = upstream.add_task(1, 9, "y", without_last(n_lines, whole), **stated)
    with pytest.raises(CgbenchError, match=said):
        loaded("openml-task:1")
    assert not cache.cache_file("openml-task-1").exists()
    assert "may be cut off" in cgbench("fetch openml-task:1", code=1).stderr
    assert not cache.cache_file("openml-task-1").exists()
    upstream.files[path] = whole
    assert loaded("openml-task:1").n_splits == whole.count(b"TEST,0,") + whole.count(b"TRAIN,0,")


def test_a_file_that_ends_within_a_line_is_refused(upstream):
    for n_bytes in range(2, 14, 2):
        upstream.add_task(1, 9, "y", splits(14)[:-n_bytes], folds=14)
        with pytest.raises(CgbenchError, match=r"may be cut off|rows that it trains on"):
            loaded("openml-task:1")


def test_a_task_that_was_cached_without_its_numbers_opens_unless_it_was_cut_off(upstream):
    whole = loaded("openml-task:1").fingerprint
    facts, content = cache.read_download("openml-task-1")
    del facts["n_repeats"], facts["n_folds"]
    upstream.requests.clear()
    cache.write_download("openml-task-1", facts, content)
    assert (loaded("openml-task:1").fingerprint, upstream.requests) == (whole, {})
    cache.write_download("openml-task-1", facts, without_last(42, content))
    with pytest.raises(InputError, match="Try again"):
        loaded("openml-task:1")
    assert loaded("openml-task:1").fingerprint == whole


def test_the_server_gets_longer_to_make_the_splits(upstream, monkeypatch):
    monkeypatch.setenv("CGBENCH_TIMEOUT", "0.5")
    upstream.faults[upstream.add_task(1, 9, "y", splits())] = [0.8]
    assert loaded("openml-task:1").n_splits == 7


def test_splits_that_never_come_cost_a_suite_only_their_own_task(upstream, monkeypatch):
    monkeypatch.setenv("CGBENCH_TIMEOUT", "0.5")
    monkeypatch.setattr("cgbench.data.download.PATIENCE", 1)
    upstream.faults[upstream.add_task(2, 9, "y", splits())] = [60.0]
    upstream.add_suite(5, [2, 1])
    done = cgbench(f"{DRY} openml-suite:5")
    assert "may still be making that file" in done.stderr
    assert done.stdout.count("openml-task:1 ") == 7


def test_a_task_needs_no_list_of_features(upstream):
    assert loaded("openml-task:1").class_names == ("a", "b")
    assert not [path for path in upstream.requests if "features" in path]


def test_the_users_key_is_not_sent(upstream, monkeypatch, tmp_path):
    for folder in (tmp_path / ".openml", tmp_path / "openml"):  # on macOS, and on Linux
        folder.mkdir()
        (folder / "config").write_text("apikey = 0123secret\n")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr(openml_source, "_ask_child", _ask_child)  # It reads them on import.
    loaded("openml-task:1")
    assert len(upstream.heard) == 4
    assert not [request for request in upstream.heard if "secret" in request or "key" in request]
