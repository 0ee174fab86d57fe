"""Little work is left once time has run out. It is counted here, not timed."""

from collections import Counter

import numpy as np
import pytest

from cgbench.learners import dp_plus
from cgbench.learners.dp_star import fit as dp_star
from cgbench.learners.paper.colgen import fit_cgh_paper, master, random_pricing
from cgbench.learners.parameters import DpPlusParameters, DpStarParameters, PaperParameters
from cgbench.search import clock
from cgbench.search.exact import plans
from cgbench.search.exact.by_size.solver import SizeSolver
from cgbench.search.goal import ANY_DEPTH
from cgbench.search.problem import Problem
from cgbench.search.soft.beam import BeamSearch
from cgbench.search.soft.polish import Polisher
from cgbench.search.threads import Team


def noise(n_rows, depth, **settings):
    rng = np.random.default_rng(0)
    features, labels = rng.random((n_rows, 8)), rng.integers(2, size=n_rows)
    return Problem(features, labels, np.ones(n_rows), 2, depth, **settings)


@pytest.fixture
def late_calls(monkeypatch):
    """Runs a learner until the given call of a step, and counts the steps that follow."""

    def run(module, fit, problem, parameters, steps, last):
        team, calls, late = Team(1), Counter(), Counter()

        def count(owner, name):
            step = getattr(owner, name)

            def counted(*arguments):
                calls[name] += 1
                late[name] += team.is_stopped
                result = step(*arguments)
                team.stop[0] |= calls[last[0]] >= last[1]
                return result

            monkeypatch.setattr(owner, name, counted)

        fit(noise(20, 1), type(parameters)())  # It loads the kernels.
        for step in steps:
            count(*step)
        monkeypatch.setattr(module, "supervised", lambda search, *_: search(team))
        found = fit(problem, parameters)
        assert found.status == "time-limit"
        assert all(tree.n_leaves <= most for most, tree in enumerate(found.sizes, 1))
        return found, late

    return run


@pytest.mark.parametrize("last", [("solve", 1), ("solve", 200), ("_with_best_test", 30)])
@pytest.mark.parametrize("wants_sizes", [False, True])
def test_dp_star_stops_growing_and_polishing(late_calls, monkeypatch, wants_sizes, last):
    monkeypatch.setattr(dp_star, "MOST_TAUGHT_ROWS", 0)
    problem = noise(3000, ANY_DEPTH, wants_sizes=wants_sizes)
    parameters = DpStarParameters(effort=0, max_leaves=500)
    steps = (BeamSearch, "solve"), (Polisher, "_with_best_test"), (dp_star.Finisher, "tree")
    found, late = late_calls(dp_star, dp_star.fit_dp_star, problem, parameters, steps, last)
    assert late["solve"] <= 1  # the greedy tree
    assert late["_with_best_test"] <= 3 * 15  # the top of two trees, and what was under way
    assert late["tree"] <= 10
    assert len(found.sizes) == 500 * wants_sizes
    assert found.model.n_leaves > 16


def test_a_late_tree_has_no_leaf_that_is_too_small(monkeypatch):
    monkeypatch.setattr("cgbench.learners.dp_star.aims.MOST_BEAM_ROWS", 1000)
    problem = noise(6000, 10, time_limit=1e-9)
    tree = dp_star.fit_dp_star(problem, DpStarParameters(min_samples_leaf=30)).model
    assert tree.depth > 6
    assert np.unique(tree.apply(problem.rows), return_counts=True)[1].min() >= 30


@pytest.mark.parametrize("leaves", [128, 400])
def test_dp_plus_reads_only_a_few_sizes(late_calls, leaves):
    problem, parameters = noise(2000, ANY_DEPTH, wants_sizes=True), DpPlusParameters
    steps = (SizeSolver, "solve"), (SizeSolver, "plan"), (plans, "to_branches")
    found, late = late_calls(
        dp_plus, dp_plus.fit_dp_plus, problem, parameters(max_leaves=leaves), steps, ("solve", 1)
    )
    assert late["plan"] <= 10 >= late["to_branches"]
    scores = [problem.score(tree) for tree in found.sizes]
    assert len(scores) == leaves
    assert scores == sorted(scores)


def test_cgh_paper_looks_at_the_clock_while_it_draws_paths(monkeypatch):
    now, draw = [0.0], random_pricing.RandomPricer._draw

    def draw_as_time_passes(pricer):
        monkeypatch.setattr(clock, "perf_counter", lambda: now.append(now[-1] + 100) or now[-1])
        return draw(pricer)

    monkeypatch.setattr(clock, "perf_counter", lambda: 0.0)
    monkeypatch.setattr(random_pricing.RandomPricer, "_draw", draw_as_time_passes)
    parameters = PaperParameters(patience=5, leaves_per_round=10**15)
    assert fit_cgh_paper(noise(50, 2, solver="highs"), parameters).status == "time-limit"


def test_a_large_master_is_built_in_blocks_that_watch_the_clock(monkeypatch):
    problem, parameters = noise(30, 2, solver="highs"), PaperParameters(0.9, 5, 3, 3)
    whole = fit_cgh_paper(problem, parameters)
    monkeypatch.setattr(master, "BLOCK_CELLS", 300)
    in_blocks = fit_cgh_paper(problem, parameters)
    assert (in_blocks.bound, in_blocks.details["rounds"]) == (whole.bound, whole.details["rounds"])

    built, build = [], master.Master._coefficients
    monkeypatch.setattr(master, "BLOCK_CELLS", 50)
    monkeypatch.setattr(master.Master, "_coefficients", lambda *a: built.append(build(*a)))
    monkeypatch.setattr(clock, "perf_counter", lambda: 1000.0 * len(built))
    assert (fit_cgh_paper(problem, parameters).status, len(built)) == ("time-limit", 1)
