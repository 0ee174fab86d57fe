from dataclasses import replace

import numpy as np
import pytest
from helpers import BUNDLED, problem_of
from hypothesis import given
from hypothesis import strategies as st
from oracles import best_over_all_trees, problems

from cgbench.learners.cart import fit_cart
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import DpPlusParameters
from cgbench.learners.problem import Problem
from cgbench.report.published import proved_optima

small = st.one_of(
    problems(max_rows=24),
    problems(max_rows=24, weighted=True),
    problems(depths=(1, 2), max_rows=150),
    problems(depths=(1, 2), max_rows=150, weighted=True),
)


@given(small)
def test_it_equals_brute_force(problem):
    fit = fit_dp_plus(problem, DpPlusParameters())
    assert fit.status == "optimal"
    assert problem.score(fit.model) == fit.bound == pytest.approx(best_over_all_trees(problem))


@given(small, st.sampled_from([0, 1e-5, 1e-4, 1e-3, 1]))
def test_coarse_or_starved_it_claims_no_false_optimum_and_beats_cart(problem, effort):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cgbench.learners.dp_plus.fit.ROUGH_BINS", 2)
        fit = fit_dp_plus(problem, DpPlusParameters(effort=effort))
    score = problem.score(fit.model)
    assert score >= problem.score(fit_cart(problem).model)
    assert fit.status == "done" or score == pytest.approx(best_over_all_trees(problem))


@pytest.mark.parametrize(
    ("name", "depth"),
    [(name, 2) for name in BUNDLED]
    + [("ionosphere", 3), ("letter", 3), ("shuttle", 3), ("balance-scale", 4), ("car", 4)],
)
def test_it_meets_the_optima_that_contree_proved(name, depth):
    problem = problem_of(name, depth, split=1)
    fit = fit_dp_plus(problem, DpPlusParameters())
    assert (fit.status, problem.score(fit.model)) == ("optimal", proved_optima()[name, depth, 1])


def test_rounding_noise_does_not_cost_the_proof():
    rng = np.random.default_rng(0)
    for _ in range(60):
        rows, labels = rng.integers(0, [2, 6, 2], (18, 3)) * 0.1, rng.integers(0, 2, 18)
        problem = Problem(rows, labels, 1e4 * rng.random(18), 2, depth=4)
        assert fit_dp_plus(problem, DpPlusParameters(effort=0.5)).status == "optimal"


def test_the_same_effort_gives_the_same_tree():
    problem = problem_of("magic4", 5)
    first, second = (fit_dp_plus(problem, DpPlusParameters(effort=0.2)) for _ in range(2))
    assert (first.status, first.bound) == ("done", None)
    assert (first.model.branches(), first.details) == (second.model.branches(), second.details)


@pytest.mark.parametrize("limit", [1e-6, 0.5])
def test_at_the_time_limit_it_returns_its_best_tree(limit):
    problem = problem_of("magic4", 4)
    fit = fit_dp_plus(replace(problem, time_limit=limit), DpPlusParameters(effort=1e9))
    assert fit.status == "time-limit"
    assert problem.score(fit.model) >= problem.score(fit_cart(problem).model)


def test_it_tells_apart_values_that_float32_cannot():
    values = np.array([1.0, np.nextafter(1.0, 2), 1.7e9, 1.7e9 + 1])[:, None]
    problem = Problem(values, np.array([0, 1, 0, 1]), np.ones(4), 2, depth=2)
    assert problem.score(fit_dp_plus(problem, DpPlusParameters()).model) == 4
