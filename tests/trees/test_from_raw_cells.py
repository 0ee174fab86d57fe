"""On the training data as its user holds it, the SQL and the Python say what `predict` says."""

import csv
import io
import os
import warnings
from datetime import time
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from databases import (
    answers,
    column_types,
    copy_to_postgres,
    duckdb_of,
    postgres_server,
    sqlite_of_file,
    sqlite_of_frame,
)
from elsewhere import as_module, fit_file
from helpers import ROOT, cgbench
from raw_cells import KINDS, write_columns, write_table

from cgbench import DPTreeClassifier
from cgbench.sql_dialects import find_dialect
from cgbench.trees.portable import to_python
from cgbench.trees.portable.as_sql import to_sql

ROUNDS = int(os.environ.get("CGBENCH_EXAMPLES", 60)) // 60
# Standard SQL has no way to convert a zone, or to escape a carriage return.
BEYOND_STANDARD_SQL = {
    *("zones", "short offsets", "online forms", "named zones", "fractions of a second"),
    "line breaks",
}


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as connection:
        yield connection


def by_polars(path):
    return pl.read_csv(path).rename(lambda name: name.replace('""', '"'))  # It leaves them doubled.


def predicted(path):
    written = cgbench("predict m.json", path).stdout
    return [row["prediction"] for row in csv.DictReader(io.StringIO(written))]


@pytest.fixture(scope="module", params=range(ROUNDS * len(KINDS) // 2))
def case(request, tmp_path_factory):
    """Each round has every kind of column once, in a table with one other."""
    number, place = divmod(request.param, len(KINDS) // 2)
    kinds = np.random.default_rng(number).permutation([*KINDS])[2 * place :][:2].tolist()
    rng, path = np.random.default_rng(request.param), tmp_path_factory.mktemp("raw") / "t.csv"
    names = write_table(path, rng, kinds)
    with pytest.MonkeyPatch.context() as patched:
        patched.chdir(path.parent)
        codes = tuple(name for kind, name in names.items() if kind == "codes")
        reading = {"ignore": ("place",), "categorical": codes, "keep": (*names.values(),)}
        splits = rng.choice(["sets", "thresholds"]).item()
        portable = fit_file(path, "dp-plus", 3, reading, splits=splits, effort=0.02).portable()
        expected = predicted(path)

    def sql(dialect):
        """In that dialect, and in standard SQL where that can do it."""
        for name in [dialect, *[None] * BEYOND_STANDARD_SQL.isdisjoint(kinds)]:
            code, said = to_sql(portable, None, find_dialect(name))
            assert not said, kinds
            yield code

    return str(path), portable, sql, expected


def test_in_python(case):
    path, portable, _, expected = case
    code, said = to_python(portable)
    assert not said
    with Path(path).open(newline="") as file:
        loaded = [pd.read_csv(path).to_dict("records"), by_polars(path).to_dicts()]
        for rows in (*loaded, csv.DictReader(file)):
            assert [*map(as_module(code)["predict"], rows)] == expected


def test_in_sqlite(case):
    path, _, sql, expected = case
    with sqlite_of_file(path) as imported, sqlite_of_frame(pd.read_csv(path)) as of_pandas:
        for code in sql("sqlite"):
            assert answers(imported, code) == answers(of_pandas, code) == expected


def test_in_duckdb(case):
    path, _, sql, expected = case
    codes = [*sql("duckdb")]
    for source in (path, pd.read_csv(path), by_polars(path)):
        with duckdb_of(source) as database:
            assert [answers(database, code) for code in codes] == [expected] * len(codes)


def test_in_postgres(case, postgres):
    path, _, sql, expected = case
    with duckdb_of(path) as duck:
        typed = column_types(duck)
        duck.execute("COPY t TO 'typed.csv'")
    for code in sql("postgres"):
        assert answers(copy_to_postgres(postgres, "typed.csv", typed), code) == expected
        as_text = dict.fromkeys(typed, "TEXT")
        assert answers(copy_to_postgres(postgres, path, as_text), code) == expected


MOMENTS = pd.Timestamp("2021-03-27 22:00") + pd.to_timedelta(np.arange(12) * 37, "min")
# Each lies so that comparing it in its own type, or as it is spelt, gives a wrong answer.
TYPED = {
    "truth values": pl.Series([False] * 6 + [True] * 5 + [None]),
    "NaN and null": pl.Series([1.0, 2.0, np.nan, None, 3.0, np.nan, *range(10, 16)], strict=False),
    "float32": pl.Series([0.1] * 6 + [np.nextafter(np.float32(0.1), 1)] * 6, dtype=pl.Float32),
    "long integers": pl.Series([2**53, 2**53 + 1] * 3 + [2**53 + 2, 2**53 + 3] * 3),
    "very long integers": pl.Series([2**62 + 512] * 6 + [2**62 + 513] * 6),
    "naive times": pl.Series(MOMENTS),
    "times with a zone": pl.Series(MOMENTS.tz_localize("UTC").tz_convert("Europe/Berlin")),
    "padded text": pl.Series(["van\xa0", " van", "van"] * 2 + ["Ko\u0308ln", "a\r\nb", None] * 2),
}


@pytest.mark.parametrize("source", ["estimator", "Parquet"])
@pytest.mark.parametrize("kind", TYPED)
def test_typed_columns(kind, source, postgres):
    frame, labels = pl.DataFrame({"x": TYPED[kind]}), ["a"] * 6 + ["b"] * 6
    frame.with_columns(y=pl.Series(labels)).write_parquet("t.parquet")
    if source == "estimator":
        model = DPTreeClassifier(2, splits="sets").fit(frame, labels)
        expected, python = model.predict(frame).tolist(), model.export_python()
        sql = partial(model.export_sql, None)
    else:
        portable = fit_file("t.parquet", "dp-plus", 2, {"keep": ("x",)}, splits="sets").portable()
        expected, python = predicted("t.parquet"), to_python(portable).code

        def sql(dialect):
            return to_sql(portable, None, find_dialect(dialect)).code

    assert expected == labels
    frame = frame.with_row_index("place")
    for rows in (frame.to_dicts(), frame.to_pandas().to_dict("records")):
        assert [*map(as_module(python)["predict"], rows)] == expected
    standard = [None] * (kind not in ("times with a zone", "padded text"))
    with duckdb_of(frame) as duck, sqlite_of_frame(frame.to_pandas()) as sqlite:
        duck.execute("COPY t TO 'typed.csv'")
        copy_to_postgres(postgres, "typed.csv", column_types(duck))
        for database, dialect in {duck: "duckdb", sqlite: "sqlite", postgres: "postgres"}.items():
            for name in (dialect, *standard):
                assert answers(database, sql(dialect=name)) == expected, (dialect, name)


@pytest.mark.filterwarnings("ignore:.*mixes numbers")
@pytest.mark.parametrize(
    "cells",
    [
        pd.Series([b"van"] * 4 + [b"rail"] * 4),
        pd.Series([1, 1.0, "a", "a", "b", "b", "c", "c"], dtype=object),
        pd.Series(np.float32([0.1] * 4 + [0.2] * 4), dtype="category"),
    ],
)
def test_categories_that_are_not_text(cells):
    frame, labels = pd.DataFrame({"x": cells, "place": range(8)}), [*"aaaabbbb"]
    model = DPTreeClassifier(2).fit(frame[["x"]], labels)
    assert [*map(as_module(model.export_python())["predict"], frame.to_dict("records"))] == labels
    with sqlite_of_frame(frame) as sqlite:
        assert answers(sqlite, model.export_sql()) == labels


@pytest.mark.parametrize(
    ("word", "others"),
    [("31/12/9999", ["13/01/2000", "14/01/2000"]), ("00:00", ["02:00", "01:00"])],
)
def test_a_date_or_time_that_stands_for_a_missing_value(word, others):
    labels = [*"a" * 8, *"ab" * 6]  # Taken as a value, the word would go with the second.
    write_columns("t.csv", {"place": range(20), "x": [word] * 8 + others * 6, "y": labels})
    model = fit_file(
        "t.csv", "dp-plus", 1, {"ignore": ("place",), "missing": (word,)}, splits="sets"
    )
    with duckdb_of("t.csv") as duck:
        assert column_types(duck)["x"] in ("DATE", "TIME")
        assert answers(duck, to_sql(model.portable()).code) == labels


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        ([n / 100 for n in range(41, 53)], "0%"),
        ([time(9 + n, 30) for n in range(12)], "h:mm"),
        (MOMENTS.to_pydatetime(), "dd/mm/yyyy hh:mm"),
        ([True] * 6 + [False] * 5 + [None], "General"),
        ([True] * 6 + [None] * 6, "General"),
        (["van\xa0", " van"] * 3 + [1, "rail", None] * 2, "General"),
    ],
)
def test_the_cells_of_a_workbook(cells, shown):
    book, labels = openpyxl.Workbook(), [*"a" * 6, *"b" * 6]
    for row in [("place", "x", "y"), *zip(range(12), cells, labels, strict=True)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = shown
    book.save("t.xlsx")
    reading = {"ignore": ("place",), "keep": ("x",)}
    portable = fit_file("t.xlsx", "dp-plus", 2, reading, splits="sets").portable()
    (sql, said), python = to_sql(portable), to_python(portable)
    assert predicted("t.xlsx") == labels and said == python.warnings == []
    assert_right(pd.read_excel("t.xlsx"), sql, python.code)


@pytest.mark.parametrize("seed", range(ROUNDS * 4))
def test_an_estimator_on_the_frame_that_pandas_loads(seed):
    rng = np.random.default_rng(seed)
    write_table("t.csv", rng, rng.choice([*KINDS], 3, replace=False).tolist())
    frame = pd.read_csv("t.csv")
    rows = frame.drop(columns=["place", "class"])
    with warnings.catch_warnings(action="ignore"):  # of the reader
        model = DPTreeClassifier(3, effort=0.02).fit(rows, frame["class"], rng.integers(3, size=80))
        expected = model.predict(rows).tolist()
    with warnings.catch_warnings(action="error"), sqlite_of_frame(frame) as sqlite:
        assert answers(sqlite, model.export_sql(dialect="sqlite")) == expected
        predict = as_module(model.export_python())["predict"]
    assert [*map(predict, frame.to_dict("records"))] == expected


@pytest.mark.parametrize("name", ["null_word.csv", "truth_values.csv", "truth_values.parquet"])
def test_cases_are_right_in_a_database(name):
    path = ROOT / "tests/fixtures/exports" / name
    frame = (pd.read_csv if name.endswith(".csv") else pd.read_parquet)(path)
    fit_file(path, "dp-star", 2)
    sql, python = (cgbench("show --model m.json --format", form) for form in ("sql", "python"))
    assert "warning" not in sql.stderr + python.stderr
    assert_right(frame, sql.stdout, python.stdout)


def test_padded_text_is_right_through_an_estimator():
    frame = pd.read_csv(ROOT / "tests/fixtures/exports/padded_text.csv")
    model = DPTreeClassifier(2).fit(frame.iloc[:, :-1], frame.iloc[:, -1])
    assert_right(frame, model.export_sql(), model.export_python())


def assert_right(frame, sql, python):
    labels, frame = frame.iloc[:, -1].tolist(), frame.assign(place=range(len(frame)))
    with sqlite_of_frame(frame) as sqlite, duckdb_of(frame) as duck:
        assert answers(sqlite, sql) == answers(duck, sql) == labels
    assert [*map(as_module(python)["predict"], frame.to_dict("records"))] == labels
