"""Decide what a column holds: a `Reading` for training rows, and its adaptation to new rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.data import limits
from cgbench.data.levels import level_order
from cgbench.data.recipe import Reading
from cgbench.data.user.columns import (
    categories,
    dates,
    numbers,
    percentages,
    quantities,
    remarks,
    text_kinds,
    times,
)
from cgbench.data.user.columns.applying import Source
from cgbench.data.user.columns.decimal_marks import Evidence
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note, Refusal, Remedy
from cgbench.data.user.missing_words import UNKNOWN, missing_in_text
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Declared, Numbers


def decide(
    name: str,
    source: Source,
    declared: Declared,
    evidence: Evidence,
    options: ReadOptions,
    note: Note,
) -> Reading | None:
    """How to read the column, or None for text that looks like an identifier."""
    if isinstance(source, Numbers):
        if source.mark == "," and source.has_marked:
            note(remarks.conversion(name, "numbers with decimal commas"))
        return Reading(name, source.mark)
    missing = missing_in_text(options.missing, options.not_missing)
    has_only_kept_words = source.is_empty and source.cells.among(options.not_missing)
    if name in options.categorical or name in declared.nominal or has_only_kept_words:
        return categories.decide(source.cells, missing, declared, note)
    is_unique = text_kinds.never_repeats(source.known)
    if source.may_hold_values:
        is_declared_text = name in declared.text
        if reading := times.decide(source, note):
            return reading
        spelt = quantities.spelling(source, name in declared.fractions)
        may_be_numbers = not (is_declared_text and source.are_whole)
        if may_be_numbers and (reading := quantities.decide(spelt, source, evidence, note)):
            return _as_tick(reading, source, note) if declared.has_ticks else reading
        if reading := dates.decide(source, options.date_order, note):
            return reading
        is_number = source.is_number()
        is_unique |= not is_number.all() and text_kinds.are_codes(source.known, is_number)
        if not is_declared_text:
            _check_mixture(spelt, source, is_number, is_unique, name in options.keep, note)
    if is_unique and name not in options.keep:
        texts = f"{len(source.known.words):,} different texts in {source.known.counts.sum():,} rows"
        remedy = Remedy.KEEP if len(source.known.words) <= limits.MAX_CATEGORIES else Remedy.NONE
        note(remarks.left_out(name, f"it looks like an identifier, with {texts}", remedy))
        return None
    return categories.decide(source.cells, missing, declared, note)


def adapt(
    reading: Reading,
    source: Source,
    has_fractions: bool,
    evidence: Evidence,
    options: ReadOptions,
    note: Note,
) -> Reading:
    """New rows hold the same kind of values, but may spell them another way."""
    if isinstance(source, Numbers) or reading.categories is not None or source.is_empty:
        return reading
    if reading.dates:
        return replace(reading, dates=dates.adapt(reading.dates, source, options.date_order))
    if reading.is_time:
        return reading
    is_plain = not (any(reading.unit) or reading.is_scaled or reading.is_fraction)
    if is_plain and has_fractions and percentages.has_sign(source).any():
        fact = "shows percentages, and the model has plain numbers: 45% is read as 0.45, not as 45"
        note(remarks.warning(source.name, fact))
        reading = replace(reading, is_fraction=True)
    return quantities.adapt(reading, source, evidence)


def _as_tick(reading: Reading, bare: Bare, note: Note) -> Reading:
    """One number and blanks are a tick box too. Filling the blanks would make them all alike."""
    has_blanks = set(bare.cells.among(bare.missing)) - {UNKNOWN}
    if bare.is_empty or len(bare.known.words) > 2 or not has_blanks:
        return reading
    ticks = set(numbers.parse_numbers(quantities.digits(reading, bare), reading.decimal))
    if len(ticks) > 1:
        return reading
    if ticks == {0}:
        return categories.decide(bare.cells, bare.missing, Declared(), note)
    tick = bare.plain.iloc[0]
    note(remarks.conversion(bare.name, f"{tick} or blank; a blank counts as 0, not as missing"))
    return replace(reading, is_tick=True)


def _check_mixture(
    spelt: Reading, bare: Bare, is_number: np.ndarray, is_unique: bool, is_kept: bool, note: Note
) -> None:
    """Refuse plain numbers or dates with a stray word, and warn of other mixtures.

    Amounts and months have look-alikes among codes and levels, so they never stop the reading.
    """
    if 2 * is_number.sum() < len(is_number) and level_order(bare.known.words.to_pylist()):
        return  # The commonest band, such as `$25000 or more`, may look like a number with a unit.
    is_date = dates.looks_like_date(bare.words).to_numpy()
    kind, is_kind = "numbers", is_number
    if spelt.is_scaled:
        is_kind = numbers.are_numbers(quantities.digits(spelt, bare), bare.known.counts)
    elif (by_month := dates.which_are_dates(bare)).sum() > max(is_date.sum(), is_number.sum()):
        kind, is_kind = "dates", by_month
    elif (is_time := times.looks_like_time(bare.plain).to_numpy()).sum() > is_number.sum():
        kind, is_kind = "times of day", is_time
    has_stray_dates = _has_strays(bare, is_date, is_unique)
    has_stray_numbers = _has_strays(bare, is_number, is_unique) and not (
        text_kinds.are_codes(bare.known, is_number)
        or text_kinds.are_named_codes(bare.known, is_number)
    )
    if has_stray_dates and kind != "dates":
        kind, is_kind = "dates", is_date
    if is_kind.all():  # but under no one decimal mark
        return
    cell = bare.first(~is_kind)
    fact = f"holds {kind}, but ", cell, f" has {cell.text!r}"
    if (has_stray_dates or has_stray_numbers) and not is_kept:
        remedy, settings = Remedy.MEND_CELL_OR_COLUMN, bare.ways_out(~is_kind)
        raise Refusal(
            f"column {bare.name!r} ", *fact, remedy=remedy, column=bare.name, settings=settings
        )
    if is_kind is not is_number and _is_most(bare, is_kind) and _are_many(bare.words[is_kind]):
        remark = remarks.warning(
            bare.name, *fact, ", so it is taken as text", remedy=Remedy.MEND_CELL
        )
        note(replace(remark, settings=remarks.as_missing(bare.spelt(~is_kind))))
    elif is_number.any() and not is_unique:
        word = bare.first(~is_number).text
        note(remarks.warning(bare.name, f"mixes numbers with words such as {word!r}"))


def _has_strays(bare: Bare, is_kind: np.ndarray, is_unique: bool) -> bool:
    is_likely = _is_most(bare, is_kind) or (not is_unique and _are_many(bare.words[is_kind]))
    return is_likely and not text_kinds.are_levels(bare.words, bare.known.counts, is_kind)


def _is_most(bare: Bare, is_kind: np.ndarray) -> bool:
    return bool(2 * bare.known.counts[is_kind].sum() >= bare.known.counts.sum())


def _are_many(words: pd.Series) -> bool:
    return words.nunique() > text_kinds.FEW_VALUES
