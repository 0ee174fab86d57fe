"""A column of dates and times: how they are written, and each row's days since 1970."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.data.recipe import DateStyle, Reading
from cgbench.data.user.columns import months, zones
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note, Refusal, Remedy, conversion
from cgbench.data.user.columns.times import HALF_OF_DAY, SPACE
from cgbench.data.user.table import TEXT

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*\.?"
_TIME = r"(,?[T ]\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?)?"
_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?"
_YEAR_LAST = r"(\d\d?)[-/.](\d\d?)[-/.](\d\d|\d{4})"
_NAMED = rf"\d\d?\.?[- ]{_MONTH},?[- ](\d\d|\d{{4}})|{_MONTH} \d\d?,? \d{{4}}"
_SHORT_YEAR = r"^(\d\d?\.?[-/. ]\w+\.?,?[-/. ])(\d\d)(?![\d:])"
_STANDARD = f"({_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED}){_TIME}"
_DAY = r"\d\d?(st|nd|rd|th)?"
_ANY_FORM = (
    r"((?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"(?P<date>{_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED}|({_DAY} {_MONTH}|{_MONTH} {_DAY}),? \d{{4}})"
    r"(,?(T| | at )(?P<time>\d\d?:\d\d(:\d\d([.,]\d+)?)?)"
    rf"({SPACE}?(?P<half>{HALF_OF_DAY}))? ?(?P<zone>{zones.ZONE})?)?"
)


def decide(bare: Bare, order: str | None, note: Note) -> Reading | None:
    """None unless every word is a date."""
    is_monthly = not looks_like_date(bare.words).all()
    if is_monthly and not which_are_dates(bare).all():
        return None
    detail = "; a month or a year counts as its first day" * is_monthly
    note(conversion(bare.name, f"dates, as days since 1970{detail}"))
    style = _style(_in_full(bare, is_monthly), order)
    return Reading(bare.name, dates=replace(style, is_monthly=is_monthly))


def adapt(style: DateStyle, bare: Bare, order: str | None) -> DateStyle:
    """The training rows' style, with the order of day and month if they left that open."""
    words = _in_full(bare, style.is_monthly)
    if not (is_date := looks_like_date(words).to_numpy()).all():
        raise bare.changed_kind("dates", ~is_date)
    if order or style.day_first is None:
        return replace(style, day_first=_style(words, order).day_first)
    return style


def values(style: DateStyle, bare: Bare) -> np.ndarray:
    words = _in_full(bare, style.is_monthly)
    days = _days(words, style)
    if (is_invalid := np.isnan(days)).any():
        cell, settings = bare.first(is_invalid), bare.ways_out(is_invalid)
        if not np.isnan(_days(words, replace(style, day_first=not style.day_first))).any():
            settings = {"date_order": ["month-first" if style.day_first else "day-first"]}
        fact = f"column {bare.name!r} holds dates, but {cell.text!r} on ", cell
        raise Refusal(
            *fact,
            " is not a valid one",
            remedy=Remedy.MEND_DATE,
            column=bare.name,
            settings=settings,
        )
    return bare.known.spread(days)


def which_are_dates(bare: Bare) -> np.ndarray:
    """Which words are dates. Months count too, if the column is sure to hold some."""
    words = _in_full(bare, True) if months.are_monthly(bare.plain) else bare.words
    return looks_like_date(words).to_numpy()


def looks_like_date(cells: pd.Series) -> pd.Series:
    """Which cells are dates with a day. A month alone may well be a column's name."""
    return cells.astype(TEXT).str.fullmatch(f"(?:{_ANY_FORM})").astype(bool)


def _standard(words: pd.Series) -> pd.Series:
    """Dates without a weekday or an ordinal's ending, and with any zone as an offset."""
    is_usual = words.str.fullmatch(_STANDARD).astype(bool)
    if is_usual.all() or not (is_other := looks_like_date(words) & ~is_usual).any():
        return words
    return words.mask(is_other, words[is_other].map(_in_standard_form)).astype(TEXT)


def _in_standard_form(word: str) -> str:
    found = re.fullmatch(_ANY_FORM, word)
    assert found
    date = re.sub(r"(?<=\d)(st|nd|rd|th)", "", found["date"])
    half = found["half"] and f"{found['half'][0].upper()}M"
    zone = found["zone"] and zones.as_offset(found["zone"])
    return " ".join(filter(None, (date, found["time"], half, zone)))


def _in_full(bare: Bare, is_monthly: bool) -> pd.Series:
    are_full = looks_like_date(bare.words).all()
    return _standard(bare.words if are_full else months.as_dates(bare.plain, is_monthly))


def _style(cells: pd.Series, order: str | None) -> DateStyle:
    """What the cells, which look like dates, or else the user's `order` say of them."""
    texts = cells.astype(object)
    year_last = texts[_has_year_last(cells)]
    day_first = _is_day_first(year_last, str(cells.name), order) if len(year_last) else None
    return DateStyle(day_first, _last_year(texts))


def _days(cells: pd.Series, style: DateStyle) -> np.ndarray:
    """The days of cells that look like dates, or NaN. A time without a zone counts as UTC."""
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
    days = (moments - pd.Timestamp(0, tz="UTC").as_unit("s")) / pd.Timedelta(days=1)
    return np.where(invalid, np.nan, days.to_numpy())


def _has_year_last(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(_YEAR_LAST + _TIME).astype(bool)


def _last_year(texts: pd.Series) -> int:
    """The last year of the century in which two-digit years are read.

    It is centred on the shortest span that holds them and ends by 2068, or, if there are none, on
    the years that are written in full. That leaves room for the dates of new rows.
    """
    years = sorted({int(year) for year in texts.str.extract(_SHORT_YEAR)[1].dropna()})
    if not years:
        sample = texts.iloc[:: max(1, len(texts) // 1000)]
        in_full = sample.str.extract(r"(\d{4})")[0].astype(float).fillna(2018).to_numpy()
        return int(np.median(in_full)) + 50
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
    fact = f"column {name!r} has dates such as {texts[first != second].iloc[0]!r}"
    raise Refusal(f"{fact} that read both ways", remedy=Remedy.STATE_DATE_ORDER, column=name)
