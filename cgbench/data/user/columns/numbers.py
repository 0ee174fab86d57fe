"""Numbers as people write them: either decimal mark, thousands separators, a unit."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data import limits
from cgbench.data.user.columns.remarks import QuotedCell, Refusal, Remedy, as_missing
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.table import MISSING, TEXT, Texts

_GROUPING = {".": ",", ",": "."}
_UNIT = re.compile(r"(?P<before>[$€£¥] ?)?[-+]?[\d.,' ]*\d(?P<after> ?[%$€£¥]| [^\W\d][^\d]{0,7})?")
_MAY_BE_A_VALUE = re.compile(r"[0-9]|[^\x00-\xb1\xc0-\u02ff]|(?i:^[-+]?inf)")
_FRACTION = re.compile(r"[-+]?\d*[.,]0*[1-9]\d*([eE][-+]?\d+)?")
UNIT_SAMPLE = 20


@dataclass(frozen=True, eq=False)
class Bare:
    """A column of text that may hold numbers or dates. `missing` are its words for no value."""

    cells: Texts
    missing: tuple[str, ...] = ()

    @classmethod
    def of(cls, cells: Texts, missing: Collection[str]) -> "Bare":
        return cls(cells, (*MISSING_NUMBERS, *missing))

    @property
    def name(self) -> str:
        return self.cells.name

    @cached_property
    def known(self) -> Texts:
        return self.cells.without(self.missing)

    @property
    def is_empty(self) -> bool:
        return not len(self.known.words)

    @cached_property
    def may_hold_values(self) -> bool:
        """A quick test that spares most columns of words all the others."""
        words = self.known.words.to_numpy(zero_copy_only=False)
        return not len(words) or any(map(_MAY_BE_A_VALUE.search, words))

    @cached_property
    def plain(self) -> pd.Series:
        return plain(self.known.series)

    @cached_property
    def unit(self) -> tuple[str, str]:
        codes = self.known.codes
        return shared_unit(self.plain.iloc[codes[codes != MISSING][:UNIT_SAMPLE]])

    @cached_property
    def words(self) -> pd.Series:
        """Plain and without their unit."""
        return without_unit(self.plain, self.unit)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks under which every word is a number."""
        return possible_marks(self.words) if self.may_hold_values else set()

    @property
    def are_whole(self) -> bool:
        return bool(self.known.series.str.fullmatch("-?[0-9]+").all())

    def is_number(self) -> np.ndarray:
        return are_numbers(self.words, self.known.counts)

    def first(self, is_wanted: np.ndarray) -> QuotedCell:
        """The first of these words, as it is spelt."""
        at = int(is_wanted.argmax())
        return QuotedCell(int(self.known.lines[at]), self.known.words[at].as_py())

    def spelt(self, is_wanted: np.ndarray) -> list[str]:
        return self.known.words.filter(pa.array(is_wanted)).to_pylist()

    def changed_kind(self, kind: str, is_odd: np.ndarray) -> Refusal:
        """For new rows, some of whose words are not of the training rows' `kind`."""
        cell, settings = self.first(is_odd), as_missing(self.spelt(is_odd))
        fact = f"column {self.name!r} held {kind} in training, but ", cell, f" has {cell.text!r}"
        return Refusal(*fact, remedy=Remedy.MEND_CELL, column=self.name, settings=settings)

    def ways_out(self, is_odd: np.ndarray) -> dict[str, Sequence[str]]:
        """The settings under which training rows can be read in spite of some odd words."""
        may_be_text = len(self.cells.words) <= limits.MAX_CATEGORIES
        as_text = {"categorical": [self.name]} if may_be_text else {}
        return {**as_missing(self.spelt(is_odd)), **as_text, "ignore": [self.name]}


def _pattern(mark: str) -> str:
    point = re.escape(mark)
    whole = rf"(\d+|[1-9]\d{{0,2}}([{_GROUPING[mark]} ']\d{{3}})+)"
    number = rf"[-+]?(({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?|(?i:inf(inity)?)|∞)"
    return number.replace(r"\d", "[0-9]")  # The digits of other scripts cannot be parsed.


def fits(cells: pd.Series, mark: str) -> pd.Series:
    """Which cells are numbers if `mark` is the decimal mark."""
    return cells.str.fullmatch(_pattern(mark)).astype(bool)


def are_numbers(words: pd.Series, counts: np.ndarray) -> np.ndarray:
    """Which words are numbers, under the mark that suits the most rows."""
    fitted = (fits(words, mark).to_numpy() for mark in ".,")
    return max(fitted, key=lambda is_number: counts[is_number].sum())


def fitting(matrix: np.ndarray, mark: str) -> np.ndarray:
    """`fits` for a matrix of strings."""
    found = pc.match_substring_regex(pa.array(matrix.ravel(), pa.string()), f"^{_pattern(mark)}$")
    return found.to_numpy(zero_copy_only=False).reshape(matrix.shape)


def is_among(matrix: np.ndarray, words: Collection[str]) -> np.ndarray:
    found = pc.is_in(pa.array(matrix.ravel(), pa.string()), pa.array(words, pa.string()))
    return found.to_numpy(zero_copy_only=False).reshape(matrix.shape)


def are_fractions(cells: Collection[str] | np.ndarray) -> bool:
    """Whether many of these are numbers that are not whole."""
    return 2 * sum(bool(_FRACTION.fullmatch(cell)) for cell in cells) > len(cells)


def looks_like_number(cells: pd.Series) -> pd.Series:
    cells = plain(cells.astype(TEXT))
    cells = without_unit(cells, shared_unit(cells.head(UNIT_SAMPLE)))
    return fits(cells, ".") | fits(cells, ",")


def possible_marks(cells: pd.Series) -> set[str]:
    """The decimal marks under which every cell is a number."""
    return {mark for mark in ".," if fits(cells.head(50), mark).all() and fits(cells, mark).all()}


def plain(cells: pd.Series) -> pd.Series:
    """With ASCII digits, apostrophes and spaces, and any minus as a hyphen before the digits."""
    if not cells.str.contains(r"[^\x00-\x7f]|[-)]$|^-\$").any():
        return cells
    cells = cells.str.normalize("NFKC").str.replace("\u2019", "'")
    cells = cells.str.replace("[\u2212\u2013]", "-", regex=True)
    for accountants_minus in (r"^\(([\d.,' ]+)\)$", r"^([\d.,' ]+)-$"):
        cells = cells.str.replace(accountants_minus, r"-\1", regex=True)
    for debt in (r"^-([$€£¥] ?)([\d.,' ]+)$", r"^\(([$€£¥] ?)([\d.,' ]+)\)$"):
        cells = cells.str.replace(debt, r"\1-\2", regex=True)
    return cells


def shared_unit(cells: Iterable[str]) -> tuple[str, str]:
    """The currency sign or unit that most cells have before and after their number."""
    found = [_UNIT.fullmatch(cell) for cell in cells]
    units = [(match["before"] or "", match["after"] or "") for match in found if match]
    unit = max(units, key=units.count, default=("", ""))
    return unit if 2 * units.count(unit) > len(found) else ("", "")


def without_unit(cells: pd.Series, unit: tuple[str, str]) -> pd.Series:
    before, after = unit
    cells = cells.str.removeprefix(before) if before else cells
    return cells.str.removesuffix(after) if after else cells


def are_grouped(cells: pd.Series, mark: str) -> bool:
    """Whether any of these numbers has a thousands separator."""
    return bool(cells.str.contains(f"[{_GROUPING[mark]} ']").any())


def parse_numbers(cells: pd.Series, mark: str) -> np.ndarray:
    """The values of cells that fit `mark`."""
    if mark == "," or cells.str.contains(r"[, '∞]|^\+").any():
        cells = cells.str.replace(rf"[{_GROUPING[mark]} ']|^\+", "", regex=True)
        cells = cells.str.replace(",", ".").str.replace("∞", "inf")
    return np.asarray(pa.array(cells).cast(pa.float64()))
