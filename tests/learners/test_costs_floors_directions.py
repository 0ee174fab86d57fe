"""Costs, a floor on recall and directions in `cart`, `dp-plus` and `dp-star`."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import cgbench, stored_runs
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_over_all_trees, coded_tables, smallest_leaf, tables
from scipy.optimize import minimize
from sklearn.tree import DecisionTreeClassifier

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.learners.cart import fit_cart
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.dp_star import fit_dp_star
from cgbench.learners.goal_terms import Names
from cgbench.learners.parameters import CartParameters, DpPlusParameters, DpStarParameters
from cgbench.search.goal import Direction, Floor
from cgbench.search.monotone import ordered_leaves, pooled
from cgbench.search.problem import Problem
from cgbench.trees import Branch
from cgbench.trees.coded import UNSEEN, Coded, Kind
from cgbench.trees.node_tests import ABOVE_ALL, LEFT, RIGHT, node_test, one_of
from cgbench.trees.terms import Term

KINDS = (Kind(), Kind(), Kind(3, (2, 0, 1)), Kind(3))
LEVELS = (4, 2, 3)  # the features of the third column, from low to high
VALUES = [[0, 1, 2, 3, np.nan]] * 2 + [[2, 0, 1, UNSEEN, np.nan]] * 2
EVERY_ROW = Coded(np.array([*itertools.product(*VALUES)]).T, KINDS)


def loans(n_rows, seed=0):
    """Risk falls with income but for a bump, and rises with debt and grade."""
    rng = np.random.default_rng(seed)
    income, debt = rng.integers(20, 100, n_rows).astype(float), rng.random(n_rows).round(2)
    grade = pd.Categorical.from_codes(rng.integers(3, size=n_rows), ["C", "A", "B"], ordered=True)
    score = -income / 25 + 2 * debt + 0.5 * grade.codes + 1.5 * (abs(income - 70) < 6) - 1.2
    labels = np.where(rng.random(n_rows) < 1 / (1 + np.exp(-score)), "bad", "good")
    income[rng.random(n_rows) < 0.05] = np.nan
    town = rng.choice(["Ayr", "Bath", "Cork"], n_rows)
    return pd.DataFrame({"income": income, "debt": debt, "grade": grade, "town": town}), labels


X, Y = loans(800)
NEW_X, NEW_Y = loans(20_000, 1)


def star(**terms):
    return DPStarTreeClassifier(effort=1, random_state=0, **terms)


def random_branches(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return None
    side, column = rng.choice([LEFT, RIGHT]), rng.integers(4)
    if column < 2:
        test = node_test(column, rng.choice([0.5, 1.5, 2.5, ABOVE_ALL]), side, ())
    else:
        test = one_of(3 * column - 4 + rng.permutation(3)[: rng.integers(1, 3)], side)
    return Branch.of(test, random_branches(rng, depth - 1), random_branches(rng, depth - 1))


def leaf_numbers(branch, rows):
    """Of each row from left to right, and how many leaves there are."""
    if branch is None:
        return np.zeros(len(rows), int), 1
    (left, n_left), (right, n_right) = (leaf_numbers(s, rows) for s in (branch.left, branch.right))
    goes_left = branch.test.goes_left(rows, np.arange(len(rows)))
    return np.where(goes_left, left, n_left + right), n_left + n_right


@given(st.integers(0, 10**6), st.lists(st.sampled_from([-1, 0, 1]), min_size=3, max_size=3))
def test_the_boxes_order_just_the_leaves_that_trying_every_row_does(seed, signs):
    root = random_branches(np.random.default_rng(seed), 4)
    leaves, expected = leaf_numbers(root, EVERY_ROW)[0].reshape(5, 5, 5, 5), set()
    for column, sign in enumerate(signs):
        for low, high in itertools.combinations(range(4 if column < 2 else 3), 2) if sign else ():
            ends = [leaves.take(at, column).ravel().tolist() for at in (low, high)[::sign]]
            expected |= {pair for pair in zip(*ends, strict=True) if pair[0] != pair[1]}
    directions = [Direction(*d) for d in zip([(0,), (1,), LEVELS], signs, strict=True) if d[1]]
    assert set(map(tuple, ordered_leaves(root, KINDS, directions).tolist())) == expected


@given(st.integers(0, 10**6))
def test_pooling_gives_the_nearest_risks_that_keep_the_order(seed):
    rng = np.random.default_rng(seed)
    risks, weights = rng.random(6), rng.random(6) + 0.1
    pairs = np.array([rng.permutation(6)[:2] for _ in range(rng.integers(1, 9))])
    low, high = pairs.T

    def distance(found):
        return weights @ (found - risks) ** 2

    keeps = {"type": "ineq", "fun": lambda found: found[high] - found[low]}
    found = pooled(risks, weights, pairs)
    assert (found[low] <= found[high]).all()
    best = minimize(distance, np.full(6, 0.5), constraints=keeps, tol=1e-12)
    assert distance(found) == pytest.approx(best.fun, abs=1e-6)


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from([fit_cart, fit_dp_star]))
def test_directions_hold_for_every_possible_row_whatever_else_is_asked(seed, fit):
    rng, n_rows = np.random.default_rng(seed), 150
    possible = (EVERY_ROW.matrix != UNSEEN).all(axis=1)
    if fit is fit_cart:
        possible &= ~np.isnan(EVERY_ROW.matrix).any(axis=1)
    rows = EVERY_ROW.take(rng.choice(np.flatnonzero(possible), n_rows))
    risk = rng.random(16)[leaf_numbers(random_branches(rng, 3), rows)[0]].round()
    labels = np.append([0, 1], rng.random(n_rows - 2) < 0.15 + 0.7 * risk[2:]).astype(int)
    weights = rng.choice([0.5, 1, 3], n_rows) if rng.random() < 0.5 else np.ones(n_rows)
    problem, signs = (
        Problem(rows.matrix, labels, weights, 2, 4, kinds=KINDS),
        rng.choice([-1, 1], 3),
    )
    terms = {
        "monotonic_cst": tuple(map(Direction, [(0,), (1,), LEVELS], signs.tolist())),
        "costs": [None, ((0, 1), (4, 0))][rng.integers(2)],
        "min_recall": [None, Floor(int(rng.integers(2)), 0.9)][rng.integers(2)],
    }
    limits = {"max_leaves": int(rng.integers(2, 20)), "min_samples_leaf": int(rng.integers(1, 9))}
    parameters = CartParameters(**terms)
    if fit is fit_dp_star:
        parameters = DpStarParameters(effort=0.2, **limits, **terms)
    tree = fit(problem, parameters).model
    if fit is fit_dp_star:
        assert tree.n_leaves <= limits["max_leaves"]
        assert smallest_leaf(problem, tree) >= limits["min_samples_leaf"]
    if floor := terms["min_recall"]:
        own = labels == floor.label
        assert np.average(tree.predict(rows)[own] == floor.label, weights=weights[own]) > 0.9 - 1e-9
    fills = np.append(rng.integers(4, size=2), np.eye(3)[rng.integers(3, size=2)])
    leaves = tree.with_fills(fills).apply(EVERY_ROW).reshape(5, 5, 5, 5)
    for figure in (tree.class_probabilities()[leaves, 1], tree.label[leaves]):
        for column, sign in enumerate(signs):
            known = figure.take(range(4 if column < 2 else 3), column)
            assert (sign * np.diff(known, axis=column) >= -1e-12 * (fit is fit_cart)).all()


@given(tables(), st.lists(st.sampled_from([0.5, 1, 2, 7]), min_size=9, max_size=9))
def test_dp_plus_proves_the_least_cost(problem, prices):
    prices = np.resize(prices, problem.n_classes)
    costs = prices[:, None] * (1 - np.eye(problem.n_classes)) + 0.25
    found = fit_dp_plus(problem, DpPlusParameters(costs=tuple(map(tuple, costs.tolist()))))
    weighted = replace(problem, weights=problem.weights * prices[problem.labels])
    best = best_over_all_trees(weighted, 1)[0]
    spent = problem.weights @ costs[problem.labels, found.model.predict(problem.rows)]
    assert spent == pytest.approx(weighted.total_weight - best + 0.25 * problem.total_weight)
    assert (found.status, found.bound) == ("optimal", pytest.approx(best))
    assert found.model.weights[0].sum() == pytest.approx(problem.total_weight)


@settings(max_examples=settings().max_examples // 2)
@given(coded_tables(most_levels=4), st.integers(0, 10**6), st.sampled_from([None, 0, 0.5, 1]))
def test_dp_star_gives_each_leaf_its_cheapest_class_within_the_floor(problem, seed, share):
    costs = np.random.default_rng(seed).integers(6, size=(problem.n_classes,) * 2).astype(float)
    costs[0, 0] = 6
    floor = None if share is None else Floor(int(problem.labels[0]), share)
    terms = {"costs": tuple(map(tuple, costs.tolist())), "min_recall": floor}
    tree = fit_dp_star(problem, DpStarParameters(effort=0.1, **terms)).model
    expected = tree.class_probabilities() @ costs
    is_cheapest = expected[range(len(expected)), tree.label] <= expected.min(axis=1) + 1e-9
    assert (is_cheapest | (tree.label == floor.label if floor else False)).all()
    if floor:
        own = problem.labels == floor.label
        found = tree.predict(problem.rows)[own] == floor.label
        assert np.average(found, weights=problem.weights[own]) >= share - 1e-9


def test_a_whole_matrix_shapes_the_search():
    """Only telling b from c saves anything, though a is the easiest class to tell."""
    rng = np.random.default_rng(0)
    labels = rng.choice(["a", "b", "c"], 600, p=[0.5, 0.25, 0.25])
    rows = np.column_stack([labels == "a", (labels == "b") ^ (rng.random(600) < 0.2)]).astype(float)
    costs = [[0, 0.01, 0.01], [1, 0, 1], [1, 1, 0]]
    assert star(max_depth=1).fit(rows, labels).tree_.feature[0] == 0
    assert star(max_depth=1, costs=costs).fit(rows, labels).tree_.feature[0] == 1


def test_on_new_rows_costs_are_saved_and_probabilities_stay_real():
    def cost(model):
        return np.where(NEW_Y == "bad", 5, 1) @ (model.predict(NEW_X) != NEW_Y)

    model = pickle.loads(pickle.dumps(star(costs="bad:5").fit(X, Y)))
    assert cost(model) < 0.8 * cost(star().fit(X, Y))
    risks = model.predict_proba(NEW_X)[:, 0]
    assert risks.mean() == pytest.approx((NEW_Y == "bad").mean(), abs=0.03)
    assert ((model.predict(NEW_X) == "bad") == (risks > 1 / 6)).all()


def test_on_new_rows_the_floor_about_holds_without_flagging_all():
    models = [star(min_recall={"bad": 0.9}).fit(*loans(2000, seed)) for seed in range(2, 6)]
    flagged = np.array([model.predict(NEW_X) == "bad" for model in models])
    assert flagged[:, NEW_Y == "bad"].mean() == pytest.approx(0.9, abs=0.025)
    assert flagged[:, NEW_Y == "good"].mean() < 0.7


@pytest.mark.parametrize(
    "terms",
    [
        {"monotonic_cst": "income:-1,grade:1", "pos_label": "bad"},
        {"monotonic_cst": {"income": 1, "grade": -1}},
        {"monotonic_cst": np.array([1, 0, -1, 0])},
    ],
)
def test_risk_does_not_rise_with_income_though_it_does_in_training(terms):
    def rises(model):
        risks = [model.predict_proba(X.assign(income=at))[:, 0] for at in range(20, 100, 2)]
        return (np.diff(risks, axis=0) > 0).any()

    assert rises(star(max_depth=4).fit(X, Y))
    assert not rises(model := star(max_depth=4, **terms).fit(X, Y))
    assert "income" in model.export_text()


def test_cart_under_costs_and_directions_is_scikit_learns():
    rows, labels = X[["income", "debt"]].fillna(50).to_numpy(), (Y == "bad").astype(int)
    theirs = DecisionTreeClassifier(
        max_depth=3, class_weight={0: 1, 1: 5}, monotonic_cst=[-1, 1], random_state=0
    )
    terms = {"costs": ((0, 1), (5, 0)), "monotonic_cst": (Direction((0,), -1), Direction((1,), 1))}
    ours = fit_cart(Problem(rows, labels, np.ones(len(Y)), 2, 3), CartParameters(**terms)).model
    assert (ours.predict(rows) == theirs.fit(rows, labels).predict(rows)).all()
    risk = ours.class_probabilities()[ours.apply(rows), 1]
    assert 5 * risk / (1 + 4 * risk) == pytest.approx(theirs.predict_proba(rows)[:, 1])


@pytest.mark.parametrize(
    "costs",
    [5, "bad:5", {"bad": 5}, '{"bad": {"good": 5}}', [[0, 5], [1, 0]], np.array([[0, 5], [1, 0]])],
)
def test_every_form_of_costs_means_the_same(costs):
    names = Names(["bad", "good"], [10, 90])
    assert CartParameters(costs=costs).resolved(names).costs == ((0, 5), (1, 0))


def test_a_bare_number_is_for_the_class_of_least_sample_weight():
    model = DPTreeClassifier(1, costs=5).fit([[0], [0], [1]], [0, 0, 1], [1, 1, 30])
    assert model.tree_.costs.tolist() == [[0, 5], [1, 0]]
    names = Names(["False", "True"], [1, 1], ["x"], [Term("x")], [Kind()])
    assert CartParameters(min_recall={0: 0.5}).resolved(names).min_recall == (0, 0.5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (star(costs={"bda": 5}), "unknown class in costs: 'bda'. Did you mean 'bad'"),
        (star(costs="bad:-1"), "cannot be negative"),
        (star(costs="bad:x"), "costs must be a number, 'bad:5'"),
        (star(costs=float("nan")), "costs must be"),
        (star(costs=np.ones((3, 3))), "3 rows, but there are 2 classes"),
        (star(costs=np.ones((2, 2))), "every tree costs the same"),
        (star(costs=5, class_weight="balanced"), "Give one of them"),
        (star(min_recall=95), "from 0 to 1, such as 0.95"),
        (star(min_recall="bad:0.9,good:0.5"), "takes one class"),
        (star(monotonic_cst="incom:1"), "Did you mean 'income'"),
        (star(monotonic_cst="town:1"), "its categories have no order"),
        (star(monotonic_cst="debt:2"), "1 or -1"),
        (star(monotonic_cst=[1, 0]), "2 entries, but there are 4 columns"),
        (star(monotonic_cst="debt:1", pos_label="ugly"), "unknown class in pos_label"),
        (star(monotonic_cst="grade:1", splits="thresholds"), "needs splits=sets"),
        (DPTreeClassifier(min_recall=0.9), "Use DPStarTreeClassifier"),
        (DPTreeClassifier(costs="bad:0"), "Choose dp-star or cgh"),
        (CGTreeClassifier(monotonic_cst="debt:1"), "Use DPStarTreeClassifier"),
    ],
)
def test_a_bad_value_is_named(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method dp-plus --method cart --set min_recall=0.9", "Choose cart, cgh, dp or dp-star"),
        ("--method cgh --set monotonic_cst=x:1", "Choose cart or dp-star"),
        ("--method dp --set min_recall=0.9", "only for two classes"),
        ("--method dp-plus --set costs=[[0,1,2],[1,0,1],[1,1,0]]", "Choose dp-star or cgh"),
        ("--method cart --set monotonic_cst=[1,0,0,0]", "needs two classes"),
    ],
)
def test_a_method_never_ignores_a_term(options, message):
    assert message in cgbench(f"run --dataset iris {options}", code=2).stderr


def test_a_run_under_a_term_has_a_format_that_older_releases_refuse():
    cgbench("run --dataset iris --depth 2 --split 0 --method dp-plus --set costs=3 --jobs 1")
    (run,) = stored_runs()
    assert (run["format"], run["status"], run["bound"]) == ("4", "optimal", "")
    assert run["objective"] == run["objective_bound"] != run["train_correct"]
