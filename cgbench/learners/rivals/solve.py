"""What `oct` and `binoct-star` share: solve from a start, and judge the answer by routing rows."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgbench.learners.clock import Clock, OutOfTime
from cgbench.learners.problem import Fit, Problem, Status
from cgbench.learners.rounding import status_and_bound
from cgbench.learners.solvers import Program, Progress, open_solver
from cgbench.trees import Tree

WHOLE_GAP = 0.9  # Where costs count rows, a smaller gap is a proof. Solvers cannot see that.
WHOLE_NOISE = 0.01  # by which a solver's bound on such a cost may be too high
RELATIVE_GAP = 1e-6  # Other proofs hold to this share of the total weight.


@dataclass(frozen=True, eq=False)
class Milp:
    """A model whose cost is a tree's errors, in `weight_unit`s, plus any cost of its splits."""

    program: Program
    branching: np.ndarray
    start: np.ndarray
    read_tree: Callable[[np.ndarray], Tree]


def solve_from(
    start: Tree, build: Callable[[], Milp], problem: Problem, clock: Clock, split_cost: float = 0.0
) -> Fit:
    """The solver's best tree, or `start` if that is no worse."""

    def cost(tree: Tree) -> float:
        return problem.total_weight - problem.score(tree) + split_cost * (tree.n_leaves - 1)

    is_whole = problem.has_whole_weights and problem.weight_unit == 1 and not split_cost
    tolerance = 0.0 if is_whole else RELATIVE_GAP * problem.total_weight
    best, progress = start, Progress(None, 0.0, finished=False)
    details: dict[str, Any] = {"start_cost": cost(start)}
    if cost(start) <= tolerance or not np.ptp(problem.features, axis=0).any():
        least_cost = cost(start)  # There is no error to mend, or nothing to split on.
    else:
        with suppress(OutOfTime), open_solver(problem.solver, clock) as solver:
            with clock.phase("model"):
                milp = build()
            n_constraints, n_variables = milp.program.matrix.shape
            details.update(variables=n_variables, constraints=n_constraints)
            details.update(coefficients=milp.program.matrix.nnz)
            gap = WHOLE_GAP if is_whole else tolerance / 10 / problem.weight_unit
            with clock.phase("solver"):
                progress = solver.improve(milp.program, milp.branching, milp.start, gap)
            if progress.values is not None:
                best = min(start, milp.read_tree(progress.values), key=cost)
        least_cost = max(0.0, progress.bound) * problem.weight_unit
        least_cost = least_cost if math.isfinite(least_cost) else 0.0  # That proves nothing.
        least_cost = math.ceil(least_cost - WHOLE_NOISE) if is_whole else least_cost
        if least_cost > cost(best) + tolerance:  # The tree shows that the bound is false.
            details["false_bound"], least_cost = least_cost, 0.0

    status: Status = "done" if progress.finished else "time-limit"
    bound = problem.total_weight - max(least_cost - tolerance, 0)
    if cost(best) <= least_cost + tolerance:
        slack = max(cost(best) - least_cost, 0) + tolerance
        (status, bound), least_cost = status_and_bound(problem, best, slack, split_cost), cost(best)
    details.update(cost=cost(best), least_cost=least_cost, phases=clock.phase_seconds())
    # With a cost on splits, the solver's bound is not one on the rows that are right.
    return Fit(best, status, None if split_cost else bound, details)
