"""A tree as a Python module that needs only the standard library."""

import builtins
import keyword
import re
from collections.abc import Callable, Iterable, Iterator
from inspect import getsource
from typing import Any

from cgbench.trees.portable.cell_readers import (
    as_text,
    in_iso_order,
    read_category,
    read_moment,
    read_number,
    replaced,
)
from cgbench.trees.portable.cleaning import Cleaning, Export
from cgbench.trees.portable.conditions import Among, Bound, Condition, Portable, Span
from cgbench.trees.portable.doubts import python_warnings, tidy_header
from cgbench.trees.portable.heading import WEIGHTED, Forms, column_forms, commented, decisions
from cgbench.trees.terms import Term

Reader = Callable[..., Any]

LINE_LENGTH = 88
FORMS = Forms(
    text="text, spelt as in training",
    date="a date or a time, in UTC unless it has a zone",
    never_missing="never missing (that can raise a ValueError)",
)
INTERFACE = '''
def predict(row):
    """The row's class."""
    return _leaf(row)[0]


def predict_proba(row):
    """The row's {}probability of each class."""
    return dict(zip(CLASSES, _leaf(row)[1]))
'''
IMPORTS = """
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from unicodedata import normalize
"""
# Each reader with the functions that it calls.
HELPERS: dict[Reader, tuple[Reader, ...]] = {
    read_category: (as_text,),
    read_number: (as_text, replaced),
    read_moment: (as_text, replaced, in_iso_order),
}


def to_python(portable: Portable) -> Export:
    """The module has `predict(row)` and `predict_proba(row)`."""
    readers = [reader_of(terms[0]) for terms in portable.columns.values()]
    functions = dict.fromkeys(each for reader in readers for each in (reader, *HELPERS[reader]))
    warnings = python_warnings(portable)
    # Python would take a word in the first two lines for an encoding, so they have no user's text.
    heading = [
        "A decision tree from cgbench. It needs only Python's standard library.",
        "predict(row) and predict_proba(row) take a dict, with None or NaN for a missing value.",
        *[WEIGHTED] * portable.is_weighted,
        *decisions(portable),
        *["It cleans these columns, which may have their own type or be text:"] * bool(readers),
        *column_forms(portable, FORMS, repr, repr),
        *(f"Warning: {warning}" for warning in warnings),
    ]
    opening = [
        *commented("#", heading),
        IMPORTS * bool(readers),
        f"CLASSES = {[*portable.classes]!r}",
    ]
    parts = [
        "\n".join([*opening, *_cleanings(portable)]),
        INTERFACE.format("weighted " * portable.is_weighted),
        "\n".join(_leaf_function(portable)),
        *map(getsource, functions),
    ]
    return Export("\n\n\n".join(part.strip() for part in parts), warnings)


def reader_of(term: Term) -> Reader:
    if term.category is not None:
        return read_category
    return read_moment if term.is_date or term.is_time else read_number


def arguments_of(cleaning: Cleaning) -> dict[str, Any]:
    """What its reader takes besides the cell."""
    names = ("spellings", "codes", "replacements", "layouts")
    return {"missing": cleaning.missing} | {n: v for n in names if (v := getattr(cleaning, n))}


def _cleanings(portable: Portable) -> Iterator[str]:
    if portable.columns:
        yield "CLEANING = {"
        for column in portable.columns:
            yield f"    {column!r}: {{"
            for name, value in arguments_of(portable.cleaning(column)).items():
                yield f"        {name!r}: {value!r},"
            yield "    },"
        yield "}"


def _leaf_function(portable: Portable) -> Iterator[str]:
    tree, variables = portable.tree, _variables(portable.columns)
    chances = tree.class_probabilities().tolist()
    yield "def _leaf(row):"
    for column, (term, *_) in portable.columns.items():
        key = repr(column)
        if header := tidy_header(portable, column):
            key = f"{header!r} if {header!r} in row else {key}"
        reader = reader_of(term).__name__
        yield f"    {variables[column]} = {reader}(row[{key}], **CLEANING[{column!r}])"
    for node, conditions in portable.leaves.items():
        result = f"return {portable.classes[tree.label[node]]!r}, {chances[node]!r}"
        tests = [_condition(variables[c.term.column], c) for c in conditions]
        if not tests:
            yield f"    {result}"
            return
        line = f"    if {' and '.join(tests)}:"
        if len(line) > LINE_LENGTH:
            line = "    if (\n        " + "\n        and ".join(tests) + "\n    ):"
        yield f"{line}\n        {result}"
    yield '    raise ValueError("the tree has no rule for a missing value of this row")'


def _variables(columns: Iterable[str]) -> dict[str, str]:
    """Each column's name as a variable that hides nothing."""
    taken = {
        "row",
        "datetime",
        *(reader.__name__ for reader in HELPERS),
        *keyword.kwlist,
        *dir(builtins),
    }
    variables = {}
    for column in columns:
        name = "_".join(re.findall("[a-z0-9]+", column.lower()))
        name = name if name[:1].isalpha() else f"column{name}"
        while name in taken:
            name += "_"
        taken.add(name)
        variables[column] = name
    return variables


def _condition(name: str, condition: Condition) -> str:
    values = condition.values
    if values is None:
        return f"{name} is None"
    if condition.takes_any_value:
        return f"{name} is not None"
    if isinstance(values, Among):
        names = [*values.categories, *[None] * (condition.takes_missing != values.is_negated)]
        if len(names) == 1:
            return f"{name} {'!=' if values.is_negated else '=='} {names[0]!r}"
        return f"{name} {'not ' * values.is_negated}in {{{', '.join(map(repr, names))}}}"
    test = _span(name, values, condition.term)
    if condition.takes_missing:
        return f"({name} is None or {test})"
    return f"{name} is not None and {test}"


def _span(name: str, span: Span, term: Term) -> str:
    def spelt(bound: Bound) -> str:
        return repr(bound.limit(term)).removeprefix("datetime.")

    if span.high is None:
        assert span.low
        return f"{name} > {spelt(span.low)}"
    return (f"{spelt(span.low)} < " if span.low else "") + f"{name} <= {spelt(span.high)}"
