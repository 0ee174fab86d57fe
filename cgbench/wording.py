"""Counts and lists, as they stand in a sentence."""

from collections.abc import Iterable, Sequence
from numbers import Integral


def counted(count: int, noun: str) -> str:
    """As in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}{agreeing(count, '', 's')}"


def joined(items: Iterable[object], last: str = "and") -> str:
    """As in "a", "a and b" and "a, b and c"."""
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def agreeing(count: int, singular: str, plural: str) -> str:
    """The form of a word that goes with this count."""
    return singular if count == 1 else plural


def at_depths(depths: Sequence[int | str]) -> str:
    """As in "at depth 3", "at depths 2, 3 and 4" and "at any depth"."""
    limits = [depth for depth in depths if isinstance(depth, Integral)]
    said = [f"at {agreeing(len(limits), 'depth', 'depths')} {joined(limits)}"] if limits else []
    return joined(said + ["at any depth"] * (len(limits) < len(depths)))
