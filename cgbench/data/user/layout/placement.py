"""Find the table in a grid: below which title, under which header, and how wide."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgbench.data.recipe import Recipe
from cgbench.data.user.columns import numbers
from cgbench.data.user.layout.first_rows import Head, read_head
from cgbench.data.user.layout.footer import Footer
from cgbench.data.user.layout.further_headers import SURVEY_WORDS, count_further_headers
from cgbench.data.user.layout.grid import CellGrid
from cgbench.data.user.layout.header_row import (
    has_header,
    holds_known_values,
    names_columns,
    names_target,
    surely_has_header,
)
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import TEXT
from cgbench.errors import InputError, Tell

MAX_TITLE_ROWS = 30
COMMENT = "#"


@dataclass(frozen=True, eq=False)
class Placement:
    """The data lie below line `above`, and `sample` is the matrix of their first rows.

    `header` is as the file has it, or None. `squeezes` says that several tabs may stand for one.
    """

    above: int
    header: list[str] | None
    sample: np.ndarray
    squeezes: bool = False
    header_line: int = 0
    title_end: int = 0  # the last line of any title
    odd_end: int = 0  # the last of any leading lines that are of another width, yet no sure title
    separator: str | None = None
    footer: Footer | None = None

    @property
    def width(self) -> int:
        return self.sample.shape[1]

    @property
    def may_omit_cells(self) -> bool:
        """Where blanks align the columns, a short line does not show which cell it lacks."""
        return self.header is not None and self.separator != " " and not self.squeezes


def find_layout(grid: CellGrid, options: ReadOptions, tell: Tell) -> Placement:
    options = replace(options, header=True) if options.header_rows else options
    head = read_head(grid)
    if grid.names is not None:
        return Placement(0, grid.names, head.cells)
    footer = Footer(head, options)
    head = footer.cut(head)
    squeezed = _squeezed(head) if grid.separator == "\t" else None
    head = squeezed or head
    n_titles, names = _find_start(head, grid.separator is not None, options)
    if n_titles and not names:
        n_titles = _without_sparse_header(head, n_titles, options)
    if not names and options.skip_rows is None and not options.header_rows:
        n_titles += _count_wide_titles(head[n_titles:], options)
    above = int(head.lines[n_titles - 1]) if n_titles else 0
    if n_titles:
        keeping = f"--skip-rows {head.lines[0] - 1} starts the table there"
        tell(f"skipped {n_titles} title line(s) above the table, from {head.opening!r} ({keeping})")
        head = head[n_titles:]
    if names:
        head = head.with_first(names)
    width = grid.width or head.usual_width
    n_odd = _count_odd_lines(head) if grid.separator else 0
    if is_first_wider := any(head.cells[0, width:]):
        width = int(np.flatnonzero(head.cells[0] != "")[-1]) + 1
    cells = np.pad(head.cells, ((0, 0), (0, width)), constant_values="")[:, :width]
    odd_end = int(head.lines[n_odd - 1]) if n_odd else 0
    layout = Placement(
        above, None, cells, bool(squeezed), 0, above, odd_end, grid.separator, footer
    )
    if is_first_wider and not _heads_short_rows(head, options):
        usual = replace(layout, sample=cells[:, : head.usual_width])
        raise odd_line(head.lines[0], head.widths[0], usual)
    if n_rows := _count_header_rows(head, cells, bool(names), options, tell):
        header, lines = head.row(0)[:width], head.lines.tolist()
        sample, above = cells[n_rows:], lines[n_rows - 1]
        return replace(layout, above=above, header=header, sample=sample, header_line=lines[0])
    if not options.recipe:
        tell("there is no header, so the columns are named column1, column2, ...")
    return layout


def odd_line(line: int, width: int, layout: Placement) -> InputError:
    """A line with too few or too many fields has its values in the wrong columns."""
    advice = "Mend that line."
    if line <= layout.odd_end:
        advice = f"Mend that line, or give --skip-rows {layout.odd_end} if it is a title."
    return InputError(
        f"line {line} has {width} fields, but the table has {layout.width} columns. {advice} "
        f"If the separator is not {layout.separator!r}, name it with --separator."
    )


def _heads_short_rows(head: Head, options: ReadOptions) -> bool:
    """Whether a first row that is wider than most is their header, rather than a title."""
    if options.header is not None:
        return options.header
    is_named = names_target(head.row(0), options) or options.recipe is not None
    return (is_named or len(set(head.widths[1:])) > 1) and surely_has_header(head, options)


def _without_sparse_header(head: Head, n_titles: int, options: ReadOptions) -> int:
    """A survey names a grid of questions once, so that its header looks like a title."""
    if options.header is False or n_titles >= len(head):
        return n_titles

    def has_names(at: int) -> bool:
        row = list(filter(None, head.row(at)))
        if options.recipe:
            return len(row) > 1 and names_columns(row, options.recipe)
        return len(row) > 1 and names_target(row, options)

    for at in range(n_titles, -1, -1):
        if has_names(at):
            return at
    last, below = head.cells[n_titles - 1 : n_titles + 1]
    filled = np.flatnonzero(last != "")
    if options.recipe or len(filled) < 2 or _stands_apart(head, n_titles - 1):
        return n_titles
    if (options.header_rows or 0) > 1 and filled[-1] > 1:
        return n_titles - 1
    completes = np.count_nonzero(below[filled] == "") > 1 or SURVEY_WORDS & {*map(folded, below)}
    if completes and count_further_headers(head.cells[n_titles - 1 :], options)[0]:
        return n_titles - 1
    return n_titles


def _count_header_rows(
    head: Head, cells: np.ndarray, is_mended: bool, options: ReadOptions, tell: Tell
) -> int:
    """The row of names, if there is one, and those below it that are no data either."""
    if options.header is False:
        return 0
    if options.header_rows:
        n_further, is_doubtful = min(options.header_rows, len(head)) - 1, False
    else:
        n_further, is_doubtful = count_further_headers(cells, options)
    without_further = head[np.r_[0, n_further + 1 : len(head)]]
    if not (is_mended or options.header or has_header(without_further, options)):
        return 0
    for row in (head[at:] for at in range(1, n_further + 1)):
        tell(
            f"skipped line {row.lines[0]} ({row.opening!r}), a further row of the header "
            "(--header-rows 1 keeps it)"
        )
    if is_doubtful:
        row = head[n_further + 1 :]
        tell(
            f"warning: line {row.lines[0]} ({row.opening!r}) shares no value with the rows below. "
            f"If it belongs to the header, give --header-rows {n_further + 2}"
        )
    return n_further + 1


def _find_start(
    head: Head, is_delimited: bool, options: ReadOptions
) -> tuple[int, list[str] | None]:
    """The number of title rows, and the names in the next row if that must be mended."""
    n_odd = _count_odd_lines(head) if is_delimited else 0
    if options.recipe and not n_odd and _starts_new_rows(head.row(0), options.recipe):
        return 0, None
    may_skip = options.skip_rows is None
    if may_skip and n_odd and surely_has_header(head[n_odd:], options):
        return max(n_odd, _count_title_rows(head)), None
    may_mend = n_odd and options.header is not False and (may_skip or n_odd == 1)
    if may_mend and (names := _mended_header(head[n_odd - 1 :], options)):
        return n_odd - 1, names
    if not may_skip:
        return 0, None
    are_comments = all(cell.startswith(COMMENT) for cell in head.cells[:n_odd, 0])
    return max(n_odd * are_comments, _count_title_rows(head)), None


def _starts_new_rows(row: list[str], recipe: Recipe) -> bool:
    """However few cells it fills, such a row is no title."""
    return names_columns(row, recipe) or holds_known_values(row, recipe)


def _count_odd_lines(head: Head) -> int:
    """Leading lines with another width than the table's. A comment may have that by chance."""
    is_odd = (head.widths != head.usual_width)[:MAX_TITLE_ROWS]
    n_comments = int((head.cells[:MAX_TITLE_ROWS, 0] == COMMENT).argmin())
    if n_comments and is_odd[n_comments - 1]:
        is_odd[:n_comments] = True
    return int(is_odd.argmin())


def _mended_header(head: Head, options: ReadOptions) -> list[str] | None:
    """numpy's header starts with a field `#`. R's has no field above the row names."""
    first, width = head.row(0), head.usual_width
    if first[0] == COMMENT:
        return first[1:] if len(first) == width + 1 else None
    if len(first) != width - 1 or not all(first) or first[0].startswith(COMMENT):
        return None
    # A title may have as many fields. But it may stand apart, or leave no name for a feature.
    if (_stands_apart(head, 0) or width == 2) and not (options.header or options.recipe):
        return None
    labels, last = head.cells[1:, 0], head.cells[1:, width - 1]
    are_row_names = len(set(labels)) == len(labels) and not numbers.are_fractions(labels)
    if not (are_row_names and any(last)):
        return None
    names = ["", *first]
    return names if options.header or surely_has_header(head.with_first(names), options) else None


def _count_title_rows(head: Head) -> int:
    """Leading rows of text that end before the table's last column and leave most cells empty."""
    body = head.cells[min(MAX_TITLE_ROWS, len(head) // 2) :]
    columns = np.flatnonzero((body != "").any(axis=0))
    for count, row in enumerate(head.cells[:MAX_TITLE_ROWS]):
        filled = row[row != ""]
        is_short = len(filled) <= max(2, len(columns) // 2) and len(filled) < len(columns)
        ends_early = not row[columns[-1]] or len(filled) == 1
        if not (is_short and ends_early):
            return count
        if numbers.looks_like_number(pd.Series(filled, dtype=TEXT)).iloc[0]:
            return count
    return 0


def _count_wide_titles(head: Head, options: ReadOptions) -> int:
    """Rows as wide as the table, above its names: a comment, a lone cell, or rows set apart."""
    if options.header is False or (options.recipe and names_columns(head.row(0), options.recipe)):
        return 0
    n_rows = count_further_headers(head.cells, options)[0]
    first, last = head.cells[0], head.cells[n_rows]
    if not n_rows or ((first != "") & (last == "")).any():
        return 0
    is_title = first[0] in (COMMENT, "%") or not any(first[1:]) or _stands_apart(head, n_rows - 1)
    return n_rows if is_title else 0


def _stands_apart(head: Head, at: int) -> bool:
    """Whether an empty line follows this row, though not most others."""
    steps = np.diff(head.lines)
    return bool(steps[at] > 1 and np.median(steps) == 1) and "\n" not in "".join(head.row(at + 1))


def _squeezed(head: Head) -> Head | None:
    """Without its empty cells, if all rows have equally many values: then tabs only align them."""
    counts = (head.cells != "").sum(axis=1)
    width = int(np.bincount(counts).argmax())
    start = int((counts == width).argmax())
    # In rows of one width an empty cell is a missing value, even if every row has as many.
    has_missing = (head.widths[start:] == head.widths[start]).all() and head.widths[start] > width
    if start > MAX_TITLE_ROWS or (counts[start:] != width).any() or has_missing:
        return None
    rows = [head.row(at) for at in range(len(head))]
    return Head.of(head.lines, [*rows[:start], *(list(filter(None, r)) for r in rows[start:])])
