import itertools
import lzma
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import BUNDLED, ROOT, cgbench, dataset, stored_runs
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.model_selection import train_test_split

from cgbench.data.catalogue import Layout, catalogue, find_entry, group_entries, wide_catalogue
from cgbench.data.dataset import fingerprint
from cgbench.data.encoding import encode
from cgbench.data.selection import choose
from cgbench.data.sources import Sources, Unavailable
from cgbench.data.splits import make_split, split_rows
from cgbench.data.user.load import load_content
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

WIDE = wide_catalogue()
FOLDER = ROOT / "datasets/bundled/wide"


def class_counts(data):
    return Counter(data.class_names[label] for label in data.labels)


def column(data, name):
    return data.features[:, data.feature_names.index(name)]


@pytest.mark.parametrize("name", WIDE)
def test_a_set_is_what_its_entry_says(name):
    entry = WIDE[name]
    data, source = Sources().load(entry)
    assert (source, data.group, entry.size, entry.is_verified) == ("bundled", "wide", "wide", True)
    # Rounding would change the features that are hashed here.
    assert fingerprint(data.features, data.labels) == data.fingerprint == entry.sha256
    assert data.features.shape == (entry.rows, len(set(data.feature_names)))
    assert set(class_counts(data)) == set(entry.classes.values())
    assert entry.credit and entry.licence
    assert find_entry(name) is find_entry(entry.title) is entry


def test_the_group_covers_what_the_docs_claim():
    sets = [dataset(name) for name in WIDE]
    rows, classes = [len(d.labels) for d in sets], [len(d.class_names) for d in sets]
    assert (len(sets), min(rows), max(rows), min(classes), max(classes)) == (48, 100, 12960, 2, 15)
    only_categories = {d.name for d in sets if sum(map(len, d.one_hot)) == d.features.shape[1]}
    only_bits = {d.name for d in sets if not d.one_hot and np.isin(d.features, (0, 1)).all()}
    only_real = {d.name for d in sets if (d.features % 1).any(axis=0).all()}
    assert {"chess", "mushroom", "nursery", "splice"} <= only_categories
    assert only_bits == {"led7digit"}
    assert {"phoneme", "sonar", "texture", "wdbc"} <= only_real
    assert {d.name for d in sets if np.isnan(d.features).any()} == {"hepatitis", "hypothyroid"}
    assert [name for name in WIDE if WIDE[name].synthetic] == [
        *("banana", "grid-stability", "hayes-roth", "led7digit", "nursery", "twonorm")
    ]


def test_the_bundle_is_under_4_mb_and_has_no_stray_file():
    files = set(FOLDER.iterdir())
    assert sum(file.stat().st_size for file in files) < 4_000_000
    assert files == {FOLDER / "catalogue.toml", *(entry.bundled_file for entry in WIDE.values())}


def test_the_papers_groups_are_unchanged():
    assert group_entries("all") == list(catalogue().values())
    assert len(catalogue()) == 20
    assert [entry.name for entry in group_entries("wide")] == sorted(WIDE)
    assert not set(WIDE) & set(catalogue())


def test_no_set_is_a_copy_of_another_or_of_the_papers():
    """A copy may have other labels, fewer rows, or another order of rows and columns."""
    contents = {
        name: {row.tobytes() for row in np.sort(dataset(name).features.round(3) + 0.0, axis=1)}
        for name in [*WIDE, *BUNDLED]
    }
    for first, second in itertools.combinations(contents, 2):
        # Not zero: the red and the white wines have a few rows in common.
        allowed = 0.01 * min(len(contents[first]), len(contents[second]))
        assert len(contents[first] & contents[second]) < allowed, (first, second)
    papers_shapes = {(entry.rows, len(entry.columns)) for entry in catalogue().values()}
    assert not papers_shapes & {(entry.rows, len(entry.columns)) for entry in WIDE.values()}


@pytest.mark.parametrize("name", WIDE)
def test_no_column_numbers_the_rows_or_is_the_class(name):
    data = dataset(name)
    for feature, values in zip(data.feature_names, data.features.T, strict=True):
        n_values = len(np.unique(values))
        assert n_values < len(values) or (values % 1).any(), feature
        if n_values == len(data.class_names):
            assert len(set(zip(values, data.labels, strict=True))) > n_values, feature


@pytest.mark.parametrize(
    ("name", "columns", "published"),
    [
        ("chess", 36, {"won": 1669, "nowin": 1527}),
        ("contraceptive", 9, {"no use": 629, "long-term": 333, "short-term": 511}),
        ("german", 20, {"good": 700, "bad": 300}),
        ("grid-stability", 12, {"stable": 3620, "unstable": 6380}),
        ("haberman", 3, {"survived": 225, "died": 81}),
        ("hepatitis", 19, {"die": 32, "live": 123}),
        ("hypothyroid", 25, {"hypothyroid": 151, "negative": 3012}),
        ("newthyroid", 5, {"normal": 150, "hyper": 35, "hypo": 30}),
        ("sonar", 60, {"mine": 111, "rock": 97}),
        ("spectf", 44, {"normal": 55, "abnormal": 212}),
        ("splice", 60, {"EI": 767, "IE": 768, "N": 1655}),
        ("vehicle", 18, {"bus": 218, "opel": 212, "saab": 217, "van": 199}),
        ("wisconsin", 9, {"benign": 444, "malignant": 239}),
    ],
)
def test_columns_and_class_counts_are_the_published_ones(name, columns, published):
    assert (len(WIDE[name].columns), class_counts(dataset(name))) == (columns, published)


def test_the_decoded_titanic_has_the_known_survivors():
    data = dataset("titanic")
    survived = data.labels == data.class_names.index("survived")
    known = {
        "travel_class=first": 203,
        "travel_class=crew": 212,
        "age=child": 57,
        "sex=female": 344,
    }
    assert {name: column(data, name)[survived].sum() for name in known} == known


def test_two_sets_agree_with_scikit_learn():
    digits, ours = load_digits(), dataset("optdigits")
    assert (ours.features[-1797:] == digits.data).all()
    assert (ours.labels[-1797:] == digits.target).all()
    assert (dataset("wdbc").features == load_breast_cancer().data).all()
    assert class_counts(dataset("wdbc")) == {"benign": 357, "malignant": 212}


@pytest.mark.parametrize(
    ("name", "feature", "largest"),
    [("cleveland", "oldpeak", 6.2), ("saheart", "ldl", 15.33), ("bands", "caliper", 0.533)],
)
def test_decimal_points_are_in_place(name, feature, largest):
    assert column(dataset(name), feature).max() == largest


@pytest.mark.parametrize("name", ["german", "hypothyroid"])
def test_text_and_gaps_are_encoded_as_in_a_users_file(name):
    content = lzma.decompress(WIDE[name].bundled_file.read_bytes())
    theirs, ours = load_content(name, content, ReadOptions(), print), dataset(name)
    assert (ours.feature_names, ours.one_hot) == (theirs.feature_names, theirs.one_hot)
    np.testing.assert_array_equal(ours.features, theirs.features)


def test_a_split_has_step_1234_and_no_gaps():
    data = dataset("hypothyroid")
    expected = train_test_split(range(3163), train_size=0.5, test_size=0.25, random_state=2468)
    assert [rows.tolist() for rows in split_rows(data, 2)] == expected
    split = make_split(data, 2)
    assert np.isfinite(split.train_features).all() and np.isfinite(split.test_features).all()
    assert (split.fills["sex=F"], split.fills["sex=M"]) == (1, 0)


def test_an_undeclared_category_is_refused():
    entry = replace(WIDE["titanic"], rows=1)
    with pytest.raises(InputError, match="unexpected value 'steerage'"):
        encode(entry, Layout(".csv"), b"steerage,4.38,0.521,1.0")


@pytest.mark.parametrize("change", [{"sha256": "0" * 64}, {"name": "lost"}])
def test_a_changed_or_lost_file_asks_for_a_reinstall(change):
    with pytest.raises(Unavailable, match="Reinstall cgbench"):
        Sources().load(replace(WIDE["zoo"], **change))


def test_a_file_wins_over_the_new_names_only():
    assert choose(["Glass", "wide"]) == [WIDE["glass"], *(WIDE[n] for n in WIDE if n != "glass")]
    for name in ("glass", "wide", "iris"):
        Path(name).touch()
    Path("zoo").mkdir()
    chosen = choose(["glass", "wide", "iris", "zoo"])
    assert chosen == [Path("glass"), Path("wide"), catalogue()["iris"], WIDE["zoo"]]


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'mushroom'"):
        choose(["mushrom"])


def test_the_commands_list_fetch_run_and_show_a_set():
    listed = {line.split()[0]: line.split()[1:] for line in cgbench("datasets").stdout.splitlines()}
    assert listed["nursery"] == ["wide", "12960", "27", "5", "bundled", "synthetic"]
    fetched = cgbench("fetch wide").stderr
    assert fetched.count("ready from bundled, fingerprint met") == 48
    assert "Richard Forsyth" in fetched
    cgbench("run --dataset mushroom --depth 2 --split 0 --method cart")
    assert [run["train_rows"] for run in stored_runs()] == ["2822"]
    tree = cgbench("show --dataset mushroom --depth 2 --method cart").stdout
    assert "odor is foul" in tree and "poisonous" in tree


def test_the_data_page_has_each_sets_shape_and_credit():
    page = (ROOT / "docs/datasets.md").read_text(encoding="utf-8")
    for name, entry in WIDE.items():
        (line,) = [line for line in page.splitlines() if line.startswith(f"| {name} |")]
        shape = f"| {entry.rows:,} x {len(entry.feature_names)} | {len(entry.classes)} |"
        assert shape in line and entry.credit in line and entry.doi.split("/")[-1] in line
