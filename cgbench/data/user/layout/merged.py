"""A workbook's merged cells, whose value is stored only in the first of them."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from cgbench.data.user.layout.grid import MergedCells, Rows


def with_merged_cells(
    batches: Iterable[Rows], merged: Iterable[MergedCells], width: int
) -> Iterator[Rows]:
    """With the value in each of them. But one that is alone in its row only heads a section."""
    merged = list(merged)
    firsts, lasts = np.array([(cells.first_line, cells.last_line) for cells in merged]).T
    for rows in batches:
        rows = rows.padded(width)
        cells = rows.cells.to_numpy(zero_copy_only=False).reshape(-1, width)
        n_filled = rows.count(rows.is_filled)
        for at in np.flatnonzero((firsts <= rows.lines[-1]) & (lasts >= rows.lines[0])):
            first_line, last_line, start, stop, text = merged[at]
            top, end = np.searchsorted(rows.lines, [first_line, last_line + 1])
            is_heading = rows.lines[top] == first_line and n_filled[top] == 1
            cells[top + is_heading : end, start:stop] = text
        yield Rows(rows.lines, rows.widths, pa.array(cells.ravel(), pa.string()))
