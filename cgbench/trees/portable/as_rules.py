"""A tree as one sentence for each leaf."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from cgbench.trees import phrases
from cgbench.trees.node_tests import AS_FILLED
from cgbench.trees.portable.conditions import Among, Bound, Condition, Portable, Span
from cgbench.trees.portable.heading import WEIGHTED, Forms, column_forms, commented, decisions
from cgbench.trees.reasons import leaf_remarks
from cgbench.trees.short_numbers import TRUSTED_DIGITS, spelt
from cgbench.trees.terms import Term

FORMS = Forms(text="text", date="a date in UTC", never_missing="never missing")
EVERY_ROW = "always"
# Any other name could be taken for a part of the sentence, or by a spreadsheet for a formula.
_PLAIN = re.compile(r"([\w$€£]|[<>]\w)[\w$€£%<>.+/'-]*( [\w$€£%.+/'-]+)*")
_OUR_WORDS = {"and", "or", "then", "is", "not", "of", "missing", "more", "..."}


def to_rules(portable: Portable) -> str:
    tree, classes = portable.tree, [*map(str, portable.classes)]
    lines, chances = commented("#", _heading(portable)), tree.class_probabilities()
    for node, sentence in sentences(portable, is_whole=True).items():
        label = tree.label[node]
        remarks = leaf_remarks(tree, label, tree.row_counts()[node], chances[node], classes)
        opening = sentence if sentence == EVERY_ROW else f"if {sentence} then"
        lines.append(f"{opening} {_name(classes[label])} ({'; '.join(remarks)})")
    return "\n".join(lines)


def sentences(
    portable: Portable, is_whole: bool = False, missing_in: Collection[str] = ()
) -> dict[int, str]:
    """The conditions of each leaf. Unless it `is_whole`, a long list of categories is shortened.

    They name missing values in the columns that had some in training, and in those of `missing_in`.
    """
    complete = set(complete_columns(portable)) - set(missing_in)
    return {
        node: " and ".join(_condition(c, c.term.column in complete, is_whole) for c in conditions)
        or EVERY_ROW
        for node, conditions in portable.leaves.items()
    }


def complete_columns(portable: Portable) -> list[str]:
    """Those that had no missing values in training, so that rules need not name new ones."""
    tree, had_missing = portable.tree, portable.columns_with_gaps
    if had_missing is None:
        return []
    tests = [test for test in map(tree.test, tree.splits) if test.gaps != AS_FILLED]
    named = {*had_missing, *(portable.terms[test.feature].column for test in tests)}
    named |= portable.columns_without_fills
    named |= {
        term.column
        for term, bound in _bounds(portable)
        if term.column not in named and _misleads_about_fill(term, bound)
    }
    return [column for column in portable.columns if column not in named]


def _bounds(portable: Portable) -> set[tuple[Term, Bound]]:
    return {
        (condition.term, end)
        for conditions in portable.leaves.values()
        for condition in conditions
        if isinstance(span := condition.values, Span)
        for end in filter(None, (span.low, span.high))
    }


def _misleads_about_fill(term: Term, bound: Bound) -> bool:
    """Both are printed in few digits, which can put the fill on the other side."""
    assert term.fill is not None
    if term.is_date and abs(bound.threshold) >= phrases.MOST_DAYS:
        return True
    parse: Any = np.datetime64 if term.is_date else _hours if term.is_time else float
    sign, cut = _cut(bound, term)
    fill, last = parse(_fill([term])), parse(cut)
    return (fill < last if sign == "<" else fill <= last) != (term.fill <= bound.threshold)


def _hours(time_of_day: str) -> float:
    parts = map(float, time_of_day.split(":"))
    return sum(part * 60 ** (2 - place) for place, part in enumerate(parts)) / 3600


def _heading(portable: Portable) -> Iterator[str]:
    yield "A decision tree from cgbench. Each row meets one rule."
    if portable.is_weighted:
        yield WEIGHTED
    if reasons := decisions(portable):
        yield from reasons + ["It reads these columns:"] * bool(portable.columns)
    complete = complete_columns(portable)
    lines = column_forms(portable, FORMS, _name, _name, has_all_hints=True)
    for line, column in zip(lines, portable.columns, strict=True):
        fill = _fill(portable.columns[column]) if column in complete else None
        yield f"{line}; if missing, it counts as {fill}" if fill else line
    if set(portable.columns) - {*complete, *portable.columns_without_fills}:
        article = "Any other" if complete else "A"
        yield f"{article} missing value meets only a condition that says so."
    cuts = [
        (term.is_date, end, _cut(end, term)) for term, end in _bounds(portable) if not term.is_time
    ]
    if any(term.is_time for term, _ in _bounds(portable)):
        yield "A time of day is exact for times with no more digits than it has."
    if any(not is_date and cut != ("<=", spelt(end.threshold)) for is_date, end, cut in cuts):
        yield f"Thresholds are exact for numbers of up to {TRUSTED_DIGITS} digits."
    if any(is_date and ":" not in cut[1] for is_date, _, cut in cuts):
        yield "A threshold without a time of day is exact for dates without one."


def _fill(terms: list[Term]) -> str:
    if terms[0].category is not None:
        # A model file has the fills of only those categories that its tree asks for.
        possible = [t for t in terms if t.fill] or [t for t in terms if t.fill is None]
        is_known = len(possible) == 1
        return _name(str(possible[0].category)) if is_known else "a category that no rule names"
    assert terms[0].fill is not None
    if terms[0].is_date:
        return str(Bound(terms[0].fill, (0, 0)).moment()).removesuffix(" 00:00:00")
    return (phrases.time_of_day if terms[0].is_time else phrases.amount)(terms[0].fill)


def _condition(condition: Condition, is_complete: bool, is_whole: bool) -> str:
    term, values = condition.term, condition.values
    name = _name(term.column)
    if values is None:
        return f"{name} is missing"
    if condition.takes_any_value:
        return f"{name} is not missing"
    names_missing = condition.takes_missing and not is_complete
    if isinstance(values, Among):
        among = _among(values, is_whole)  # After it, "or missing" would seem to be negated too.
        return f"({name} is missing or {among})" if names_missing else f"{name} is {among}"
    test = _span(name, values, term)
    if names_missing:
        return f"({test} or missing)"
    return f"({test})" if test.startswith("-") else test  # A spreadsheet would compute it.


def _among(among: Among, is_whole: bool) -> str:
    names = [*map(_name, among.categories)]
    if len(names) == 1:
        return "not " * among.is_negated + names[0]
    listed = ", ".join(names) if is_whole else phrases.listing(names, is_ordered=False)
    return f"{'none' if among.is_negated else 'one'} of {{{listed}}}"


def _span(name: str, span: Span, term: Term) -> str:
    upper = "" if span.high is None else " {} {}".format(*_cut(span.high, term))
    if span.low is None:
        return name + upper
    sign, low = _cut(span.low, term)
    equals = "=" * (sign == "<")
    return f"{low} <{equals} {name}{upper}" if upper else f"{name} >{equals} {low}"


def _cut(bound: Bound, term: Term) -> tuple[str, str]:
    sign, _, value = phrases.at_most(*bound, term).partition(" ")
    return sign, value


def _name(text: str) -> str:
    is_plain = _PLAIN.fullmatch(text) and not _OUR_WORDS & set(text.split())
    return text if is_plain else phrases.quoted(text)
