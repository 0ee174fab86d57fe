"""Tables as plain text and as Markdown."""

import math
import re
import shutil
import textwrap
from collections.abc import Mapping, Sequence

from tabulate import tabulate

from cgbench.report.table import Cell, Table
from cgbench.trees.export import printable

DEFAULT_WIDTH = 100
GAP = 2


def as_text(tables: Sequence[Table]) -> str:
    return "\n\n\n".join(map(table_as_text, tables)) + "\n"


def table_as_text(table: Table) -> str:
    """A table that is wider than the terminal is continued below, with its key columns again."""
    table = table.for_people()
    blocks = _blocks(table, _screen_width()) if table.rows else []
    notes = "\n".join(map(paragraph, table.footnotes("*")))
    return "\n\n".join(filter(None, [table.title, *blocks, notes]))


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), min(_screen_width(), DEFAULT_WIDTH))


def _screen_width() -> int:
    return shutil.get_terminal_size((DEFAULT_WIDTH, 0)).columns


def _blocks(table: Table, width: int) -> list[str]:
    """As few blocks as fit, which split a group of columns only if it is too wide alone."""
    keys = list(range(table.keys))
    widths = [_column_width(table, at) + GAP for at in range(len(table.columns))]

    def fits(columns: list[int]) -> bool:
        return sum(widths[at] for at in keys + columns) - GAP <= width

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
    marks = ["*" * cell.wins + _flag(cell) for cell in cells]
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
    share_of_group = math.ceil((len(group) + GAP) / len(members)) - GAP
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

    lines = [*lines_of(top), ["-" * width for width in widths]]
    if any(column.group for column in table.columns):
        spans = [(group, sum(widths[at] + GAP for at in of) - GAP) for group, of in table.groups()]
        lines.insert(0, [_group_heading(group, width) for group, width in spans])
    lines += [line for row in body for line in lines_of(row)]
    return "\n".join((" " * GAP).join(line).rstrip() for line in lines)


def _group_heading(group: str, width: int) -> str:
    if not group or len(group) + 2 > width:
        return group.center(width)
    return f" {group} ".center(width, "_")


def _flag(cell: Cell) -> str:
    return f" ({cell.flag})" if cell.flag else ""


def as_markdown(tables: Sequence[Table], figures: Mapping[str, str]) -> str:
    """`figures` maps each image's path, without its ending, to its caption."""
    parts = ["# cgbench report"]
    for table in map(Table.for_people, tables):
        parts.append(f"## {_escaped(table.title)}")
        if table.rows:
            positions = range(len(table.columns))
            parts.append(
                tabulate(
                    [list(map(_markdown_cell, row)) for row in table.rows],
                    [_escaped(column.full_name) for column in table.columns],
                    "pipe",
                    disable_numparse=True,
                    colalign=["right" if table.is_numeric(at) else "left" for at in positions],
                )
            )
        parts += map(_escaped, table.footnotes("Bold"))
    parts += ["## Figures"] * bool(figures)
    for path, caption in figures.items():
        parts += [f"![{_escaped(caption)}]({path}.png)", _escaped(caption)]
    return "\n\n".join(parts) + "\n"


def _markdown_cell(cell: Cell) -> str:
    return (f"**{cell.text}**" if cell.wins else _escaped(cell.text)) + _flag(cell)


def _escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
