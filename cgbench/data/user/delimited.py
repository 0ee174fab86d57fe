"""The cells of delimited text.

pyarrow splits it, all columns at once. From the first quote that may hide a separator or a line's
end, Python's `csv` takes over. Both keep each row's line and width, which `read_csv` would lose.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.limits import check_width
from cgbench.data.user.dialect import SEPARATOR_NAMES, Dialect, detect_dialect
from cgbench.data.user.grid import Grid, Rows, batched
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.text import Extent, Text, surveyed
from cgbench.errors import InputError, Tell


def delimited_grid(text: Text, head: list[str], options: ReadOptions, tell: Tell) -> Grid:
    skipped, separator = options.skip_rows or 0, options.separator_character
    if head and (declared := re.fullmatch(r'sep=([^"])', head[0].rstrip("\n"))):  # Excel's
        separator, skipped = separator or declared[1], skipped + 1
    dialect = detect_dialect(head, separator)
    width = dialect.usual_width(head)
    check_width(width - 1)  # A row index or a separator at the lines' ends is no feature.
    text = surveyed(text, Extent(width, skipped, dialect.separator), options, tell)
    if dialect.separator != ",":
        tell(f"the separator is {SEPARATOR_NAMES.get(dialect.separator, repr(dialect.separator))}")
    if dialect.quote == "'":
        tell("single quotes enclose cells")
    rows = partial(_batches, text, dialect, skipped)
    return Grid(rows, text.max_rows, separator=dialect.separator)


def _batches(text: Text, dialect: Dialect, skipped: int, after: int) -> Iterator[Rows]:
    width = 0
    for first, passage in text.passages(max(skipped, after)):
        if dialect.quote in passage:
            if not _has_only_idle_quotes(passage, dialect):
                rows = dialect.rows(text.lines(first - 1), first - 1)
                yield from batched(_without_open_quotes(rows, dialect.separator, first - 1, width))
                return
            passage = passage.replace(dialect.quote, "")
        lines = _lines(passage)
        if dialect.separator == " ":
            fields = pc.ascii_split_whitespace(pc.utf8_trim_whitespace(lines))
        else:
            fields = pc.split_pattern(lines, dialect.separator)
        batch = Rows.of(first + np.arange(len(lines)), fields)
        width = batch.widths[-1] if len(batch) else width
        yield batch


def _lines(passage: str) -> pa.Array:
    return pc.split_pattern(pa.array([passage]), "\n").flatten()


def _has_only_idle_quotes(passage: str, dialect: Dialect) -> bool:
    """Whether all quotes enclose whole cells that would be read the same without them."""
    quote, separator = dialect.quote, rf"\x{{{ord(dialect.separator):x}}}"
    if dialect.separator == " ":
        cell = rf"({quote}[^{quote}\s]+{quote}|[^{quote}\s]*)"
        separator = r"\s"
    else:
        inside = f"[^{quote}{separator}]*"
        cell = f"( *{quote}{inside}{quote} *|{inside})"
    fits = pc.match_substring_regex(_lines(passage), f"^{cell}({separator}{cell})*$")
    return pc.all(fits).as_py()


def _without_open_quotes(
    rows: Iterable[tuple[int, list[str]]], separator: str, previous: int, width: int
) -> Iterator[tuple[int, list[str]]]:
    """A quoted cell may span lines, but not lines that are rows of the table themselves."""
    for line, row in rows:
        if line > previous + 1:
            inner = [part for cell in row for part in cell.strip().split("\n")[1:-1]]
            last = [cell.strip().rpartition("\n")[2] for cell in row if "\n" in cell.strip()]
            counts = [part.count(separator) + 1 for part in inner or last if part]
            if counts and min(counts) >= max(width or len(row), 2):
                raise InputError(
                    f"a quote on line {previous + 1} is left open, and would swallow "
                    "the rows below it. Close or remove it."
                )
        previous, width = line, len(row) or width
        yield line, row
