"""A column of numbers: its decimal mark, unit and scale, and each row's value."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.data.recipe import Reading
from cgbench.data.user.columns import amounts, numbers, percentages
from cgbench.data.user.columns.decimal_marks import Evidence, decimal_mark
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note, Refusal, Remedy, as_missing, conversion
from cgbench.data.user.table import LARGEST


def spelling(bare: Bare, has_fractions: bool = False) -> Reading:
    """The unit and scale that the words would have as numbers. The decimal mark is still open."""
    if has_fractions and percentages.has_sign(bare).any():
        return Reading(bare.name, is_fraction=True)
    as_written = Reading(bare.name, unit=bare.unit)
    if not amounts.may_have_scales(bare.plain):
        return as_written
    found = amounts.taken_apart(bare.plain)
    if bare.marks and found.scales.nunique() == 1:
        return as_written  # Such as `5 million` throughout, where the word serves as a unit.
    if amounts.are_scaled(found):
        return Reading(bare.name, unit=found.currency, is_scaled=True)
    letter = None if bare.marks else amounts.shared_letter(found)
    return Reading(bare.name, unit=("", letter)) if letter else as_written


def digits(reading: Reading, bare: Bare) -> pd.Series:
    """The words without the unit. Those that are numbers can be parsed."""
    if reading.is_scaled:
        return amounts.taken_apart(bare.plain).in_full
    if reading.is_fraction:
        return percentages.as_fractions(bare.plain)
    words = bare.words
    if reading.unit != bare.unit:
        words = numbers.without_unit(words, reading.unit)
    codes = {word: f"{code:g}" for word, code in reading.codes.items()}
    return words.replace(codes) if codes else words


def decide(spelt: Reading, bare: Bare, evidence: Evidence, note: Note) -> Reading | None:
    """None unless every word is a number."""
    words = digits(spelt, bare)
    if not (marks := bare.marks if words is bare.words else numbers.possible_marks(words)):
        return None
    mark = decimal_mark(bare, words, marks, evidence)
    conversions = {
        "decimal commas": mark == "," and words.str.contains(",").any(),
        "thousands separators": numbers.are_grouped(words, mark),
        f"the unit {_bare_unit(spelt.unit)!r}": any(spelt.unit),
        "K, M or B for thousands, millions or billions": spelt.is_scaled,
        "percentages as the workbook stores them, 45% as 0.45": spelt.is_fraction,
    }
    if found := [name for name, applies in conversions.items() if applies]:
        note(conversion(bare.name, f"numbers with {' and '.join(found)}"))
    return replace(spelt, decimal=mark)


def adapt(reading: Reading, bare: Bare, evidence: Evidence) -> Reading:
    """The training rows' reading, for new rows that may be written another way."""
    reading = replace(reading, is_scaled=reading.is_scaled or _gains_scales(reading, bare))
    unit = amounts.taken_apart(bare.plain).currency if reading.is_scaled else bare.unit
    known = percentages.SIGN if reading.is_fraction else _bare_unit(reading.unit)
    if any(unit) and _bare_unit(unit) != known:
        raise Refusal(
            f"column {bare.name!r} has the unit {_bare_unit(unit)!r}, but in training "
            f"it had {known!r}. Convert it, or remove the unit."
        )
    words = digits(reading, bare)
    fitting = {mark: numbers.fits(words, mark).to_numpy() for mark in ".,"}
    usual = evidence.given or reading.decimal
    mark = evidence.binding or max(fitting, key=lambda m: (fitting[m].sum(), m == usual))
    if not fitting[mark].all():
        raise bare.changed_kind("numbers", ~fitting[mark])
    if all(fits.all() for fits in fitting.values()) and not evidence.is_as_in_training:
        mark = decimal_mark(bare, words, set(fitting), evidence)
    return replace(reading, decimal=mark)


def values(reading: Reading, bare: Bare) -> np.ndarray:
    found = numbers.parse_numbers(digits(reading, bare), reading.decimal)
    if (too_large := np.abs(found) > LARGEST).any():
        cell = bare.first(too_large)
        fact = f"column {bare.name!r} has an infinite or too large value ({cell.text}) on "
        settings = as_missing(bare.spelt(too_large))
        raise Refusal(fact, cell, remedy=Remedy.MEND_CELL, column=bare.name, settings=settings)
    return bare.known.spread(found)


def _gains_scales(reading: Reading, bare: Bare) -> bool:
    """Whether new rows abbreviate amounts that the training rows wrote in full."""
    if reading.is_fraction or not amounts.may_have_scales(bare.plain):
        return False
    if any(reading.unit):
        return amounts.is_currency(_bare_unit(reading.unit))
    return amounts.are_scaled(amounts.taken_apart(bare.plain))


def _bare_unit(unit: tuple[str, str]) -> str:
    return "".join(unit).strip()
