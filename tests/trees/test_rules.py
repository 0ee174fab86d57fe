import numpy as np
import pytest
from by_hand import follow
from helpers import problem_of
from hypothesis import given
from hypothesis import strategies as st
from made_up import record, with_margins

from cgbench.search.greedy.cart import sklearn_tree
from cgbench.search.problem import Problem
from cgbench.trees import Branch, Tree
from cgbench.trees.export import to_text
from cgbench.trees.short_numbers import on_steps, shortest_between
from cgbench.trees.terms import Term

seeds = st.integers(0, 2**32 - 1)


def tree_of(root, rows, labels):
    rows = np.array(rows, float).reshape(len(labels), -1)
    tree = Tree.from_branches(root, rows, np.array(labels), np.ones(len(labels)), 2)
    return with_margins(tree, rows)


def question(low, high, term="x", threshold=None):
    cut = low / 2 + high / 2 if threshold is None else threshold
    stump = tree_of(Branch(0, cut, None, None), [low, high], [0, 1])
    return to_text(stump, [term], ["a", "b"]).splitlines()[0]


def test_a_rule_says_where_the_midpoint_goes():
    rows = np.array([[3.8], [4.0]])
    tree = with_margins(sklearn_tree(Problem(rows, np.arange(2), np.ones(2), 2, 1)), rows)
    assert to_text(tree, ["x"], "ab").startswith("x < 3.9\n")
    assert tree.predict(np.array([[3.9], [3.899999]])).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("low", "high", "threshold", "printed"),
    [
        (1, 2, None, "x <= 1.5"),
        (0.1, 0.2, None, "x <= 0.15"),
        (-1, 1, None, "x <= 0"),
        (0, 1, 1 / 3, "x <= 0.3333333"),
        (1_700_000_001, 1_700_000_002, None, "x <= 1700000001"),
        (1e-20, 3e-20, 2e-20, "x <= 2e-20"),
    ],
)
def test_numbers_are_as_short_as_they_may_be(low, high, threshold, printed):
    assert question(low, high, threshold=threshold) == printed


@given(seeds)
def test_rules_route_training_rows_and_short_values_as_the_tree_does(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(rng.choice([0, 50, 1e9]), 10.0 ** rng.integers(-4, 6), (40, 2))
    digits = rng.choice([2, 7, 9, 17])
    rows = np.vectorize(lambda x: float(f"{x:.{digits}g}"))(rows)
    problem = Problem(rows, rng.integers(3, size=40), np.ones(40), 3, 4)

    def random_branch(depth):
        pair = rng.choice(rows[:, (feature := rng.integers(2))], 2)
        below = (random_branch(depth - 1) if depth else None for _ in "lr")
        return Branch(feature, pair.mean(), *below)

    for tree in (sklearn_tree(problem), problem.tree(random_branch(3))):
        text = to_text(with_margins(tree, rows), "uv", "abc")
        near = [float(f"{t * (1 + e):.7g}") for t in tree.threshold for e in (0, 6e-7, -6e-7)]
        probes = np.vstack([rows, rng.choice(near, (150, 2))])
        by_hand = [follow(text, {"u": repr(u), "v": repr(v)}) for u, v in probes.tolist()]
        assert by_hand == ["abc"[label] for label in tree.predict(probes)]


def test_a_category_is_asked_for_by_name():
    stump = tree_of(Branch(0, 0.5, None, None), [0, 0, 1], [0, 0, 1])
    assert to_text(stump, [Term("Internet", "Fiber optic", fill=1)], ["stays", "goes"]) == (
        'Internet is Fiber optic (missing: yes)\n|- yes: predict "goes" (1 of 1 rows correct)\n'
        '`- no:  predict "stays" (2 of 2 rows correct)'
    )


def test_dates_print_as_dates():
    day = Term("day", is_date=True, fill=19_730)
    assert question(19_723, 19_726, day) == "day <= 2024-01-02 (missing: no)"
    assert question(19_723.25, 19_723.75, day).startswith("day <= 2024-01-01 12:00:00 ")


def test_splits_that_change_no_prediction_are_folded():
    def text(root, rows, labels):
        return to_text(tree_of(root, rows, labels), "xy", "ab").splitlines()

    chain = Branch(0, 0.5, None, Branch(0, 1.5, None, None))
    assert text(chain, [0, 1, 2], [0, 0, 0]) == ['predict "a" (3 of 3 rows correct)']
    assert text(chain, [0, 1, 2], [0, 0, 1]) == [
        "x <= 1.5",
        '|- yes: predict "a" (2 of 2 rows correct)',
        '`- no:  predict "b" (1 of 1 rows correct)',
    ]
    twice = Branch(0, 0.5, *[Branch(1, 0.5, None, None)] * 2)
    assert text(twice, [[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 0, 1])[0] == "y <= 0.5"


def test_the_papers_cart_keeps_its_routing_on_real_data():
    problem = problem_of("ionosphere", 4)
    tree, names = sklearn_tree(problem), [f"x{n}" for n in range(34)]
    text = to_text(with_margins(tree, problem.features), names, "ab")
    rows = [dict(zip(names, map(repr, row), strict=True)) for row in problem.features.tolist()]
    assert [follow(text, row) for row in rows] == ["ab"[c] for c in tree.predict(problem.features)]


def test_a_record_without_terms_gets_them_from_its_names():
    stump = tree_of(Branch(0, 0.5, None, None), [0, 1], [0, 1]).to_dict()
    old = record("cart", tree=stump, feature_names=["plan=a=b"], fills={"plan=a=b": 0})
    assert to_text(*old.named_tree()).startswith("plan is a=b (missing: no)\n")
    plain = record("cart", tree=stump, feature_names=["x=y"], terms={})
    assert to_text(*plain.named_tree()).startswith("x=y <= 0.5\n")


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 10))
def test_a_shortened_threshold_stays_within_its_ends(low, width):
    assert low <= shortest_between(low, low + width, low + width / 3) < low + width


@pytest.mark.parametrize(
    ("values", "threshold", "expected"),
    [
        ([1, 3.5, 6, np.nan], 3.982294, 3.75),
        ([1, 3.5, 6], 4.0, 4.0),
        ([18, 70], 50.8, 50.5),
        ([-0.3, 0.4], -0.1234, -0.15),
        ([0, 1 / 3], 0.1234, 0.1234),
        ([0, 1e300], 0.1234, 0.1234),
    ],
)
def test_a_threshold_has_the_steps_of_its_column(values, threshold, expected):
    assert on_steps(threshold, np.array(values, float)) == expected


@given(st.floats(-30, 30), st.sampled_from([1, 2, 4, 10, 100]))
def test_no_value_on_the_steps_changes_its_side(threshold, steps):
    values = np.arange(-31 * steps, 31 * steps) / steps
    assert ((values <= on_steps(threshold, values)) == (values <= threshold)).all()
