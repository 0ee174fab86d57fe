"""The first rows of a grid, from which its layout and the kinds of its columns are judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cgbench.data.limits import MAX_FEATURES, check_width
from cgbench.data.user.layout.grid import CellGrid, RowBatch
from cgbench.errors import InputError

MOST_ROWS, FEWEST_ROWS, MOST_CELLS = 1030, 40, 100_000
SHEET_COLUMNS = 2**14  # Excel lets a stray cell lie this far out.


@dataclass(frozen=True, eq=False)
class Head:
    """`cells` is a matrix of strings, in which a short row ends in empty ones."""

    lines: np.ndarray
    widths: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, lines: Sequence[int] | np.ndarray, rows: Sequence[Sequence[str]]) -> "Head":
        widths = np.array([len(row) for row in rows])
        cells = np.full((len(rows), widths.max()), "", dtype=object)
        for at, row in enumerate(rows):
            cells[at, : len(row)] = row
        return cls(np.array(lines), widths, cells)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | np.ndarray) -> "Head":
        return Head(self.lines[rows], self.widths[rows], self.cells[rows])

    def row(self, at: int) -> list[str]:
        return list(self.cells[at, : self.widths[at]])

    def with_first(self, row: Sequence[str]) -> "Head":
        return Head.of(self.lines, [row, *map(self.row, range(1, len(self)))])

    @property
    def usual_width(self) -> int:
        """Of two that are as usual, the larger."""
        counts = np.bincount(self.widths)
        return int(np.flatnonzero(counts == counts.max())[-1])

    @property
    def filled_columns(self) -> np.ndarray:
        return self.cells[:, (self.cells != "").any(axis=0)]

    @property
    def opening(self) -> str:
        """The first row, to quote in a message."""
        return " ".join(filter(None, self.cells[0]))[:60]


def read_head(grid: CellGrid) -> Head:
    lines: list[int] = []
    rows: list[list[str]] = []
    size = 0
    for batch in map(RowBatch.filled, grid.batches(0)):
        for at in range(len(batch)):
            lines.append(batch.lines[at])
            rows.append(row_of(batch, at))
            size += len(rows[-1])
            if len(rows) == MOST_ROWS or (size > MOST_CELLS and len(rows) >= FEWEST_ROWS):
                return Head.of(lines, rows)
    if not rows:
        raise InputError("the file is empty.")
    return Head.of(lines, rows)


def row_of(batch: RowBatch, at: int) -> list[str]:
    """Without an endless tail of empty cells, since the widest row sets the size of the head."""
    start, width = batch.starts[at], batch.widths[at]
    filled = np.flatnonzero(batch.is_filled[start : start + width])
    check_width(len(filled) - 1)
    if (last := filled.max(initial=0)) >= SHEET_COLUMNS:
        check_width(last)
    width = min(width, max(last + 1, 2 * MAX_FEATURES))
    return batch.cells.slice(start, width).to_numpy(zero_copy_only=False).tolist()
