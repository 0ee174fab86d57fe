"""The names of columns."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from cgbench.errors import InputError, listed, unknown


class UnknownColumn(InputError):
    """The table lacks a column, perhaps because its header was misread."""


def distinct_names(names: Iterable[str]) -> list[str]:
    """An empty name becomes `column1`, ..., and a repeated one gets its column's number."""
    distinct: dict[str, None] = {}
    for number, name in enumerate(names, start=1):
        name = unicodedata.normalize("NFC", name).strip() or f"column{number}"
        while name in distinct:
            name = f"{name} ({number})"
        distinct[name] = None
    return list(distinct)


def headings_of(names: Sequence[str]) -> dict[str, str]:
    """What the header had for each of the `distinct_names`."""
    headings: dict[str, str] = {}
    for number, name in enumerate(names, start=1):
        stem = name.removesuffix(f" ({number})")
        headings[name] = "" if name == f"column{number}" else stem if stem in headings else name
    return headings


def by_place(places: Mapping[str, int]) -> list[str]:
    """The names in their places, and "" for a column that has neither a name nor a value."""
    names = {at: name for name, at in places.items()}
    return [names.get(at, "") for at in range(max(names, default=-1) + 1)]


def find_column(wanted: str, names: list[str], role: str) -> str:
    """A column by its name, in any letter case, or by its number from 1 in `names`."""
    matches, known = matching(wanted, names), list(filter(None, names))
    if len(matches) > 1:
        raise InputError(f"{wanted!r} could be any of {matches}. Give the exact spelling.")
    choice = f"The columns are {listed(known, 30)}."
    if not matches:
        raise UnknownColumn(unknown(f"{role} column", wanted, known, choice))
    if not matches[0]:
        raise InputError(f"the {role} column {wanted} is empty. {choice}")
    return matches[0]


def matching(wanted: str, names: list[str]) -> list[str]:
    if wanted and wanted in names:
        return [wanted]
    for spelling in (folded(wanted), folded(wanted.removeprefix("#"))):
        if matches := [name for name in names if name and folded(name) == spelling]:
            return matches
    return [names[int(wanted) - 1]] if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else []


def name_words(name: str) -> str:
    """`PassengerId` and `passenger.id` as `passenger id`."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w ]", " ", name))


def folded(name: str) -> str:
    """Without the differences of case, spacing and character width that people overlook."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
