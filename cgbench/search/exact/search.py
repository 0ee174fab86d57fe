"""From a problem of numbers to its best tree, by one of the two exact searches."""

from dataclasses import replace
from importlib import import_module

from cgbench.native.routines import load_routines
from cgbench.search.exact import plans
from cgbench.search.exact.by_depth.fit import search_by_depth
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.state import NEVER, TIE_BITS
from cgbench.search.exact.table import rank_table, rounding_slack
from cgbench.search.goal import ANY_DEPTH, THRESHOLDS, Goal
from cgbench.search.problem import Fit, Problem, Status
from cgbench.search.rounding import status_and_bound
from cgbench.search.sizes import for_each_size
from cgbench.search.threads import Team


def load_searches(problem: Problem, goal: Goal) -> None:
    """Compile or load all that a fit may reach. The search by size is a quarter of the wait."""
    if problem.wants_sizes or goal.max_leaves or goal.depth == ANY_DEPTH:
        import_module("cgbench.search.exact.by_size.fit")
    load_routines()


def search_thresholds(problem: Problem, goal: Goal, effort: float, team: Team) -> Fit:
    """`effort` is in elementary steps."""
    goal = replace(goal, splits=THRESHOLDS)  # Without categories or missing values, that is all.
    ranked = rank_table(problem, int(goal.min_samples_leaf), goal.leaf_penalty, team)
    n_sizes, work = (goal.max_leaves or 0) * problem.wants_sizes, Effort.of(effort)
    if goal.has_budget or n_sizes or goal.depth == ANY_DEPTH:
        from cgbench.search.exact.by_size.fit import search_by_size

        found = search_by_size(problem, ranked, goal, work, team)
    else:
        found = search_by_depth(problem, ranked, replace(goal, max_leaves=None), work, team)
    trees = for_each_size(
        lambda plan: problem.tree(plans.to_branches(plan, ranked, problem.features)),
        found.plans,
        team,
    )
    slack, step = rounding_slack(problem, trees[-1], goal.leaf_penalty)
    score, most = goal.score(trees[-1], problem), goal.ceiling(problem)

    def as_score(cost: int) -> float:
        return score + ((found.best.value >> TIE_BITS) - (cost >> TIE_BITS)) * step

    status: Status = "time-limit" if team.is_stopped else "done"
    bound = max(score, min(as_score(found.best.bound) + slack, most))
    if found.is_proved:
        status, bound = status_and_bound(problem, trees[-1], slack, goal.leaf_penalty)
    history = [
        (seconds, min(as_score(cost), score), max(min(as_score(lower) + slack, most), bound))
        for seconds, cost, lower in found.best.history
        if cost < NEVER
    ]
    by_size = trees + trees[-1:] * (n_sizes - len(trees)) if n_sizes else []
    said = bound if found.is_proved or bound < most else None
    return Fit(trees[-1], status, said, {"work": work.done}, tuple(by_size), history)
