"""Tables as plain text."""

import math
import shutil
import textwrap
from collections.abc import Sequence

from cgbench.report.table import Table, shown
from cgbench.trees.phrases import printable

DEFAULT_WIDTH = 100
SPACING = 2
WIN_MARK = "^"  # A star would read as part of a name, such as CART*.


def as_text(tables: Sequence[Table]) -> str:
    return "\n\n\n".join(map(table_as_text, shown(tables))) + "\n"


def opening_as_text(findings: Sequence[str], methods: Sequence[tuple[str, str]]) -> str:
    """What stands before the tables, with the space after it."""
    lines = "\n".join(paragraph(f"{name}: {line}", "  ") for name, line in methods)
    parts = [*map(paragraph, findings), *[lines] * bool(lines)]
    return "\n\n".join(parts) + "\n\n\n" * bool(parts)


def table_as_text(table: Table) -> str:
    """A table that is wider than the terminal is continued below, with its key columns again."""
    table = table.for_people()
    blocks = _blocks(table, _screen_width()) if table.rows else []
    notes = "\n".join(map(paragraph, table.footnotes(WIN_MARK)))
    return "\n\n".join(filter(None, [table.title, *blocks, notes]))


def paragraph(text: str, indent: str = "") -> str:
    """`indent` is for the lines after the first."""
    width = min(_screen_width(), DEFAULT_WIDTH)
    return textwrap.fill(printable(text), width, subsequent_indent=indent, break_on_hyphens=False)


def _screen_width() -> int:
    return shutil.get_terminal_size((DEFAULT_WIDTH, 0)).columns


def _blocks(table: Table, width: int) -> list[str]:
    """As few blocks as fit, which split a group of columns only if it is too wide alone."""
    keys = list(range(table.keys))
    widths = [_column_width(table, at) + SPACING for at in range(len(table.columns))]

    def fits(columns: list[int]) -> bool:
        return sum(widths[at] for at in keys + columns) - SPACING <= width

    blocks: list[list[int]] = [[]]
    for heading, members in table.groups():
        members = [at for at in members if at >= table.keys]
        for piece in [members] if heading and fits(members) else [[at] for at in members]:
            if blocks[-1] and not fits(blocks[-1] + piece):
                blocks.append([])
            blocks[-1] += piece
    return [_plain(table.only(keys + block)) for block in blocks]


def _texts(table: Table, at: int) -> list[str]:
    """A column's cells. Marks trail in a space of their own, so that the digits line up."""
    cells = [row[at] for row in table.rows]
    if wrap_at := table.columns[at].width:
        return [textwrap.fill(cell.text, wrap_at) for cell in cells]
    flags = [f" ({cell.flag})" if cell.flag else "" for cell in cells]
    marks = [WIN_MARK * cell.wins for cell in cells]
    if room := max(len(cell.paper_text) for cell in cells):
        marks = [(WIN_MARK if c.wins else " ") + c.paper_text.rjust(room) for c in cells]
    marks = [mark + flag for mark, flag in zip(marks, flags, strict=True)]
    room = max(map(len, marks))
    return [cell.text + mark.ljust(room) for cell, mark in zip(cells, marks, strict=True)]


def _heading(table: Table, at: int) -> list[str]:
    longest = max(len(line) for text in _texts(table, at) for line in text.split("\n"))
    name = printable(table.columns[at].name)
    name = name.replace("_", " ") if name.isidentifier() else name  # so that it can wrap
    return textwrap.wrap(name, max(longest, 9), break_long_words=False, break_on_hyphens=False)


def _column_width(table: Table, at: int) -> int:
    lines = [line for text in _texts(table, at) for line in text.split("\n")]
    group, members = next(group for group in table.groups() if at in group[1])
    share_of_group = math.ceil((len(group) + SPACING) / len(members)) - SPACING
    return max(share_of_group, *map(len, [*lines, *_heading(table, at)]))


def _plain(table: Table) -> str:
    positions = range(len(table.columns))
    widths = [_column_width(table, at) for at in positions]
    headings = [_heading(table, at) for at in positions]
    height = max(map(len, headings))
    top = ["\n".join([" "] * (height - len(lines)) + lines) for lines in headings]
    body = list(zip(*(_texts(table, at) for at in positions), strict=True))
    aligned = [str.rjust if table.is_numeric(at) else str.ljust for at in positions]

    def lines_of(row: Sequence[str]) -> list[list[str]]:
        cells = [text.split("\n") for text in row]
        return [
            [aligned[at]("".join(cells[at][line : line + 1]), widths[at]) for at in positions]
            for line in range(max(map(len, cells)))
        ]

    rule = ["-" * width for width in widths]
    lines = [*lines_of(top), rule]
    if any(column.group for column in table.columns):
        spans = [
            (group, sum(widths[at] + SPACING for at in of) - SPACING)
            for group, of in table.groups()
        ]
        lines.insert(0, [_group_heading(group, width) for group, width in spans])
    lines += [line for row in body for line in lines_of(row)]
    if table.has_total:
        lines.insert(-1, rule)
    return "\n".join((" " * SPACING).join(line).rstrip() for line in lines)


def _group_heading(group: str, width: int) -> str:
    if not group or len(group) + 2 > width:
        return group.center(width)
    return f" {group} ".center(width, "_")
