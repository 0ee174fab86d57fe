"""Turn the columns of new rows into numbers, as those of the training rows were."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.data.recipe import DateStyle, Reading
from cgbench.data.user.columns import numbers
from cgbench.data.user.columns.dates import date_style, looks_like_date, parse_dates
from cgbench.data.user.columns.decimal_marks import decimal_mark
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.training import Column, certain_marks, checked_size
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Numbers, Table, Texts
from cgbench.errors import InputError, Tell, listed

UNSEEN = -1  # as a category's position, so that it is none of them


def reread_columns(
    table: Table,
    readings: Mapping[str, Reading],
    needed: Collection[str],
    options: ReadOptions,
    tell: Tell,
) -> dict[str, Column]:
    """`readings` go by the table's names. A faulty column is an error only if it is `needed`."""
    plain = {
        name: found
        for name, reading in readings.items()
        if (found := table.numbers.get(name)) and _is_settled(found, reading, table, options)
    }
    texts = table.texts([name for name in readings if name not in plain])
    bare = {
        name: Bare.of(cells, options.missing)
        for name, cells in texts.items()
        if readings[name].categories is None
    }
    certain = certain_marks(plain, bare)

    def values(name: str, reading: Reading) -> np.ndarray:
        if name in plain:
            return plain[name].values
        if reading.categories is not None:
            return _categories(texts[name], reading.categories, options, tell)
        if reading.dates:
            return _dates(bare[name], reading.dates, options)
        return _numbers(bare[name], reading, certain, table, options)

    columns = {}
    for name, reading in readings.items():
        try:
            columns[name] = Column(reading, values(name, reading))
        except InputError as error:
            if name in needed:
                raise
            tell(f"warning: the tree does not use this column, but {error}")
    return columns


def positions_among(words: Sequence[str], known: Sequence[str]) -> np.ndarray:
    """By their spelling; else by their value or folded spelling, if only one has that."""
    exact = {name: at for at, name in enumerate(known)}
    alike = defaultdict(list)
    for at, name in enumerate(known):
        alike[_gist(name)].append(at)

    def position(word: str) -> int:
        if (at := exact.get(unicodedata.normalize("NFC", word))) is not None:
            return at
        return found[0] if len(found := alike.get(_gist(word), [])) == 1 else UNSEEN

    return np.array([position(word) for word in words], int)


def _gist(word: str) -> Hashable:
    """A gap makes pandas write 1 as 1.0, and Excel writes True as TRUE."""
    if len(word) <= 15:  # Longer codes are not told apart by a float.
        with suppress(ValueError):
            return float(word) if word[-1:].isdigit() else folded(word)
    return folded(word)


def _is_settled(found: Numbers, reading: Reading, table: Table, options: ReadOptions) -> bool:
    """Whether the numbers that were parsed in passing are the right ones."""
    if reading.categories is not None or reading.dates or reading.codes:
        return False
    is_as_before = found.mark == reading.decimal and _has_same_separator(table, options)
    return found.is_certain or not found.has_marked or bool(options.decimal) or is_as_before


def _has_same_separator(table: Table, options: ReadOptions) -> bool:
    return options.recipe is None or options.recipe.separator == table.separator


def _categories(
    cells: Texts, categories: Sequence[str], options: ReadOptions, tell: Tell
) -> np.ndarray:
    known = cells.without((*numbers.MISSING_WORDS, *options.missing))
    words = known.words.to_pylist()
    positions = positions_among(words, categories)
    if (is_unseen := positions == UNSEEN).any():
        unseen = [words[at] for at in np.flatnonzero(is_unseen)[:6]]
        tell(
            f"warning: column {cells.name!r} has {known.counts[is_unseen].sum():,} row(s) of an "
            f"unseen category ({listed(unseen, 5)}); every test for a category answers no"
        )
    return known.spread(positions)


def _dates(bare: Bare, style: DateStyle, options: ReadOptions) -> np.ndarray:
    if not len(bare.known.words):
        return bare.known.spread([])
    _refuse_others(bare, looks_like_date(bare.words).to_numpy(), "dates")
    if options.date_order or style.day_first is None:
        style = replace(style, day_first=date_style(bare.words, options.date_order).day_first)
    return bare.known.spread(parse_dates(bare.words, style))


def _numbers(
    bare: Bare, reading: Reading, certain: set[str], table: Table, options: ReadOptions
) -> np.ndarray:
    if not len(bare.known.words):
        return bare.known.spread([])
    if any(bare.unit) and _bare_unit(bare.unit) != _bare_unit(reading.unit):
        raise InputError(
            f"column {bare.known.name!r} has the unit {_bare_unit(bare.unit)!r}, but in training "
            f"it had {_bare_unit(reading.unit)!r}. Convert it, or remove the unit."
        )
    words = _coded(numbers.without_unit(bare.words, reading.unit), reading.codes)
    fitting = {mark: numbers.fits(words, mark).to_numpy() for mark in ".,"}
    mark = options.decimal or max(fitting, key=lambda m: (fitting[m].sum(), m == reading.decimal))
    _refuse_others(bare, fitting[mark], "numbers")
    if len(bare.marks) == 2 and not _has_same_separator(table, options):
        mark = decimal_mark(bare, certain, options.decimal, table.separator)
    return bare.known.spread(checked_size(numbers.parse_numbers(words, mark)[0], bare))


def _bare_unit(unit: tuple[str, str]) -> str:
    return "".join(unit).strip()


def _coded(words: pd.Series, codes: Mapping[str, float]) -> pd.Series:
    return words.replace({word: f"{code:g}" for word, code in codes.items()}) if codes else words


def _refuse_others(bare: Bare, is_kind: np.ndarray, kind: str) -> None:
    if not is_kind.all():
        line, cell = bare.first(~is_kind)
        raise InputError(
            f"column {bare.known.name!r} held {kind} in training, but line {line} has {cell!r}. "
            f"Mend it, or give --missing {cell!r}."
        )
