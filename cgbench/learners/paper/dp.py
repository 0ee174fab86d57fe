"""The best tree over the sampled split sets, by dynamic programming. The oracle for `cgh`."""

import numpy as np

from cgbench.learners.paper.restricted import merge_rows, path_gains
from cgbench.learners.paper.sampling import sample_splits
from cgbench.learners.parameters import SamplingParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.problem import Fit, Problem, Status
from cgbench.search.weight_scale import at_any_scale


@at_any_scale
def fit_dp(problem: Problem, parameters: SamplingParameters) -> Fit:
    """The exact optimum over the split sets that `cgh` has with the same seed."""
    parameters.goal(problem.depth).require("the search over sampled splits", ())
    clock = Clock(problem.time_limit)
    sample = sample_splits(problem, parameters, clock)
    try:
        gains = path_gains(sample.sets, merge_rows(problem, sample.sets, clock), clock)
    except OutOfTime:
        return Fit(sample.cart, "time-limit", details=sample.details())
    tree = problem.tree(sample.sets.branches(best_choice(gains)))
    status: Status = "time-limit" if sample.cut_short else "optimal"
    return Fit(tree, status, problem.score(tree), sample.details())


def best_choice(gains: list[np.ndarray]) -> np.ndarray:
    """Bottom up, each node's best split for every choice of the splits above it; then top down."""
    n_nodes = len(gains) - 1
    value = dict(enumerate(gains, start=n_nodes))
    best_split = {}
    for node in reversed(range(n_nodes)):
        both = value.pop(2 * node + 1) + value.pop(2 * node + 2)
        value[node], best_split[node] = both.max(axis=-1), both.argmax(axis=-1)
    choice = np.zeros(n_nodes, dtype=np.int64)
    above: dict[int, tuple[int, ...]] = {0: ()}
    for node in range(n_nodes):
        choice[node] = best_split[node][above[node]]
        above[2 * node + 1] = above[2 * node + 2] = (*above[node], choice[node])
    return choice
