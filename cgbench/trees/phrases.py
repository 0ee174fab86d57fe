"""Thresholds, lists of categories and amounts, as a rule says them."""

import json
import math
import re
from collections.abc import Sequence

import numpy as np

from cgbench.trees.short_numbers import TRUSTED_DIGITS, short_cut, spelt
from cgbench.trees.terms import Term

SECONDS_A_DAY = 86_400
MOST_DAYS = 1e8  # numpy's calendar ends soon after.
MOST_LISTED, SHORTENED_TO = 12, 8
# What a reader could take for a part of the rule.
_MISTAKABLE = re.compile(r'^(missing$|one of |"|\s|$)|\s$|\((missing:|unseen:|this mostly)')
_MISTAKABLE_IN_LIST = re.compile(r'[,"]|^\.\.\.|\.\.\.$| \(| more$')


def at_most(threshold: float, margins: tuple[float, float], term: Term) -> str:
    if term.is_date and abs(threshold) < MOST_DAYS:
        return f"<= {_last_moment(threshold, *margins)}"
    if term.is_time and 0 <= threshold < 24:
        return f"<= {_last_time_of_day(threshold, *margins)}"
    cut = short_cut(threshold, *margins)
    return f"{'<' if cut.is_strict else '<='} {spelt(cut.number)}"


def category(name: str, is_listed: bool = False) -> str:
    """As it is, or as a JSON string if it could be misread."""
    is_mistakable = _MISTAKABLE.search(name) or (is_listed and _MISTAKABLE_IN_LIST.search(name))
    return name if name.isprintable() and not is_mistakable else quoted(name)


def quoted(name: str) -> str:
    """As a JSON string, in which only the characters that can be printed are themselves."""
    escaped = (json.dumps(letter, ensure_ascii=not letter.isprintable())[1:-1] for letter in name)
    return f'"{"".join(escaped)}"'


def printable(text: str) -> str:
    """Users' text on one line, without characters that a terminal or XML would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def one_of(terms: Sequence[Term]) -> str:
    """Some categories of one column. A long list is shortened."""
    names = [category(term.category or "", is_listed=True) for term in terms]
    return f"{terms[0].column} is one of {listing(names, terms[0].is_ordered)}"


def listing(names: Sequence[str], is_ordered: bool) -> str:
    if len(names) <= MOST_LISTED:
        return ", ".join(names)
    if is_ordered:
        return ", ".join([*names[:3], "...", *names[-2:]])
    return f"{', '.join(names[:SHORTENED_TO])} and {len(names) - SHORTENED_TO:,} more"


def amount(weight: float) -> str:
    """Seven digits, or all of a count."""
    digits = max(TRUSTED_DIGITS, len(f"{weight:.0f}")) if weight < 1e15 else TRUSTED_DIGITS
    return spelt(float(f"{weight:.{digits}g}"))


def percent(share: float) -> str:
    """With a decimal near 0 and 100, where it matters."""
    if share in (0, 1):
        return f"{share:.0%}"
    if min(share, 1 - share) < 0.0005:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.{int(min(share, 1 - share) < 0.0995)}%}"


def time_of_day(hours: float) -> str:
    """As `15:00`, with the seconds and their fraction only if it has them."""
    minutes, microseconds = divmod(round(hours * 3600e6), 60 * 10**6)
    seconds = f":{microseconds / 1e6:09.6f}".rstrip("0").rstrip(".") if microseconds else ""
    return f"{minutes // 60:02}:{minutes % 60:02}{seconds}"


def _last_time_of_day(hours: float, below: float, above: float) -> str:
    """The last minute at or before the threshold, or the last second if the times have seconds."""
    for per_hour in (60, 3600, 3600 * 10**6):
        if all(round(end * per_hour) / per_hour == end for end in (below, above)):
            break
    steps = round(hours * per_hour)
    return time_of_day((steps - (steps / per_hour > hours)) / per_hour)


def _last_moment(days: float, below: float, above: float) -> str:
    """The last day at or before the threshold, or between times of day the last second, in UTC."""
    if below % 1 == above % 1 == 0:
        return str(np.datetime64(math.floor(days), "D"))
    for unit, per_day in (("s", SECONDS_A_DAY), ("us", SECONDS_A_DAY * 10**6)):
        steps = round(days * per_day)
        steps -= steps / per_day > days
        if below <= steps / per_day or unit == "us":
            break
    return str(np.datetime64(steps, unit)).replace("T", " ")  # type: ignore[call-overload]
