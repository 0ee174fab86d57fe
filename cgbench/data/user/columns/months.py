"""A year and a month, such as `1997-03`, `March 1997` or `Mar-97`, as the month's first day."""

import pandas as pd

_YEAR = "((?:1[7-9]|2[01])[0-9][0-9])"
_NUMBER = "(0?[1-9]|1[0-2])"
_NAME = (
    "(?i:(jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?))\.?"
)
_BETWEEN = "(?:, ?| ?[-/] ?|[ _]?)"
_SHORT = "([0-9][0-9])"
# A dot is not among the separators, since 1997.03 and 3.1997 are decimals.
_SURE = {
    f"{_YEAR}(?:[-/]|[- ]?[Mm]){_NUMBER}": r"\1-\2-1",
    f"{_NUMBER}[-/]{_YEAR}": r"\2-\1-1",
    f"{_YEAR}{_BETWEEN}{_NAME}": r"1 \2 \1",
    f"{_NAME}{_BETWEEN}{_YEAR}": r"1 \1 \2",
    f"{_NAME}[- ]?'{_SHORT}": r"1 \1 \2",
}
_SHORT_YEAR = {f"{_NAME}[-/ ]?{_SHORT}": r"1 \1 \2", f"{_SHORT}[-/ ]{_NAME}": r"1 \2 \1"}
_YEAR_ALONE = {_YEAR: r"\1-1-1"}


def as_dates(words: pd.Series, is_monthly: bool) -> pd.Series:
    """Other words stay as they are. Only in a column that `is_monthly` is `Mar-12` a month of
    2012, and `1997` January of that year.
    """
    for pattern, date in (_SURE | _SHORT_YEAR | _YEAR_ALONE if is_monthly else _SURE).items():
        words = words.str.replace(f"^{pattern}$", date, regex=True)
    return words


def are_monthly(words: pd.Series) -> bool:
    """Whether some words name a month of a year, and cannot well be anything else."""
    if not (sure := _matching(words, _SURE)).empty:
        return not (_are_seasons(words) or sure.str.startswith("1/").all())  # as 1/2000 is
    short = _matching(words, _SHORT_YEAR)
    if short.empty:
        return False
    years = short.str.replace("[^0-9]", "", regex=True).astype(int)
    if not years.between(1, 31).all():
        return True
    # Spreadsheets write a month as Mar-12, and a day as 12-Mar.
    span_a_month = years.min() <= 3 and years.max() >= 28
    return bool(short.str.fullmatch(f"{_NAME}-{_SHORT}").all()) and not span_a_month


def _matching(words: pd.Series, patterns: dict[str, str]) -> pd.Series:
    return words[words.str.fullmatch(f"(?:{'|'.join(patterns)})").astype(bool)]


def _are_seasons(words: pd.Series) -> bool:
    """`2010-11, 2011-12` are ranges of years."""
    pairs = words[words.str.fullmatch(f"{_YEAR}[-/]{_SHORT}").astype(bool)]
    spans = {(int(pair[5:]) - int(pair[:4])) % 100 for pair in pairs}
    return spans == {1} or (len(spans) == 1 and any(int(pair[5:]) > 12 for pair in pairs))
