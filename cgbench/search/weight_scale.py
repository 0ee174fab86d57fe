"""Let a learner take weights of any size. Squares and sums of duals would leave a float's range."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from cgbench.search.decisions import decided, with_terms
from cgbench.search.goal import Goal
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Tree

Terms = TypeVar("Terms", bound=Any)  # a learner's parameters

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
    """For a learner whose `bound` is on its score. Costs of any size are made safe as well."""

    @wraps(learn)
    def fit(problem: Problem, parameters: Terms) -> Fit:
        terms: Any = {name: getattr(parameters, name, None) for name in ("costs", "min_recall")}
        goal = safe_goal = Goal(problem.depth, **terms)
        safe, power = rescaled(problem)
        if goal.gains and not 1 / SAFE <= (most := np.max(goal.gains) or 1) <= SAFE:
            shift = math.frexp(most)[1]
            above_least = np.max(goal.gains, axis=1, keepdims=True) - goal.gains
            costs = tuple(map(tuple, np.ldexp(above_least, -shift).tolist()))
            safe_goal, power = replace(goal, costs=costs), power + shift
            parameters = replace(parameters, costs=costs)
        found = learn(safe, parameters)
        if safe is problem and safe_goal is goal:
            return found

        def weight(amount: float) -> float:
            with np.errstate(over="ignore", under="ignore"):
                return float(np.ldexp(float(amount), power))

        assert isinstance(found.model, Tree)
        tree, bound = problem.tree(found.model.branches()), found.bound
        details = _scaled_details(found.details, weight)
        if goal.terms:
            tree = with_terms(replace(tree, label=found.model.label), goal)
        if goal.min_recall and not (
            goal.allows(tree) and _has_same_shares(problem, safe, goal.min_recall.label)
        ):
            status = "done" if found.status == "optimal" else found.status
            return Fit(decided(tree, goal), status, goal.ceiling(problem), details)
        if bound is not None:
            slack = weight(bound - safe_goal.score(found.model, safe))
            bound = min(goal.score(tree, problem) + slack, goal.ceiling(problem))
        return Fit(tree, found.status, bound, details)

    return fit


def _has_same_shares(problem: Problem, safe: Problem, label: int) -> bool:
    """If not, the rows of this class were so light that raising them has changed its recall."""
    given, raised = (each.weights[each.labels == label] for each in (problem, safe))
    return bool(np.abs(given / given.sum() - raised / raised.sum()).sum() < 1e-14)


def _scaled_details(details: dict[str, Any], weight: Callable[[float], float]) -> dict[str, Any]:
    scaled: dict[str, Any] = {name: weight(details[name]) for name in IN_WEIGHT if name in details}
    if "course" in details:
        scaled["course"] = [(at, *map(weight, amounts)) for at, *amounts in details["course"]]
    return details | scaled
