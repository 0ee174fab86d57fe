"""Write columns of text as a CSV file in which a spreadsheet finds nothing to run."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.errors import Tell, listed

ROWS_AT_A_TIME = 2**14
# Cells such as -1, + and +ve must stay as they are spelt, and run nothing.
_FORMULA = r"(?s)^([=@].|[-+].*([(|!*/^&]|[\d ][-+]))"


class Cells(NamedTuple):
    """A column. Each row has the one of `words` at its code; without `codes`, its own."""

    words: pa.Array
    codes: np.ndarray | None = None

    def part(self, rows: slice) -> pa.Array:
        return self.words[rows] if self.codes is None else self.words.take(self.codes[rows])


def spreadsheet_safe_csv(columns: Mapping[str, Cells], warn: Tell) -> bytes:
    """A cell that would be taken for a formula gets an apostrophe in front."""
    names, first = pa.array(columns, pa.string()), next(iter(columns.values()))
    formulas = [
        formula
        for words in (names, *(cells.words for cells in columns.values()))
        for formula in pc.unique(words.filter(_is_formula(words)))[:6].to_pylist()
    ]
    if formulas:
        warn(
            f"a spreadsheet would run {listed(formulas, 5)}, so an apostrophe is written in front."
        )
    fields = [cells._replace(words=_fields(cells.words)) for cells in columns.values()]
    passages = [",".join(_fields(names).to_pylist()).encode()]
    for start in range(0, len(first.words if first.codes is None else first.codes), ROWS_AT_A_TIME):
        parts = (cells.part(slice(start, start + ROWS_AT_A_TIME)) for cells in fields)
        lines = pc.binary_join_element_wise(*parts, ",")
        passages.append("\n".join(lines.to_pylist()).encode())
    return b"\n".join([*passages, b""])


def _is_formula(words: pa.Array) -> pa.Array:
    return pc.match_substring_regex(words, _FORMULA)


def _fields(words: pa.Array) -> pa.Array:
    """As they stand in the file. pyarrow's own writer would quote every text, and so each number.

    A spreadsheet may split a line at a semicolon or a tab, so a formula after one is quoted too.
    """
    words = pc.if_else(_is_formula(words), pc.binary_join_element_wise("'", words, ""), words)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(words, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(words, r'[,"\r\n]|[;\t]\s*[-+=@]'), quoted, words)
