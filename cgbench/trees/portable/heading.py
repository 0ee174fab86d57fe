"""The comment at the top of an export, which says what form each column must have."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from cgbench.trees.phrases import printable
from cgbench.trees.portable.conditions import Portable


class Forms(NamedTuple):
    """What each kind of column must hold, in one language's words."""

    number: str
    text: str
    date: str
    no_gap: str


def column_forms(portable: Portable, forms: Forms, quoted: Callable[[str], str]) -> Iterator[str]:
    """A line for each column that the tree uses."""
    for column, (term, *_) in portable.columns.items():
        form = forms.date if term.is_date else forms.number if term.category is None else forms.text
        no_gap = forms.no_gap if column in portable.columns_without_fills else None
        parts = filter(None, [form, portable.hints.get(column), no_gap])
        yield f"  {quoted(column)}: {', '.join(parts)}"


def commented(mark: str, lines: Iterable[str]) -> list[str]:
    """No line break in a user's text gets out of the comment."""
    return [f"{mark} {printable(line)}" for line in lines]
