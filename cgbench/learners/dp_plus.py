"""`dp-plus`: the exact search over all thresholds, within an effort."""

from dataclasses import replace
from functools import cache

from cgbench.learners.parameters import DpPlusParameters
from cgbench.search.clock import Clock
from cgbench.search.decisions import stakes_of, with_terms
from cgbench.search.exact.search import load_searches, search_thresholds
from cgbench.search.exact.sets import search_sets
from cgbench.search.goal import Goal
from cgbench.search.problem import Fit, Problem
from cgbench.search.threads import supervised
from cgbench.trees import Tree


def fit_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """A tree at least as good as CART's; `optimal` if no allowed tree is better."""
    goal = parameters.for_rows(len(problem.labels)).goal(problem.depth)
    load_searches(problem, goal)
    clock, effort = Clock(problem.time_limit), 1e9 * parameters.effort
    search = search_thresholds if problem.kinds is None else search_sets

    def searched(problem: Problem, goal: Goal) -> Fit:
        return supervised(
            lambda team: search(problem, goal, effort, team), problem.n_threads, clock
        )

    if goal.costs is None:
        return searched(problem, goal)
    # The costs that it takes are class weights, under which a tree has the same score.
    weights = problem.weights * stakes_of(goal, problem.n_classes)[problem.labels]
    fit = searched(replace(problem, weights=weights), replace(goal, costs=None))

    @cache
    def with_real_weights(tree: Tree) -> Tree:
        return with_terms(replace(problem.tree(tree.branches()), label=tree.label), goal)

    assert isinstance(fit.model, Tree)
    sizes = tuple(map(with_real_weights, fit.sizes))
    return replace(fit, model=with_real_weights(fit.model), sizes=sizes)


def load_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """For warming up: it loads the routines, but starts no thread and gives a single leaf."""
    load_searches(problem, parameters.goal(problem.depth))
    return Fit(problem.tree(None), "done")
