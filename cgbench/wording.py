"""Counts and lists, as they stand in a sentence."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """As in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(items: Iterable[object], last: str = "and") -> str:
    """As in "a", "a and b" and "a, b and c"."""
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def agreeing(count: int, singular: str, plural: str) -> str:
    """The form of a word that goes with this count."""
    return singular if count == 1 else plural
