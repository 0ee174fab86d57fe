"""Thresholds in few digits."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

import numpy as np

TRUSTED_DIGITS, ALL_DIGITS = 7, 17
TINY = 1e-38  # scikit-learn's threshold 0 is a little above it in float64.
STEPS_IN_ONE = (1, 2, 4, 10, 20, 100, 1000, 10_000)  # whole numbers, halves, quarters, tenths, ...


class Cut(NamedTuple):
    """The test `x <= number`, or if it `is_strict`, `x < number`."""

    number: float
    is_strict: bool = False


def shortest_between(low: float, high: float, near: float) -> float:
    """The number with the fewest digits from `low` to just under `high`; else `near` itself."""
    if low <= 0 < high and abs(near) < high / 2 - low / 2:
        return 0.0
    for digits in range(1, ALL_DIGITS):
        for rounding in (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING):
            if low <= (found := _rounded(near, digits, rounding)) < high:
                return found
    return near


def on_steps(threshold: float, values: np.ndarray) -> float:
    """If all `values` are whole numbers, halves, tenths or the like: a threshold that is such a
    number too, or halfway between two. No such number changes its side.
    """
    values = values[~np.isnan(values)]
    if max(abs(threshold), np.abs(values).max(initial=0)) > 1e10:
        return threshold
    for steps in STEPS_IN_ONE:
        if all((np.rint(part * steps) / steps == part).all() for part in (values[:100], values)):
            last = round(threshold * steps)
            last -= last / steps > threshold
            return threshold if last / steps == threshold else (last + 0.5) / steps
    return threshold


def short_cut(threshold: float, below: float, above: float) -> Cut:
    """The shortest test that agrees with `x <= threshold` wherever it must.

    That is on every value of up to seven digits, and outside the margins `below` and `above`.
    """
    if abs(threshold) < TINY and below <= 0 < above:
        return Cut(0.0)
    past = math.nextafter(threshold, math.inf)
    for digits in range(TRUSTED_DIGITS, ALL_DIGITS):
        last, first = (
            _rounded(threshold, digits, ROUND_FLOOR),
            _rounded(past, digits, ROUND_CEILING),
        )
        fitting = [Cut(last)] * (below <= last) + [Cut(first, True)] * (first <= above)
        if fitting:
            return min(fitting, key=lambda cut: len(spelt(cut.number)))
    return Cut(threshold)


def spelt(number: float) -> str:
    """All the digits that it takes to get the number back, and no more."""
    if number and not 1e-7 <= abs(number) < 1e16:
        return np.format_float_scientific(number, trim="-", exp_digits=1).replace("e+", "e")
    return np.format_float_positional(number + 0.0, trim="-")


def _rounded(number: float, digits: int, rounding: str) -> float:
    # From its shortest spelling, so that 0.3 is not taken for a little less.
    return float(Context(digits, rounding).plus(Decimal(repr(float(number)))))
