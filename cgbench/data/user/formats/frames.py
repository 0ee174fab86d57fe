"""A DataFrame as a table."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.user.table import Declared, RawTable, as_cells, as_text, usable_numbers

DURATIONS = ("timedelta", "timedelta64")  # as `infer_dtype` names them


def as_pandas(X: Any) -> Any:
    """Any library's DataFrame as pandas', so that one reader serves all. Else `X` itself."""
    if isinstance(X, pd.DataFrame):
        return _without_arrow(X)
    if isinstance(X, pa.RecordBatch | pa.RecordBatchReader):
        X = pa.table(X)
    if isinstance(X, pa.Table):
        X = X.cast(pa.schema(map(_with_signed_codes, X.schema), X.schema.metadata))
    frame = X if isinstance(X, np.ndarray) else nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise ValueError("X is a lazy frame. Collect its rows first.")
    if not isinstance(frame, nw.DataFrame):
        return X
    # Arrow, through which the columns pass, has no integers of this width.
    huge = [name for name, dtype in frame.schema.items() if dtype in (nw.Int128, nw.UInt128)]
    table = frame.with_columns(frame[name].cast(nw.Float64) for name in huge).to_pandas()
    for name, dtype in frame.schema.items():
        if isinstance(dtype, nw.Enum):  # Not every version of polars passes its order on.
            table[name] = pd.Categorical(table[name], dtype.categories, ordered=True)
    return table


def _with_signed_codes(field: pa.Field) -> pa.Field:
    """polars numbers its categories without a sign, which older versions of pyarrow refuse."""
    kind = field.type
    if pa.types.is_dictionary(kind) and pa.types.is_unsigned_integer(kind.index_type):
        return field.with_type(pa.dictionary(pa.int64(), kind.value_type, kind.ordered))
    return field


def as_columns(X: Any) -> Any:
    """An array or a list of rows as a DataFrame, if it has text or dates. Else `X` itself."""
    if isinstance(X, np.ndarray) and (X.dtype.names or (X.dtype.kind in "mM" and X.ndim == 2)):
        return pd.DataFrame(X)
    if not (isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.dtype.kind in "OSUT")):
        return X
    with suppress(TypeError, ValueError):
        np.asarray(X, float)
        return X
    cells = np.asarray(X, object)
    is_table = cells.ndim == 2 and all(map(pd.api.types.is_scalar, cells.flat))
    return pd.DataFrame(cells).infer_objects() if is_table else X


def as_labels(y: Any) -> Any:
    """A column of any library as an array of the labels' own type. Else `y` itself.

    scikit-learn would turn whole numbers and truth values into floats if they could be missing.
    """
    if isinstance(y, pa.Array | pa.ChunkedArray):
        y = y.to_pandas()
    elif isinstance(y, pd.Index | pd.api.extensions.ExtensionArray):
        y = pd.Series(y)
    elif nw.dependencies.is_polars_series(y):
        y = as_pandas(y.to_frame()).iloc[:, 0]
    elif isinstance(frame := as_pandas(y), pd.DataFrame) and frame.shape[1] == 1:
        return as_labels(frame.iloc[:, 0])[:, None]
    if not isinstance(y, pd.Series):
        return y
    if y.isna().any():
        raise ValueError(
            f"y contains NaN or null in {y.isna().sum():,} row(s). Drop the rows without a label."
        )
    is_plain = isinstance(y.dtype, np.dtype) and y.dtype != object
    return (y if is_plain else y.astype(object).infer_objects()).to_numpy()


def _without_arrow(frame: pd.DataFrame) -> pd.DataFrame:
    """Arrow-backed columns of anything but numbers get the types of pandas' own."""
    for at, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.ArrowDtype) and dtype.kind not in "biuf":
            frame = frame.copy(deep=False)
            frame.isetitem(at, pa.array(frame.iloc[:, at]).to_pandas().array)
    return frame


def columns_of_times(frame: pd.DataFrame) -> list[str]:
    """Those of dates or durations, which numpy would turn into counts of some unit."""
    return [str(name) for name, dtype in frame.dtypes.items() if dtype.kind in "mM"]


def truths_and_durations(frame: pd.DataFrame) -> tuple[list[int], list[int]]:
    """The places of the columns that become numbers without being any."""
    others = (at for at, dtype in enumerate(frame.dtypes) if dtype.kind in "bmO")
    kinds = {at: _kind_of(frame.iloc[:, at]) for at in others}
    truths = [at for at, kind in kinds.items() if kind == "boolean"]
    return truths, [at for at, kind in kinds.items() if kind in DURATIONS]


def _kind_of(column: pd.Series) -> str:
    """pandas 2.2 takes durations with `pd.NA` among them for a mixture."""
    kind = pd.api.types.infer_dtype(column)
    return str(pd.api.types.infer_dtype(column.dropna()) if kind == "mixed" else kind)


def holds_only_numbers(frame: pd.DataFrame) -> bool:
    return all(map(pd.api.types.is_numeric_dtype, set(frame.dtypes)))


def table_of_frame(frame: pd.DataFrame, names: list[str]) -> RawTable:
    """`names` are distinct. Lines count the rows from 1."""
    columns = {name: frame.iloc[:, at] for at, name in enumerate(names)}
    floats = {name: v for name, column in columns.items() if (v := _floats(column)) is not None}

    def read_cells(wanted: Sequence[str]) -> dict[str, pa.ChunkedArray]:
        def cells(name: str) -> pa.ChunkedArray:
            # Estimators of earlier releases have `timedelta` objects as categories, by their text.
            kind = pd.api.types.infer_dtype(columns[name])
            is_text = name not in floats or kind in ("boolean", "timedelta")
            return _cells(columns[name]) if is_text else as_cells(floats[name])

        return {name: cells(name) for name in wanted}

    nominal = [n for n, c in columns.items() if c.dtype == "category" and n not in floats]
    ordered = {name: columns[name].cat for name in nominal if columns[name].cat.ordered}
    scales = {name: _cells(pd.Series(own.categories)).to_pylist() for name, own in ordered.items()}
    lines, declared = np.arange(1, len(frame) + 1), Declared(nominal=tuple(nominal), scales=scales)
    return RawTable(names, lines, usable_numbers(floats, ()), read_cells, declared=declared)


def _floats(column: pd.Series) -> np.ndarray | None:
    """Numbers and truth values, also as objects or ordered categories; a duration is in days."""
    if _kind_of(column) in DURATIONS:
        column = pd.to_timedelta(column) / pd.Timedelta(days=1)
    elif column.dtype == "category" and column.cat.ordered:
        column = column.astype(object)
    kind = pd.api.types.infer_dtype(column)
    if kind in ("floating", "integer", "mixed-integer-float", "boolean", "decimal"):
        with suppress(OverflowError):
            return column.to_numpy(float, na_value=np.nan)
    return None


def _cells(column: pd.Series) -> pa.ChunkedArray:
    if column.dtype.kind == "M" and column.dt.tz is not None:
        column = column.dt.tz_convert("UTC")  # A zone's offset may have seconds.
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # lists, for one
        codes, distinct = pd.factorize(column.astype(str))
    words = [as_text(value) if isinstance(value, float) else str(value) for value in distinct]
    trimmed = pc.utf8_trim_whitespace(pa.array([*words, ""], pa.string()))
    return pa.chunked_array([trimmed.take(np.where(codes < 0, len(words), codes))])
