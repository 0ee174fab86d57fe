"""`dp-plus`: the exact search over all thresholds, within an effort."""

from cgbench.learners.parameters import DpPlusParameters
from cgbench.native.routines import load_routines
from cgbench.search.clock import Clock
from cgbench.search.exact.search import search_thresholds
from cgbench.search.exact.sets import search_sets
from cgbench.search.problem import Fit, Problem
from cgbench.search.threads import supervised


def fit_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """A tree at least as good as CART's; `optimal` if no allowed tree is better."""
    load_routines()
    clock, effort = Clock(problem.time_limit), 1e9 * parameters.effort
    goal = parameters.for_rows(len(problem.labels)).goal(problem.depth)
    search = search_thresholds if problem.kinds is None else search_sets
    return supervised(lambda team: search(problem, goal, effort, team), problem.n_threads, clock)


def load_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """For warming up: it loads every routine, but starts no thread and gives a single leaf."""
    load_routines()
    return Fit(problem.tree(None), "done")
