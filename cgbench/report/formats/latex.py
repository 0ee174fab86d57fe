"""Tables as a LaTeX document with booktabs, for pdflatex."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from cgbench.report.table import Cell, Table
from cgbench.trees.export import printable

PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{array,booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\tabcolsep}{4pt}
\begin{document}"""
ROWS_ON_A_PAGE = 30
_COMMANDS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # After the end of a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


def as_latex(tables: Sequence[Table], figures: Mapping[str, str]) -> str:
    """`figures` maps each image's path, without its ending, to its caption."""
    parts = [PREAMBLE]
    for table in map(Table.for_people, tables):
        parts += [r"\clearpage"] * (len(table.rows) > ROWS_ON_A_PAGE)  # Keeps the title with it.
        parts.append(rf"\subsection*{{{_escaped(table.title)}}}")
        parts += [_tabular(table)] if table.rows else []
        notes = table.footnotes("Bold")
        parts += [rf"\smallskip{{\footnotesize {_escaped(note)}\par}}" for note in notes]
    for path, caption in figures.items():
        parts.append(
            rf"\begin{{figure}}[htbp]\includegraphics[width=\linewidth]{{{path}.png}}"
            rf"\par {_escaped(caption)}\end{{figure}}"
        )
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _tabular(table: Table) -> str:
    layout = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{column.width / 2}em}}"
        if column.width and any(len(row[at].text) > column.width for row in table.rows)
        else "lr"[table.is_numeric(at)]
        for at, column in enumerate(table.columns)
    )
    head = [r"\toprule"]
    if any(column.group for column in table.columns):
        groups = table.groups()
        head.append(_row([rf"\multicolumn{{{len(of)}}}{{c}}{{{_escaped(g)}}}" for g, of in groups]))
        head += [rf"\cmidrule(lr){{{of[0] + 1}-{of[-1] + 1}}}" for group, of in groups if group]
    head += [_row([_heading(column.name) for column in table.columns]), r"\midrule"]
    body = [*(_row(list(map(_cell, row))) for row in table.rows), r"\bottomrule"]
    if len(table.rows) > ROWS_ON_A_PAGE:
        begin = rf"{{\footnotesize\begin{{longtable}}[l]{{{layout}}}"
        return "\n".join([begin, *head, r"\endhead", *body, r"\end{longtable}}"])
    shrink = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
    return "\n".join([rf"{shrink}{{\begin{{tabular}}{{{layout}}}", *head, *body, r"\end{tabular}}"])


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(name: str) -> str:
    """A remark in brackets goes below the name."""
    lines = [_escaped(line) for line in re.split(r" (?=\()", name, maxsplit=1)]
    return lines[0] if len(lines) == 1 else rf"\shortstack[r]{{{lines[0]}\\\tiny {lines[1]}}}"


def _cell(cell: Cell) -> str:
    text = rf"\textbf{{{cell.text}}}" if cell.wins else _escaped(cell.text)
    return text + (rf" {{\tiny({cell.flag})}}" if cell.flag else "")


def _escaped(text: str) -> str:
    """pdflatex stops at a character that its fonts lack, so such a one is given by its number."""
    return "".join(
        _COMMANDS.get(character, character) if ord(character) < 256 else f"<U+{ord(character):04X}>"
        for character in unicodedata.normalize("NFC", printable(text))
    )
