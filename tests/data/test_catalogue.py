import csv
import io

import numpy as np
import pytest
from helpers import BUNDLED, SHARED, cgbench, dataset, problem_of, stored_runs

from cgbench.data.catalogue import catalogue, find_entry
from cgbench.data.encoding import checked_dataset, encode, round_as_printed
from cgbench.data.splits import make_split, split_rows
from cgbench.errors import InputError
from cgbench.learners.cart import fit_cart

AVAILABLE = [name for name in catalogue() if name != "hand-posture"]


def reference(file, name):
    rows = csv.DictReader(io.StringIO((SHARED / "reference" / file).read_text()))
    return [row for row in rows if row["dataset"] == name]


def cart_means(name, depth):
    accuracies = []
    for index in range(5):
        split, tree = (
            make_split(dataset(name), index),
            fit_cart(problem_of(name, depth, index)).model,
        )
        parts = (split.train_features, split.train_labels), (split.test_features, split.test_labels)
        accuracies.append([100 * np.mean(tree.predict(rows) == labels) for rows, labels in parts])
    return dict(zip(("train", "test"), np.mean(accuracies, axis=0), strict=True))


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_set_meets_its_fingerprint(name):
    assert dataset(name).fingerprint == catalogue()[name].sha256


@pytest.mark.parametrize(
    ("name", "published"),
    [("magic4", 79.1), ("letter", 17.7), ("shuttle", 99.6), ("car", 78.9), ("satellite", 77.3)],
)
def test_cart_gives_the_papers_figure_at_depth_3(name, published):
    assert round(cart_means(name, 3)["test"], 1) == published


@pytest.mark.parametrize("name", AVAILABLE)
def test_shape_fingerprint_and_split_equal_the_reference(name, shared):
    (expected,), data = reference("datasets.csv", name), dataset(name)
    shape = [int(expected[key]) for key in ("rows", "features", "classes")]
    assert [*data.features.shape, len(set(data.labels))] == shape
    assert (len(data.feature_names), len(data.class_names)) == tuple(shape[1:])
    assert data.fingerprint == expected["sha256"]
    for rows, part in zip(split_rows(data, 1), ("train", "test"), strict=True):
        assert " ".join(map(str, rows[:3])) == expected[f"split1_first_{part}_rows"]


@pytest.mark.parametrize("name", AVAILABLE)
def test_cart_lies_in_the_reference_ranges(name, shared):
    means = {depth: cart_means(name, depth) for depth in (2, 3, 4)}
    ranges = reference("cart_ranges.csv", name)
    assert len(ranges) == 6
    for row in ranges:
        mean = means[int(row["depth"])][row["part"]]
        assert float(row["low"]) - 0.1 <= mean <= float(row["high"]) + 0.1, row


def test_every_upstream_file_gives_the_same_rounded_table(shared):
    checked = 0
    for entry in map(catalogue().get, AVAILABLE):
        files = [(entry.uci, "uci", entry.uci.file)] if entry.uci else []
        files += [(entry.uci, "uci", entry.uci_address.split("/")[1])] if entry.uci else []
        files += [(entry.openml, "openml", entry.openml.file)] if entry.openml else []
        for layout, folder, file in files:
            if (path := shared / "data" / folder / file).exists():
                table = checked_dataset(entry, *encode(entry, layout, path.read_bytes()))
                assert (table.features == dataset(entry.name).features).all()
                checked += 1
    assert checked == 30


def test_rounding_is_that_of_printing():
    values = np.array([[0.0005, 2.6745, -0.0001]])
    assert round_as_printed(values).tolist() == [[0.001, 2.675, 0.0]]
    assert np.round(values, 3)[0, 0] == 0


def test_one_changed_value_misses_the_fingerprint():
    data = dataset("iris")
    assert checked_dataset(catalogue()["iris"], data.features, data.labels).name == "iris"
    with pytest.raises(InputError, match="fingerprint"):
        checked_dataset(catalogue()["iris"], data.features + np.eye(150, 4) / 10, data.labels)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("Magic4", "magic4"), ("HTRU_2", "htru2"), ("Letter recognition", "letter")],
)
def test_the_papers_spellings_work(spelling, name):
    assert find_entry(spelling).name == name


def test_a_full_size_mock_of_hand_posture_runs_and_is_marked(tmp_path):
    rng = np.random.default_rng(0)
    lines = ["Class,User," + ",".join(f"{axis}{n}" for n in range(12) for axis in "XYZ")]
    lines.append(",".join(["0"] * 38))
    for label, markers in zip(rng.integers(1, 6, 78095), rng.integers(3, 13, 78095), strict=True):
        seen = (label + rng.normal(size=3 * markers)).round(2).tolist()
        lines.append(",".join(map(str, [label, 7, *seen, *["?"] * (36 - len(seen))])))
    (tmp_path / "Postures.csv").write_text("\n".join(lines))

    done = cgbench("run --dataset hand-posture --depth 2 --split 0 --method cart --mirror .")
    (run,) = stored_runs()
    assert (run["train_rows"], run["data_note"]) == ("39047", "unverified")
    assert float(run["test_accuracy"]) > 35
    for shown in (done.stdout, cgbench("report --table 3").stdout, cgbench("datasets").stdout):
        assert "unverified" in shown
    assert "78095        33" in cgbench("report --table 6").stdout


def test_hand_posture_in_the_format_of_the_sample(shared):
    entry = catalogue()["hand-posture"]
    header, zeros, *rows = (shared / "data/uci/Postures.first5.csv").read_text().splitlines()
    with pytest.raises(InputError, match="4 rows of 33 columns, not 78095"):
        encode(entry, entry.uci, "\n".join([header, zeros, *rows]).encode())
    features, labels = encode(
        entry, entry.uci, "\n".join([header, zeros, *(rows * 20000)[:78095]]).encode()
    )
    assert features.shape == (78095, 33)
    assert (features[0, 0], features[0, -1], labels[0]) == (54.2638799540698, 0, 0)
