"""The cells of an xlsx workbook."""

import datetime
import warnings
from collections.abc import Iterator
from typing import Any

from cgbench.data.limits import MIN_ROWS, check_cells
from cgbench.data.user.layout.grid import Grid, NumberedRow, Rows, batched
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.unpacking.streams import Opener
from cgbench.errors import InputError, Tell, unknown


def workbook_grid(opener: Opener, options: ReadOptions, tell: Tell) -> Grid:
    """Parsing a workbook is slow, so its rows are kept for any second reading."""
    kept: list[Rows] = []
    n_rows = width = 0
    stored: dict[int, list[str]] = {}  # the rows that are read otherwise than they are stored

    def shown() -> Iterator[NumberedRow]:
        for line, values in _read(opener, options, tell):
            row = [*map(_cell_text, values)]
            if row != [*map(str.strip, row)]:
                stored[line] = row
            yield line, row

    def batches(after: int) -> Iterator[Rows]:
        return (rows.where(rows.lines > after) for rows in kept)

    def raw_rows(after: int) -> Iterator[NumberedRow]:
        for rows in batches(after):
            cells = rows.cells.to_pylist()
            for line, start, count in zip(rows.lines, rows.starts, rows.widths, strict=True):
                yield line, stored.get(line) or cells[start : start + count]

    for rows in filter(len, map(Rows.filled, batched(shown()))):
        n_rows, width = n_rows + len(rows), max(width, int(rows.widths.max()))
        check_cells(n_rows, width)
        kept.append(rows)
    return Grid(batches, n_rows, width=width, raw_rows=raw_rows)


def _read(opener: Opener, options: ReadOptions, tell: Tell) -> Iterator[tuple[int, Any]]:
    import openpyxl

    try:
        with opener() as file, warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet)
            if len(book.worksheets) > 1:
                tell(f"read the sheet {sheet.title!r}")
            sheet.reset_dimensions()  # Some programs declare them wrongly.
            rows = enumerate(sheet.iter_rows(values_only=True), start=1)
            skipped = options.skip_rows or 0
            yield from ((n, row) for n, row in rows if n > skipped)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds through
        raise InputError(
            f"this is not a readable xlsx workbook ({error}). Save it as xlsx again, or as CSV."
        ) from error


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
