"""`dp-plus`, from a `Problem` to a `Fit`."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cgbench.learners.clock import Clock
from cgbench.learners.dp_plus import heap, plans, tall
from cgbench.learners.dp_plus.few_cuts import Searched, to_search
from cgbench.learners.dp_plus.greedy import sklearn_plan, suits_sklearn
from cgbench.learners.dp_plus.refit import Refit
from cgbench.learners.dp_plus.schedule import Schedule
from cgbench.learners.dp_plus.sets import fit_sets
from cgbench.learners.dp_plus.sparse.fit import search_sparse
from cgbench.learners.dp_plus.sparse.schedule import Sought
from cgbench.learners.dp_plus.state import LEAF, STUMP, TIE_BITS
from cgbench.learners.dp_plus.table import Ranked, rank_table, rounding_slack
from cgbench.learners.parameters import DpPlusParameters
from cgbench.learners.problem import Fit, Problem, Status
from cgbench.learners.rounding import status_and_bound
from cgbench.learners.sizes import for_each_size
from cgbench.learners.team import Team, supervised
from cgbench.native.routines import load_routines

# For an equally good tree with fewer leaves: a share of the work so far, and some for each leaf.
SHRINK_SHARE, SHRINK_WORK = 0.1, 2e5
ALL_ROWS_WORK = 50  # for each value and level of a tall table


class Found(NamedTuple):
    plan: plans.Plan | None
    is_proved: bool
    work: int


def fit_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """A tree at least as good as CART's; `optimal` if no allowed tree is better."""
    load_routines()
    clock, parameters = Clock(problem.time_limit), parameters.for_rows(len(problem.labels))
    fit = _fit if problem.kinds is None else partial(fit_sets, search=_fit)
    return supervised(lambda team: fit(problem, parameters, team), problem.n_threads, clock)


def _fit(problem: Problem, parameters: DpPlusParameters, team: Team) -> Fit:
    ranked = rank_table(problem, int(parameters.min_samples_leaf), parameters.leaf_penalty, team)
    effort, most = 1e9 * parameters.effort, parameters.max_leaves
    sought = Sought(problem.depth, most, problem.wants_sizes and most is not None)
    if sought.is_sparse:
        found, is_proved, work = search_sparse(problem, ranked, sought, effort, team)
    else:
        plan, is_proved, work = _search_by_depth(problem, ranked, effort, team)
        found = [plan]
    trees = for_each_size(
        lambda plan: problem.tree(plans.to_branches(plan, ranked, problem.features)), found, team
    )
    status: Status = "time-limit" if team.is_stopped else "done"
    bound, penalty = None, parameters.leaf_penalty
    if is_proved:
        slack = rounding_slack(problem, trees[-1], penalty)
        status, bound = status_and_bound(problem, trees[-1], slack, penalty)
    by_size = trees + trees[-1:] * (sought.width - len(trees)) if sought.every_size else []
    return Fit(trees[-1], status, bound, {"work": work}, tuple(by_size))


def _search_by_depth(problem: Problem, ranked: Ranked, effort: float, team: Team) -> Found:
    if problem.depth == 1:
        cuts = np.array([STUMP, LEAF, LEAF])
        Refit(ranked, 1, team).price(cuts)
        return Found(plans.of_heap(cuts), True, 0)
    return (_search_tall if tall.is_tall(ranked) else _search)(problem, ranked, effort, team)


def _search(problem: Problem, ranked: Ranked, effort: float, team: Team) -> Found:
    searched = to_search(ranked, team) if problem.depth > 2 else Searched.as_it_is(ranked)
    schedule = Schedule(searched.ranked, problem.depth, team)
    schedule.allow(effort)
    schedule.prove()
    if not schedule.is_proved:
        schedule.offer(_cart(problem, searched, schedule.refit))
    found = _finish(schedule)
    return found._replace(plan=searched.on_original_features(found.plan))


def _search_tall(problem: Problem, ranked: Ranked, effort: float, team: Team) -> Found:
    refit = Refit(ranked, problem.depth, team)
    cart_cost = refit.price(cart := _cart(problem, Searched.as_it_is(ranked), refit))
    del refit  # Its workspace is as large as that of the samples.
    # The sweeps over all rows take their time too.
    for_samples = max(effort - ALL_ROWS_WORK * problem.depth * ranked.rows.start[-1], effort / 2)
    cuts, work, goes_on = tall.search_samples(ranked, problem, for_samples, team)
    refit = Refit(ranked, problem.depth, team)
    if refit.adopt(cuts) > cart_cost:
        cuts = cart
    if not goes_on:
        cost = tall.refit_on_all_rows(refit, cuts, problem.depth)
        return Found(plans.of_heap(cuts), cost >> TIE_BITS == 0, work)
    schedule = Schedule(ranked, problem.depth, team)
    schedule.allow(effort - work)
    tall.carry_on(schedule, cuts)
    found = _finish(schedule)
    return found._replace(work=found.work + work)


def _finish(schedule: Schedule) -> Found:
    schedule.run()
    if is_proved := schedule.is_proved:
        n_leaves = schedule.cost % (1 << TIE_BITS)
        more = SHRINK_SHARE * schedule.work + SHRINK_WORK * n_leaves * schedule.depth**2
        schedule.allow(min(schedule.search.allowed, schedule.work + more))
        schedule.shrink()
    return Found(plans.of_heap(schedule.cuts), is_proved, schedule.work)


def _cart(problem: Problem, searched: Searched, refit: Refit) -> np.ndarray:
    """On the table that is `searched`, which is that of `refit`."""
    if not suits_sklearn(problem):
        return refit.grow_cart(problem.depth)
    plan = searched.on_own_features(sklearn_plan(problem, searched.original))
    return plans.fill_heap(heap.new_heap(problem.depth), plan)
