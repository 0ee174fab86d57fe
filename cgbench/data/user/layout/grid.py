"""The rows of a file that holds its cells as text, a batch at a time."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.user.table import Declared

CELLS_PER_BATCH = 100_000

NumberedRow = tuple[int, Sequence[str]]


@dataclass(frozen=True, eq=False)
class RowBatch:
    """`cells` holds the rows end to end, trimmed, so that one call serves every column."""

    lines: np.ndarray
    widths: np.ndarray
    cells: pa.Array

    @classmethod
    def of(cls, lines: np.ndarray, fields: pa.ListArray) -> "RowBatch":
        widths = pc.list_value_length(fields).to_numpy()
        return cls(lines, widths, pc.utf8_trim_whitespace(fields.flatten()))

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def is_filled(self) -> np.ndarray:
        return pc.binary_length(self.cells).to_numpy() > 0

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths

    def count(self, is_counted: np.ndarray) -> np.ndarray:
        """How many of each row's cells are counted."""
        others = np.flatnonzero(~is_counted)
        rows = np.searchsorted(self.starts + self.widths, others, side="right")
        return self.widths - np.bincount(rows, minlength=len(self))

    def where(self, is_kept: np.ndarray) -> "RowBatch":
        if is_kept.all():
            return self
        cells = self.cells.filter(pa.array(np.repeat(is_kept, self.widths)))
        return RowBatch(self.lines[is_kept], self.widths[is_kept], cells)

    def filled(self, kept_width: int = -1) -> "RowBatch":
        """Without the rows that are empty, unless they have `kept_width` cells."""
        return self.where((self.count(self.is_filled) > 0) | (self.widths == kept_width))

    def squeezed(self, width: int) -> "RowBatch":
        """With the empty cells taken out of each row that is too wide by just those."""
        is_spread = (self.widths > width) & (self.count(self.is_filled) == width)
        if not is_spread.any():
            return self
        cells = self.cells.filter(pa.array(self.is_filled | ~np.repeat(is_spread, self.widths)))
        return RowBatch(self.lines, np.where(is_spread, width, self.widths), cells)

    def padded(self, width: int) -> "RowBatch":
        """With each row cut to `width`, or filled up with empty cells."""
        if (self.widths == width).all():
            return self
        columns = np.arange(width)
        is_absent = columns >= self.widths[:, None]
        places = pa.array((self.starts[:, None] + columns).ravel(), mask=is_absent.ravel())
        return RowBatch(
            self.lines, np.full(len(self), width), self.cells.take(places).fill_null("")
        )


class MergedCells(NamedTuple):
    first_line: int
    last_line: int
    start: int  # of its columns, from 0
    stop: int
    text: str


@dataclass(frozen=True, eq=False)
class CellGrid:
    """`batches(line)` reads the rows below that line, of which there are at most `max_rows`.

    Delimited text has a `separator`. Other formats know their `width`, and some their `names`.
    `raw_rows(line)` reads the same rows as they are stored, without trimming them.
    A workbook may have `merged` cells, and `fraction_columns` with fractions shown as percentages.
    """

    batches: Callable[[int], Iterator[RowBatch]]
    max_rows: int
    separator: str | None = None
    width: int | None = None
    names: list[str] | None = None
    declared: Declared = field(default_factory=Declared)
    raw_rows: Callable[[int], Iterator[NumberedRow]] | None = None
    fraction_columns: Collection[int] = ()
    merged: Sequence[MergedCells] = ()


def batched(rows: Iterable[NumberedRow]) -> Iterator[RowBatch]:
    """Numbered rows in batches, which keep a large file from becoming Python strings."""
    lines: list[int] = []
    fields: list[Sequence[str]] = []
    size = 0
    for line, row in rows:
        lines.append(line)
        fields.append(row)
        if (size := size + len(row) + 1) > CELLS_PER_BATCH:
            yield _batch(lines, fields)
            lines, fields, size = [], [], 0
    if lines:
        yield _batch(lines, fields)


def _batch(lines: list[int], fields: list[Sequence[str]]) -> RowBatch:
    return RowBatch.of(np.array(lines), pa.array(fields, pa.list_(pa.string())))


def with_merged_cells(
    batches: Iterable[RowBatch], merged: Sequence[MergedCells], width: int
) -> Iterator[RowBatch]:
    """Copy each merged range's value, which only its first cell stores, into all its cells.

    A value that is alone in its row heads a section, so it is not copied along that row.
    """
    firsts, lasts = np.array([(cells.first_line, cells.last_line) for cells in merged]).T
    for rows in batches:
        rows = rows.padded(width)
        cells = rows.cells.to_numpy(zero_copy_only=False).reshape(-1, width)
        n_filled = rows.count(rows.is_filled)
        for at in np.flatnonzero((firsts <= rows.lines[-1]) & (lasts >= rows.lines[0])).tolist():
            first_line, last_line, start, stop, text = merged[at]
            top, end = np.searchsorted(rows.lines, [first_line, last_line + 1])
            is_heading = rows.lines[top] == first_line and n_filled[top] == 1
            cells[top + is_heading : end, start:stop] = text
        yield RowBatch(rows.lines, rows.widths, pa.array(cells.ravel(), pa.string()))
