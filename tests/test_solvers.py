import tempfile

import numpy as np
import pytest
from helpers import problem_of
from scipy.sparse import csr_array

from cgbench.learners.cart import fit_cart
from cgbench.learners.clock import Clock
from cgbench.learners.colgen import fit_cgh
from cgbench.learners.parameters import CghParameters
from cgbench.learners.solvers import Program, Solution, SolverError, open_solver
from cgbench.learners.solvers.program import check_duality

THIRD = Program(np.array([-10000.0]), csr_array([[3.0]]), np.ones(1), np.zeros(1, bool))
KNAPSACK = Program(
    -np.array([5.0, 4, 3]), csr_array([[4.0, 3, 2]]), np.array([5.0]), np.ones(1, bool)
)


@pytest.mark.parametrize("name", ["cbc", "highs"])
def test_known_answers_in_a_folder_with_a_space(name, tmp_path, monkeypatch):
    (folder := tmp_path / "a tëmp folder").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    with open_solver(name, Clock(60)) as solver:
        cold = solver.solve_lp(THIRD, None)
        warm = solver.solve_lp(THIRD, cold.basis)
        packed, proved = solver.solve_ilp(KNAPSACK, np.ones(3, int))
        assert solver.solve_ilp(KNAPSACK, np.ones(3, int), cutoff=-7.9)[1]
    assert [cold.duals[0], warm.duals[0]] == pytest.approx([-10000 / 3] * 2, rel=1e-12)
    assert (packed.round().tolist(), proved) == ([0, 1, 1], True)
    assert not list(folder.iterdir())


def test_wrong_duals_are_caught():
    with pytest.raises(SolverError, match="duals are wrong"):
        check_duality(THIRD, Solution(np.array([1 / 3]), np.zeros(1), None))


def test_a_hanging_cbc_is_ended_and_the_best_tree_returned(tmp_path, monkeypatch):
    (script := tmp_path / "cbc").write_text("#!/bin/sh\nexec sleep 1000\n")
    script.chmod(0o755)
    monkeypatch.setenv("CGBENCH_CBC", str(script))
    problem = problem_of("wine", 2, time_limit=1)
    fit = fit_cgh(problem, CghParameters())
    assert (fit.status, fit.details["stop"]) == ("time-limit", "time limit")
    assert problem.score(fit.model) == problem.score(fit_cart(problem).model)


def test_a_missing_cbc_is_named(monkeypatch):
    monkeypatch.setenv("CGBENCH_CBC", "nowhere")
    with pytest.raises(SolverError, match="cannot start CBC"):
        fit_cgh(problem_of("wine", 2), CghParameters())
