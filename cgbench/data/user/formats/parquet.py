"""The table in a Parquet file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.limits import check_bytes, check_cells, check_width
from cgbench.data.user.names import distinct_names
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Declared, RawTable, Verbatim, as_cells, usable_numbers
from cgbench.data.user.unpacking.streams import Opener, of_bytes
from cgbench.errors import InputError

PARQUET = b"PAR1"


def read_parquet(opener: Opener, options: ReadOptions) -> RawTable:
    """A column whose type is of no use is an error only once its cells are asked for."""
    with _explaining_errors():
        fields, stored, n_rows = _read(opener)
        types = dict(zip(distinct_names(f.name for f in fields), fields, strict=True))
        columns = {name: stored[f.name] for name, f in types.items() if f.name in stored}
        floats = {
            name: column.cast(pa.float64(), safe=False).to_numpy()
            for name, column in columns.items()
            if pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        }
        scales = {name: _scale(column) for name, column in columns.items()}
    columns = {
        name: column
        for name, column in columns.items()
        if name not in floats or column.type in (pa.int64(), pa.uint64())
    }

    def cells(name: str, rounds: bool) -> pa.ChunkedArray:
        if name in floats and (rounds or name not in columns):
            return as_cells(floats[name])
        try:
            return columns[name].cast(pa.string()).fill_null("")
        except (KeyError, pa.ArrowException):
            raise InputError(
                f"column {name!r} holds {types[name].type}, which is neither numbers nor text. "
                f"Leave it out with --ignore {name!r}."
            ) from None

    def read_cells(names: Sequence[str], rounds: bool = True) -> dict[str, pa.ChunkedArray]:
        return {name: pc.utf8_trim_whitespace(cells(name, rounds)) for name in names}

    def raw_cells(name: str) -> pa.ChunkedArray:
        if not pa.types.is_duration(types[name].type):
            return cells(name, rounds=False)
        # Other programs get durations, not the counts that are stored.
        texts = ["" if span is None else str(span) for span in columns[name].to_pylist()]
        return pa.chunked_array([texts], pa.string())

    def read_raw(names: Sequence[str]) -> dict[str, Verbatim]:
        return {name: (types[name].name, raw_cells(name)) for name in names}

    return RawTable(
        list(types),
        np.arange(1, n_rows + 1),
        usable_numbers(floats, options.missing),
        read_cells,
        declared=Declared(scales=scales),
        read_unrounded=partial(read_cells, rounds=False),
        read_raw=read_raw,
    )


def parquet_cells(content: bytes) -> dict[str, np.ndarray]:
    """Every column as text."""
    table = read_parquet(of_bytes(content), ReadOptions())
    return {name: cells.to_numpy() for name, cells in table.read_cells(table.names).items()}


def declared_by_types(content: bytes) -> Declared:
    """Categories and strings, as the ARFF file that this was made from declared them."""
    from pyarrow import parquet

    with _explaining_errors():
        types = {field.name: field.type for field in parquet.read_schema(pa.BufferReader(content))}
    return Declared(
        nominal=tuple(name for name, kind in types.items() if pa.types.is_dictionary(kind)),
        text=tuple(
            name for name, kind in types.items() if kind in (pa.string(), pa.large_string())
        ),
    )


def _scale(column: pa.ChunkedArray) -> list[str]:
    """The categories from low to high, if they are ordered."""
    if not (pa.types.is_dictionary(column.type) and column.type.ordered):
        return []
    return [*map(str, column.unify_dictionaries().chunk(0).dictionary.to_pylist())]


def _read(opener: Opener) -> tuple[list[pa.Field], dict[str, pa.ChunkedArray], int]:
    """Every column's field, the columns that are not nested, and the number of rows."""
    from pyarrow import parquet

    with opener() as stream:
        file = parquet.ParquetFile(stream, pre_buffer=False)
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
        fields = [field for field in schema if not field.name.startswith("__index_level_")]
        # pandas stores a named index last, where it would be taken for the target.
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        fields.sort(key=lambda field: field.name not in index)
        check_width(len(fields))
        check_cells(n_rows, len(fields))
        flat = [field.name for field in fields if not pa.types.is_nested(field.type)]
        batches, size = [], 0
        for batch in file.iter_batches(4096, columns=flat, use_threads=False):
            check_bytes(size := size + batch.nbytes, "the file, unpacked,")
            batches.append(batch)
    if not batches:
        raise InputError("the file is empty.")
    table = pa.Table.from_batches(batches)
    return fields, {name: table[name] for name in flat}, table.num_rows


@contextmanager
def _explaining_errors() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"cannot read the Parquet file as a flat table ({error}).") from error
