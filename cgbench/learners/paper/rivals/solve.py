"""What `oct` and `binoct-star` share: solve from a start, and judge the answer by routing rows."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgbench.learners.parameters import RivalParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.incumbent import Incumbent
from cgbench.search.milp import Program, Progress, open_solver
from cgbench.search.milp.program import GRACE_SECONDS
from cgbench.search.problem import Fit, Problem, Status
from cgbench.search.rounding import status_and_bound
from cgbench.trees import Tree

WHOLE_GAP = 0.9  # Where costs count rows, a smaller gap is a proof. Solvers cannot see that.
WHOLE_NOISE = 0.01  # by which a solver's bound on such a cost may be too high
RELATIVE_GAP = 1e-6  # Other proofs hold to this share of the total weight.
BYTES = 500  # for each coefficient, at the peak of building and solving
SECONDS = {"cbc": 4e-6, "highs": 5e-7}  # for each coefficient, until the solver starts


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
    best = Incumbent(start, cost(start), 0.0, clock, minimises=True)
    progress = Progress(None, 0.0, finished=False)
    details: dict[str, Any] = {"start_cost": cost(start)}
    if cost(start) <= tolerance or not np.ptp(problem.features, axis=0).any():
        best.tighten(best.value)  # There is no error to mend, or nothing to split on.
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
                best.offer(tree := milp.read_tree(progress.values), cost(tree))
        least_cost = max(0.0, progress.bound) * problem.weight_unit
        least_cost = least_cost if math.isfinite(least_cost) else 0.0  # That proves nothing.
        least_cost = math.ceil(least_cost - WHOLE_NOISE) if is_whole else least_cost
        if least_cost > best.value + tolerance:  # The tree shows that the bound is false.
            details["false_bound"] = least_cost
        else:
            best.tighten(least_cost)

    status: Status = "done" if progress.finished else "time-limit"
    least_cost, bound = best.bound, problem.total_weight - max(best.bound - tolerance, 0)
    if best.value <= least_cost + tolerance:
        slack, least_cost = max(best.value - least_cost, 0) + tolerance, best.value
        status, bound = status_and_bound(problem, best.tree, slack, split_cost)
    details.update(cost=best.value, least_cost=least_cost, phases=clock.phase_seconds())
    # With a cost on splits, the solver's bound is not one on the rows that are right.
    return Fit(best.tree, status, None if split_cost else bound, details)


class ModelTooLarge(ValueError):
    """The message has the model's size, and the ways out."""


def check_size(entries: int, problem: Problem, parameters: RivalParameters) -> None:
    gigabytes, seconds = entries * BYTES / 1e9, entries * SECONDS[problem.solver]
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    if gigabytes > installed:
        need, way_out = f"{gigabytes:,.1f} GB, of {installed:,.1f} here", "use a larger machine"
    elif gigabytes > parameters.max_gigabytes:
        need = f"{gigabytes:,.1f} GB, of {parameters.max_gigabytes:g} allowed"
        way_out = "raise max_gigabytes"
    elif seconds > problem.time_limit + GRACE_SECONDS:
        need = f"{seconds:,.0f} s to reach the solver, of {problem.time_limit:g} allowed"
        way_out = "raise the time limit"
    else:
        return
    n_rows, n_features = problem.features.shape
    raise ModelTooLarge(
        f"{n_rows:,} rows of {n_features:,} features at depth {problem.depth} give a model of "
        f"about {entries:,} coefficients, which would take {need}; lower the depth, or {way_out}"
    )
