"""Formats and dialects. `fixtures/inputs` has a file of each kind, and its right reading."""

import csv
import gzip
import lzma
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from reading import binary, read, told, zipped
from sklearn.datasets import dump_svmlight_file

from cgbench.data.user.unpacking.archives import stated_size
from cgbench.data.user.unpacking.streams import of_bytes
from cgbench.errors import InputError

INPUTS = ROOT / "tests/fixtures/inputs"
EXPECTED = list(csv.DictReader((INPUTS / "expected.csv").read_text().splitlines()))
FRAME = pd.read_csv(INPUTS / "pandas_index.csv", index_col=0)
VALUES = FRAME.to_numpy()[:, :3].astype(float)
CLEAN = FRAME.to_csv(index=False)
OTHER_VALUES = ("label_first_binary.txt", "wide_slow.csv", "../unix_seconds.csv")


def assert_is_the_frame(data, names=("width", "depth", "mass")):
    assert (data.features.tolist(), data.feature_names) == (VALUES.tolist(), names)
    assert [data.class_names[label] for label in data.labels] == list(FRAME["grade"])


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda expected: expected["file"])
def test_each_kind_of_file_is_read_as_expected(expected):
    flag, _, value = expected["options"].partition(" ")
    options = {"": {}, "--target": {"target": value}, "--ignore": {"ignore": (value,)}}[flag]
    data, said = told((INPUTS / expected["file"]).read_bytes(), **options)
    n_numeric = data.features.shape[1] - sum(map(len, data.one_hot))
    n_columns = n_numeric + len(data.one_hot) + said.count("it looks like an identifier")
    assert [len(data.labels), n_columns, n_numeric] == [
        int(expected[key]) for key in ("rows", "raw feature columns", "numeric columns")
    ]
    assert "|".join(data.class_names) == expected["classes"]
    assert f"target {expected['target']!r}\n" in f"{said}\n"
    if expected["file"] in OTHER_VALUES:
        table = pd.read_csv(INPUTS / expected["file"], sep="[ ,]", header=None, engine="python")
        cells = table.iloc[:, 1:] if value else table.iloc[1:, :-1]
        assert (data.features == cells.to_numpy().astype(float)).all()
    else:
        assert (data.features[:, 0] == VALUES[:, 0]).all()


# As release 0.1.0 computed them. Its stored runs are found by these.
RELEASED = [
    ("label_first_binary.txt", {"target": "1"}, "737de46d16b7fc3d"),
    ("wide_slow.csv", {}, "b412906b2dc59889"),
    ("pandas_index.csv", {"ignore": ("1",)}, "8f6f8fd3389c67e2"),
    ("codes_mostly_digits.csv", {"categorical": ("voucher",)}, "8af82d862c4c8940"),
    ("level_3plus.csv", {"missing": ("3+",)}, "d20e5b627bedc1ba"),
    ("repeated_tabs.txt", {"separator": "space"}, "54be7bc6dcce8444"),
    ("# a,b,y\n" + "1.5,2,0\n2.5,-0,1\n" * 6, {"target": "# a"}, "84fb8fdeccc2ec52"),
    ("# a,b,y\n" + "1.5,2,0\n2.5,-0,1\n" * 6, {}, "e745e6c3f3b89d11"),
    ("a;b;c;d;y\n" + "1,5;$1.200;é;25.03.99;x\n?;$3;b;1.4.04;z\n" * 6, {}, "2dd15c52d908a7e9"),
]


@pytest.mark.parametrize(("file", "options", "fingerprint"), RELEASED)
def test_a_file_keeps_its_fingerprint(file, options, fingerprint):
    content = (INPUTS / file).read_bytes() if "\n" not in file else file
    assert read(content, **options).fingerprint[:16] == fingerprint


SHUFFLED = FRAME.set_axis(np.random.default_rng(0).permutation(400)[:40])
INDEXED = {
    "shuffled": SHUFFLED.to_csv,
    "repeating": FRAME.set_axis(list(range(20)) * 2).to_csv,
    "names": FRAME.set_axis([f"car {n}" for n in range(40)]).to_csv,
    "dates": FRAME.set_axis(pd.date_range("2020-01-01", periods=40)).to_csv,
    "two levels": pd.concat({"a": FRAME[:20], "b": FRAME[20:]}).to_csv,
    "saved twice": SHUFFLED.reset_index(names="Unnamed: 0").to_csv,
    "read back": lambda: SHUFFLED.to_csv(index_label="Unnamed: 0"),
    "tabs": lambda: SHUFFLED.to_csv(sep="\t"),
    "xlsx": lambda: binary(SHUFFLED.to_excel),
    "parquet": lambda: binary(SHUFFLED.reset_index(names="Unnamed: 0").to_parquet),
    "R's write.csv": lambda: SHUFFLED.to_csv(quoting=csv.QUOTE_ALL),
    "R's write.table": lambda: SHUFFLED.to_csv(index_label=False, sep="\t"),
    "R's, below a title": lambda: "Our parts\n" + SHUFFLED.to_csv(index_label=False),
}


@pytest.mark.parametrize("form", INDEXED)
def test_a_row_index_is_left_out_aloud(form):
    data, said = told(INDEXED[form]())
    assert_is_the_frame(data)
    assert re.search("left out .* row index .*--keep", said)


def test_a_row_index_can_be_kept_and_still_counts_as_a_column():
    assert (read(SHUFFLED.to_csv(), keep=("1",)).features[:, 0] == SHUFFLED.index).all()
    assert_is_the_frame(read(SHUFFLED.to_csv(), ignore=("column1",), target="5"))


@pytest.mark.parametrize(
    ("frame", "names"),
    [(SHUFFLED, [0, 1, 2, 3]), (SHUFFLED, [1, 2, 3, 0.5]), (FRAME, [2020, 1990, 0.5, 7])],
)
def test_numbers_beside_an_empty_corner_are_a_header(frame, names):
    numeric = frame.assign(grade=[0, 1] * 20).set_axis(names, axis=1)
    assert read(numeric.to_csv()).features.tolist() == VALUES.tolist()


def test_measurements_without_a_name_are_no_index():
    assert_is_the_frame(read(CLEAN.removeprefix("width")), ("column1", "depth", "mass"))


def test_a_gap_in_the_corner_makes_no_header():
    rows = "".join(f"{n * 37 % 101},{n % 5},{n % 3},{n % 2}\n" for n in range(1, 30))
    assert len(read(",4,2,1\n" + rows).labels) == 30


@pytest.mark.parametrize("separator", " ,\t")
@pytest.mark.parametrize("above", ["", "Measured on Monday\n"])
def test_numpys_header(separator, above):
    table = np.column_stack([VALUES, FRAME["grade"] == "low"])
    header = above + separator.join(FRAME)
    data = read(binary(lambda file: np.savetxt(file, table, delimiter=separator, header=header)))
    assert (data.feature_names, data.features.tolist()) == (tuple(FRAME)[:3], VALUES.tolist())


def test_tabs_that_align_count_as_one_but_a_gap_stays_a_gap():
    tabbed = FRAME.to_csv(index=False, sep="\t")
    assert_is_the_frame(read(re.sub(r"([1-5])\t", r"\1\t\t", tabbed)))
    data = read(tabbed.replace("\t2.89\t", "\t\t", 1))
    assert np.array_equal(data.features[0], [1.69, np.nan, 7.41], equal_nan=True)


def test_apostrophes_are_no_quotes():
    words = ["'s-Hertogenbosch", "O'Fallon", "'90s", "Coeur d'Alene"]
    data = read(FRAME.assign(grade=words * 10).to_csv(index=False))
    assert set(data.class_names) == set(words)


@pytest.mark.parametrize(
    "members",
    [
        {"d/": "", "d/t.csv": CLEAN, "__MACOSX/d/._t.csv": "\0", "d/.DS_Store": "\0"},
        {"README.txt": "Parts", "t.names": "Parts", "t.data": CLEAN},
        {"t.csv.gz": gzip.compress(CLEAN.encode())},
        {"t.parquet": binary(FRAME.to_parquet)},
    ],
)
def test_the_one_table_in_an_archive_is_read(members):
    assert_is_the_frame(read(zipped(members)))


def test_one_of_several_members_must_be_named():
    content = zipped({"d/test.csv": "a,b\n", "d/train.csv": CLEAN})
    with pytest.raises(InputError, match=r"'d/test.csv', 'd/train.csv'.*--member"):
        read(content)
    with pytest.raises(InputError, match=r"Did you mean 'd/train\.csv'"):
        read(content, member="trian.csv")
    assert_is_the_frame(read(content, member="Train.csv"))


def test_the_stated_size_is_the_true_one_and_a_cut_file_states_none():
    content = CLEAN.encode() * 300
    for kind, packed in (
        ("gzip", gzip.compress(content)),
        ("xz", lzma.compress(content, preset=0)),
    ):
        assert stated_size(of_bytes(packed), kind) == len(content)
        assert stated_size(of_bytes(packed[:-30] + b"\xff" * 4), kind) == 0


@pytest.mark.parametrize("zero_based", [True, False])
def test_libsvm_as_scikit_learn_writes_it(zero_based):
    values, labels = np.where(VALUES > 4, VALUES, 0), np.arange(40) % 3
    terms = {"zero_based": zero_based, "comment": "Parts", "query_id": labels}
    data, said = told(binary(lambda file: dump_svmlight_file(values, labels, file, **terms)))
    assert (data.features.tolist(), data.labels.tolist()) == (values.tolist(), labels.tolist())
    assert "assumed" not in said


KEEL = (
    "@relation our parts\n@attribute\tgrade{low, high}\n@attribute width real[1.0, 9.0]\n"
    "@attribute depth integer [1,9] % it's in cm\n@attribute mass real\n@attribute spare real\n"
    "@inputs width, depth, mass\n@output grade\n@data\n"
)


def test_keel_names_its_target_and_its_inputs():
    rows = FRAME[["grade", "width", "depth", "mass"]].to_csv(index=False, header=False)
    data, said = told(KEEL + rows.replace("\n", ", <null>, % checked\n"))
    assert_is_the_frame(data)
    assert "left out 'spare'" in said
    assert "assumed" not in said


def test_arffs_strings_are_text_and_keep_their_percent_signs_and_gaps():
    header = "@relation r\n@attribute boat string\n@attribute zip string\n@attribute y {5%,'a %'}\n"
    rows = "".join(f"{n % 20},{n % 2},5%\n" for n in range(60)) + "C,1,'a %'\n7,0,\n"
    data = read(f"{header}@data\n{rows}")
    assert data.feature_names[-3:] == ("boat=C", "zip=0", "zip=1")
    assert (len(data.labels), data.class_names) == (61, ("5%", "a %"))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \(xls\)"),
        (binary(FRAME.to_feather), "a Feather"),
        (binary(FRAME.to_stata), "a Stata file"),
        (binary(lambda file: FRAME.to_stata(file, version=118)), "a Stata file"),
        (pickle.dumps([1]), "a Python pickle"),
        (binary(lambda file: np.savez(file, a=VALUES, b=VALUES)), "a NumPy"),
        (FRAME.to_json(orient="records"), "a JSON file"),
        ("\n\n<!DOCTYPE html>\n<html>", "an HTML page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "git lfs pull"),
        (zipped({".DS_Store": ""}), "archive is empty"),
        (zipped({"t.csv": CLEAN})[:-30], "zip file is damaged"),
        ((INPUTS / "table.csv.bz2").read_bytes()[:-30], "bz2 file is damaged"),
        ((INPUTS / "list_column.parquet").read_bytes(), "'tags' holds list.*--ignore 'tags'"),
        ("1 1:2 2:3\n0 1:1\n" * 9 + "1 2:1 1:1\n0 1:1\n", "line 19 is not valid LIBSVM"),
        ("1 1:2 9999:3\n" * 20, "limit of 5,000"),
        (KEEL + "low,1,2\n", "line 10 has 3 values for 5 attributes"),
        (KEEL + "\nmid,1,2,3,4\n", "line 11 has .mid., which is no category"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_what_is_not_read_is_named(content, said):
    with pytest.raises(InputError, match=said):
        read(content)
