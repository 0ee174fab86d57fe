"""The same cells give the same tree, whatever holds them."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from cgbench import DPTreeClassifier

pytestmark = pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")

LEVELS = 4
WORDS = ["low", "fair", "high", "top"]
START = datetime(2020, 2, 27)
DAYS = [date(2020, 2, 27) + timedelta(n) for n in range(LEVELS)]
MOMENTS = [START + timedelta(hours=5 * n) for n in range(LEVELS)]

# Four cells of each type. The class is whether a row has the last.
COLUMNS = {
    "text": (WORDS, pa.string()),
    "large text": (WORDS, pa.large_string()),
    "categories": (WORDS, pa.dictionary(pa.int8(), pa.string())),
    "truth": ([False, False, False, True], pa.bool_()),
    "int8": ([-3, 0, 2, 7], pa.int8()),
    "uint64": ([0, 5, 2**40, 2**41], pa.uint64()),
    "float32": ([-0.5, 0.25, 1.0, 2.5], pa.float32()),
    "float64": ([-0.1, 0.2, 0.3, 1e9], pa.float64()),
    "decimal": ([Decimal(n) / 4 for n in range(LEVELS)], pa.decimal128(6, 2)),
    "date32": (DAYS, pa.date32()),
    "date64": (DAYS, pa.date64()),
    "seconds": (MOMENTS, pa.timestamp("s")),
    "zoned": ([at.replace(tzinfo=UTC) for at in MOMENTS], pa.timestamp("ns", "Asia/Tokyo")),
    "duration": ([at - START for at in MOMENTS], pa.duration("ms")),
    "time of day": ([at.time() for at in MOMENTS], pa.time64("us")),
}


def rows_of(table):
    return [list(row.values()) for row in table.to_pylist()]


def objects(table):
    return pd.DataFrame(rows_of(table), columns=table.column_names, dtype=object)


FRAMES = {
    "table": lambda table: table,
    "table in chunks": lambda table: pa.concat_tables([table[:3], table[3:]]),
    "record batch": lambda table: table.to_batches()[0],
    "polars": pl.from_arrow,
    "pandas": pa.Table.to_pandas,
    "pandas, indexed": lambda table: table.to_pandas().set_axis([7] * len(table)),
    "pandas, nullable": lambda table: table.to_pandas().convert_dtypes(),
    "pandas on Arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas of objects": objects,
    "records": lambda table: table.to_pandas().to_records(index=False),
    "array of objects": lambda table: np.array(rows_of(table), object),
    "array with NA": lambda table: objects(table).mask(objects(table).isna(), pd.NA).to_numpy(),
    "list of rows": rows_of,
}
CLASSES = {"whole": [-1, 2**60 + 1], "truth": [False, True], "text": ["no", "yes"]}
LABELS = {
    "list": list,
    "array": np.array,
    "pandas": pd.Series,
    "nullable": lambda y: pd.Series(y).convert_dtypes(),
    "nullable array": pd.array,
    "objects": lambda y: pd.Series(y, dtype=object),
    "categorical": lambda y: pd.Series(pd.array(y)).astype("category"),
    "on Arrow": lambda y: pa.table({"y": y}).to_pandas(types_mapper=pd.ArrowDtype)["y"],
    "arrow": pa.array,
    "chunked": lambda y: pa.chunked_array([y]),
    "polars": pl.Series,
}


def two_columns(telling, idle, has_missing):
    """A table whose second column tells each row's level, and those levels."""
    levels = np.arange(24) % LEVELS
    own = [COLUMNS[telling][0][level] for level in levels]
    other = [COLUMNS[idle][0][row // LEVELS % LEVELS] for row in range(24)]
    if has_missing:
        own[0] = other[5] = None
    table = pa.table(
        {"x0": pa.array(other, COLUMNS[idle][1]), "x1": pa.array(own, COLUMNS[telling][1])}
    )
    return table, levels


def one_of(kinds):
    return st.sampled_from(list(kinds))


@given(
    one_of(COLUMNS), one_of(COLUMNS), one_of(FRAMES), one_of(FRAMES), one_of(CLASSES),
    one_of(LABELS), st.booleans(), st.sampled_from(["sets", "thresholds"]),
)  # fmt: skip
@example("date32", "int8", "pandas on Arrow", "polars", "whole", "nullable", True, "sets")
@example("text", "int8", "record batch", "pandas", "truth", "nullable", False, "thresholds")
@example("text", "float64", "array of objects", "table", "text", "arrow", True, "thresholds")
def test_every_kind_of_frame_column_and_label_gives_the_same_tree(
    telling, idle, fitted_on, applied_to, classes, labels, has_missing, splits
):
    table, levels = two_columns(telling, idle, has_missing)
    y = [CLASSES[classes][int(level == LEVELS - 1)] for level in levels]

    model = DPTreeClassifier(1, splits=splits, random_state=0)
    expected = model.fit(table, np.array(y)).export_text()
    model.fit(FRAMES[fitted_on](table), LABELS[labels](y))
    assert model.export_text() == expected
    rows = FRAMES[applied_to](table)
    predicted = model.predict(rows).tolist()
    # A missing value becomes the commonest category, which may be the last.
    assert predicted[has_missing:] == y[has_missing:]
    assert {type(label) for label in predicted} == {type(y[0])}
    assert model.score(rows, LABELS[labels](y)) == np.mean(np.array(predicted) == y)


@pytest.mark.parametrize("labels", ["nullable", "categorical", "on Arrow", "arrow", "polars"])
def test_a_missing_label_is_refused(labels):
    with pytest.raises(ValueError, match=r"null in 1 row\(s\). Drop the rows without a label"):
        DPTreeClassifier(1).fit([[0], [1], [2]], LABELS[labels]([0, None, 1]))


def test_an_array_of_text_or_of_dates_is_read_like_a_column():
    y = [0, 0, 0, 1] * 5
    words, days = np.array([WORDS * 5]).T, np.array([DAYS * 5], "datetime64[D]").T
    assert DPTreeClassifier(1).fit(words, y).predict([["top"], ["low"]]).tolist() == [1, 0]
    assert DPTreeClassifier(1).fit(days, y).predict(days.astype("datetime64[ns]")).tolist() == y


def test_the_users_frame_is_left_as_it_was():
    frame = pa.table({"day": DAYS}).to_pandas(types_mapper=pd.ArrowDtype)
    DPTreeClassifier(1).fit(frame, [0, 0, 0, 1])
    assert frame["day"].dtype == pd.ArrowDtype(pa.date32())
