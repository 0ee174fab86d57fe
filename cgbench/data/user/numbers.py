"""Numbers as people write them: either decimal mark, thousands separators, a unit."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from cgbench.data.user.grid import TEXT

MISSING_WORDS = ("", "?", "NA", "N/A", "n/a", "#N/A", "NaN")
MISSING_NUMBERS = (*MISSING_WORDS, "nan", "NAN", "na", "null", "NULL", "None")
_GROUPING = {".": ",", ",": "."}
_UNIT = re.compile(r"(?P<before>[$€£¥] ?)?[-+]?[\d.,' ]*\d(?P<after> ?[%$€£¥]| [^\W\d][^\d]{0,7})?")


def _pattern(mark: str) -> str:
    point = re.escape(mark)
    whole = rf"(\d+|[1-9]\d{{0,2}}([{_GROUPING[mark]} ']\d{{3}})+)"
    number = rf"[-+]?(({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?|(?i:inf(inity)?)|∞)"
    return number.replace(r"\d", "[0-9]")  # The digits of other scripts cannot be parsed.


def fits(cells: pd.Series, mark: str) -> pd.Series:
    """Which cells are numbers if `mark` is the decimal mark."""
    return cells.str.fullmatch(_pattern(mark)).astype(bool)


def looks_like_number(cells: pd.Series) -> pd.Series:
    cells, _ = without_unit(plain(cells.astype(TEXT)))
    return fits(cells, ".") | fits(cells, ",")


def possible_marks(cells: pd.Series) -> set[str]:
    """The decimal marks under which every cell is a number."""
    return {mark for mark in ".," if fits(cells.head(50), mark).all() and fits(cells, mark).all()}


def plain(cells: pd.Series) -> pd.Series:
    """With ASCII digits, apostrophes and spaces, and any kind of minus as a leading hyphen."""
    if not cells.str.contains(r"[^\x00-\x7f]|[-)]$").any():
        return cells
    cells = cells.str.normalize("NFKC").str.replace("\u2019", "'")
    cells = cells.str.replace("[\u2212\u2013]", "-", regex=True)
    for accountants_minus in (r"^\(([\d.,' ]+)\)$", r"^([\d.,' ]+)-$"):
        cells = cells.str.replace(accountants_minus, r"-\1", regex=True)
    return cells


def without_unit(cells: pd.Series) -> tuple[pd.Series, str]:
    """Strip a currency sign or unit that most cells share. Also returns it."""
    found = [_UNIT.fullmatch(cell) for cell in cells.head(20)]
    units = [(match["before"] or "", match["after"] or "") for match in found if match]
    before, after = max(units, key=units.count, default=("", ""))
    if not (before or after) or 2 * units.count((before, after)) <= len(found):
        return cells, ""
    return cells.str.removeprefix(before).str.removesuffix(after), (before + after).strip()


def parse_numbers(cells: pd.Series, mark: str) -> tuple[np.ndarray, bool]:
    """The values of cells that fit `mark`, and whether any had a thousands separator."""
    grouping = f"[{_GROUPING[mark]} ']"
    is_grouped = False
    if mark == "," or cells.str.contains(r"[, '∞]|^\+").any():
        is_grouped = bool(cells.str.contains(grouping).any())
        cells = cells.str.replace(rf"{grouping}|^\+", "", regex=True)
        cells = cells.str.replace(",", ".").str.replace("∞", "inf")
    return np.asarray(pa.array(cells).cast(pa.float64())), is_grouped
