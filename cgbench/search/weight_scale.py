"""Let a learner take weights of any size. Squares and sums of duals would leave a float's range."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from cgbench.search.problem import Fit, Problem
from cgbench.trees import Tree

Terms = TypeVar("Terms")

SAFE = 2.0**100  # A weight is at most this, and at least its inverse.
IN_WEIGHT = ("lp_value", "start_cost", "cost", "least_cost", "false_bound")  # of a fit's details


def rescaled(problem: Problem) -> tuple[Problem, int]:
    """The problem with safe weights, and the power of two that they were divided by.

    That is exact, but for weights so light that they are raised. No proof is as fine as those.
    """
    weights = problem.weights
    if weights.min() >= 1 / SAFE and weights.max() <= SAFE:
        return problem, 0
    power = math.frexp(weights.max())[1]
    with np.errstate(under="ignore"):
        return replace(problem, weights=np.maximum(np.ldexp(weights, -power), 1 / SAFE)), power


def at_any_scale(learn: Callable[[Problem, Terms], Fit]) -> Callable[[Problem, Terms], Fit]:
    """For a learner whose `bound` is on the weight of the rows that are right."""

    @wraps(learn)
    def fit(problem: Problem, parameters: Terms) -> Fit:
        safe, power = rescaled(problem)
        found = learn(safe, parameters)
        if safe is problem:
            return found

        def weight(amount: float) -> float:
            with np.errstate(over="ignore", under="ignore"):
                return float(np.ldexp(float(amount), power))

        assert isinstance(found.model, Tree)
        tree, bound = problem.tree(found.model.branches()), found.bound
        if bound is not None:
            slack = weight(bound - safe.score(found.model))
            bound = min(problem.score(tree) + slack, problem.total_weight)
        return Fit(tree, found.status, bound, _scaled_details(found.details, weight))

    return fit


def _scaled_details(details: dict[str, Any], weight: Callable[[float], float]) -> dict[str, Any]:
    scaled: dict[str, Any] = {name: weight(details[name]) for name in IN_WEIGHT if name in details}
    if "course" in details:
        scaled["course"] = [(at, *map(weight, amounts)) for at, *amounts in details["course"]]
    return details | scaled
