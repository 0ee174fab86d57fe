"""The report in Markdown."""

import re
from collections.abc import Iterator, Mapping

from tabulate import tabulate

from cgbench.report.outline import Outline
from cgbench.report.table import Cell, Table
from cgbench.trees.phrases import printable


def as_markdown(outline: Outline, figures: Mapping[str, str]) -> str:
    """`figures` maps each image's path, without its ending, to its caption."""
    parts = ["# cgbench report", *map(_escaped, outline.findings)]
    if outline.methods:
        lines = [f"- {_escaped(name)}: {_escaped(line)}" for name, line in outline.methods]
        parts += ["## Methods", "\n".join(lines), "## Contents", "\n".join(_contents(outline))]
    for section in outline.sections:
        parts += [f"## {section.title}"] * bool(section.title)
        for table in section.tables:
            parts.append(f"{'###' if section.title else '##'} {_escaped(table.title)}")
            parts += [_table(table)] if table.rows else []
            parts += map(_escaped, table.footnotes("Bold"))
    parts += ["## Figures"] * bool(figures)
    for path, caption in figures.items():
        parts += [f"![{_escaped(caption)}]({path}.png)", _escaped(caption)]
    return "\n\n".join(parts) + "\n"


def _contents(outline: Outline) -> Iterator[str]:
    """The links are to the anchors that GitHub gives headings."""
    for section in outline.sections:
        yield f"- {section.title}"
        for table in section.tables:
            anchor = re.sub(r"[^\w -]", "", table.title.lower()).replace(" ", "-")
            yield f"  - [{_escaped(table.title)}](#{anchor})"


def _table(table: Table) -> str:
    return tabulate(
        [list(map(_cell, row)) for row in table.rows],
        [_escaped(column.full_name) for column in table.columns],
        "pipe",
        disable_numparse=True,
        colalign=["right" if table.is_numeric(at) else "left" for at in range(len(table.columns))],
    )


def _cell(cell: Cell) -> str:
    text = f"**{cell.text}**" if cell.wins else _escaped(cell.text)
    return " ".join(filter(None, [text, cell.paper_text, cell.flag and f"({cell.flag})"]))


def _escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
