"""A tree as one CASE expression."""

from datetime import datetime
from functools import cache
from typing import Any

from sqlglot import exp

from cgbench.sql_dialects import STANDARD, SqlDialect
from cgbench.trees.phrases import printable
from cgbench.trees.portable.cleaning import Export
from cgbench.trees.portable.conditions import Among, Condition, Portable, Span
from cgbench.trees.portable.doubts import sql_warnings
from cgbench.trees.portable.heading import WEIGHTED, Forms, column_forms, commented, decisions
from cgbench.trees.portable.sql_cells import Sql, SqlCell, literal

FORMS = Forms(
    text="text, spelt as in training",
    date="a date or a time",
    never_missing="never missing (that can give NULL)",
)


def to_sql(
    portable: Portable, probability_of: int | None = None, dialect: SqlDialect = STANDARD
) -> Export:
    """It gives each row's class, or else its probability of the class with that index."""

    def written(expression: Sql) -> str:
        return expression.sql(dialect.name, copy=False)

    def value(plain: Any) -> str:
        return written(literal(plain, dialect))

    def cell(column: str) -> SqlCell:
        return SqlCell(column, portable.cleaning(column), dialect)

    tree, classes = portable.tree, portable.classes
    if probability_of is None:
        given, results = "class", [classes[label] for label in tree.label]
    else:
        given = "weighted " * portable.is_weighted
        given += f"probability of the class {value(classes[probability_of])}"
        results = tree.class_probabilities()[:, probability_of].tolist()
    warnings = sql_warnings(portable, dialect)
    heading = [
        f"A decision tree from cgbench, in {dialect.title}. It gives the {given} for a row.",
        *[WEIGHTED] * (portable.is_weighted and probability_of is not None),
        *decisions(portable) * (probability_of is None),
    ]
    if portable.columns:
        heading += ["It cleans these columns, which may have their own type or be text:"]
        heading += column_forms(
            portable, FORMS, lambda name: written(cell(name).raw), lambda c: value(printable(c))
        )
        heading += [*filter(None, [dialect.remark]), *(f"Warning: {w}" for w in warnings)]
    condition = cache(lambda own: written(_condition(own, cell(own.term.column))))
    lines = [*commented("--", heading), "CASE"]
    for node, conditions in portable.leaves.items():
        lines.append("  WHEN " + ("\n   AND ".join(map(condition, conditions)) or "1 = 1"))
        lines.append(f"    THEN {value(results[node])}")
    return Export("\n".join([*lines, "END"]), warnings)


def _condition(condition: Condition, cell: SqlCell) -> Sql:
    if condition.term.category is not None:
        return _of_categories(condition, cell)
    is_missing = cell.is_among(cell.cleaning.missing, in_any_case=True)
    if condition.values is None:
        return is_missing
    if condition.takes_any_value:
        return exp.not_(is_missing)
    assert isinstance(condition.values, Span)
    ends = (exp.GT, condition.values.low), (exp.LTE, condition.values.high)
    tests = [_compared(cell, sign, end.limit(condition.term)) for sign, end in ends if end]
    # Only a CASE is sure not to cast a missing word.
    answer = exp.Case().when(is_missing, cell.literal(int(condition.takes_missing)))
    return answer.when(exp.and_(*tests), cell.literal(1)).eq(1)


def _compared(cell: SqlCell, sign: Any, limit: float | datetime) -> Sql:
    if not isinstance(limit, datetime):
        return sign(this=cell.number(), expression=cell.literal(limit))
    # With all its digits, a moment also sorts rightly among shorter texts.
    return sign(this=cell.moment(), expression=cell.literal(limit.isoformat(" ", "microseconds")))


def _of_categories(condition: Condition, cell: SqlCell) -> Sql:
    among = condition.values or Among((), is_negated=False)
    assert isinstance(among, Among)
    named, spellings = set(among.categories), cell.cleaning.spellings
    texts = [*among.categories, *(text for text in spellings if spellings[text] in named)]
    if condition.takes_missing != among.is_negated:
        texts += cell.cleaning.missing
    is_listed = cell.is_among(dict.fromkeys(texts))
    return exp.not_(is_listed) if among.is_negated else is_listed
