"""The dialects of SQL. Those that no test can run are parsed, and their text is checked."""

import numpy as np
import pandas as pd
import pytest
import sqlglot
from elsewhere import fit_file, in_duckdb, in_sqlite
from helpers import cgbench
from sqlglot import exp

from cgbench import DPTreeClassifier
from cgbench.sql_dialects import DIALECTS

NAME, TOWN = 'a"b`c]d\\', "it's\\ é"

pytestmark = pytest.mark.filterwarnings("ignore:.*session's time zone")


@pytest.fixture(scope="module")
def model():
    """Its tree tests a category, an amount, a truth value and two kinds of time."""
    bits = np.arange(32)[:, None] >> np.arange(5) & 1
    values = {
        NAME: [TOWN, "two\nlines"],
        "fee": ["$1,000", "$5"],
        "paid": [False, True],
        "sent": ["2021-01-01T10:00:00+02:00", "2021-01-01T10:00:00Z"],
        "due": ["1/31/2021 2:05 PM", "1/31/2021 2:05 AM"],
    }
    frame = pd.DataFrame(
        {n: np.array(own)[bits[:, at]] for at, (n, own) in enumerate(values.items())}
    )
    return DPTreeClassifier(5).fit(frame, np.where(bits.all(axis=1), "a\r\nb", TOWN))


@pytest.mark.parametrize("dialect", DIALECTS)
def test_names_and_texts_stay_what_they_are(model, dialect):
    sql = model.export_sql(dialect=dialect)
    parsed = sqlglot.parse_one(f"SELECT {sql} FROM t", read=dialect)
    assert {c.name for c in parsed.find_all(exp.Column)} == {NAME, "fee", "paid", "sent", "due"}
    assert all(column.this.quoted for column in parsed.find_all(exp.Column))
    assert TOWN in {text.name for text in parsed.find_all(exp.Literal, exp.National)}
    assert "\r" not in sql and "two\n" not in sql


@pytest.mark.parametrize(
    ("dialect", "has", "lacks"),
    [
        ("MariaDB", ["`fee`", "AS BINARY) IN", "_utf8mb4 'it''s\\\\ é'"], ["AS INTEGER", "||"]),
        ("SQL Server", ["[fee]", "_BIN2 IN", "N'it''s\\ é'", "NVARCHAR(MAX)"], ["||", " TEXT"]),
        ("bigquery", ["`fee`", "'it\\'s\\\\ é'", "AS FLOAT64"], ["it''s"]),
        ("snowflake", ['"fee"', "s\\\\ é'", "capital letters"], []),
        ("spark", ["`fee`", "'it\\'s\\\\ é'"], ["it''s"]),
        ("postgresql", ['"fee"', "'it''s\\ é'", "CHR(13)"], []),
    ],
)
def test_each_dialect_has_its_own_spelling(model, dialect, has, lacks):
    sql = model.export_sql(dialect=dialect)
    assert (
        [part for part in has if part not in sql] == [part for part in lacks if part in sql] == []
    )


def test_sqlite_reports_a_misnamed_column_in_its_own_dialect():
    model = DPTreeClassifier(1).fit(pd.DataFrame({"x": [0.0, 1.0] * 3}), [*"ab"] * 3)
    with pytest.raises(Exception, match="no such column: x"):
        in_sqlite(model.export_sql(dialect="sqlite"), [{"y": 1.0}])
    with pytest.raises(ValueError, match="unknown dialect 'oracle'"):
        model.export_sql(dialect="oracle")


def test_show_takes_a_dialect():
    pd.DataFrame({"x": range(20), "y": [*"a" * 10, *"b" * 10]}).to_csv("t.csv", index=False)
    fit_file("t.csv")
    line = "show --model m.json --format sql --dialect"
    sql = cgbench(line, "duckdb", "--probability-of=b").stdout
    assert "DuckDB" in sql and in_duckdb(sql, [{"x": 1.0}, {"x": 15.0}]) == [0, 1]
    assert "Did you mean 'postgres'" in cgbench(line, "postgre", code=2).stderr
    assert "goes with --format sql" in cgbench("show --model m.json --dialect mysql", code=2).stderr
