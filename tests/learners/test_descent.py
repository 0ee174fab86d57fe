"""The descent on the Lagrangian bound, and the matrix products below it."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import problems

from cgbench.learners.paper.colgen import descent, fit_cgh
from cgbench.learners.paper.colgen.pricing import Pricer
from cgbench.learners.paper.colgen.reach import Reach
from cgbench.learners.paper.colgen.shared_steps import run_heuristic
from cgbench.learners.paper.dp import fit_dp
from cgbench.learners.parameters import CghParameters, SamplingParameters

SAMPLING = SamplingParameters(patience=30)


@given(problems(), st.integers(0, 99))
def test_the_products_equal_those_with_the_written_out_matrix(problem, seed):
    def multiply(run):
        paths, rng = run.master.paths, np.random.default_rng(seed)
        some = np.flatnonzero(rng.random(len(paths.gain)) < 0.7)
        links, n_links = paths.links[some], len(paths.link_split)
        has_row = paths.reach(some, run.rows.goes_left)
        has_link = (links[:, :, None] == np.arange(n_links)).any(axis=1)
        reach = Reach(paths, run.rows.goes_left)

        amounts = rng.random(len(some))
        of_rows, of_links = reach.cover(amounts, links)
        assert of_rows == pytest.approx(amounts @ has_row)
        assert of_links == pytest.approx(amounts @ has_link)

        row_duals, link_duals = rng.normal(size=has_row.shape[1]), rng.normal(size=n_links)
        values = amounts.copy()
        reach.subtract_duals(values, links, row_duals, link_duals)
        assert values == pytest.approx(amounts - has_row @ row_duals - has_link @ link_duals)
        return "compared"

    assert run_heuristic(problem, SAMPLING, multiply).details["stop"] == "compared"


@given(st.one_of(problems(), problems(weighted=True)))
def test_the_descent_never_rules_out_a_better_tree(problem):
    """It starts from CART's tree and is given no other, so mostly there is a better one."""

    def descend(run):
        steps = descent.Descent(Pricer(run.master, run.clock), run.rows, run.best, run.clock)
        for _ in range(12):
            if not run.best.is_proved:
                steps.advance(sweeps=5)
        return "descended"

    bound = run_heuristic(problem, SAMPLING, descend).bound
    assert bound >= fit_dp(problem, SAMPLING).bound - 2e-9 * problem.total_weight


def fit_without_descent(problem, parameters):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(descent, "ROUNDS_TO_WAIT", np.inf)
        return fit_cgh(problem, parameters)


@settings(max_examples=settings().max_examples // 2)
@given(st.one_of(problems(), problems(weighted=True)), st.sampled_from(["cbc", "highs"]))
def test_the_descent_changes_no_tree(problem, solver):
    problem, parameters = replace(problem, solver=solver), CghParameters(patience=30)
    plain, quick = fit_without_descent(problem, parameters), fit_cgh(problem, parameters)
    assert quick.model.branches() == plain.model.branches()
    assert (quick.status, quick.bound) == (plain.status, plain.bound)
    assert quick.details["rounds"] <= plain.details["rounds"]


def test_the_descent_saves_most_rounds_on_a_degenerate_master():
    problem = problem_of("spambase", 4)
    plain, quick = fit_without_descent(problem, CghParameters()), fit_cgh(problem, CghParameters())
    assert (quick.status, quick.model.branches()) == ("optimal", plain.model.branches())
    assert 2 * quick.details["rounds"] <= plain.details["rounds"]


def test_the_warm_up_reaches_the_descents_kernel():
    script = """
from cgbench.learners.paper.colgen import fit_cgh, reach
from cgbench.learners.parameters import CghParameters
from cgbench.learners.warm_up import warm_up

warm_up(fit_cgh, CghParameters())
print(len(reach._add_amounts.signatures))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "1\n", done.stderr
