"""Rows between the header and the data, such as a survey's questions or a row of units.

Such a row holds no value of any column. That alone is not enough, since a row of data may hold
nothing but missing values, stray words or rare categories: it must also read like a heading.
"""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from cgbench.data.recipe import Reading, Recipe
from cgbench.data.user.layout.header_row import holds_values, is_value
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions

MOST_ROWS = 3
LONGEST_UNIT = 24
_QUALTRICS = re.compile(r"""\{["']ImportId["']\s*:""")
_RULE = re.compile(r"(?=.*-{4})-++( -++)*")  # Database shells underline the names.
SURVEY_WORDS = {"response", "open-ended response", "answer", "other (please specify)"}
_NO_ANSWER = re.compile(
    r"\W*+(n\W?[adkr]|nan|null|nil|none|no .*+|not .*+|un(known|specified)|missing|blank|empty"
    r"|other|error|err|tbd|pending|refused|skipped|x++)\W*+|[-.*?/ \u2013\u2014]*+|#.*[!?]"
)
_UNIT = re.compile(
    r"(in )?(\D*[%‰°$€£¥]\D*|(1|10\^?-?\d+)/\D+|("
    r"[kmcdμnpg]?(m|g|l|s|mol|pa|hz|wh|cal|bar|eq|iu)|[km][wjvanb]|mmhg|h|hrs?|min|sec|yrs?"
    r"|(year|month|week|day|hour|minute|second|degree|count|unit|point|met(er|re)|gram|mile)s?"
    r"|deg ?[cf]?|ft|in|inch(es)?|lbs?|oz|ha|mph|rpm|bpm|ppm|ppb|psi|usd|eur|gbp|percent"
    r")(\^?[23])?(/\S+)?)"
)


class _Cell(Enum):
    VALUE = auto()  # of its column
    SILENT = auto()  # It would be at home in a header, and among the data too.
    RARE = auto()  # a category that no other row has
    LONE = auto()  # the same, in a column whose other categories all recur
    WORD = auto()  # above numbers
    HEADING = auto()  # a unit above numbers, or what survey tools write


@dataclass(frozen=True)
class _Sign:
    kind: _Cell
    text: str
    column: str

    @property
    def is_out_of_place(self) -> bool:
        """Even in a new row, where a category may well be unseen."""
        return self.kind is _Cell.WORD or "?" in self.text or self.text.endswith(":")


def count_further_headers(cells: np.ndarray, options: ReadOptions) -> tuple[int, bool]:
    """How many rows below the first belong to the header, and whether the next one might.

    The last row is always data.
    """
    candidates = cells[1:-1][:MOST_ROWS]
    marked = [
        any(map(_QUALTRICS.match, row)) or _RULE.fullmatch(" ".join(row)) for row in candidates
    ]
    if any(marked):
        return [*map(bool, marked)].index(True) + 1, False
    for count, row in enumerate(candidates):
        signs = _signs(row, cells[0], cells[count + 2 :], options)
        if not _is_heading(signs, options.recipe):
            return count, len(signs) > 1 and options.recipe is None
    return len(candidates), False


def _signs(
    row: np.ndarray, names: np.ndarray, below: np.ndarray, options: ReadOptions
) -> list[_Sign]:
    """The cells that speak for a header. None do if one is a value."""
    missing = {*MISSING_NUMBERS, *options.missing}
    # A row index counts a second header too, if the file was read and saved again.
    start = int(names[0] in ("", "Unnamed: 0") and row[0].isdecimal())
    filled = [at for at in range(start, len(row)) if row[at] not in missing]
    if not filled or is_value(list(row[filled])).any():
        return []
    readings, signs = _readings(options.recipe), []
    for at in filled:
        name, column = folded(names[at]), [cell for cell in below[:, at] if cell not in missing]
        kind = _judge(row[at], column, readings.get(name))
        if kind is _Cell.VALUE:
            return []
        if kind is not _Cell.SILENT:
            signs.append(_Sign(kind, row[at], name))
    return signs


def _readings(recipe: Recipe | None) -> dict[str, Reading]:
    """What training says of the columns of new rows, which may be too few to say it themselves."""
    if not recipe:
        return {}
    target = Reading(recipe.target, categories=recipe.labels)
    return {folded(reading.column): reading for reading in (*recipe.readings, target)}


def _judge(cell: str, column: list[str], reading: Reading | None) -> _Cell:
    counts, word = Counter(column), folded(cell)
    known = {*counts, *(reading.categories or reading.codes if reading else ())}
    if cell in known:  # A survey heads a tick box with the one word that its column holds.
        return _Cell.SILENT if len(known) == 1 else _Cell.VALUE
    if word in SURVEY_WORDS:
        return _Cell.HEADING
    is_above_numbers = reading.categories is None if reading else _are_numbers(column)
    if _NO_ANSWER.fullmatch(word):
        return _Cell.SILENT
    if is_above_numbers:
        if len(word) <= LONGEST_UNIT and _UNIT.fullmatch(word.strip("()[]")):
            return _Cell.HEADING
        is_near_value = re.search(r"\b\d", word) and len(word.split()) <= 2  # as in <5
        return _Cell.SILENT if is_near_value else _Cell.WORD
    if not reading and len(counts) > len(column) / 2:
        return _Cell.SILENT
    return _Cell.LONE if min(counts.values(), default=0) > 1 else _Cell.RARE


def _are_numbers(column: list[str]) -> bool:
    """Or dates. A further row of the header may be among them."""
    return holds_values(column[MOST_ROWS - 1 :] or column)


def _is_heading(signs: list[_Sign], recipe: Recipe | None) -> bool:
    kinds = Counter(sign.kind for sign in signs)
    if kinds[_Cell.HEADING] or len(signs) < 2:
        return kinds[_Cell.HEADING] > 0
    n_out_of_place = sum(sign.is_out_of_place for sign in signs)
    if recipe and all(sign.column != folded(recipe.target) for sign in signs):
        return n_out_of_place > 1
    return n_out_of_place > 0 or len({sign.text for sign in signs}) == 1 or kinds[_Cell.LONE] > 2
