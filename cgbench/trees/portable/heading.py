"""The comment at the top of an export, which says what form each column must have."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from cgbench.trees.phrases import printable
from cgbench.trees.portable.conditions import Portable

N_EXAMPLES = 3  # They show, for one, that a truth value is the text 'True' and not 1.

Spelling = Callable[[str], str]


class Forms(NamedTuple):
    """What each kind of column must hold, in one language's words."""

    number: str
    text: str
    date: str
    no_gap: str


def column_forms(
    portable: Portable, forms: Forms, as_name: Spelling, as_value: Spelling
) -> Iterator[str]:
    """A line for each column that the tree uses."""
    for column, terms in portable.columns.items():
        if examples := [as_value(t.category) for t in terms[:N_EXAMPLES] if t.category is not None]:
            form = f"{forms.text} (such as {', '.join(examples)})"
        elif column in portable.truth_columns:
            form = "true or 1, false or 0"
        else:
            form = forms.date if terms[0].is_date else forms.number
        no_gap = forms.no_gap if column in portable.columns_without_fills else None
        parts = filter(None, [form, portable.hints.get(column), no_gap])
        yield f"  {as_name(column)}: {', '.join(parts)}"


def commented(mark: str, lines: Iterable[str]) -> list[str]:
    """No line break in a user's text gets out of the comment."""
    return [f"{mark} {printable(line)}" for line in lines]
