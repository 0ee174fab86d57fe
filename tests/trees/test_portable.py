"""The SQL, the Python and the rules send every row where the tree does."""

import ast
import sys
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from elsewhere import as_module, by_rules, in_duckdb, in_sqlite
from hypothesis import given
from hypothesis import strategies as st
from made_up import chain, with_margins

from cgbench.data.fills import fill_values
from cgbench.data.recipe import Reading, terms_of
from cgbench.errors import InputError
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import UNSEEN, Coded, Kind
from cgbench.trees.node_tests import AS_FILLED, LEFT, RIGHT, IsMissing, Threshold, one_of
from cgbench.trees.portable import Portable, as_python, as_sql, to_rules
from cgbench.trees.terms import Term

AWKWARD = [
    *("it's", 'say "hi"', "back\\", "\\'; --", "two\nlines", "cr\rlf", "a, b", "%s {0} ?", "é 雪"),
    *("missing", "none", "x and y", "then", "row", "class", "-1", "<", "> 2", "=1+1", "(a)"),
    *("'''", "a\u2028b", "coding: ascii", "nan", "datetime", "always", "one of"),
]
EPOCH, DAY = datetime(1970, 1, 1), timedelta(days=1)


def to_sql(*arguments):
    return as_sql.to_sql(*arguments).code


def to_python(portable):
    return as_python.to_python(portable).code


def random_case(rng):
    """Any tree, also with tests that repeat or contradict each other, and new rows for it."""
    names, classes, categories = (rng.choice(AWKWARD, n, replace=False).tolist() for n in (3, 3, 6))
    scale, ticks_a_day = 10.0 ** rng.integers(-9, 12), rng.choice([1, 24, 86_400])
    numbers = [float(f"{x:.{rng.choice([2, 7])}g}") for x in rng.normal(0, scale, 8)]
    days = (rng.integers(-3000, 30_000) + rng.choice(9 * ticks_a_day, 8) / ticks_a_day).tolist()
    moments = [EPOCH + timedelta(seconds=round(day * 86_400)) for day in days]
    coded = [numbers, [(moment - EPOCH) / DAY for moment in moments], [*range(5), UNSEEN]]

    def rows(count, missing_shares, n_categories):
        places = np.array([rng.integers(size, size=count) for size in (8, 8, n_categories)])
        places[rng.random(places.shape) < np.array(missing_shares)[:, None]] = -1
        columns = [np.array([*own, np.nan])[at] for own, at in zip(coded, places, strict=True)]
        cells = [numbers, moments, categories]
        cells = [[[*own, None][at] for at in ats] for own, ats in zip(cells, places, strict=True)]
        records = [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]
        return Coded(columns, (Kind(), Kind(), Kind(5))), records

    def branch(depth):
        column, gaps = rng.integers(3), rng.choice([AS_FILLED, AS_FILLED, AS_FILLED, LEFT, RIGHT])
        if rng.random() < 0.1:
            test = IsMissing(column)
        elif column == 2:
            test = one_of(2 + rng.choice(5, rng.integers(1, 5), replace=False), gaps)
        else:
            test = Threshold(column, rng.choice(coded[column], 2).mean(), gaps)
        return Branch.of(test, *(branch(depth - 1) if depth else None for _ in "lr"))

    train, _ = rows(150, rng.choice([0, 0.2], 3), 5)
    tree = Tree.from_branches(
        branch(rng.integers(5)), train, rng.integers(3, size=150), np.ones(150), 3
    )
    tree = with_margins(tree, train)
    fills = fill_values(train, range(3))
    terms = [Term(names[0]), Term(names[1], is_date=True)]
    terms += terms_of([Reading(names[2], categories=(*categories[:5],))])
    terms = [replace(term, fill=fill) for term, fill in zip(terms, fills.tolist(), strict=True)]
    with_missing = [name for name, has in zip(names, train.has_missing(), strict=True) if has]
    new, records = rows(60, [0.2] * 3, 6)
    return Portable(tree, terms, classes, with_missing), records, tree.with_fills(fills).apply(new)


@given(st.integers(0, 2**32 - 1))
def test_every_export_routes_as_the_tree_does(seed):
    portable, rows, leaves = random_case(np.random.default_rng(seed))
    classes = [portable.classes[label] for label in portable.tree.label[leaves]]
    chances = portable.tree.class_probabilities()[leaves]
    module = as_module(to_python(portable))
    assert in_sqlite(to_sql(portable), rows) == classes
    assert in_duckdb(to_sql(portable), rows) == classes
    assert by_rules(to_rules(portable), rows) == classes
    assert [*map(module["predict"], rows)] == classes
    assert [[*module["predict_proba"](row).values()] for row in rows] == chances.tolist()
    assert in_sqlite(to_sql(portable, 1), rows) == pytest.approx(chances[:, 1])


def stump(term, low, high, threshold=None, **more):
    rows = np.array([[low], [high]], float)
    root = Branch(0, (low + high) / 2 if threshold is None else threshold, None, None)
    tree = with_margins(Tree.from_branches(root, rows, np.arange(2), np.ones(2), 2), rows)
    return Portable(tree, [term], ["a", "b"], **more)


@pytest.mark.parametrize("threshold", [0.1 + 0.2, 2.4500000476837163, -1 / 3e9, 2.0**70, 1e15 + 2])
def test_code_parts_the_nearest_floats(threshold):
    above = float(np.nextafter(threshold, np.inf))
    portable, rows = stump(Term("x"), threshold, above, threshold), [{"x": threshold}, {"x": above}]
    assert in_sqlite(to_sql(portable), rows) == in_duckdb(to_sql(portable), rows) == ["a", "b"]
    assert [*map(as_module(to_python(portable))["predict"], rows)] == ["a", "b"]


def test_a_rule_merges_the_conditions_on_a_column():
    rows = np.arange(8.0)[:, None]
    root = Branch(0, 1.5, None, Branch(0, 6.5, Branch(0, 4.5, None, None), None))
    tree = Tree.from_branches(root, rows, np.array([0, 0, 1, 1, 0, 0, 0, 1]), np.ones(8), 2)
    portable = Portable(with_margins(tree, rows), [Term("x", fill=3.5)], ["ok", "bad"], [])
    assert to_rules(portable).splitlines()[1:] == [
        "#   x: a number; if missing, it counts as 3.5",
        'if x <= 1.5 then ok (2 of 2 rows correct; 0% chance of "bad")',
        'if 1.5 < x <= 4.5 then bad (2 of 3 rows correct; 67% chance of "bad")',
        'if 4.5 < x <= 6.5 then ok (2 of 2 rows correct; 0% chance of "bad")',
        'if x > 6.5 then bad (1 of 1 rows correct; 100% chance of "bad")',
    ]


@pytest.mark.parametrize(
    ("term", "low", "high"),
    [(Term("x", fill=1 / 3), 0, 2 / 3), (Term("x", is_date=True, fill=0.5), 0, 1)],
)
def test_a_fill_that_a_rounded_threshold_would_send_astray_is_not_relied_on(term, low, high):
    rules = to_rules(stump(term, low, high, columns_with_gaps=[]))
    assert by_rules(rules, [{"x": None}]) == ["a"]


def test_a_rule_on_categories_names_missing_values_before_any_negation():
    rows, labels = Coded([np.array([0, 1, 2, np.nan])], (Kind(3),)), np.array([0, 0, 1, 1])
    tree = Tree.from_branches(
        Branch.of(one_of([0, 1], LEFT), None, None), rows, labels, np.ones(4), 2
    )
    terms = terms_of([Reading("town", categories=("Ayr", "Bath, UK", "Ely"))])
    assert to_rules(Portable(tree, terms, "ab")).splitlines()[1:] == [
        '#   town: text (such as Ayr, "Bath, UK", Ely)',
        "# A missing value meets only a condition that says so.",
        'if town is one of {Ayr, "Bath, UK"} then a (2 of 2 rows correct; 0% chance of "b")',
        'if (town is missing or none of {Ayr, "Bath, UK"}) then b '
        '(2 of 2 rows correct; 100% chance of "b")',
    ]


def test_the_python_takes_a_date_and_a_missing_value_in_their_usual_forms():
    source = to_python(stump(Term("day", is_date=True, fill=9), 0, 1))
    late = datetime(1970, 1, 1, 10, tzinfo=timezone(timedelta(hours=-3)))
    early = [date(1970, 1, 1), "1970-01-01", pd.Timestamp(0, tz=UTC), np.datetime64("1970-01-01")]
    later = [late, "1970-01-01T12:00:01Z", None, "", pd.NaT, pd.NA, float("nan")]
    predict = as_module(source)["predict"]
    assert [predict({"day": day}) for day in early + later] == [*"aaaa", *"b" * 7]
    nodes = ast.walk(ast.parse(source))
    imports = [n.module.split(".")[0] for n in nodes if isinstance(n, ast.ImportFrom)]
    assert "\nimport" not in source and set(imports) <= sys.stdlib_module_names


def test_a_missing_value_that_the_tree_has_no_rule_for_gets_no_class():
    portable, rows = stump(Term("x"), 0, 1), [{"x": 0.0}, {"x": None}]
    assert "never missing (that can give NULL)" in to_sql(portable)
    assert in_sqlite(to_sql(portable), rows) == ["a", None]
    with pytest.raises(ValueError, match="no rule for a missing value"):
        as_module(to_python(portable))["predict"](rows[1])


def test_a_tree_of_one_leaf_needs_no_column():
    portable, rows = stump(Term("x"), 1, 1), [{"y": 1.0}]
    assert in_sqlite(to_sql(portable), rows) == by_rules(to_rules(portable), rows) == ["a"]
    assert as_module(to_python(portable))["predict"]({}) == "a"


def test_a_tree_that_is_too_deep_to_draw_is_exported():
    portable = Portable(Tree.from_dict(chain(1200)), [Term("x")], ["a", "b"])
    assert in_sqlite(to_sql(portable), [{"x": 2000.5}]) == ["b"]
    assert as_module(to_python(portable))["predict"]({"x": 2000.5}) == "b"


def test_sql_refuses_what_it_cannot_hold():
    with pytest.raises(InputError, match="NUL character"):
        to_sql(stump(Term("a\0b"), 0, 1))
