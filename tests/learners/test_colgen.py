from dataclasses import replace

import numpy as np
import pytest
from helpers import problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_over_split_sets, full_master_value, problems

from cgbench.learners.cart import fit_cart
from cgbench.learners.paper.colgen import fit_cgh, fit_cgh_paper
from cgbench.learners.paper.colgen.pricing import Pricer
from cgbench.learners.paper.colgen.pricing_milp import best_path_by_milp
from cgbench.learners.paper.colgen.shared_steps import run_heuristic
from cgbench.learners.paper.dp import fit_dp
from cgbench.learners.paper.sampling import count_splits, sample_splits
from cgbench.learners.parameters import CghParameters, PaperParameters, SamplingParameters
from cgbench.search.clock import Clock
from cgbench.search.greedy.cart import binned
from cgbench.search.problem import Problem

NARROW = {"patience": 15, "root_splits": 3, "node_splits": 2, "sample_fraction": 0.7}
solvers = st.sampled_from(["cbc", "highs"])


def split_sets(problem, **parameters):
    return sample_splits(problem, SamplingParameters(**parameters), Clock(600)).sets


@given(st.one_of(problems(), problems(weighted=True)))
def test_dp_equals_brute_force(problem):
    fit = fit_dp(problem, SamplingParameters(**NARROW))
    expected = best_over_split_sets(problem, split_sets(problem, **NARROW))
    assert problem.score(fit.model) == pytest.approx(expected)
    assert (fit.status, fit.bound) == ("optimal", pytest.approx(expected))


@given(st.one_of(problems(), problems(weighted=True)), solvers, st.sampled_from([0, 10]))
def test_cgh_lies_between_cart_and_dp(problem, solver, sweeps):
    problem, noise = replace(problem, solver=solver), 2e-9 * problem.total_weight
    fit = fit_cgh(problem, CghParameters(patience=30, dual_sweeps=sweeps))
    cart, cgh = problem.score(fit_cart(problem).model), problem.score(fit.model)
    dp = problem.score(fit_dp(problem, SamplingParameters(patience=30)).model)
    assert cart <= cgh + noise
    assert cgh <= dp + noise
    assert dp <= fit.bound + noise
    assert fit.status == "optimal"
    assert cgh == pytest.approx(dp, abs=noise)
    assert all(bound >= dp - 1e-3 - noise for _, bound, _ in fit.details["course"])


@settings(max_examples=settings().max_examples // 2)
@given(problems(max_rows=40), solvers)
def test_both_methods_converge_to_the_value_of_the_full_master(problem, solver):
    problem = replace(problem, solver=solver)
    expected = full_master_value(problem, split_sets(problem, **NARROW))
    tuned = fit_cgh(problem, CghParameters(lp_optimum=True, **NARROW))
    # Few draws leave more to the pricing MILP, which is slow at depth 4.
    draws = {"leaves_per_round": 5, "pricing_tries": 2} if problem.depth < 4 else {}
    printed = fit_cgh_paper(problem, PaperParameters(**draws, **NARROW))
    assert tuned.details["lp_value"] == pytest.approx(expected, abs=1e-4)
    assert printed.details["lp_value"] == pytest.approx(expected, abs=1e-4)
    assert problem.score(printed.model) <= problem.score(tuned.model) <= printed.bound


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_a_fractional_lp_is_settled_by_the_final_ilp(solver):
    rng = np.random.default_rng(1)
    problem = Problem(
        rng.integers(0, 3, (60, 5)) * 1.0, rng.integers(0, 2, 60), np.ones(60), 2, 3, solver=solver
    )
    fit = fit_cgh(problem, CghParameters())
    assert not fit.details["lp_integer"]
    assert fit.details["lp_value"] >= fit.bound + 1 - 1e-6
    assert "ilp" in fit.details["phases"]
    assert (fit.status, fit.bound) == ("optimal", fit_dp(problem, SamplingParameters()).bound)


@settings(max_examples=settings().max_examples // 4)
@given(problems(depths=(1, 2, 3), max_rows=40), solvers)
def test_the_pricing_milp_and_the_enumeration_agree(problem, solver):
    best = {}

    def price_both_ways(run):
        master, rng = run.master, np.random.default_rng(0)
        master.add_rows(np.arange(len(master.goes_left)))
        duals = run.solve_master().duals
        duals = replace(
            duals, rows=rng.normal(size=len(duals.rows)), links=rng.normal(size=len(duals.links))
        )
        pricer = Pricer(master, run.clock)
        costs, leaves = pricer.reduced_costs(duals), master.paths.leaf_of(pricer.in_play)
        for leaf in range(master.paths.n_leaves):
            found = [
                best_path_by_milp(master, run.rows, duals, leaf, label, run.solver)
                for label in range(problem.n_classes)
            ]
            path, cost = max(found, key=lambda pair: pair[1])
            best[leaf] = cost, costs[pricer.in_play == path][0], costs[leaves == leaf].max()
        return "compared"

    run_heuristic(replace(problem, solver=solver), SamplingParameters(**NARROW), price_both_ways)
    assert len(best) == 2**problem.depth
    for by_milp, of_its_path, by_enumeration in best.values():
        assert by_milp == pytest.approx(by_enumeration, abs=1e-5)
        assert of_its_path == pytest.approx(by_enumeration, abs=1e-5)


@pytest.mark.parametrize(("name", "depth"), [("wine", 2), ("car", 4), ("ionosphere", 6)])
def test_the_split_sets_keep_the_papers_quota_and_carts_own_tree(name, depth):
    problem = problem_of(name, depth)
    sets = split_sets(problem)
    cart = fit_cart(problem).model
    assert sets.branches(np.zeros(sets.n_nodes, dtype=int)) == cart.branches()
    assert np.diff(sets.first)[0] <= 150 // sets.n_nodes + 1
    assert np.diff(sets.first)[1:].max() <= 100 // sets.n_nodes + 1


def test_a_rounding_that_repeats_a_split_never_reaches_the_master():
    def offer_an_invalid_tree(run):
        paths = run.master.paths
        choices = np.random.default_rng(0).integers(np.diff(paths.sets.first), size=(500, 7))
        invalid = next(choice for choice in choices if paths.score(choice) == -np.inf)
        return paths.score(run.best.offer_best([invalid]))

    problem = problem_of("balance-scale", 3)
    fit = run_heuristic(problem, SamplingParameters(), offer_an_invalid_tree)
    assert fit.details["stop"] == problem.score(fit_cart(problem).model)


def test_sampling_stops_after_patience_trees_without_a_new_root():
    rows = np.repeat([[0.0], [1.0]], 50, axis=0)
    problem = Problem(rows, rows[:, 0].astype(int), np.ones(100), 2, 2)
    assert sample_splits(problem, SamplingParameters(), Clock(600)).trees == 1 + 300


def test_the_sample_does_not_depend_on_how_many_trees_are_grown_at_once(monkeypatch):
    problem = problem_of("balance-scale", 4)
    arguments = problem, binned(problem), SamplingParameters(patience=40), Clock(600)
    in_batches = count_splits(*arguments)
    monkeypatch.setattr("cgbench.learners.paper.sampling.BATCH_CELLS", 0)
    assert count_splits(*arguments) == in_batches


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("of_class", [(1e18, 1e18, 3e18), (1e18, 1, 1e18), (3e6, 1, 3e6)])
def test_huge_weights_do_not_upset_the_solver(solver, of_class):
    problem = problem_of("balance-scale", 2, solver=solver)
    problem = replace(problem, weights=np.array(of_class, dtype=float)[problem.labels])
    fit = fit_cgh(problem, CghParameters(**NARROW))
    expected = best_over_split_sets(problem, split_sets(problem, **NARROW))
    assert (fit.status, problem.score(fit.model)) == ("optimal", pytest.approx(expected))


def test_cgh_paper_skips_the_milp_on_large_sets():
    fit = fit_cgh_paper(problem_of("letter", 2), PaperParameters())
    assert (fit.status, fit.details["stop"]) == ("done", "no column found")
    assert "pricing MILP" not in fit.details["phases"]


@pytest.mark.parametrize("limit", [1e-6, 1.0])
@pytest.mark.parametrize(
    ("fit", "parameters"), [(fit_cgh, CghParameters()), (fit_cgh_paper, PaperParameters())]
)
def test_at_the_time_limit_the_tree_is_at_least_carts(fit, parameters, limit):
    problem = problem_of("magic4", 4, time_limit=limit)
    found = fit(problem, replace(parameters, patience=10**9))
    assert found.status == "time-limit"
    assert problem.score(fit_cart(problem).model) <= problem.score(found.model) <= found.bound


def test_too_many_paths_are_refused_with_the_way_out():
    wide = CghParameters(root_splits=1000, node_splits=1000, sample_fraction=0.1, patience=5)
    with pytest.raises(ValueError, match="lower root_splits or node_splits"):
        fit_cgh(problem_of("spambase", 5), wide)
