"""A bound holds for the weights as given, however the search rounded them."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from cgbench import CGTreeClassifier, DPTreeClassifier
from cgbench.experiment.methods import METHODS
from cgbench.search.problem import Problem, class_weights
from cgbench.search.rounding import common_unit

X, Y, WEIGHTS = [[0, 0], [1, 0], [0, 1], [0, 2]], [0, 1, 1, 1], [1e14, 5, 1, 1]


def exact_best(problem, rows, depth, penalty):
    """By trying every tree, in fractions."""
    by_class = [sum(map(Fraction, problem.weights[rows & (problem.labels == c)])) for c in (0, 1)]
    best = max(by_class) - Fraction(penalty)
    for column, value in product(problem.features.T, range(2)) if depth else ():
        sides = rows & (column <= value), rows & (column > value)
        best = max(best, sum(exact_best(problem, side, depth - 1, penalty) for side in sides))
    return best


@pytest.mark.parametrize(
    "model",
    [
        DPTreeClassifier(max_leaves=2),
        DPTreeClassifier(None, max_leaves=2),
        DPTreeClassifier(1),
        CGTreeClassifier(1, random_state=0),
    ],
)
def test_one_heavy_row_does_not_hide_a_better_stump(model):
    model.fit(X, Y, sample_weight=WEIGHTS)
    assert 1e14 + 5 <= model.bound_ <= 1e14 + 7
    assert model.status_ == "done" or model.objective_ == 1e14 + 5


WEIGHINGS = {
    "one heavy": lambda rng, n: np.append(10.0 ** rng.integers(8, 15), rng.integers(1, 9, n - 1)),
    "nearly equal": lambda rng, n: 1e14 + rng.integers(0, 9, n),
    "nearly one": lambda rng, n: 1 + rng.random(n) * 10.0 ** -rng.integers(6, 14),
    "every size": lambda rng, n: 10 ** rng.uniform(-8, 8, n),
}
SEARCHES = [
    ("dp-plus", {}, "highs"),
    ("dp-plus", {"leaf_penalty": 1 / np.pi}, "highs"),
    ("dp-plus", {"max_leaves": 4}, "highs"),
    ("oct", {}, "highs"),
    ("binoct-star", {}, "cbc"),
]


def draw(weighing, seed, n_rows, depth, **terms):
    rng = np.random.default_rng(seed)
    features, labels = rng.integers(3, size=(n_rows, 3)) * 1.0, rng.integers(2, size=n_rows)
    return Problem(features, labels, WEIGHINGS[weighing](rng, n_rows), 2, depth, **terms)


def assert_holds(problem, fit, best, penalty=0.0):
    score = problem.penalised_score(fit.model, penalty)
    noise = 2 * np.spacing(problem.total_weight)  # of adding floats
    assert best - noise <= fit.bound <= problem.total_weight
    if fit.status == "optimal":
        assert best - score <= 1e-4 * (problem.total_weight - score) + noise


@pytest.mark.parametrize("weighing", WEIGHINGS)
@pytest.mark.parametrize(("method", "settings", "solver"), SEARCHES)
def test_no_tree_exceeds_the_bound(method, settings, solver, weighing):
    parameters, penalty = METHODS[method].parameters(**settings), settings.get("leaf_penalty", 0)
    is_sparse = "max_leaves" in settings
    for seed in range(8 if method == "dp-plus" else 2):
        problem = draw(weighing, seed, 10, 2, solver=solver, wants_sizes=is_sparse)
        best = float(exact_best(problem, np.ones(10, bool), 2, penalty))
        assert_holds(problem, METHODS[method].load()(problem, parameters), best, penalty)


@pytest.mark.parametrize("weighing", WEIGHINGS)
@pytest.mark.parametrize("method", ["cgh", "cgh-paper"])
def test_no_tree_of_the_sampled_splits_exceeds_the_bound(method, weighing):
    for seed in range(3):
        problem = draw(weighing, seed, 25, 2, solver="highs")
        fit, best = (
            METHODS[name].load()(problem, METHODS[name].parameters(0.6, 10))
            for name in (method, "dp")
        )
        assert_holds(problem, fit, best.bound)


@pytest.mark.parametrize("model", [DPTreeClassifier(2), CGTreeClassifier(2, random_state=0)])
def test_ordinary_weights_keep_their_proof(model):
    rng = np.random.default_rng(0)
    features, labels = rng.random((101, 3)), rng.random(101) < 0.3
    for weights in (class_weights(labels * 1, "balanced"), rng.integers(2, 30, 101) / 10):
        model.fit(features, labels, weights)
        assert (model.status_, model.bound_) == ("optimal", model.objective_)
    model.fit(features, labels, rng.random(101))
    assert model.status_ == "optimal"
    assert model.objective_ < model.bound_ < model.objective_ + 1e-6


@pytest.mark.parametrize(
    ("amounts", "unit"),
    [([6, 9, 0], 3), ([0.3, 0.7, 0.25], 0.05), ([1 / 37, 1 / 64], 1 / 2368), ([1e14, 1e14 + 1], 1)],
)
def test_the_common_unit(amounts, unit):
    assert common_unit(np.array(amounts, float)) == pytest.approx(unit)


def test_random_weights_have_no_common_unit():
    assert common_unit(np.random.default_rng(0).random(20)) == 0
