import tempfile
from pathlib import Path

import numpy as np
import pulp
import pytest
from helpers import problem_of
from scipy.sparse import csr_array

from cgbench.learners.cart import fit_cart
from cgbench.learners.paper.colgen import fit_cgh
from cgbench.learners.parameters import CghParameters
from cgbench.search.clock import Clock
from cgbench.search.milp import Program, Solution, SolverError, open_solver
from cgbench.search.milp.lp_file import LpFile
from cgbench.search.milp.program import check_duality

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


def test_a_kept_lp_file_holds_the_programme_after_columns_and_rows_change():
    rng, file = np.random.default_rng(0), LpFile(Path("kept.mps"), Clock(60))
    cost, limit = rng.integers(-2, 3, 12) / 4, rng.integers(0, 3, 9) * 1.0
    matrix, at_most = rng.integers(-1, 2, (9, 12)) * 1.0, rng.random(9) < 0.5
    for n_rows in (2, 2, 5, 6, 6, 9):
        keys, rows = rng.permutation(12)[:7], slice(n_rows)
        file.write(
            Program(cost[keys], csr_array(matrix[rows, keys]), limit[rows], at_most[rows], keys)
        )
        by_name, model = pulp.LpProblem.fromMPS("kept.mps")
        variables = [by_name[name] for name in file.column_names]
        constraints = [model.get_constraint_by_name(name) for name in file.row_names]
        assert len(by_name) == len(keys)
        assert [model.objective[v] for v in variables] == cost[keys].tolist()
        assert [[c.get(v, 0) for v in variables] for c in constraints] == matrix[
            rows, keys
        ].tolist()
        assert [-c.constant for c in constraints] == limit[rows].tolist()
        assert [c.sense == pulp.LpConstraintLE for c in constraints] == at_most[rows].tolist()


def test_wrong_duals_are_caught():
    with pytest.raises(SolverError, match="duals are wrong"):
        check_duality(THIRD, Solution(np.array([1 / 3]), np.zeros(1), None))


def test_an_lp_whose_warm_start_ends_inexact_is_solved_afresh(monkeypatch):
    with open_solver("cbc", Clock(60)) as solver:
        basis, read = solver.solve_lp(THIRD, None).basis, solver._read_numbers
        errors = [0.0, 0.1]

        def inexact_once(program):
            values, duals = read(program)
            return values + errors.pop(), duals

        monkeypatch.setattr(solver, "_read_numbers", inexact_once)
        assert (solver.solve_lp(THIRD, basis).values[0], errors) == (pytest.approx(1 / 3), [])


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
