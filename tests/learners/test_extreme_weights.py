"""Weights of any size give the right tree, and a number that is not finite proves nothing."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from made_up import proof, record
from oracles import best_over_all_trees
from scipy.sparse import csr_array

from cgbench import CGTreeClassifier
from cgbench.experiment.checking.proofs import find_contradictions
from cgbench.experiment.methods import METHODS
from cgbench.learners.paper.colgen import descent, master
from cgbench.search.milp import Program, Progress, Solution, SolverError, highs
from cgbench.search.milp.program import check_duality
from cgbench.search.problem import Problem, class_weights

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NOT_FINITE = [np.nan, np.inf, -np.inf]
# From small whole weights: the weights to fit on, and ordinary ones that have the same best trees.
SCALES = {
    "huge": lambda w: (w * (1.7e308 / w.sum()), w),
    "denormal": lambda w: (w * 5e-324, w),
    "mixed": lambda w: (np.where(w > 2, w * 1e300, 1e-310), np.where(w > 2, w, 1e-13)),
}


def draw(seed, n_rows, depth):
    rng = np.random.default_rng(seed)
    features, labels = rng.integers(5, size=(n_rows, 3)) * 1.0, rng.integers(3, size=n_rows)
    return Problem(features, labels, rng.integers(1, 9, n_rows) * 1.0, 3, depth, solver="highs")


def fit(method, problem, **settings):
    parameters = METHODS[method].parameters.taken_from(
        {"patience": 10, "node_splits": 4, **settings}
    )
    return METHODS[method].load()(problem, parameters)


def scaled(problem, scale):
    return [replace(problem, weights=weights) for weights in SCALES[scale](problem.weights)]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_cgh_proves_the_tree_that_dp_finds(solver, scale):
    for seed in range(2):
        extreme, plain = scaled(replace(draw(seed, 50, 3), solver=solver), scale)
        found, best = fit("cgh", extreme), fit("dp", extreme)
        assert (found.status, found.bound) == ("optimal", extreme.score(found.model))
        assert plain.score(found.model) == pytest.approx(plain.score(best.model))
        assert np.isfinite(found.details["course"]).all()
        assert found.model.weights[0].sum() == pytest.approx(extreme.total_weight, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("method", ["dp", "cgh", "cgh-paper", "dp-plus", "oct", "binoct-star"])
def test_each_method_finds_the_best_tree_of_a_small_table(method, scale):
    extreme, plain = scaled(draw(4, 9, 2), scale)
    found = fit(method, extreme, sample_fraction=0.6, patience=100, node_splits=30)
    assert plain.score(found.model) == pytest.approx(best_over_all_trees(plain)[0])
    assert found.bound >= extreme.score(found.model)
    assert found.bound == pytest.approx(extreme.score(found.model), rel=1e-5, abs=0)


@pytest.mark.parametrize("power", [1010, -1074])
def test_a_power_of_two_changes_no_tree(power):
    plain = draw(0, 80, 3)
    extreme = replace(plain, weights=np.ldexp(plain.weights, power))
    assert fit("cart", extreme).model.branches() == fit("cart", plain).model.branches()
    found = fit("dp-plus", extreme, leaf_penalty=np.ldexp(9.0, power))
    assert plain.penalised_score(found.model, 9) == best_over_all_trees(plain, penalty=9)[0]


def test_the_estimators_bound_is_its_objective():
    extreme, _ = scaled(draw(0, 80, 3), "huge")
    model = CGTreeClassifier(patience=10, node_splits=4, random_state=0)
    model.fit(extreme.features, extreme.labels, extreme.weights)
    assert model.bound_ == model.objective_ == pytest.approx(fit("dp", extreme).bound)


def test_class_weights_whose_total_overflows_are_refused():
    with pytest.raises(ValueError, match="scale class_weight down"):
        class_weights(np.array([0, 0, 1]), {0: 1e308})


@pytest.mark.parametrize("number", NOT_FINITE)
def test_duals_that_are_not_finite_give_no_bound(number, monkeypatch):
    problem, solve, spoilt = draw(1, 80, 3), master.Master.solve_lp, []

    def spoil_the_first(self):
        relaxation = solve(self)
        if not spoilt:
            relaxation.duals.links[0] = number
            spoilt.append(relaxation)
        return relaxation

    def spoilt_step(_, start, **terms):
        return SimpleNamespace(x=start + number)

    monkeypatch.setattr(master.Master, "solve_lp", spoil_the_first)
    monkeypatch.setattr(descent, "minimize", spoilt_step)
    best = fit("dp", problem).bound
    assert best > problem.score(fit("cart", problem).model)
    assert fit("cgh", problem).bound >= best


@pytest.mark.parametrize("number", NOT_FINITE)
def test_a_solution_that_is_not_finite_is_refused(number):
    program = Program(np.ones(1), csr_array([[1.0]]), np.ones(1), np.zeros(1, bool))
    for values, duals in ((number, 1.0), (1.0, number)):
        with pytest.raises(SolverError, match="not finite"):
            check_duality(program, Solution(np.array([values]), np.array([duals]), None))


@pytest.mark.parametrize("number", NOT_FINITE)
@pytest.mark.parametrize("method", ["oct", "binoct-star"])
def test_a_solvers_bound_that_is_not_finite_proves_nothing(method, number, monkeypatch):
    monkeypatch.setattr(highs.Highs, "improve", lambda *_: Progress(None, number, finished=True))
    found = fit(method, problem := draw(0, 30, 2))
    assert (found.status, found.bound) == ("done", problem.total_weight)


def weighing(run, objective):
    return replace(run, scores=replace(run.scores, objective=objective))


@pytest.mark.parametrize("unit", [1e305, 1e-320])
@pytest.mark.parametrize("bound", [900, *NOT_FINITE])
def test_a_false_proof_is_found_at_any_scale_and_whatever_its_bound(unit, bound):
    weights = {"class_weight": {"no": unit, "yes": unit}}
    claim = weighing(proof("dp-plus", bound=bound * unit, **weights), 900 * unit)
    same, better = (weighing(record("cart", **weights), right * unit) for right in (900, 901))
    assert [found.claim for found in find_contradictions([claim, better], {})] == [claim]
    assert not find_contradictions([claim, same, weighing(better, np.inf)], {})
