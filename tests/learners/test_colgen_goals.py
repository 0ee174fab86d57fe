"""`cgh` and `dp` under costs and a floor on recall."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import goes_left, problems, splits_of
from scipy.optimize import linprog

from cgbench.learners.cart import fit_cart
from cgbench.learners.paper import dp, leaf_classes
from cgbench.learners.paper.colgen import fit_cgh, fit_cgh_paper
from cgbench.learners.paper.colgen.floor_fixing import FloorFixing
from cgbench.learners.paper.dp import fit_dp
from cgbench.learners.paper.leaf_classes import cheapest_cover
from cgbench.learners.paper.sampling import sample_splits
from cgbench.learners.parameters import CartParameters, CghParameters, DpParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.goal import Floor
from cgbench.search.problem import Problem

NARROW = {"patience": 15, "root_splits": 3, "node_splits": 2, "sample_fraction": 0.7}
solvers = st.sampled_from(["cbc", "highs"])


@st.composite
def cases(draw, depths=(1, 2, 3), has_floor=None):
    """A problem with costs, a floor or both. A right answer need not be the cheapest."""
    problem = draw(problems(depths, max_rows=50, weighted=draw(st.booleans())))
    rng, n = np.random.default_rng(problem.seed + len(problem.labels)), problem.n_classes
    terms = {}
    if has_floor or rng.random() < 0.7:
        share = rng.choice([0, 0.5, 0.8, 0.9, 1, rng.random()])
        terms["min_recall"] = Floor(int(rng.choice(problem.labels)), float(share))
    if not terms or rng.random() < 0.5:
        costs = [rng.integers(0, 9, (n, n)), rng.random((n, n))][rng.integers(2)]
        costs = costs * (1 - np.eye(n) * rng.choice([1, 1, 0.5])) * rng.choice([1, 0.1, 1e5])
        terms["costs"] = tuple(map(tuple, costs.tolist()))
    return replace(problem, solver=draw(solvers)), terms


def saved_and_found(problem, terms, rows, answers):
    """By these rows, straight from the costs."""
    costs = np.array(terms.get("costs", 1 - np.eye(problem.n_classes)))
    dearest = costs.max(axis=1)[problem.labels] if "costs" in terms else 1
    saved = problem.weights * (dearest - costs[problem.labels, answers])
    label = terms.get("min_recall", Floor(-1, 0)).label
    return saved[rows].sum(), problem.weights[
        rows & (problem.labels == label) & (answers == label)
    ].sum()


def needed(problem, terms):
    label, share = terms.get("min_recall", Floor(-1, 0))
    return share * problem.weights[problem.labels == label].sum() * (1 - 1e-12)


def brute_force(problem, terms):
    """Every tree of the sampled splits, with every class at every leaf."""
    sets = sample_splits(problem, DpParameters(**NARROW, **terms), Clock(600)).sets

    def outcomes(node, rows, used):
        if node >= sets.n_nodes:
            return {saved_and_found(problem, terms, rows, k) for k in range(problem.n_classes)}
        most_saved = {}
        for split in splits_of(sets, node):
            if sets.kind[split] not in used:
                left, below = goes_left(problem, sets, split), (*used, sets.kind[split])
                for (a, x), (b, y) in itertools.product(
                    outcomes(2 * node + 1, rows & left, below),
                    outcomes(2 * node + 2, rows & ~left, below),
                ):
                    most_saved[x + y] = max(most_saved.get(x + y, 0), a + b)
        return {(saved, found) for found, saved in most_saved.items()}

    everything = outcomes(0, np.ones(len(problem.labels), bool), ())
    return max(saved for saved, found in everything if found >= needed(problem, terms))


def checked_score(problem, terms, fit):
    """Of a tree that keeps the floor, and says under which terms it was made."""
    tree, every = fit.model, np.ones(len(problem.labels), bool)
    saved, found = saved_and_found(problem, terms, every, tree.predict(problem.features))
    assert found >= needed(problem, terms)
    assert (tree.costs is not None, tree.floor is not None) == (
        "costs" in terms,
        "min_recall" in terms,
    )
    assert tree.weights[0] == pytest.approx(problem.class_totals, rel=1e-9, abs=0)
    return saved


@given(cases(), st.booleans())
def test_cgh_dp_and_brute_force_agree(case, lp_optimum):
    problem, terms = case
    best = brute_force(problem, terms)
    noise = 3e-9 * DpParameters(**terms).goal(1).ceiling(problem)
    by_cgh = fit_cgh(problem, CghParameters(lp_optimum=lp_optimum, **NARROW, **terms))
    for fit in by_cgh, fit_dp(problem, DpParameters(**NARROW, **terms)):
        assert checked_score(problem, terms, fit) == pytest.approx(best, abs=noise)
        assert best - noise / 1000 <= fit.bound == pytest.approx(best, rel=1e-5)
        assert fit.status == "optimal"
    assert all(bound >= best - 1e-3 - noise for _, bound, _ in by_cgh.details["course"])
    assert checked_score(problem, terms, fit_cart(problem, CartParameters(**terms))) <= best + noise


@settings(max_examples=settings().max_examples // 2)
@given(cases(has_floor=True))
def test_the_master_and_its_final_ilp_alone_prove_a_floor(case):
    problem, terms = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FloorFixing, "drop_hopeless", lambda self, dual: None)
        fit = fit_cgh(problem, CghParameters(**NARROW, **terms))
    assert fit.status == "optimal"
    assert checked_score(problem, terms, fit) == pytest.approx(brute_force(problem, terms))


@settings(max_examples=settings().max_examples // 2)
@given(cases(depths=(1, 2), has_floor=True))
def test_the_lp_has_the_value_of_the_best_mixture_of_trees(case):
    """At depth 1 the master is the hull of the trees. Deeper, it can only be looser."""
    problem, terms = case
    sets = sample_splits(problem, DpParameters(**NARROW, **terms), Clock(600)).sets
    points, every = [], np.ones(len(problem.labels), bool)
    for choice in itertools.product(*(splits_of(sets, node) for node in range(sets.n_nodes))):
        if sets.kind[choice[0]] not in sets.kind[list(choice[1:])]:
            ways = [goes_left(problem, sets, split) for split in choice]
            leaf = ways[0] * 1 if problem.depth == 1 else np.where(ways[0], ways[1], ways[2] + 2)
            of_leaves = [
                [
                    saved_and_found(problem, terms, every & (leaf == at), k)
                    for k in range(problem.n_classes)
                ]
                for at in range(2**problem.depth)
            ]
            points += np.sum(list(itertools.product(*of_leaves)), axis=1).tolist()
    saved, found = np.unique(points, axis=0).T
    need = needed(problem, terms)
    need = np.ceil(need) if problem.has_whole_weights else need
    unit = saved.max() or 1
    mixture = linprog(
        -saved / unit, [-found / found.max()], [-need / found.max()], [found * 0 + 1], [1]
    )
    fit = fit_cgh(problem, CghParameters(lp_optimum=True, **NARROW, **terms))
    excess = fit.details["lp_value"] / unit + mixture.fun
    assert -1e-5 < excess < (1e-5 if problem.depth == 1 else np.inf)


@pytest.mark.parametrize(("name", "depth"), [("saheart", 3), ("car", 3), ("breast", 4)])
def test_cgh_equals_dp_with_the_papers_quotas(name, depth):
    problem = problem_of(name, depth, solver="highs")
    costs = np.abs(np.subtract.outer(*[np.arange(problem.n_classes)] * 2)) + np.tri(
        problem.n_classes, k=-1
    )
    terms = {"min_recall": Floor(1, 0.95), "costs": tuple(map(tuple, costs.tolist()))}
    fit, exact = fit_cgh(problem, CghParameters(**terms)), fit_dp(problem, DpParameters(**terms))
    cart = checked_score(problem, terms, fit_cart(problem, CartParameters(**terms)))
    assert (fit.status, exact.status) == ("optimal", "optimal")
    assert cart <= checked_score(problem, terms, fit) == fit.bound == exact.bound


@pytest.mark.parametrize(("fit", "kind"), [(fit_cgh, CghParameters), (fit_dp, DpParameters)])
def test_wherever_the_time_runs_out_the_floor_and_the_bound_hold(fit, kind, monkeypatch):
    problem = problem_of("haberman", 3, solver="highs")
    terms = {"min_recall": Floor(1, 0.9), "costs": ((0, 2), (1, 0))}
    best = fit_dp(problem, DpParameters(**NARROW, **terms)).bound
    cart = checked_score(problem, terms, fit_cart(problem, CartParameters(**terms)))
    statuses = set()
    for allowed in (0, 10, 30, 60, 100, 150, 250, 400, 10**9):
        looks = itertools.count()

        def check(clock, looks=looks, allowed=allowed):
            if next(looks) >= allowed:
                raise OutOfTime

        monkeypatch.setattr(Clock, "check", check)
        found = fit(problem, kind(**NARROW, **terms))
        assert cart <= checked_score(problem, terms, found) <= best <= (found.bound or best)
        statuses.add(found.status)
    assert statuses == {"time-limit", "optimal"}


@pytest.mark.parametrize(("weight", "cost"), [(1e-200, 1), (1e200, 1e-250), (1, 1e90), (1e12, 1)])
@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_weights_and_costs_of_any_scale_give_the_same_score(weight, cost, solver):
    def scores(weight, cost):
        weight, cost = (2.0 ** np.round(np.log2(each)) for each in (weight, cost))
        plain = problem_of("haberman", 2, solver=solver)
        problem = replace(plain, weights=plain.weights * weight)
        terms = {"min_recall": Floor(1, 0.9), "costs": ((0, 2 * cost), (cost, 0))}
        for fit in fit_cgh(problem, CghParameters(**terms)), fit_dp(problem, DpParameters(**terms)):
            assert fit.status == "optimal"
            assert fit.model.costs[1, 0] == cost
            yield from np.array([checked_score(problem, terms, fit), fit.bound]) / (weight * cost)

    assert list(scores(weight, cost)) == pytest.approx(list(scores(1, 1)))


@pytest.mark.parametrize("light", [1e-12, 1e-200])
def test_the_floor_holds_on_a_class_that_weighs_next_to_nothing(light):
    problem = problem_of("haberman", 2)
    uneven = np.random.default_rng(0).random(len(problem.labels)) ** 4 * light
    problem = replace(problem, weights=np.where(problem.labels == 1, uneven, 1))
    terms = {"min_recall": Floor(1, 0.8)}
    fits = fit_cgh(problem, CghParameters(**terms)), fit_dp(problem, DpParameters(**terms))
    best = max(checked_score(problem, terms, fit) for fit in fits)
    assert all(best <= fit.bound for fit in fits)
    assert {fit.status for fit in fits} == {"optimal" if light > 1e-30 else "done"}


def test_a_tree_that_misses_the_floor_within_the_solvers_tolerance_is_not_taken():
    features = np.repeat([[0.0], [1.0], [1.0]], [10, 30, 1], axis=0)
    labels, weights = np.repeat([1, 0, 1], [10, 30, 1]), np.append(np.ones(40), 1e-8)
    problem, terms = Problem(features, labels, weights, 2, 1), {"min_recall": Floor(1, 1.0)}
    fit = fit_cgh(problem, CghParameters(**terms))
    assert checked_score(problem, terms, fit) == pytest.approx(10)
    assert fit.bound >= 10


@given(st.integers(0, 10**6))
def test_the_cheapest_cover_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    prices, sizes = rng.integers(0, 9, (2, 9)) * rng.random((2, 9)) ** rng.integers(2)
    need = rng.random() * sizes.sum()
    subsets = np.array(list(itertools.product((0, 1), repeat=9)))
    taken = cheapest_cover(prices, sizes, need)
    assert sizes @ taken >= need
    assert prices @ taken == pytest.approx((subsets @ prices)[subsets @ sizes >= need].min())


def test_too_few_steps_for_the_leaves_classes_cost_dp_its_proof(monkeypatch):
    problem, terms = problem_of("saheart", 3), {"min_recall": Floor(1, 0.95)}
    best = fit_dp(problem, DpParameters(**terms)).bound
    monkeypatch.setattr(leaf_classes, "MAX_STEPS", 1)
    fit = fit_dp(problem, DpParameters(**terms))
    assert checked_score(problem, terms, fit) < best
    assert (fit.status, fit.bound) == ("done", best)


def test_dp_sums_its_fronts_in_blocks_and_refuses_one_that_is_too_large(monkeypatch):
    problem, parameters = problem_of("haberman", 3), DpParameters(min_recall=Floor(1, 0.9))
    best = fit_dp(problem, parameters).bound
    monkeypatch.setattr(dp, "MAX_POINTS", 30)
    assert fit_dp(problem, parameters).bound == best
    monkeypatch.setattr(dp, "MAX_POINTS", 2)
    with pytest.raises(ValueError, match="Lower the depth, or choose cgh"):
        fit_dp(problem, parameters)


def test_the_algorithm_as_printed_refuses_both():
    with pytest.raises(ValueError, match="does not take min_recall"):
        fit_cgh_paper(problem_of("haberman", 2), CghParameters(min_recall=Floor(1, 0.9)))
