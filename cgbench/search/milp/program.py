"""A linear programme, its solution, and what a solver offers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

GRACE_SECONDS = 1.0  # for a solver to stop by itself and hand over its best integer solution


class SolverError(RuntimeError):
    """The solver crashed, or its answer cannot be trusted."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x` over `x >= 0` with `matrix @ x = limit`, or `<=` where `at_most`.

    `keys` tell a solver which columns it knows from the LP before. They are a promise that these
    have kept their costs and entries, and that rows were only appended.
    """

    cost: np.ndarray
    matrix: csr_array
    limit: np.ndarray
    at_most: np.ndarray
    keys: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """Which columns, and which rows' slacks, are basic."""

    columns: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal solution of an LP."""

    values: np.ndarray
    duals: np.ndarray
    basis: Basis


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a solver got with a MILP: its best solution, and a bound below every cost."""

    values: np.ndarray | None
    bound: float
    finished: bool


class Solver(Protocol):
    """The methods raise `OutOfTime` if the limit passes before they have an answer."""

    def solve_lp(self, program: Program, start: Basis | None) -> Solution: ...

    def solve_ilp(
        self, program: Program, branching: np.ndarray, cutoff: float | None = None
    ) -> tuple[np.ndarray | None, bool]:
        """The best solution found that costs less than `cutoff`, and whether the search finished.

        A variable is binary where `branching` is positive; lower numbers are branched on first.
        """

    def improve(
        self, program: Program, branching: np.ndarray, start: np.ndarray, gap: float
    ) -> Progress:
        """Search from the feasible solution `start` until none can cost `gap` less than the best.

        The solver uses its own heuristics, and is ended if it overruns the limit.
        """


def check_duality(program: Program, solution: Solution) -> None:
    """Some CBC builds report wrong duals as optimal; strong duality exposes them."""
    if not (np.isfinite(solution.values).all() and np.isfinite(solution.duals).all()):
        raise SolverError("the solver's answer is not finite; try the other solver")
    primal, dual = program.cost @ solution.values, program.limit @ solution.duals
    if not abs(primal - dual) <= 1e-5 * max(1.0, abs(primal)):
        raise SolverError(
            f"the solver's duals are wrong (primal value {primal:.6f}, dual value {dual:.6f}); "
            "use PuLP's own CBC, or --solver highs"
        )
