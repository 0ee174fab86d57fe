"""Tell a file's format by its content, and read its cells."""

import datetime
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import pandas as pd
import pyarrow as pa

from cgbench.data.arff_file import read_arff
from cgbench.data.limits import MIN_ROWS, check_bytes, check_cells, read_limited
from cgbench.data.user.delimited import detect_encoding, read_delimited
from cgbench.data.user.grid import TEXT, Grid, check_width, collect, trimmed
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, unknown

SUPPORTED = "Save it as CSV, xlsx, ARFF or Parquet."


def read_grid(content: bytes, options: ReadOptions, tell: Callable[[str], None]) -> Grid:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)), "the file")
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is damaged ({error}). Copy it again.") from error
    if content.startswith(b"PAR1"):
        return _read_parquet(content)
    if content.startswith(b"PK\x03\x04"):
        return _read_xlsx(content, options, tell)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old or password-protected Excel file. {SUPPORTED}")
    encoding = detect_encoding(content, options, tell)
    if re.search(r"(?im)(^|\r)\s*@relation\s", content[:200_000].decode(encoding, "ignore")):
        names, nominal, rows = read_arff(content.decode(encoding))
        return Grid(collect(enumerate(rows, start=1))[0], names, nominal=nominal)
    return read_delimited(content, encoding, options, tell)


def _read_parquet(content: bytes) -> Grid:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(content))
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        # pandas stores a named index last, where it would be taken for the target.
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        names.sort(key=lambda name: name not in index)
        check_width(len(names))
        check_cells(file.metadata.num_rows, len(names))
        batches, size = [], 0
        for batch in file.iter_batches(4096, columns=names):
            check_bytes(size := size + batch.nbytes, "the file, unpacked,")
            batches.append(batch)
        if not batches:
            raise InputError("the file is empty.")
        table = pa.Table.from_batches(batches).select(names)
        cells = pd.DataFrame(dict(enumerate(map(_from_arrow, table.columns))))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"cannot read the Parquet file as a flat table ({error}).") from error
    return Grid(cells.set_axis(cells.index + 1), names)


def _from_arrow(column: Any) -> pd.Series:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return pd.Series(column.cast(pa.float64(), safe=False).to_numpy())
    return trimmed(pd.Series(pd.array(column.cast(pa.string()), dtype=TEXT)).fillna(""))


def _read_xlsx(content: bytes, options: ReadOptions, tell: Callable[[str], None]) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(sum(part.file_size for part in archive.infolist()), "the file, unpacked,")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet)
            if len(book.worksheets) > 1:
                tell(f"read the sheet {sheet.title!r}")
            sheet.reset_dimensions()  # Some programs declare them wrongly.
            rows = enumerate(sheet.iter_rows(values_only=True), start=1)
            skipped = options.skip_rows or 0
            texts = ((line, list(map(_cell_text, row))) for line, row in rows if line > skipped)
            return Grid(collect(texts)[0])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds through
        raise InputError(f"this is not a readable xlsx workbook ({error}). {SUPPORTED}") from error


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    by_title = {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted is not None:
        if wanted.casefold() not in by_title:
            raise unknown("sheet", wanted, [sheet.title for sheet in sheets])
        return by_title[wanted.casefold()]
    tables = [
        sheet
        for sheet in sheets
        if sum(map(any, sheet.iter_rows(max_row=100, values_only=True))) >= MIN_ROWS
    ]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in tables)
        raise InputError(f"several sheets hold a table ({titles}). Choose one with --sheet.")
    return (tables or sheets)[0]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value)
