"""A tree as one CASE expression in standard SQL."""

from typing import Any

from cgbench.errors import InputError
from cgbench.trees.phrases import printable
from cgbench.trees.portable.conditions import Among, Bound, Condition, Portable, Span
from cgbench.trees.portable.heading import Forms, column_forms, commented
from cgbench.trees.short_numbers import spelt

EXACT_DIGITS = 15  # DuckDB rounds a longer DECIMAL wrongly when it compares it with a DOUBLE.
SQLITE = "Take care in SQLite: it reports neither a misnamed column nor numbers held as text."
FORMS = Forms(
    number="a number",
    text="text, spelt exactly as in training",
    date="a DATE or a TIMESTAMP in UTC (in SQLite, text as YYYY-MM-DD or YYYY-MM-DD HH:MM:SS)",
    no_gap="never NULL (that can give NULL)",
)


def to_sql(portable: Portable, probability_of: int | None = None) -> str:
    """It gives each row's class, or else its probability of the class with that index."""
    tree, classes = portable.tree, portable.classes
    if probability_of is None:
        given, results = "class", [_literal(classes[label]) for label in tree.label]
    else:
        given = f"probability of the class {_literal(classes[probability_of])}"
        results = [*map(_literal, tree.class_probabilities()[:, probability_of].tolist())]
    heading = [f"A decision tree from cgbench, in standard SQL. It gives the {given} for a row."]
    if portable.columns:
        words = ", ".join(map(_literal, portable.gap_words))
        heading += ["The columns must have these forms:"]
        heading += column_forms(portable, FORMS, _name, _quoted_for_comment)
        heading += [f"A missing value must be NULL, also where the table has {words}.", SQLITE]
    lines = [*commented("--", heading), "CASE"]
    for node, conditions in portable.leaves.items():
        tests = (_condition(c, c.term.column in portable.truth_columns) for c in conditions)
        lines.append("  WHEN " + ("\n   AND ".join(tests) or "1 = 1"))
        lines.append(f"    THEN {results[node]}")
    return "\n".join([*lines, "END"])


def _condition(condition: Condition, is_truth: bool) -> str:
    """A comparison with NULL is never true, so only a condition that takes gaps names them."""
    name, values = _name(condition.term.column), condition.values
    if values is None:
        return f"{name} IS NULL"
    if condition.takes_any_value:
        return f"{name} IS NOT NULL"
    if isinstance(values, Among):
        test = f"{name} {_among(values)}"
    else:
        number = f"CAST({name} AS INTEGER)" if is_truth else name
        test = _span(number, values, condition.term.is_date)
    return f"({test} OR {name} IS NULL)" if condition.takes_gaps else test


def _among(among: Among) -> str:
    listed = ", ".join(map(_literal, among.categories))
    if len(among.categories) == 1:
        return f"{'<>' if among.is_negated else '='} {listed}"
    return f"{'NOT ' * among.is_negated}IN ({listed})"


def _span(name: str, span: Span, is_date: bool) -> str:
    ends = ((">", span.low), ("<=", span.high))
    return " AND ".join(f"{name} {sign} {_bound(end, is_date)}" for sign, end in ends if end)


def _bound(bound: Bound, is_date: bool) -> str:
    # With all its digits, a moment also sorts rightly among SQLite's shorter texts.
    return _literal(bound.moment.isoformat(" ", "microseconds") if is_date else bound.threshold)


def _literal(value: Any) -> str:
    if isinstance(value, bool | int):
        return str(value).upper()
    if isinstance(value, float):
        digits = spelt(value)
        is_long = sum(map(str.isdigit, digits)) > EXACT_DIGITS and "e" not in digits
        return digits + "e0" * is_long
    return _enclosed(str(value), "'")


def _quoted_for_comment(category: str) -> str:
    return _literal(printable(category))


def _name(column: str) -> str:
    return _enclosed(column, '"')


def _enclosed(text: str, quote: str) -> str:
    if "\0" in text:
        raise InputError(f"SQL cannot hold the NUL character in {text!r}. Remove it and fit again.")
    return quote + text.replace(quote, 2 * quote) + quote
