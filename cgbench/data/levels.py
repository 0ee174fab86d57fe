"""Texts that name the steps of a scale, such as `<1, 1, 2, 3+` or `18-29, 30-44, > 60`."""

import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_SCALES = {None: 1, "k": 1e3, "m": 1e6}
# A minus is a sign only where it cannot be the dash of a range.
_NUMBER = re.compile(
    r"(?P<sign>(?:^|(?<=[(\[<>=≤≥,;-])|(?<=to )|(?<=[<>=≤≥,;-] )|(?<=than )|(?<=below ))-)?"
    r"[$€£¥₹]?(?:(?P<grouped>[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?!\d))"
    r"|(?P<plain>\d+(?:[.,]\d+)?|\.\d+|\binf\b))(?:(?P<scale>[km])\b)?"
)
_BELOW = re.compile(r"[<≤]|\b(up to|at most|under|below|less|fewer|younger|lower|lt|le)\b")
_ABOVE = re.compile(r"[>≥]|#.*\+|\b(at least|over|above|more|plus|up|older|greater|higher|gt|ge)\b")
_RANGE = re.compile(r"#.*([-<≤]|\b(to|and|through)\b).*#|^[(\[]# ?[,;] ?#[)\]]$")
_FILLER = re.compile(r"\b(than|or|and|to|through|between|from|of|old)\b")
_INTERVAL = re.compile(r"^([(\[][^,]+),(?=[^,]+[)\]]$)")


class _Level(NamedTuple):
    low: float
    high: float
    unit: str


def level_order(categories: Sequence[str], declared: Sequence[str] = ()) -> tuple[int, ...] | None:
    """Their positions from low to high: as `declared`, or by their numbers, ranges and open ends.

    Numbers alone have no order: whoever made them categories meant them as names.
    """
    ranks = {unicodedata.normalize("NFC", name.strip()): at for at, name in enumerate(declared)}
    if categories and set(categories) <= set(ranks):
        return tuple(sorted(range(len(categories)), key=lambda at: ranks[categories[at]]))
    levels = list(filter(None, itertools.takewhile(bool, map(_level, categories))))
    if len(levels) < max(len(categories), 3):
        return None
    steps = sorted((level, at) for at, level in enumerate(levels))
    scale = [level for level, _ in steps]
    is_scale = (
        any(level.low < level.high or level.low == math.inf for level in scale)
        and len({level.unit for level in scale} - {""}) <= 1
        and all(itertools.starmap(_precedes, itertools.pairwise(scale)))
    )
    return tuple(at for _, at in steps) if is_scale else None


def _precedes(first: _Level, second: _Level) -> bool:
    """`<5` comes before `<10`. Otherwise levels may touch, but not overlap."""
    if first[:2] == second[:2]:
        return False
    are_open = first.low == second.low == -math.inf or first.high == second.high == math.inf
    return first.high <= second.low or are_open


def _level(category: str) -> _Level | None:
    text = _INTERVAL.sub(r"\1;", re.sub("[\u2010-\u2015\u2212]", "-", category.casefold()))
    text = text.replace("_", " ").strip()
    found, shape = list(_NUMBER.finditer(text)), _NUMBER.sub("#", text)
    words = _FILLER.sub("", _ABOVE.sub("", _BELOW.sub("", shape.replace("#", " "))))
    unit = " ".join(dict.fromkeys(w.removesuffix("s") for w in re.findall(r"[^\W\d]+", words)))
    is_below, is_above = _BELOW.search(shape), _ABOVE.search(_BELOW.sub("", shape))
    if len(found) == 2 and _RANGE.search(shape):
        low, high = map(_value, found)
        if not found[0]["scale"] and low * _SCALES[found[1]["scale"]] <= high:  # 50-100K
            low *= _SCALES[found[1]["scale"]]
        return _Level(low, high, unit) if low <= high else None
    if len(found) == 1 and not (is_below and is_above):
        value = _value(found[0])
        return _Level(-math.inf if is_below else value, math.inf if is_above else value, unit)
    return _Level(math.inf, math.inf, "") if text == "more" else None


def _value(number: re.Match[str]) -> float:
    digits = (number["grouped"] or "").replace(",", "") or number["plain"].replace(",", ".")
    return float(digits) * _SCALES[number["scale"]] * (-1 if number["sign"] else 1)
