"""The cells of an xlsx workbook."""

import datetime
import functools
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from cgbench.data.limits import CHUNK_BYTES, MIN_ROWS, check_cells
from cgbench.data.user.layout.grid import CellGrid, MergedCells, NumberedRow, RowBatch, batched
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.unpacking.streams import Opener
from cgbench.errors import InputError, Tell, listed, unknown

_MERGED_RANGE = re.compile(rb"""mergeCell\s[^<>]*?ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)["']""")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')


def workbook_grid(opener: Opener, options: ReadOptions, tell: Tell) -> CellGrid:
    """Parsing a workbook is slow, so its rows are kept for any second reading."""
    kept: list[RowBatch] = []
    n_rows = width = 0
    with _sheet(opener, options, tell) as sheet:
        cells = _Cells(_merged_ranges(sheet))
        for rows in filter(
            len, map(RowBatch.filled, batched(cells.read(sheet, options.skip_rows or 0)))
        ):
            n_rows, width = n_rows + len(rows), max(width, int(rows.widths.max()))
            check_cells(n_rows, width)
            kept.append(rows)

    def batches(after: int) -> Iterator[RowBatch]:
        return (rows.where(rows.lines > after) for rows in kept)

    def raw_rows(after: int) -> Iterator[NumberedRow]:
        for rows in batches(after):
            texts = rows.cells.to_pylist()
            for line, start, count in zip(rows.lines, rows.starts, rows.widths, strict=True):
                row = texts[start : start + count]
                for column, text in cells.stored.get(line, {}).items():
                    row[column] = text
                yield line, row

    return CellGrid(
        batches,
        n_rows,
        width=width,
        raw_rows=raw_rows,
        fraction_columns=cells.fraction_columns,
        merged=cells.merged,
    )


class _Cells:
    """Reads a sheet's cells as text, and notes what that text does not say."""

    def __init__(self, ranges: list[tuple[int, int, int, int]]) -> None:
        self._starting: dict[int, list[tuple[int, int, int]]] = {}
        for left, top, right, bottom in ranges:
            self._starting.setdefault(top, []).append((bottom, left - 1, right))
        self.merged: list[MergedCells] = []
        self.fraction_columns: set[int] = set()
        self.stored: dict[int, dict[int, str]] = {}  # by line and column, if not as it is read

    def read(self, sheet: Any, skipped: int) -> Iterator[NumberedRow]:
        for line, cells in enumerate(sheet.iter_rows(), start=1):
            if line <= skipped:
                continue
            row = [self._text(cell, line, column) for column, cell in enumerate(cells)]
            for last, start, stop in self._starting.get(line, ()):
                if start < len(row) and row[start]:
                    self.merged.append(MergedCells(line, last, start, stop, row[start]))
            yield line, row

    def _text(self, cell: Any, line: int, column: int) -> str:
        if (value := cell.value) is None:
            return ""
        stored = value.isoformat() if isinstance(value, datetime.date) else str(value)
        text = stored.strip()
        if type(value) in (int, float) and _shows_percentage(cell):
            text = f"{Decimal(stored).scaleb(2):f}%"
            self.fraction_columns.add(column)
        if text != stored:
            self.stored.setdefault(line, {})[column] = stored
        return text


def _shows_percentage(cell: Any) -> bool:
    try:
        return _multiplies_by_100(cell.number_format)
    except IndexError:  # Some programs name a style that they do not define.
        return False


@functools.lru_cache
def _multiplies_by_100(number_format: str) -> bool:
    """`0%` does, whereas `0"%"` only adds the sign."""
    return "%" in _LITERAL_IN_FORMAT.sub("", number_format)


@contextmanager
def _sheet(opener: Opener, options: ReadOptions, tell: Tell) -> Iterator[Any]:
    import openpyxl

    try:
        with opener() as file, warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet)
            if len(book.worksheets) > 1:
                tell(f"read the sheet {sheet.title!r}")
            sheet.reset_dimensions()  # Some programs declare them wrongly.
            yield sheet
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds through
        raise InputError(
            f"this is not a readable xlsx workbook ({error}). Save it as xlsx again, or as CSV."
        ) from error


def _merged_ranges(sheet: Any) -> list[tuple[int, int, int, int]]:
    """openpyxl lists them only for a workbook that it holds in memory whole, cell by cell."""
    from openpyxl.utils import range_boundaries

    found, end = set(), b""
    with sheet._get_source() as source:
        while chunk := source.read(CHUNK_BYTES):
            found.update(_MERGED_RANGE.findall(text := end + chunk))
            end = text[-200:]  # A chunk may end within a tag.
    return sorted(range_boundaries(reference.decode()) for reference in found)


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is not None:
        for spelling in (str, str.casefold, folded):
            for sheet in sheets:
                if spelling(sheet.title) == spelling(wanted):
                    return sheet
        raise unknown("sheet", wanted, [sheet.title for sheet in sheets])
    tables = [
        sheet
        for sheet in sheets
        if sum(map(any, sheet.iter_rows(max_row=100, values_only=True))) >= MIN_ROWS
    ]
    if len(tables) > 1:
        titles = listed([sheet.title for sheet in tables], 30)
        raise InputError(f"several sheets hold a table ({titles}). Choose one with --sheet.")
    return (tables or sheets)[0]
