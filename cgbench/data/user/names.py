"""The names of columns."""

import re
import unicodedata
from collections.abc import Iterable

from cgbench.errors import InputError, listed, unknown


def distinct_names(names: Iterable[str]) -> list[str]:
    """An empty name becomes `column1`, ..., and a repeated one gets its column's number."""
    distinct: dict[str, None] = {}
    for number, name in enumerate(names, start=1):
        name = unicodedata.normalize("NFC", name).strip() or f"column{number}"
        while name in distinct:
            name = f"{name} ({number})"
        distinct[name] = None
    return list(distinct)


def find_column(wanted: str, names: list[str], role: str) -> str:
    """A column by its name, in any letter case, or by its number from 1."""
    matches = matching(wanted, names)
    if len(matches) > 1:
        raise InputError(f"{wanted!r} could be any of {matches}. Give the exact spelling.")
    if not matches:
        raise unknown(f"{role} column", wanted, names, f"The columns are {listed(names, 30)}.")
    return matches[0]


def matching(wanted: str, names: list[str]) -> list[str]:
    if wanted in names:
        return [wanted]
    for spelling in (folded(wanted), folded(wanted.removeprefix("#"))):
        if matches := [name for name in names if folded(name) == spelling]:
            return matches
    return [names[int(wanted) - 1]] if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else []


def name_words(name: str) -> str:
    """`PassengerId` and `passenger.id` as `passenger id`."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w ]", " ", name))


def folded(name: str) -> str:
    """Without the differences of case, spacing and character width that people overlook."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
