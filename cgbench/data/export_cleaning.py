"""Work out what an export must do to a column's cells, to get the values that the reader got.

Nothing here needs to be complete: `export_check.py` counts the rows on which it falls short.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from cgbench.data.recipe import Reading
from cgbench.data.user.columns.amounts import taken_apart
from cgbench.data.user.columns.times import HALF_OF_DAY
from cgbench.data.user.columns.zones import ZONE, as_offset
from cgbench.data.user.missing_words import MISSING_NUMBERS, missing_in_text
from cgbench.data.user.table import TEXT
from cgbench.trees.portable.cell_readers import in_iso_order, replaced
from cgbench.trees.portable.cleaning import Cleaning
from cgbench.trees.terms import Term

NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
ISO = r"(?a)\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone>Z|[-+]\d\d(:\d\d)?)?)?"
# What some loader takes for a truth value, and what such a value then looks like as text.
TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "on"), "true")
TRUTHS |= dict.fromkeys(("false", "f", "no", "n", "off"), "false")
TRUTH_TEXTS = {
    "true": ("true", "True", "TRUE", "1", "1.0"),
    "false": ("false", "False", "FALSE", "0", "0.0"),
}
TRUTH_CODES = {"true": 1.0, "false": 0.0}
FLOAT_DIGITS = 15  # A longer code does not survive as a float.

# DuckDB's TRIM removes all of Unicode's spaces, and BigQuery's also tabs and line breaks.
_SPACES = " \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_SIGNS = {"\u2212": "-", "\u2013": "-", "(": "-", ")": "", "'": "", "\u2019": ""}
_WORD = re.compile(r"(?![eE][-+]?\d)[^-+\d\s.,'()\u2019\u2212\u2013]+(?:\.(?!\d))?")
_TIME = r"__?([:.]__(:__([.,]_+)?)?)?( ?[ap])?"
_OFFSET = r"Z|[-+]__?(:__)?|[-+]____"
_DATE = r"____[-/.]__?[-/.]__?|__?[-/.]__?[-/.]____|____[-/]__?|__?[-/]____|____"
_AFTER_TIME = re.compile(rf":\d\d(?:[.,]\d+)?(?:\s?{HALF_OF_DAY})?(?P<zone> ?{ZONE})$")

Seen = Sequence[tuple[str, float]]  # texts without their outer spaces, and the reader's values


def cleaning_of(
    reading: Reading,
    missing: Collection[str] = (),
    not_missing: Collection[str] = (),
    seen: Seen | None = None,
) -> Cleaning:
    """`missing` and `not_missing` are the recipe's. Without `seen`, it goes by the reading."""
    if reading.categories is not None:
        usual = missing_in_text(missing, (*not_missing, *reading.categories))
        if seen is None:
            seen = [(normalize("NFD", name), at) for at, name in enumerate(reading.categories)]
        elif reading.is_tick:
            seen = [(text, 0) for text, value in seen if value]
        cleaning = _of_categories(reading.categories, usual, seen)
        return replace(cleaning, missing=()) if reading.is_tick else cleaning
    words = [*MISSING_NUMBERS, *missing]
    words += [text for text, _ in seen or () if text.strip() in words]
    absent = tuple(dict.fromkeys(same.lower() for word in words for same in _loaded(word)))
    texts = [text for text, _ in seen or () if text.lower() not in absent]
    if reading.dates or reading.is_time:
        return _of_moments(reading, texts, absent)
    codes = {word.lower(): code for word, code in reading.codes.items()}
    replacements = _for_numbers(reading, [text for text in texts if text.lower() not in codes])
    if reading.is_tick:
        return Cleaning((), codes=codes | dict.fromkeys(absent, 0.0), replacements=replacements)
    return Cleaning(absent, codes=codes, replacements=replacements)


def cleanings_of_terms(terms: Sequence[Term], used: Iterable[int]) -> dict[str, Cleaning]:
    """For a stored run, which knows no more of its columns than the features that it `used`."""
    own = [terms[feature] for feature in used]
    cleanings = {}
    for column in dict.fromkeys(term.column for term in own):
        names = tuple(t.category for t in own if t.column == column and t.category is not None)
        is_time = any(term.is_time for term in own if term.column == column)
        cleanings[column] = cleaning_of(Reading(column, categories=names or None, is_time=is_time))
    return cleanings


def with_unticked_fills(terms: list[Term], readings: Sequence[Reading]) -> list[Term]:
    """In a column of ticks, the reader takes a missing value as 0 before any fill applies."""
    ticks = {reading.column for reading in readings if reading.is_tick}
    return [replace(term, fill=0.0) if term.column in ticks else term for term in terms]


def as_loaded_number(text: str) -> str | None:
    """As a loader shows it once it has taken it for a number. None if it is none."""
    return repr(float(text)).removesuffix(".0") if re.fullmatch(NUMBER, text.strip()) else None


def _trimmed(text: str) -> tuple[str, ...]:
    return text, text.strip(_SPACES), text.strip()


def _loaded(text: str) -> Iterator[str]:
    """The text, and what else it may have become in the user's table."""
    yield from _trimmed(text)
    if (number := as_loaded_number(text)) is None:
        return
    if sum(map(str.isdigit, number)) <= FLOAT_DIGITS:
        yield from (number, repr(float(number)))
    elif abs(value := float(number)) < 1e7 and float(np.float32(value)) == value:
        yield from (str(np.float32(value)), f"{value:.{FLOAT_DIGITS}g}")  # The second is SQLite's.


def _of_categories(categories: Sequence[str], usual: Sequence[str], seen: Seen) -> Cleaning:
    """A text that could stand for two categories stands for neither."""
    are_truths = all(name.lower() in TRUTHS for name in categories)
    are_numbers = all(map(as_loaded_number, categories))
    absent = [*usual, *(text for text, value in seen if np.isnan(value))]
    absent += ["nan"] * (are_truths or are_numbers)
    known = [(text, categories[int(value)]) for text, value in seen if value >= 0]
    meanings = defaultdict(set)
    for text, name in [*zip(categories, categories, strict=True), *known]:
        others = TRUTH_TEXTS[TRUTHS[name.lower()]] if are_truths else ()
        for same in (*_loaded(text), *others) if are_numbers or are_truths else _trimmed(text):
            meanings[same].add(name)
    named = set(categories)
    missing = dict.fromkeys(same for word in absent for same in _loaded(word) if same not in named)
    spellings = {
        text: min(names)
        for text, names in meanings.items()
        if len(names) == 1 and text not in named and text not in missing
    }
    return Cleaning(tuple(missing), spellings)


def _for_numbers(reading: Reading, texts: Sequence[str]) -> tuple[tuple[str, str], ...]:
    odd = [text for text in texts if not re.fullmatch(NUMBER, text)]
    if not (odd or any(reading.unit) or reading.decimal == "," or reading.is_fraction):
        return ()
    # New rows may have a unit or thousands that no training row had.
    odd += ["1".join(reading.unit), *["1%"] * reading.is_fraction]
    odd += ["1K", "1M", "1B"] * reading.is_scaled
    words = sorted(
        {word for text in odd for word in _WORD.findall(text)}, key=lambda w: (-len(w), w)
    )
    has_words = any(reading.unit) or reading.is_scaled or reading.is_fraction
    letters = sorted({letter for text in odd for letter in text})
    return (
        *((word, _exponent(word, reading)) for word in words if has_words),
        *((c, _SIGNS.get(c, "")) for c in letters if c.isspace() or c in _SIGNS),
        *([(".", ""), (",", ".")] if reading.decimal == "," else [(",", "")]),
    )


def _exponent(word: str, reading: Reading) -> str:
    """What a unit, a currency or a word such as `million` leaves behind."""
    word = normalize("NFKC", word)
    if word == "%" and reading.is_fraction:
        return "e-2"
    if not reading.is_scaled:
        return ""
    amount = taken_apart(pd.Series([f"1{word}"], dtype=TEXT))
    return amount.in_full.iloc[0].removeprefix("1") if amount.is_amount[0] else ""


def _of_moments(reading: Reading, texts: Sequence[str], missing: Sequence[str]) -> Cleaning:
    shapes = {re.sub("[0-9]", "0", text) for text in texts}
    whole = "|".join(sorted(shapes))
    # A space at the end is padding, and one within stays a space.
    pairs = {c: " " * (c in "|".join(map(str.strip, shapes))) for c in re.findall(r"[^\S ]", whole)}
    pairs |= _for_zones(texts)
    pairs |= {half: half[0].lower() for half in re.findall(f"{HALF_OF_DAY}(?![A-Za-z])", whole)}
    pairs |= {"h": ":"} if "0h0" in whole else {}
    replacements = tuple(pairs.items())
    shapes = {re.sub("[0-9]", "0", replaced(text, replacements)) for text in texts}
    if reading.is_time:  # As a column of the type TIME shows them, with or without trailing zeros.
        n_digits = range(1, 7) if re.search(":00[.,]", whole) else [6]
        shapes |= {"00:00:00", *("00:00:00." + "0" * n for n in n_digits)}
    as_iso = {shape: re.fullmatch(ISO, shape) for shape in sorted(shapes)}
    layouts = [*filter(None, (_layout(shape, reading) for shape in as_iso if not as_iso[shape]))]
    has_zones = any(iso and iso["zone"] for iso in as_iso.values()) or "z" in "".join(layouts)
    typed = (same for word in missing for same in _as_typed(word, reading))
    return Cleaning(
        tuple(dict.fromkeys([*missing, *typed])),
        replacements=replacements,
        layouts=tuple(layouts),
        has_zones=has_zones,
    )


def _for_zones(texts: Sequence[str]) -> dict[str, str]:
    """Replacements that leave a bare offset. `GMT+2` loses only its name, so `GMT+3` works too."""
    pairs = {}
    for zone in {found["zone"] for text in texts if (found := _AFTER_TIME.search(text.strip()))}:
        if not (signed := re.fullmatch(r"(\D*)([-+])[\d:]+(.*)", zone)):
            pairs[zone] = as_offset(zone.strip()).replace("+00:00", "Z")
        elif signed[3]:  # A name follows the offset, and may hold a sign or an AM itself.
            pairs[zone] = as_offset(zone.strip())
        else:
            pairs[signed[1] + signed[2]] = signed[2]
    longest_first = sorted(pairs, key=lambda zone: (-len(zone), zone))
    return {zone: pairs[zone] for zone in longest_first if zone != pairs[zone]}


def _as_typed(word: str, reading: Reading) -> list[str]:
    """A date or time that stands for a missing value, as columns of such types show it."""
    if not (layout := _layout(word, reading)) or word.isdigit():
        return []
    date, time = in_iso_order(word, [layout]).split()
    return [time] if reading.is_time else [f"{date} {time}", *[date] * (time == "00:00:00")]


def _layout(text: str, reading: Reading) -> str | None:
    """`14/3/2025` as `DD/M/YYYY`. None for a text with a month's name or a short year."""
    shape = re.sub("[0-9]", "_", text)
    if reading.dates is None:
        found, order = re.fullmatch(f"{_TIME}(?P<zone>)", shape), ""
    elif found := re.fullmatch(f"({_DATE})(,?[ T]{_TIME}(?P<zone>{_OFFSET})?)?", shape):
        n_parts = len(re.findall("_+", found[1]))
        year_last = "MY" if n_parts == 2 else "DMY" if reading.dates.day_first else "MDY"
        order = "YMD"[:n_parts] if shape.startswith("____") else year_last
    if not found:
        return None
    zone, letters = found["zone"] or "", iter(order + "hmsf")
    local = re.sub("_+", lambda digits: next(letters) * len(digits[0]), shape.removesuffix(zone))
    return local + zone.replace(":__", ":ww").replace("____", "zzww").replace("_", "z")
