"""Refuse a model that would not fit, before it is built."""

import os

from cgbench.learners.parameters import RivalParameters
from cgbench.learners.problem import Problem
from cgbench.learners.solvers.program import GRACE_SECONDS

BYTES = 500  # for each coefficient, at the peak of building and solving
SECONDS = {"cbc": 4e-6, "highs": 5e-7}  # for each coefficient, until the solver starts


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
