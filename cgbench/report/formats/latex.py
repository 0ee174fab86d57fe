"""Tables in LaTeX with booktabs, for pdflatex: a whole report, or captioned tables to input."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from cgbench.report.outline import Outline
from cgbench.report.table import Cell, Table
from cgbench.trees.phrases import printable

PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{array,booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\tabcolsep}{4pt}
\begin{document}"""
# LaTeX lets \@nodocument be \relax from \begin{document} on.
_IF_ALONE = r"\expandafter\ifx\csname @nodocument\endcsname\relax\else"
ROWS_ON_A_PAGE = 30
_COMMANDS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    # LaTeX's default encoding has other signs in their places.
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


def as_latex(outline: Outline, figures: Mapping[str, str]) -> str:
    """`figures` maps each image's path, without its ending, to its caption."""
    parts = [PREAMBLE, r"\section*{cgbench report}"]
    parts += [rf"{_escaped(sentence)}\smallskip" for sentence in outline.findings]
    parts.append(r"\subsection*{Methods}")
    parts += [rf"\textbf{{{_escaped(name)}}}: {_escaped(line)}" for name, line in outline.methods]
    for section in outline.sections:
        for at, table in enumerate(section.tables):
            parts += [r"\clearpage"] * _is_long(table)  # Keeps the title with it.
            parts += [rf"\section*{{{_escaped(section.title)}}}"] * (at == 0)
            parts.append(rf"\subsection*{{{_escaped(table.title)}}}")
            parts += [_tabular(table)] if table.rows else []
            parts += _notes(table)
    for path, caption in figures.items():
        parts.append(
            rf"\begin{{figure}}[htbp]\includegraphics[width=\linewidth]{{{path}.pdf}}"
            rf"\par {_escaped(caption)}\end{{figure}}"
        )
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def as_captioned(tables: Sequence[Table]) -> str:
    """For a document to input. Compiled alone, the file supplies a preamble of its own."""
    body = "\n\n".join(map(_captioned, tables))
    uses = {"array": r"\arraybackslash", "booktabs": r"\toprule", "graphicx": r"\resizebox"}
    uses["longtable"] = "{longtable}"
    packages = ",".join(package for package, command in uses.items() if command in body)
    needs = [rf"\usepackage{{{packages}}}"] * bool(packages)
    needs += [r"\usepackage[T1]{fontenc}"] * (not body.isascii())
    lines = [rf"% To \input this file, load: {' '.join(needs)}"] * bool(needs)
    lines += [
        "% The next line and the last one act only if the file is compiled by itself.",
        _IF_ALONE + "".join(PREAMBLE.splitlines()) + r"\def\cgbenchend{\end{document}}\fi",
        f"\n{body}\n",
        r"\csname cgbenchend\endcsname",
    ]
    return "\n".join(lines) + "\n"


def _captioned(table: Table) -> str:
    caption = rf"\caption{{{_escaped(_caption(table.title))}}}\label{{tab:cgbench-{table.name}}}"
    notes = [r"\begin{flushleft}", *_notes(table), r"\end{flushleft}"] * bool(_notes(table))
    if _is_long(table):
        return "\n".join([_tabular(table, caption), *notes])
    body = [r"\smallskip", r"{\setlength{\tabcolsep}{4pt}%", _tabular(table) + "}"] * bool(
        table.rows
    )
    return "\n".join(
        [r"\begin{table}[htbp]", r"\centering", caption, *body, *notes, r"\end{table}"]
    )


def _caption(title: str) -> str:
    """LaTeX numbers a table itself, so the paper's number goes to the end."""
    if numbered := re.fullmatch(r"(Beyond )?(Table \d+): (.)(.*)", title):
        beyond, number, initial, rest = numbered.groups()
        relation = "beyond" if beyond else "after"
        return f"{initial.upper()}{rest}, {relation} {number} of Firat et al."
    return f"{title}."


def _notes(table: Table) -> list[str]:
    return [
        rf"\smallskip{{\footnotesize {_escaped(note)}\par}}" for note in table.footnotes("Bold")
    ]


def _is_long(table: Table) -> bool:
    return len(table.rows) > ROWS_ON_A_PAGE


def _tabular(table: Table, caption: str = "") -> str:
    """Only a long table holds its own `caption`."""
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
    body = [_row(list(map(_cell, row))) for row in table.rows]
    body = [*body[:-1], *[r"\midrule"] * table.has_total, body[-1], r"\bottomrule"]
    if _is_long(table):
        begin = rf"{{\footnotesize\setlength{{\tabcolsep}}{{4pt}}\begin{{longtable}}[l]{{{layout}}}"
        first = [_row([caption]), *head, r"\endfirsthead"] * bool(caption)
        return "\n".join([begin, *first, *head, r"\endhead", *body, r"\end{longtable}}"])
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
    text += rf" {{\scriptsize{cell.paper_text}}}" if cell.paper_text else ""
    return text + (rf" {{\tiny({cell.flag})}}" if cell.flag else "")


def _escaped(text: str) -> str:
    """pdflatex stops at a character that its fonts lack, so such a one is given by its number."""
    spelt = "".join(
        character if ord(character) < 256 else f"<U+{ord(character):04X}>"
        for character in unicodedata.normalize("NFC", printable(text))
    )
    return "".join(_COMMANDS.get(character, character) for character in spelt)
