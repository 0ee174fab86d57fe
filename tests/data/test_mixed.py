"""The group `mixed`. A made-up entry stands in where the upstream files are not needed."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cgbench
from sklearn.model_selection import train_test_split
from upstream import serving

from cgbench.data import cache
from cgbench.data.catalogue import every_entry, find_entry, group_entries, mixed_catalogue
from cgbench.data.dataset import fingerprint
from cgbench.data.encoding import checked_dataset, encode_by_names
from cgbench.data.selection import choose
from cgbench.data.sources import Sources, Unavailable, rdatasets_url
from cgbench.data.splits import split_rows

NAN = np.nan
FILE = b'rownames,code,size,kept\n1,10,0.12345,no\n2,9,NA,yes\n3,?,,no\n4,7,1,\n5,"None",?,yes\n'
FEATURES = np.array([[1, 0, 0, 0.12345], [0, 1, 0, NAN], [NAN] * 4, [0, 0, 1, NAN]])
SMALL = replace(
    mixed_catalogue()["churn"],
    name="small-table",
    rdatasets="pack/item.csv",
    rows=4,
    features=4,
    target="kept",
    columns=["code", "size"],
    text=["code"],
    sha256=fingerprint(FEATURES, np.array([0, 1, 0, 1])),
)


@pytest.fixture
def server(monkeypatch):
    with serving() as upstream:
        monkeypatch.setenv("CGBENCH_RDATASETS_URL", upstream.url)
        yield upstream


def test_a_table_is_downloaded_once_and_read_as_the_catalogue_says(server):
    server.files["/csv/pack/item.csv"] = FILE
    for expected in ("Rdatasets", "cache"):
        data, source = Sources().load(SMALL)
        assert (source, data.group, data.one_hot) == (expected, "mixed", (range(3),))
        np.testing.assert_array_equal(data.features, FEATURES)
        assert [r.categories for r in data.recipe.readings] == [("10", "9", "None"), None]
        assert (data.recipe.target, data.class_names) == ("kept", ("no", "yes"))
    cache.cache_file(SMALL.name).write_bytes(b"damaged")
    assert Sources().load(SMALL)[1] == "Rdatasets"
    assert server.requests.total() == 2


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (FILE.replace(b"0.12345", b"0.123"), "misses the fingerprint"),
        (FILE.replace(b"0.12345", b"big"), "not a readable table"),
        (FILE.replace(b"size", b"mass"), "without the column 'size'"),
        (FILE.replace(b"?,,", b"11,,"), "5 features, not 4"),
        (FILE.replace(b"NA,yes", b"NA,maybe"), "unexpected value"),
        (FILE + b"6,9,1,no\n", "5 rows"),
        (b"<!DOCTYPE html>", "HTML page"),
        (b"", "not a readable table"),
    ],
)
def test_another_file_is_refused_and_not_cached(server, content, said):
    server.files["/csv/pack/item.csv"] = content
    with pytest.raises(Unavailable, match=f"Rdatasets: .*{said}.*\n.*Put item.csv"):
        Sources().load(SMALL)
    assert not cache.cache_file(SMALL.name).exists()


@pytest.mark.parametrize("folder", ["mirror", "mirror/rdatasets/pack"])
def test_a_mirror_may_be_flat_and_have_other_line_ends(folder):
    Path(folder).mkdir(parents=True)
    Path(folder, "item.csv").write_bytes(b"\xef\xbb\xbf" + FILE.replace(b"\n", b"\r\n"))
    sources = Sources(Path("mirror"))
    assert sources.at_hand(SMALL) == "mirror"
    assert sources.load(SMALL)[0].fingerprint == SMALL.sha256


def test_openmls_parquet_file_gives_the_same_table():
    frame = pd.read_csv(io.BytesIO(FILE), keep_default_na=False, na_values=["", "NA", "?"])
    content = frame.astype({"code": "category", "kept": "category"}).to_parquet()
    assert checked_dataset(*encode_by_names(SMALL, content)).fingerprint == SMALL.sha256


def test_the_address_is_pinned_to_a_commit(monkeypatch):
    monkeypatch.delenv("CGBENCH_RDATASETS_URL")
    assert rdatasets_url(mixed_catalogue()["wage"]).endswith(
        "/Rdatasets/1dcc2bf5f955cc1224a3e1307256e1fe86b68dae/csv/ISLR/Wage.csv"
    )


def test_names_are_unique_and_a_file_wins_over_them():
    assert len(every_entry()) == 20 + 48 + 23
    assert all(find_entry(e.name) is find_entry(e.title) is e for e in every_entry().values())
    assert choose(["mixed"]) == group_entries("mixed")
    assert not any(entry.bundled_file.exists() for entry in group_entries("mixed"))
    for name in ("mixed", "churn"):
        Path(name).touch()
        assert choose([name]) == [Path(name)]
    assert "churn mixed 5000 73 2 to fetch" in " ".join(cgbench("datasets").stdout.split())


def test_every_table_meets_the_reference_and_its_fingerprint(shared):
    with (shared / "reference/mixed.csv").open() as file:
        listed = list(csv.DictReader(file))
    assert [row["name"] for row in listed] == list(mixed_catalogue())
    for row, entry in zip(listed, group_entries("mixed"), strict=True):
        data, source = Sources(shared / "data").load(entry)
        assert source == f"mirror ({shared / row['file']})"
        assert data.recipe.target == row["target"]
        if entry.rdatasets:
            frame = pd.read_csv(shared / row["file"], keep_default_na=False, na_values=["", "NA"])
            frame = frame.drop(columns=row["left_out"].split()).dropna(subset=row["target"])
            assert list(frame.drop(columns=row["target"])) == list(entry.columns)
            gaps = np.isnan(data.features[:, [r.start for r in data.one_hot]]).sum()
            assert gaps == frame[list(entry.text)].isna().sum().sum()
    rows = np.arange(entry.rows)
    train, _ = train_test_split(rows, train_size=0.5, test_size=0.25, random_state=2468)
    assert np.array_equal(split_rows(data, 2)[0], train)


def test_a_model_of_such_a_set_predicts_its_upstream_file(shared):
    line = "fit --dataset credit-data --method cart --no-estimate --output m.json --mirror"
    right = cgbench(line, shared / "data").stderr.split(" training rows")[0].rpartition(", ")[2]
    file = shared / "data/rdatasets/modeldata/credit_data.csv"
    assert f"({right} labelled rows)" in cgbench("predict m.json", file).stderr
