"""Dates and times, as days since 1970."""

import re

import numpy as np
import pandas as pd

from cgbench.data.recipe import DateStyle
from cgbench.data.user.table import TEXT
from cgbench.errors import InputError

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*\.?"
_TIME = r"(,?[T ]\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?)?"
_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?"
_YEAR_LAST = r"(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})"
_NAMED = rf"\d\d?\.?[- ]{_MONTH},?[- ](\d\d|\d{{4}})|{_MONTH} \d\d?,? \d{{4}}"
_SHORT_YEAR = r"^(\d\d?\.?[-/. ]\w+\.?,?[-/. ])(\d\d)(?![\d:])"


def looks_like_date(cells: pd.Series) -> pd.Series:
    pattern = f"({_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED}){_TIME}"
    return cells.astype(TEXT).str.fullmatch(pattern).astype(bool)


def date_style(cells: pd.Series, order: str | None) -> DateStyle:
    """What the cells, which look like dates, or else the user's `order` say of them."""
    texts = cells.astype(object)
    year_last = texts[_has_year_last(cells)]
    day_first = _is_day_first(year_last, str(cells.name), order) if len(year_last) else None
    return DateStyle(day_first, _last_year(texts))


def parse_dates(cells: pd.Series, style: DateStyle) -> np.ndarray:
    """The days of cells that look like dates. A time without a zone counts as UTC."""
    end = style.last_year
    texts = cells.astype(object).str.replace(
        _SHORT_YEAR, lambda found: f"{found[1]}{end - (end - int(found[2])) % 100}", regex=True
    )
    year_last = _has_year_last(cells)
    if year_last.any():
        # Month first is what pandas reads by default.
        month_first = r"\2/\1/\3" if style.day_first else r"\1/\2/\3"
        texts[year_last] = texts[year_last].str.replace(
            rf"^{_YEAR_LAST}(?!\d)", month_first, regex=True
        )
    moments = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if moments.isna().any():
        moments = pd.to_datetime(texts, format="mixed", utc=True, errors="coerce")
    # pandas would read an impossible month as the day.
    invalid = moments.isna() | (year_last & texts.str.match(r"(1[3-9]|[2-9]\d)/").astype(bool))
    if invalid.any():
        line = invalid.idxmax()
        raise InputError(
            f"column {cells.name!r} holds dates, but {cells[line]!r} on line {line} is not a valid "
            "one. Mend it, or see --date-order and --categorical."
        )
    return ((moments - pd.Timestamp(0, tz="UTC").as_unit("s")) / pd.Timedelta(days=1)).to_numpy()


def _has_year_last(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(_YEAR_LAST + _TIME).astype(bool)


def _last_year(texts: pd.Series) -> int:
    """Two-digit years span as few years as they can, ending by 2068. The rest of the hundred lie
    half before and half after them, for the dates of new rows.
    """
    years = sorted({int(year) for year in texts.str.extract(_SHORT_YEAR)[1].dropna()})
    if not years:
        return 2068
    gaps = np.diff([*years, years[0] + 100])
    latest = years[int(gaps.argmax())]
    return latest + (2000 if latest <= 68 else 1900) + int(gaps.max()) // 2


def _is_day_first(texts: pd.Series, name: str, order: str | None) -> bool:
    if order:
        return order == "day-first"
    first, second = (texts.str.extract(_YEAR_LAST)[part].astype(int) for part in (0, 1))
    if (first > 12).any() or (second > 12).any():
        return bool((first > 12).any())
    if (first == second).all() or re.match(r"\d+\.", texts.iloc[0]):  # Dots always mean day first.
        return True
    raise InputError(
        f"column {name!r} has dates such as {texts[first != second].iloc[0]!r} that read both "
        "ways. Give --date-order day-first or --date-order month-first."
    )
