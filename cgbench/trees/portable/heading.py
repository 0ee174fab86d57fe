"""The comment at the top of an export, which says what each column holds."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from cgbench.trees.phrases import printable
from cgbench.trees.portable.conditions import Portable
from cgbench.trees.reasons import goal_phrases

N_EXAMPLES = 3
WEIGHTED = (
    "The probabilities are weighted, as the training rows were: "
    "they do not say how often a class occurs."
)

Spelling = Callable[[str], str]


class Forms(NamedTuple):
    """What each kind of column must hold, in one language's words."""

    text: str
    date: str
    never_missing: str


def column_forms(
    portable: Portable,
    forms: Forms,
    as_name: Spelling,
    as_value: Spelling,
    has_all_hints: bool = False,
) -> Iterator[str]:
    """A line for each column that the tree uses.

    Code needs a column's hint only where it is not known to do that cleaning itself.
    """
    for column, terms in portable.columns.items():
        cleaning = portable.cleaning(column)
        if examples := [as_value(t.category) for t in terms[:N_EXAMPLES] if t.category is not None]:
            form = f"{forms.text} (such as {', '.join(examples)})"
        elif "true" in cleaning.codes:
            form = "true or 1, false or 0"
        elif terms[0].is_time:
            form = "a time of day"
        else:
            form = forms.date if terms[0].is_date else "a number"
        never_missing = forms.never_missing if column in portable.columns_without_fills else None
        hint = portable.hints.get(column) if has_all_hints or cleaning.doubts != () else None
        parts = filter(None, [form, None if terms[0].is_time else hint, never_missing])
        yield f"  {as_name(column)}: {', '.join(parts)}"


def decisions(portable: Portable) -> list[str]:
    """Why a row's class need not be its likeliest, if costs or a floor chose it."""
    phrases = [f"  {phrase}" for phrase in goal_phrases(portable.tree, portable.classes)]
    return ["A row's class need not be its likeliest, since:", *phrases] if phrases else []


def commented(mark: str, lines: Iterable[str]) -> list[str]:
    """No line break in a user's text gets out of the comment."""
    return [f"{mark} {printable(line)}" for line in lines]
