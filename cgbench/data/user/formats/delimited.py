"""The cells of delimited text.

It is split a passage at a time, all columns at once. From the first quote that may hide a separator
or a line's end, Python's `csv` takes over. The libraries' `read_csv` would lose each row's line and
width, which the messages need, and it has a cost for each column.
"""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.limits import check_width
from cgbench.data.user.formats.dialect import SEPARATOR_NAMES, CsvDialect, detect_dialect
from cgbench.data.user.formats.text import Extent, Text, surveyed
from cgbench.data.user.layout.grid import CellGrid, NumberedRow, RowBatch, batched
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, Tell

ASCII_SPACES = b" \t\v\f\x1c\x1d\x1e\x1f"


def delimited_grid(text: Text, head: list[str], options: ReadOptions, tell: Tell) -> CellGrid:
    skipped, separator = options.skip_rows or 0, options.separator_character
    if head and (declared := re.fullmatch(r'sep=([^"])', head[0].rstrip("\n"))):  # Excel's
        separator, skipped = separator or declared[1], skipped + 1
    is_one_column = not separator and _is_one_known_column(head, options)
    dialect = detect_dialect(head, "\t" if is_one_column else separator)
    width = dialect.usual_width(head)
    check_width(width - 1)  # A row index or a separator at the lines' ends is no feature.
    text = surveyed(text, Extent(width, skipped, dialect.separator), options, tell)
    if dialect.separator != "," and not is_one_column:
        tell(f"the separator is {SEPARATOR_NAMES.get(dialect.separator, repr(dialect.separator))}")
    if dialect.quote == "'":
        tell("single quotes enclose cells")
    rows = partial(_batches, text, dialect, skipped)
    raw_rows = None if dialect.separator == " " else partial(_raw_rows, text, dialect, skipped)
    return CellGrid(rows, text.max_rows, separator=dialect.separator, raw_rows=raw_rows)


def _raw_rows(text: Text, dialect: CsvDialect, skipped: int, after: int) -> Iterator[NumberedRow]:
    """Only the first row, which may be the header, keeps the spaces before its cells."""
    after = max(skipped, after)
    rows = dialect.rows(text.raw_lines(after), after)
    for line, row in rows:
        if any(map(str.strip, row)):
            lines = itertools.islice(text.raw_lines(after), line - after)
            spaced = next(csv.reader(lines, delimiter=dialect.separator, quotechar=dialect.quote))
            yield line, spaced if [*map(str.strip, spaced)] == [*map(str.strip, row)] else row
            break
        after = line
        yield line, row
    yield from rows


def _is_one_known_column(head: list[str], options: ReadOptions) -> bool:
    """New rows may have a single column, whose name or values a space or a comma does not split."""
    if not (options.recipe and head):
        return False
    is_named = folded(head[0].strip().strip('"')) in map(folded, options.recipe.columns)
    return is_named or not any(mark in "".join(head) for mark in SEPARATOR_NAMES)


def _batches(text: Text, dialect: CsvDialect, skipped: int, after: int) -> Iterator[RowBatch]:
    width = 0
    for first, passage in text.passages(max(skipped, after)):
        if dialect.quote in passage:
            if not _has_only_needless_quotes(passage, dialect):
                rows = dialect.rows(text.lines(first - 1), first - 1)
                yield from batched(_without_open_quotes(rows, dialect.separator, first - 1, width))
                return
            passage = passage.replace(dialect.quote, "")
        batch = _split(passage, first, dialect.separator)
        filled = batch.widths[batch.count(batch.is_filled) > 0]
        width = filled[-1] if len(filled) else width
        yield batch


def _split(passage: str, first: int, separator: str) -> RowBatch:
    """The rows of a passage without quotes, whose first line has the number `first`."""
    if separator == " ":
        fields = pc.ascii_split_whitespace(pc.utf8_trim_whitespace(_lines(passage)))
        return RowBatch.of(first + np.arange(len(fields)), fields)
    if not separator.isascii():
        fields = pc.split_pattern(_lines(passage), separator)
        return RowBatch.of(first + np.arange(len(fields)), fields)
    # The same as `split_pattern` would give, in half its time.
    content = passage.encode() + b"\n" * (not passage.endswith("\n"))
    codes = np.frombuffer(content, np.uint8)
    is_end = (codes == ord(separator)) | (codes == ord("\n"))
    ends = np.flatnonzero(is_end)
    offsets = np.zeros(len(ends) + 1, np.int32)
    offsets[1:] = ends - np.arange(len(ends))
    letters = codes.compress(~is_end).tobytes()  # Unlike `translate`, this frees the GIL.
    cells = pa.StringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(letters))
    if not letters.isascii() or any(space in letters for space in ASCII_SPACES):
        cells = pc.utf8_trim_whitespace(cells)
    widths = np.diff(np.flatnonzero(codes[ends] == ord("\n")), prepend=-1)
    return RowBatch(first + np.arange(len(widths)), widths, cells)


def _lines(passage: str) -> pa.Array:
    return pa.array(passage.removesuffix("\n").split("\n"), pa.string())


def _has_only_needless_quotes(passage: str, dialect: CsvDialect) -> bool:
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
