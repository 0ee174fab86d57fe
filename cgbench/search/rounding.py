"""What a proof is worth for the weights as given, when the search rounded or had a tolerance."""

from fractions import Fraction

import numpy as np

from cgbench.search.goal import Costs, Goal
from cgbench.search.problem import Problem, Status
from cgbench.trees import Tree

OPTIMALITY_GAP = 1e-4  # of a tree's loss, as in the common MILP solvers
MAX_EXACT = 2**53  # Floats hold every whole number up to this.
FLOAT_NOISE = 4 * np.finfo(float).eps
MAX_DENOMINATOR = 10**6


def status_and_bound(
    problem: Problem,
    tree: Tree,
    slack: float,
    leaf_penalty: float = 0.0,
    costs: Costs | None = None,
) -> tuple[Status, float]:
    """For a search that has shown that no tree beats this one by more than `slack`."""
    goal = Goal(problem.depth, leaf_penalty=leaf_penalty, costs=costs)
    score, ceiling, amounts = goal.score(tree, problem), goal.ceiling(problem), problem.weights
    if goal.gains is not None:
        amounts = amounts[:, None] * np.array(goal.gains)[problem.labels]
        # Summed apart, a tree without any loss could fall short of the ceiling by rounding.
        losses = [[cost - min(row) for cost in row] for row in costs or ()]
        ceiling = problem.score(tree, goal.gains) + problem.score(tree, losses)
    if slack == 0 or slack < common_unit(np.append(amounts, leaf_penalty)):
        return "optimal", score  # No two scores differ by so little.
    bound = max(score, min(score + slack, ceiling - leaf_penalty))
    is_close = bound - score <= OPTIMALITY_GAP * (ceiling - score)
    return "optimal" if is_close else "done", bound


def common_unit(amounts: np.ndarray) -> float:
    """The largest number of which all are whole multiples, as far as floats can tell; else 0."""
    if not (largest := amounts.max()):
        return 0.0
    # Even together, the smaller ones would not show in a sum with the largest.
    distinct = np.unique(amounts[amounts > largest / MAX_EXACT / len(amounts)])
    if largest <= MAX_EXACT and (distinct == distinct.round()).all():
        return float(np.gcd.reduce(distinct.astype(np.int64)))
    multiples = distinct / distinct[0]
    while multiples[-1] <= MAX_EXACT:
        is_whole = np.abs(multiples - multiples.round()) <= FLOAT_NOISE * multiples
        if is_whole.all():
            return float(distinct[0] / multiples[0])
        fraction = Fraction(multiples[~is_whole][0]).limit_denominator(MAX_DENOMINATOR)
        if fraction.denominator == 1:
            break
        multiples *= fraction.denominator
    return 0.0
