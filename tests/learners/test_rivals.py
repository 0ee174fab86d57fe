import functools
import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import problem_of
from oracles import best_over_all_trees, leaf_score

from cgbench.learners.cart import fit_cart
from cgbench.learners.paper.rivals import binoct, fit_binoct_star, fit_oct, oct
from cgbench.learners.paper.rivals.full_tree import full_tree
from cgbench.learners.paper.rivals.solve import ModelTooLarge
from cgbench.learners.parameters import OctParameters, RivalParameters
from cgbench.learners.peers.ranks import feature_ranks
from cgbench.search.clock import Clock
from cgbench.search.milp import Progress, SolverError, cbc, highs
from cgbench.search.problem import Problem

SOLVERS = pytest.mark.parametrize("solver", ["cbc", "highs"])
RIVALS = pytest.mark.parametrize(
    "fit",
    [
        functools.partial(fit_oct, parameters=OctParameters()),
        functools.partial(fit_binoct_star, parameters=RivalParameters()),
    ],
    ids=["oct", "binoct-star"],
)
KINDS = ["plain", "close values", "constant feature", "three classes", "weights", "huge weights"]


def draw(kind, rng, n_rows=8, depth=2):
    features = rng.integers(0, 6, (n_rows, 2)) * 1.0
    if kind == "close values":
        features[:, 0] = 1 + 1e-9 * features[:, 0]
    if kind == "constant feature":
        features = np.insert(features, 0, 7.0, axis=1)
    weights = np.ones(n_rows)
    if "weights" in kind:
        weights = rng.integers(1, 5, n_rows) * (1e18 if kind == "huge weights" else 0.37)
    n_classes = 3 if kind == "three classes" else 2
    return Problem(
        features, rng.integers(0, n_classes, n_rows), weights, n_classes, depth, time_limit=60
    )


def cart_score(problem):
    return problem.score(fit_cart(problem).model)


def best_over_binocts_thresholds(problem):
    """Try every tree whose cuts are CART's, or lie between values that hold two classes."""
    cart, splits = fit_cart(problem).model, []
    for feature, column in enumerate(problem.features.T):
        values = np.unique(column)
        for low, high in itertools.pairwise(values):
            if len(set(problem.labels[(column == low) | (column == high)])) > 1:
                splits.append(column <= low)
        splits += [column <= threshold for threshold in cart.threshold[cart.feature == feature]]

    def best(rows, depth):
        if depth == 0:
            return leaf_score(problem, rows)
        scores = [best(rows & left, depth - 1) + best(rows & ~left, depth - 1) for left in splits]
        return max(scores, default=leaf_score(problem, rows))

    return best(np.ones(len(problem.labels), dtype=bool), problem.depth)


@functools.cache
def where_cart_falls_short(kind):
    """So that neither the start nor the bound "every row is right" can pass."""
    rng = np.random.default_rng(KINDS.index(kind))
    while True:
        problem = draw(kind, rng)
        best = best_over_all_trees(problem)[0]
        if best < 0.99 * problem.total_weight and cart_score(problem) < 0.99 * best:
            return problem


@SOLVERS
@pytest.mark.parametrize("kind", KINDS[1:])
def test_both_models_equal_brute_force(kind, solver):
    problem = replace(where_cart_falls_short(kind), solver=solver)
    for fit, expected in (
        (fit_oct(problem, OctParameters()), best_over_all_trees(problem)[0]),
        (fit_binoct_star(problem, RivalParameters()), best_over_binocts_thresholds(problem)),
    ):
        assert problem.score(fit.model) == pytest.approx(expected)
        assert (fit.status, fit.bound) == ("optimal", problem.score(fit.model))


@pytest.mark.parametrize(("solver", "alpha", "min_leaf"), [("cbc", 0.3, 1), ("highs", 0.05, 3)])
def test_oct_pays_for_splits_and_fills_its_leaves(solver, alpha, min_leaf):
    problem = replace(where_cart_falls_short("plain"), solver=solver)
    penalty = alpha * np.bincount(problem.labels).min()
    fit = fit_oct(problem, OctParameters(alpha=alpha, min_leaf=min_leaf))
    expected, _ = best_over_all_trees(problem, min_leaf, penalty)
    assert problem.penalised_score(fit.model, penalty) == pytest.approx(expected)
    assert problem.score(fit.model) < best_over_all_trees(problem)[0]
    assert np.unique(fit.model.apply(problem.features), return_counts=True)[1].min() >= min_leaf
    assert (fit.status, fit.bound) == ("optimal", None)


def test_binoct_is_optimal_over_its_own_thresholds_only():
    # The rule's root cuts between two rows of one class.
    x, y = np.arange(10.0), np.array([3.0, 0, 2, 4, 8, 1, 6, 9, 5, 7])
    problem = Problem(np.c_[x, y], np.where(x < 5, y < 3, y > 5).astype(int), np.ones(10), 2, 2)
    ours, of_all = fit_binoct_star(problem, RivalParameters()), fit_oct(problem, OctParameters())
    assert (ours.status, ours.bound) == ("optimal", best_over_binocts_thresholds(problem))
    assert problem.score(of_all.model) == 10 > ours.bound


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_each_model_takes_carts_tree_as_its_start(seed):
    rng = np.random.default_rng(seed)
    problem = draw(KINDS[seed], rng, n_rows=40, depth=1 + seed % 4)
    problem = replace(problem, features=np.column_stack([problem.features, rng.random(40)]))
    start, clock = full_tree(problem, fit_cart(problem).model), Clock(60)
    errors = (problem.total_weight - cart_score(problem)) / problem.weight_unit
    for milp in (
        oct.oct_model(problem, start, 1, 0.0, clock),
        binoct.binoct_model(problem, feature_ranks(problem), start, clock),
    ):
        program = milp.program
        excess = program.matrix @ milp.start - program.limit
        assert np.where(program.at_most, excess, np.abs(excess)).max() < 1e-9
        read_back = problem.total_weight - problem.score(milp.read_tree(milp.start))
        assert program.cost @ milp.start == pytest.approx(read_back / problem.weight_unit)
        assert program.cost @ milp.start <= errors + 1e-9


@RIVALS
@pytest.mark.parametrize(("features", "labels"), [([5, 5, 5], [0, 1, 1]), ([1, 2, 3], [1, 1, 1])])
def test_with_nothing_to_split_the_tree_is_a_leaf(fit, features, labels):
    found = fit(Problem(np.c_[features] * 1.0, np.array(labels), np.ones(3), 2, 2))
    assert (found.status, found.bound, found.model.n_leaves) == ("optimal", sum(labels), 1)


def stand_in_for_both_solvers(script, tmp_path, monkeypatch):
    (path := tmp_path / "solver").write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    monkeypatch.setenv("CGBENCH_CBC", str(path))
    monkeypatch.setattr(highs, "CHILD_COMMAND", [str(path)])
    for module in (cbc, highs):
        monkeypatch.setattr(module, "GRACE_SECONDS", 0.1)


@RIVALS
@SOLVERS
def test_a_solver_that_hangs_is_ended_and_the_start_returned(fit, solver, tmp_path, monkeypatch):
    stand_in_for_both_solvers(f'touch "{tmp_path}/began"; exec sleep 1000', tmp_path, monkeypatch)
    problem = replace(where_cart_falls_short("plain"), solver=solver, time_limit=1)
    found = fit(problem)
    assert (tmp_path / "began").exists()
    assert (found.status, found.bound) == ("time-limit", problem.total_weight)
    assert found.model.to_dict() == fit_cart(problem).model.to_dict()


def test_what_highs_found_before_it_hung_is_kept(tmp_path, monkeypatch):
    script = (
        "import runpy, sys, time, highspy; run = highspy.Highs.run; "
        "highspy.Highs.run = lambda self: (run(self), time.sleep(1000)); "
        f"runpy.run_path({highs.CHILD_COMMAND[-1]!r}, run_name='__main__')"
    )
    monkeypatch.setattr(highs, "CHILD_COMMAND", [sys.executable, "-c", script])
    problem = replace(where_cart_falls_short("plain"), solver="highs", time_limit=3)
    found = fit_binoct_star(problem, RivalParameters())
    assert problem.score(found.model) == best_over_binocts_thresholds(problem)


def test_a_proof_that_cbc_gives_after_its_limit_is_not_believed(monkeypatch):
    run = cbc.Cbc._run

    def run_until_late(self, steps):
        status = run(self, steps)
        self._clock.limit = self._clock.elapsed + 0.01
        return status

    monkeypatch.setattr(cbc.Cbc, "_run", run_until_late)
    problem = where_cart_falls_short("plain")
    found = fit_binoct_star(problem, RivalParameters())
    assert cart_score(problem) < problem.score(found.model) < problem.total_weight
    assert (found.status, found.bound) == ("time-limit", problem.total_weight)


@SOLVERS
def test_a_solver_that_crashes_is_named(solver, tmp_path, monkeypatch):
    stand_in_for_both_solvers("kill -9 $$", tmp_path, monkeypatch)
    with pytest.raises(SolverError, match="ended with signal 9"):
        fit_oct(replace(where_cart_falls_short("plain"), solver=solver), OctParameters())


@RIVALS
def test_the_time_limit_holds_while_the_model_is_built(fit):
    problem = problem_of("balance-scale", 2, time_limit=1e-6)
    found = fit(problem)
    assert (found.status, list(found.details["phases"])) == ("time-limit", ["model"])
    assert problem.score(found.model) == cart_score(problem)


@RIVALS
@pytest.mark.parametrize("claimed", [0, 1000])
def test_a_solver_is_not_taken_at_its_word(fit, claimed, monkeypatch):
    def improve(self, program, branching, start, gap):
        return Progress(np.zeros(len(start)), claimed, finished=True)

    monkeypatch.setattr(cbc.Cbc, "improve", improve)
    problem = where_cart_falls_short("plain")
    found = fit(problem)
    assert (found.status, found.bound) == ("done", problem.total_weight)
    assert problem.score(found.model) >= cart_score(problem)


@RIVALS
def test_a_model_that_would_not_fit_is_refused_with_its_size(fit):
    with pytest.raises(ModelTooLarge, match=r"2,300 rows .* about [\d,]+ coefficients.* GB"):
        fit(problem_of("spambase", 10))
    with pytest.raises(ModelTooLarge, match="raise the time limit"):
        fit(problem_of("spambase", 4, time_limit=1))


def test_the_size_is_foretold():
    problem, clock = problem_of("ionosphere", 3), Clock(60)
    start, ranks = full_tree(problem, fit_cart(problem).model), feature_ranks(problem)
    built = oct.oct_model(problem, start, 1, 0.0, clock).program.matrix.nnz
    assert oct._entries(problem) == pytest.approx(built, rel=0.2)
    built = binoct.binoct_model(problem, ranks, start, clock).program.matrix.nnz
    foretold = binoct._entries(problem, binoct.thresholds_of(problem, ranks, start))
    assert foretold == pytest.approx(built, rel=0.2)
