"""The lines below a table: a count of its rows, a total, its source or footnotes."""

import re
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from cgbench.data.user.layout.first_rows import Head, row_of
from cgbench.data.user.layout.grid import RowBatch
from cgbench.data.user.layout.header_row import is_value
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.options import ReadOptions
from cgbench.errors import Tell

MOST_ROWS = 30
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt):?")
_COUNT = re.compile(r"(?i)[(\[]?\d[\d,.]* (rows?|records?)(\(s\))?( [^()]+)?[)\].]?")
_NOTE = re.compile(
    r"(?i)#+ |//|[*†‡©]+ ?\w|[-=_*`]{3}|[(\[]\d+[)\]] |[^\W\d][\w ]*:( |$)"
    r"|(eof|end|trailer|sources?|notes?)$|(end of|generated|exported|printed|copyright) "
)


class Footer:
    """Knows the table's columns from its first rows, and judges its last ones by them."""

    def __init__(self, head: Head, options: ReadOptions) -> None:
        n_rows = max(1, len(head) // 2, len(head) - MOST_ROWS)
        self._body, self._body_end = head.cells[:n_rows], head.lines[n_rows - 1]
        self._width = int((self._body != "").any(axis=0).sum())
        self._is_spaced = n_rows > 2 and np.median(np.diff(head.lines[:n_rows])) > 1
        self._missing = {*MISSING_NUMBERS, *options.missing}
        readings = options.recipe.readings if options.recipe else ()
        self._categories = {word for reading in readings for word in reading.categories or ()}

    def cut(self, head: Head) -> Head:
        """Without the footer, if the file is so short that its first rows reach that far."""
        return head[: len(head) - self._count(head[-MOST_ROWS - 1 :])]

    def skipped(self, batches: Iterable[RowBatch], tell: Tell) -> Iterator[RowBatch]:
        """The rows above the footer. The last ones are held back until the file ends."""
        held: deque[RowBatch] = deque()
        for rows in batches:
            held.append(rows)
            while sum(map(len, held)) - len(held[0]) > MOST_ROWS:
                yield held.popleft()
        filled = [rows.filled() for rows in held]
        last = [(rows, at) for rows in filled for at in range(len(rows))[-MOST_ROWS - 1 :]]
        if last := last[-MOST_ROWS - 1 :]:
            tail = Head.of([rows.lines[at] for rows, at in last], [row_of(*row) for row in last])
            if n_rows := self._count(tail):
                footer = tail[-n_rows:]
                start = footer.lines[0]
                tell(f"skipped {n_rows} footer line(s), from line {start} ({footer.opening!r})")
                held = deque(rows.where(rows.lines < start) for rows in held)
        yield from held

    def _count(self, tail: Head) -> int:
        """A footer starts with a clear note. What follows must only be unlike the data."""
        count = 0
        for at in range(len(tail) - 1, 0, -1):
            row = tail.row(at)
            if _COUNT.fullmatch(whole := " ".join(row).strip()):  # Spaces may separate the cells.
                row = [whole]
            if tail.lines[at] <= self._body_end or self._is_data(row):
                break
            stands_apart = tail.lines[at] > tail.lines[at - 1] + 1 + "".join(row).count("\n")
            if self._is_note(row, stands_apart and not self._is_spaced):
                count = len(tail) - at
            elif not self._is_note(row, stands_apart=True) and self._may_be_data(row):
                break
        return count

    def _is_data(self, row: list[str]) -> bool:
        """Whether it starts with a number or date, or has a category of its column."""
        for at, cell in enumerate(row):
            if cell not in self._missing:
                column = self._column(at)
                is_category = cell in column and 2 * len(set(column)) <= len(column) + 2
                if is_category or cell in self._categories:
                    return True
        first = next(filter(None, row))
        return first in self._missing or (not _COUNT.fullmatch(first) and is_value([first])[0])

    def _may_be_data(self, row: list[str]) -> bool:
        return sum(map(bool, row)) >= self._width or bool(is_value(row).any())

    def _is_note(self, row: list[str], stands_apart: bool) -> bool:
        (at, first), *others = [(at, cell) for at, cell in enumerate(row) if cell]
        column, n_filled = self._column(at), len(others) + 1
        if _COUNT.fullmatch(first) or _NOTE.match(first):
            is_usual = 2 * sum(bool(_NOTE.match(cell)) for cell in column) > len(column)
            is_short = n_filled <= max(1, self._width // 2) or len(row) < self._width
            return stands_apart or (is_short and not is_usual)
        is_sparse, is_phrase = n_filled < self._width, len(first.split()) > 1
        is_foreign = bool(column) and is_value(column[-MOST_ROWS:]).mean() > 0.5
        if _TOTAL.fullmatch(first):
            return is_sparse or is_foreign or stands_apart
        if is_sparse and len(row) == 1:  # It has no separator.
            return is_phrase or is_foreign or stands_apart
        return is_sparse and is_phrase and (stands_apart or (is_foreign and not others))

    def _column(self, at: int) -> list[str]:
        cells = self._body[:, at] if at < self._body.shape[1] else ()
        return [cell for cell in cells if cell not in self._missing]
