"""A leaf says why it has its class. The break-evens and expected costs are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from cgbench.search.decisions import decided
from cgbench.search.goal import Floor, Goal
from cgbench.trees import Branch, Tree
from cgbench.trees.export import to_dot, to_svg, to_text
from cgbench.trees.reasons import all_flagged_warning, goal_phrases

BAD_COSTS_5 = ((0, 5), (1, 0))


def tree_of(*leaves, **terms):
    """A chain with a leaf for each list of the classes' rows."""
    counts = np.array(leaves)
    x, y = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    root = None
    for at in reversed(range(len(leaves) - 1)):
        root = Branch(0, at + 0.5, None, root)
    tree = Tree.from_branches(root, x[:, None].astype(float), y, np.ones(len(y)), counts.shape[1])
    return decided(tree, Goal(len(leaves), **terms))


def said(tree, classes=("bad", "good")):
    lines = to_text(tree, ["x"], classes).splitlines()
    return [line.partition("predict ")[2] for line in lines if "predict " in line]


def test_two_classes_are_set_against_the_break_even():
    tree = tree_of([22, 78], [10, 190], costs=BAD_COSTS_5)
    assert said(tree) == [
        '"bad" (22 of 100 rows correct; 22% chance of "bad", above the break-even of 17%)',
        '"good" (190 of 200 rows correct; 5.0% chance of "bad", below the break-even of 17%)',
    ]
    assert "break-even" in to_svg(tree, ["x"], "ab") and "break-even" in to_dot(tree, ["x"], "ab")


@pytest.mark.parametrize(
    ("rows", "costs", "words"),
    [
        ([17, 83], BAD_COSTS_5, '17.0% chance of "bad", above the break-even of 16.7%'),
        ([1, 5], BAD_COSTS_5, '17% chance of "bad", at the break-even of 17%'),
        ([30, 70], ((0, 1), (3, 0)), '70% chance of "good", above the break-even of 25%'),
        ([30, 70], ((2, 5), (2, 1)), '30% chance of "bad", above the break-even of 25%'),
        ([30, 70], ((0, 5), (0, 0)), 'expected cost 0, against 1.5 for "good"'),
    ],
)
def test_near_ties_and_odd_costs_are_worded_truly(rows, costs, words):
    assert words in said(tree_of(rows, costs=costs))[0]


def test_several_classes_are_compared_by_their_expected_costs():
    tree = tree_of([60, 36, 4], costs=((0, 1, 1), (1, 0, 1), (50, 40, 0)))
    assert said(tree, "abc") == [
        '"c" (4 of 100 rows correct; 60% chance of "a", 36% of "b", 4.0% of "c"; '
        'expected cost 0.96, against 2.2 for "b")'
    ]
    assert goal_phrases(tree, "abc")[1:] == [
        'missing a "b" row costs 1',
        'a "c" row costs 50 as "a", 40 as "b", 0 as "c"',
    ]


def test_a_floor_says_which_leaves_it_flags():
    tree = tree_of([60, 40], [5, 95], [35, 65], min_recall=Floor(0, 0.95))
    assert [leaf.partition('of "bad", ')[2] for leaf in said(tree)] == [
        "the likeliest class)",
        'not needed to find 95% of "bad")',
        'flagged to find 95% of "bad")',
    ]
    assert all_flagged_warning(tree, "ab") is None
    assert "every row" in all_flagged_warning(tree_of([6, 4], [1, 9], min_recall=Floor(0, 1)), "ab")
    assert said(tree_of([1, 9], min_recall=Floor(1, 0))) == ['"good" (9 of 10 rows correct)']


def test_folded_leaves_pool_their_rows_but_not_a_learners_probabilities():
    tree = tree_of([20, 80], [120, 180], costs=BAD_COSTS_5)
    (pooled,) = said(tree)
    assert '140 of 400 rows correct; 35% chance of "bad"' in pooled
    assert len(said(replace(tree, probabilities=tree.class_probabilities()))) == 2
