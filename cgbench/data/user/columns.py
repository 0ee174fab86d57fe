"""Decide what each feature column holds, and turn it into numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.data.user import numbers
from cgbench.data.user.dates import looks_like_date, parse_dates
from cgbench.data.user.grid import TEXT
from cgbench.data.user.header import folded
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

FEW_VALUES = 10
LARGEST = float(np.finfo(np.float32).max)  # scikit-learn's trees hold float32

Tell = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are numbers, or positions in `categories`; NaN where missing."""

    name: str
    values: np.ndarray
    categories: list[str] | None = None


def read_columns(
    table: pd.DataFrame, options: ReadOptions, separator: str | None, tell: Tell
) -> list[Column]:
    """Every column with a value in it. `options.categorical` must hold exact names."""
    marks = {
        name: numbers.possible_marks(_as_numbers(table[name], options)[0])
        for name in table
        if table[name].dtype == TEXT and name not in options.categorical
    }
    certain = {next(iter(possible)) for possible in marks.values() if len(possible) == 1}
    columns = []
    for name, cells in table.items():
        if name in options.categorical:
            column = _categories(as_text(cells), options, tell)
        elif cells.dtype != TEXT:
            missing = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce")
            column = _checked(name, cells.mask(cells.isin(missing)).to_numpy(), cells)
        elif marks[name]:
            column = _numbers(cells, marks[name], certain, options, separator, tell)
        else:
            column = _dates_or_categories(cells, options, tell)
        if np.isnan(column.values).all():
            tell(f"column {name!r} has no values and is left out")
            continue
        if _is_identifier(column):
            tell(
                f"warning: column {name!r} looks like an identifier. "
                f"Leave it out with --ignore {name!r}"
            )
        columns.append(column)
    return columns


def as_text(cells: pd.Series) -> pd.Series:
    """A column of floats as it would stand in a text file."""
    if cells.dtype == TEXT:
        return cells
    texts = {value: repr(float(value)).removesuffix(".0") for value in cells.dropna().unique()}
    return cells.map(texts).astype(TEXT).fillna("")


def factorize(cells: pd.Series, name: str, tell: Tell) -> tuple[np.ndarray, list[str]]:
    """Each cell's position among the sorted distinct texts, and those."""
    if cells.str.contains(r"[^\x00-\x7f]").any():
        cells = cells.str.normalize("NFC")
    codes, distinct = pd.factorize(cells, sort=True)
    spellings: dict[str, str] = {}
    for text in distinct:
        if (other := spellings.setdefault(folded(text).rstrip("."), text)) != text:
            tell(f"warning: column {name!r} has both {other!r} and {text!r}; they are kept apart")
            break
    return codes, list(distinct)


def _as_numbers(cells: pd.Series, options: ReadOptions) -> tuple[pd.Series, str]:
    """The cells that are not missing, plain and without their unit; and that unit."""
    known = cells[~cells.isin((*numbers.MISSING_NUMBERS, *options.missing))]
    return numbers.without_unit(numbers.plain(known))


def _spread(values: np.ndarray, known: pd.Series, cells: pd.Series) -> np.ndarray:
    return pd.Series(values, index=known.index, dtype=float).reindex(cells.index).to_numpy()


def _numbers(
    cells: pd.Series,
    possible: set[str],
    certain: set[str],
    options: ReadOptions,
    separator: str | None,
    tell: Tell,
) -> Column:
    known, unit = _as_numbers(cells, options)
    mark = _decimal_mark(known, possible, certain, options.decimal, separator)
    values, is_grouped = numbers.parse_numbers(known, mark)
    conversions = {
        "decimal commas": mark == "," and known.str.contains(",").any(),
        "thousands separators": is_grouped,
        f"the unit {unit!r}": unit,
    }
    if found := [conversion for conversion, applies in conversions.items() if applies]:
        tell(f"column {cells.name!r}: numbers with {' and '.join(found)}")
    return _checked(cells.name, _spread(values, known, cells), cells)


def _decimal_mark(
    known: pd.Series,
    possible: set[str],
    certain: set[str],
    given: str | None,
    separator: str | None,
) -> str:
    """By the user's word, the column, the file's other columns, then the separator's custom."""
    if given and given not in possible:
        line = (~numbers.fits(known, given)).idxmax()
        raise InputError(
            f"column {known.name!r}: {known[line]!r} on line {line} does not fit --decimal {given}"
        )
    if given or len(possible) == 1:
        return given or next(iter(possible))
    marked = known[known.str.contains("[.,]")]
    if marked.empty or separator is None:
        return "."
    if len(certain) == 1:
        return next(iter(certain))
    # No program writes both 950 and 1.200 if it means decimals.
    looks_grouped = len(marked) < len(known) and marked.str.contains(r"\.\d\d0$").any()
    is_customary = separator == "," or (separator != ";" and "." in marked.iloc[0])
    if not certain and is_customary and not looks_grouped:
        return "."
    raise InputError(
        f"column {known.name!r}: {marked.iloc[0]!r} on line {marked.index[0]} could have a "
        "decimal mark or a thousands separator. Give --decimal . or --decimal ,"
    )


def _checked(name: str, values: np.ndarray, cells: pd.Series) -> Column:
    if (too_large := np.abs(values) > LARGEST).any():
        line = cells.index[too_large.argmax()]
        raise InputError(
            f"column {name!r} has an infinite or too large value ({cells[line]}) on line {line}. "
            f"Replace it, or count it as missing with --missing={cells[line]}"
        )
    return Column(name, values)


def _dates_or_categories(cells: pd.Series, options: ReadOptions, tell: Tell) -> Column:
    known, _ = _as_numbers(cells, options)
    is_date = looks_like_date(known)
    if is_date.all():
        tell(f"column {cells.name!r}: dates, as days since 1970")
        days = parse_dates(known, cells.name, options.date_order)
        return Column(f"{cells.name} (days since 1970)", _spread(days, known, cells))
    is_number = max((numbers.fits(known, mark) for mark in ".,"), key=pd.Series.sum)
    for kind, is_kind in (("dates", is_date), ("numbers", is_number)):
        # Levels such as 2, 4, more are categories: few values, and every word is common.
        words = known[~is_kind].value_counts()
        are_levels = known.nunique() <= FEW_VALUES and words.min() >= max(3, len(known) / 10)
        if (is_kind.mean() >= 0.5 or known[is_kind].nunique() > FEW_VALUES) and not are_levels:
            line = (~is_kind).idxmax()
            raise InputError(
                f"column {cells.name!r} holds {kind}, but line {line} has {cells[line]!r}. Mend "
                f"it, or give --missing {cells[line]!r} or --categorical {cells.name!r}."
            )
    if is_number.any():
        word = known[~is_number].iloc[0]
        tell(f"warning: column {cells.name!r} mixes numbers with words such as {word!r}")
    return _categories(cells, options, tell)


def _categories(cells: pd.Series, options: ReadOptions, tell: Tell) -> Column:
    known = cells[~cells.isin((*numbers.MISSING_WORDS, *options.missing))]
    codes, categories = factorize(known, cells.name, tell)
    tell(f"column {cells.name!r}: text, one-hot encoded as {len(categories):,} features")
    return Column(cells.name, _spread(codes, known, cells), categories)


def _is_identifier(column: Column) -> bool:
    """Text that hardly repeats, or distinct whole numbers that count the rows or are named so."""
    values = column.values
    if column.categories is not None:
        return len(column.categories) > 0.9 * len(values)
    if not (values == values.round()).all() or len(np.unique(values)) < len(values):
        return False
    is_named_so = re.search(r"(?i:(^|[\W_])(id|index|key|no|nr|number)$)|[a-z]I[dD]$", column.name)
    return bool(is_named_so) or np.ptp(values) < 1.1 * len(values)
