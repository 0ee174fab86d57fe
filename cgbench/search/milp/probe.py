"""Try CBC on a small problem, so that one that cannot serve is found once and not in every run."""

import re
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.milp import Program, SolverError, open_solver
from cgbench.search.milp.cbc import cbc_binary, cbc_version

PROBE_SECONDS = 10
_DEVELOPMENT = re.compile(r"(?i)devel|trunk|master")
# Minimise -3x - 2y with x + y <= 4 and x + 3y <= 6: x is 4, and the first row's dual is -3.
_PROGRAM = Program(
    np.array([-3.0, -2.0]),
    csr_array([[1.0, 1.0], [1.0, 3.0]]),
    np.array([4.0, 6.0]),
    np.ones(2, bool),
)
_VALUES, _DUALS = [4, 0], [-3, 0]


def cbc_fault() -> str | None:
    """Why CBC cannot be used, or None. One that is only slow is left to the runs' time limits."""
    if _DEVELOPMENT.search(cbc_version()):
        return f"{cbc_binary()} is CBC's development version, which calls wrong duals optimal"
    try:
        with suppress(OutOfTime), open_solver("cbc", Clock(PROBE_SECONDS)) as solver:
            cold = solver.solve_lp(_PROGRAM, None)
            for found in (cold, solver.solve_lp(_PROGRAM, cold.basis)):
                if not (np.allclose(found.values, _VALUES) and np.allclose(found.duals, _DUALS)):
                    return f"{cbc_binary()} gives a wrong answer to a small problem"
    except SolverError as error:
        return str(error).rpartition("; ")[0] or str(error)  # without its advice
    return None
