"""Decide what each feature column holds, and turn it into numbers."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cgbench.data.recipe import Reading
from cgbench.data.user.columns import numbers, text_kinds
from cgbench.data.user.columns.dates import date_style, looks_like_date, parse_dates
from cgbench.data.user.columns.decimal_marks import are_settled, decimal_mark
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import LARGEST, Numbers, Table, Texts
from cgbench.errors import InputError, Tell

MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are numbers, or positions in the reading's categories; NaN where missing."""

    reading: Reading
    values: np.ndarray


def read_columns(table: Table, names: list[str], options: ReadOptions, tell: Tell) -> list[Column]:
    """Those of `names` that can serve as features. The options must hold exact names."""
    forced = {*options.categorical, *table.declared.nominal}
    as_text = {*forced, *table.declared.text}
    plain = {n: table.numbers[n] for n in names if n in table.numbers and n not in as_text}
    texts = table.texts([name for name in names if name not in plain])
    bare = {name: Bare.of(texts[name], options.missing) for name in texts if name not in forced}
    doubtful = [name for name, found in plain.items() if found.has_marked and not found.is_certain]
    certain = certain_marks(plain, bare)
    if not are_settled([plain[name] for name in doubtful], certain, options, table.separator):
        texts |= table.texts(doubtful)
        bare |= {name: Bare.of(texts[name], options.missing) for name in doubtful}
        certain = certain_marks(plain, bare)

    columns = []
    for name in names:
        if name in forced:
            column: Column | None = _categories(texts[name], options, tell)
        elif name not in bare:
            column = _plain_numbers(name, plain[name], tell)
        elif bare[name].marks and not (name in as_text and bare[name].are_whole):
            column = _numbers(bare[name], certain, options, table.separator, tell)
        else:
            column = _dates_or_text(texts[name], bare[name], name in as_text, options, tell)
        if column and _has_values(column, options, tell):
            columns.append(column)
    return columns


def factorize(known: Texts, tell: Tell) -> tuple[list[int], list[str]]:
    """Each word's position among the sorted distinct texts, and those."""
    words = [unicodedata.normalize("NFC", word) for word in known.words.to_pylist()]
    positions = {word: at for at, word in enumerate(sorted(set(words)))}
    spellings: dict[str, str] = {}
    for text in positions:
        if (other := spellings.setdefault(folded(text).rstrip("."), text)) != text:
            both = f"both {other!r} and {text!r}"
            tell(f"warning: column {known.name!r} has {both}; they are kept apart")
            break
    return [positions[word] for word in words], list(positions)


def gap_counts(columns: Iterable[Column]) -> tuple[int, str] | None:
    """How many values are missing, and where; None if none is."""
    counts = ((c.reading.column, int(np.isnan(c.values).sum())) for c in columns)
    if not (gaps := {name: count for name, count in counts if count}):
        return None
    where = [f"{count:,} in {name!r}" for name, count in gaps.items()]
    return sum(gaps.values()), ", ".join(where[:MOST_LISTED]) + ", ..." * (len(where) > MOST_LISTED)


def checked_size(values: np.ndarray, bare: Bare) -> np.ndarray:
    """The values of the words, unless one is too large."""
    if (too_large := np.abs(values) > LARGEST).any():
        line, cell = bare.first(too_large)
        raise InputError(
            f"column {bare.known.name!r} has an infinite or too large value ({cell}) on line "
            f"{line}. Replace it, or count it as missing with --missing={cell}"
        )
    return values


def certain_marks(plain: dict[str, Numbers], bare: dict[str, Bare]) -> set[str]:
    """The decimal marks that some column cannot do without."""
    certain = {found.mark for found in plain.values() if found.is_certain}
    return certain | {min(found.marks) for found in bare.values() if len(found.marks) == 1}


def _plain_numbers(name: str, found: Numbers, tell: Tell) -> Column:
    if found.mark == "," and found.has_marked:
        tell(f"column {name!r}: numbers with decimal commas")
    return Column(Reading(name, found.mark), found.values)


def _numbers(
    bare: Bare, certain: set[str], options: ReadOptions, separator: str | None, tell: Tell
) -> Column:
    name = bare.known.name
    mark = decimal_mark(bare, certain, options.decimal, separator)
    values, is_grouped = numbers.parse_numbers(bare.words, mark)
    conversions = {
        "decimal commas": mark == "," and bare.words.str.contains(",").any(),
        "thousands separators": is_grouped,
        f"the unit {''.join(bare.unit).strip()!r}": any(bare.unit),
    }
    if found := [conversion for conversion, applies in conversions.items() if applies]:
        tell(f"column {name!r}: numbers with {' and '.join(found)}")
    return Column(Reading(name, mark, bare.unit), bare.known.spread(checked_size(values, bare)))


def _dates_or_text(
    cells: Texts, bare: Bare, is_declared_text: bool, options: ReadOptions, tell: Tell
) -> Column | None:
    """None for text that says nothing of any other row."""
    name, is_unique = cells.name, text_kinds.never_repeats(bare.known)
    if bare.may_hold_values:
        is_date = looks_like_date(bare.words).to_numpy()
        if is_date.all():
            tell(f"column {name!r}: dates, as days since 1970")
            style = date_style(bare.words, options.date_order)
            days = parse_dates(bare.words, style)
            return Column(Reading(name, dates=style), bare.known.spread(days))
        is_number = bare.is_number()
        is_unique |= not is_number.all() and text_kinds.are_codes(bare.known, is_number)
        if not is_declared_text and name not in options.keep:
            _refuse_strays(bare, is_date, "dates", is_unique)
            _refuse_strays(bare, is_number, "numbers", is_unique)
        if is_number.any() and not (is_unique or is_declared_text):
            word = bare.first(~is_number)[1]
            tell(f"warning: column {name!r} mixes numbers with words such as {word!r}")
    if is_unique and name not in options.keep:
        tell(
            f"left out {name!r}: it looks like an identifier, with {len(bare.known.words):,} "
            f"different texts in {bare.known.counts.sum():,} rows (--keep {name!r} keeps it)"
        )
        return None
    return _categories(cells, options, tell)


def _refuse_strays(bare: Bare, is_kind: np.ndarray, kind: str, is_unique: bool) -> None:
    name, counts = bare.known.name, bare.known.counts
    is_most = 2 * counts[is_kind].sum() >= counts.sum()
    is_many = not is_unique and bare.words[is_kind].nunique() > text_kinds.FEW_VALUES
    if not (is_most or is_many) or text_kinds.are_levels(bare.words, counts, is_kind):
        return
    if kind == "numbers" and text_kinds.are_codes(bare.known, is_kind):
        return
    line, cell = bare.first(~is_kind)
    raise InputError(
        f"column {name!r} holds {kind}, but line {line} has {cell!r}. Mend it, or give "
        f"--missing {cell!r}, --categorical {name!r} or --ignore {name!r}."
    )


def _categories(cells: Texts, options: ReadOptions, tell: Tell) -> Column:
    known = cells.without((*numbers.MISSING_WORDS, *options.missing))
    positions, categories = factorize(known, tell)
    tell(f"column {cells.name!r}: text, one-hot encoded as {len(categories):,} features")
    return Column(Reading(cells.name, categories=tuple(categories)), known.spread(positions))


def _has_values(column: Column, options: ReadOptions, tell: Tell) -> bool:
    name = column.reading.column
    if np.isnan(column.values).all():
        tell(f"column {name!r} has no values and is left out")
        return False
    if name not in options.keep and _is_identifier(column):
        tell(
            f"warning: column {name!r} looks like an identifier. "
            f"Leave it out with --ignore {name!r}"
        )
    return True


def _is_identifier(column: Column) -> bool:
    """Text that hardly repeats, or distinct whole numbers that count the rows or are named so."""
    values, reading = column.values, column.reading
    if reading.categories is not None:
        return len(reading.categories) > 0.9 * len(values)
    if not float(values[0]).is_integer() or not (values == values.round()).all():
        return False
    span = np.ptp(values)
    named = re.search(r"(?i:(^|[\W_])(id|index|key|no|nr|number)$)|[a-z]I[dD]$", reading.column)
    is_likely = span >= len(values) - 1 and (bool(named) or span < 1.1 * len(values))
    return is_likely and len(np.unique(values)) == len(values)
