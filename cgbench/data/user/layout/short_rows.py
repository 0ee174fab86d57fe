"""Lines with fewer fields than the header.

Some programs omit a row's last cells if they are empty. But a line may also have lost a field in
its middle, and then the values after it stand in the wrong columns.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from cgbench.data.user.layout.first_rows import row_of
from cgbench.data.user.layout.grid import RowBatch
from cgbench.data.user.layout.header_row import holds_values, is_value
from cgbench.data.user.layout.placement import Placement, odd_line
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, Tell

FEWEST_BY_DESIGN = 3  # So many short lines are no accident.


@dataclass
class RowWidths:
    """How many rows have each width, and the line and cells of the first that has it."""

    layout: Placement
    counts: Counter[int] = field(default_factory=Counter)
    firsts: dict[int, tuple[int, list[str]]] = field(default_factory=dict)
    last_line: int = 0

    def add(self, rows: RowBatch) -> None:
        self.last_line = rows.lines[-1]
        found = np.unique(rows.widths, return_index=True, return_counts=True)
        for width, at, count in zip(*found, strict=True):
            self.counts[width] += count
            if width < self.layout.width:
                self.firsts.setdefault(width, (rows.lines[at], row_of(rows, at)))

    def check(self, n_used: int, target: int, options: ReadOptions, tell: Tell) -> None:
        """Refuse short lines unless their last cells seem to be omitted.

        No line has a value beyond its first `n_used` fields. `target` is the place of the label.
        """
        layout = self.layout
        if layout.header is not None and len(layout.header) < n_used:
            raise odd_line(layout.header_line, len(layout.header), layout)
        if not (short := sorted(first for width, first in self.firsts.items() if width < n_used)):
            return
        count = sum(self.counts[len(row)] for _, row in short)
        if (
            layout.may_omit_cells
            and len(self.counts) == 1
            and not (options.header or options.recipe)
        ):
            raise InputError(
                f"line {layout.header_line} has {n_used} fields, but all lines below it have "
                f"{len(short[0][1])}. If a name holds the separator, put it in quotes. If the rows "
                "only omit their last cells, give --header."
            )
        for line, row in short:
            fits_own, fits_next = (self._fits(row, at) for at in (len(row) - 1, len(row)))
            if count >= FEWEST_BY_DESIGN:
                is_omission = fits_own or not fits_next
            elif options.recipe:
                is_omission = not fits_next
            else:  # A file that was cut off has a short last line too.
                is_whole = target < len(row) and line < self.last_line
                is_omission = is_whole and fits_own and not fits_next
            if not (layout.may_omit_cells and is_omission):
                raise odd_line(line, len(row), layout)
        tell(
            f"warning: {count:,} line(s) have fewer fields than the header, first line "
            f"{short[0][0]}; their last cells are taken as missing"
        )

    def _fits(self, row: list[str], at: int) -> bool:
        """Whether the row's last cell is like the other cells of column `at`."""
        cell, place = row[-1], len(row) - 1
        column = [other for other in self.layout.sample[:, at] if other not in MISSING_NUMBERS]
        if is_value([cell])[0]:
            return holds_values(column)
        return column.count(cell) > (at == place)
