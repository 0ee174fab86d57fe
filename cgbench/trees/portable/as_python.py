"""A tree as a Python module that needs only the standard library."""

import builtins
import keyword
import re
from collections.abc import Iterable, Iterator

from cgbench.trees.portable.conditions import Among, Bound, Condition, Portable, Span
from cgbench.trees.portable.heading import Forms, column_forms, commented
from cgbench.trees.terms import Term

LINE_LENGTH = 88
FORMS = Forms(
    number="a number",
    text="text, spelt exactly as in training",
    date="a date, a datetime or ISO 8601 text, in UTC unless it has a zone",
    no_gap="never missing (that can raise a ValueError)",
)
INTERFACE = '''
def predict(row):
    """The row's class."""
    return _leaf(row)[0]


def predict_proba(row):
    """The row's probability of each class."""
    return dict(zip(CLASSES, _leaf(row)[1]))
'''
IS_MISSING = """
def _is_missing(value):
    if isinstance(value, str):
        return value.strip() in MISSING
    return str(value).removesuffix(".0") in ("None", "nan", "NaT", "<NA>", *MISSING)
"""
READERS = {
    "_number": """
def _number(value):
    if _is_missing(value):
        return None
    number = float(value)
    return number if number == number else None
""",
    "_text": """
def _text(value):
    if _is_missing(value):
        return None
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()
""",
    "_moment": """
def _moment(value):
    if _is_missing(value):
        return None
    moment = datetime.fromisoformat(str(value).strip())
    return moment.astimezone(timezone.utc).replace(tzinfo=None) if moment.tzinfo else moment
""",
}


def to_python(portable: Portable) -> str:
    """The module has `predict(row)` and `predict_proba(row)`."""
    readers = dict.fromkeys(_reader(terms[0]) for terms in portable.columns.values())
    # Python would take a word in the first two lines for an encoding, so they have no user's text.
    heading = [
        "A decision tree from cgbench. It needs only Python's standard library.",
        "predict(row) and predict_proba(row) take a dict, with None for a missing value.",
        *["Its keys must include these, in these forms:"] * bool(readers),
        *column_forms(portable, FORMS, repr, repr),
    ]
    constants = f"CLASSES = {[*portable.classes]!r}\nMISSING = {[*portable.gap_words]!r}"
    imports = "from datetime import datetime, timezone\n\n" * ("_moment" in readers)
    parts = [
        "\n".join([*commented("#", heading), "", imports + constants]),
        INTERFACE,
        "\n".join(_leaf_function(portable)),
        *(READERS[reader] for reader in readers),
        *[IS_MISSING] * bool(readers),
    ]
    return "\n\n\n".join(part.strip() for part in parts)


def _leaf_function(portable: Portable) -> Iterator[str]:
    tree, variables = portable.tree, _variables(portable.columns)
    chances = tree.class_probabilities().tolist()
    yield "def _leaf(row):"
    for column, (term, *_) in portable.columns.items():
        yield f"    {variables[column]} = {_reader(term)}(row[{column!r}])"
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
    taken = {"row", "datetime", *keyword.kwlist, *dir(builtins)}
    variables = {}
    for column in columns:
        name = "_".join(re.findall("[a-z0-9]+", column.lower()))
        name = name if name[:1].isalpha() else f"column{name}"
        while name in taken:
            name += "_"
        taken.add(name)
        variables[column] = name
    return variables


def _reader(term: Term) -> str:
    return "_moment" if term.is_date else "_number" if term.category is None else "_text"


def _condition(name: str, condition: Condition) -> str:
    values = condition.values
    if values is None:
        return f"{name} is None"
    if condition.takes_any_value:
        return f"{name} is not None"
    if isinstance(values, Among):
        names = [*values.categories, *[None] * (condition.takes_gaps != values.is_negated)]
        if len(names) == 1:
            return f"{name} {'!=' if values.is_negated else '=='} {names[0]!r}"
        return f"{name} {'not ' * values.is_negated}in {{{', '.join(map(repr, names))}}}"
    test = _span(name, values, condition.term.is_date)
    if condition.takes_gaps:
        return f"({name} is None or {test})"
    return f"{name} is not None and {test}"


def _span(name: str, span: Span, is_date: bool) -> str:
    def spelt(bound: Bound) -> str:
        return repr(bound.moment if is_date else bound.threshold).removeprefix("datetime.")

    if span.high is None:
        assert span.low
        return f"{name} > {spelt(span.low)}"
    return (f"{spelt(span.low)} < " if span.low else "") + f"{name} <= {spelt(span.high)}"
