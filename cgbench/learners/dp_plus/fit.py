"""`dp-plus`, from a `Problem` to a `Fit`."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cgbench.learners.cart import sklearn_seconds, sklearn_tree
from cgbench.learners.clock import Clock
from cgbench.learners.dp_plus import heap, tall
from cgbench.learners.dp_plus.refit import Refit
from cgbench.learners.dp_plus.schedule import Schedule
from cgbench.learners.dp_plus.sets import fit_sets
from cgbench.learners.dp_plus.state import LEAF, STUMP, TIE_BITS
from cgbench.learners.dp_plus.table import Ranked, rank_table
from cgbench.learners.parameters import ANY_DEPTH, DpPlusParameters
from cgbench.learners.problem import Fit, Problem
from cgbench.learners.team import Team, supervised
from cgbench.native.routines import load_routines
from cgbench.trees import Tree

# For an equally good tree with fewer leaves: a share of the work so far, and some for each leaf.
SHRINK_SHARE, SHRINK_WORK = 0.1, 2e5
ALL_ROWS_WORK = 50  # for each value and level of a tall table


class Found(NamedTuple):
    cuts: np.ndarray
    is_proved: bool
    work: int


def fit_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """A tree at least as good as CART's; `optimal` if no allowed tree of this depth is better."""
    if parameters.max_leaves is not None or problem.depth == ANY_DEPTH:
        raise ValueError("dp-plus does not take max_leaves or an open depth yet")
    load_routines()
    clock = Clock(problem.time_limit)
    fit = _fit if problem.kinds is None else partial(fit_sets, search=_fit)
    return supervised(lambda team: fit(problem, parameters, team), problem.n_threads, clock)


def search_tree(
    problem: Problem, parameters: DpPlusParameters, team: Team, sizes: np.ndarray | None = None
) -> Tree:
    """As a step of another fit. `sizes` says what each row counts for `min_samples_leaf`."""
    tree = _fit(problem, parameters, team, sizes).model
    assert isinstance(tree, Tree)
    return tree


def _fit(
    problem: Problem, parameters: DpPlusParameters, team: Team, sizes: np.ndarray | None = None
) -> Fit:
    ranked = rank_table(problem, parameters.min_samples_leaf, parameters.leaf_penalty, team, sizes)
    effort = 1e9 * parameters.effort
    if problem.depth == 1:
        cuts = np.array([STUMP, LEAF, LEAF])
        Refit(ranked, 1, team).price(cuts)
        found = Found(cuts, True, 0)
    elif tall.is_tall(ranked):
        found = _search_tall(problem, ranked, effort, team)
    else:
        found = _search(problem, ranked, effort, team)
    was_stopped = team.is_stopped
    tree = problem.tree(heap.to_branches(found.cuts, ranked, problem.features))
    details = {"work": found.work}
    if found.is_proved:
        return Fit(tree, "optimal", problem.penalised_score(tree, parameters.leaf_penalty), details)
    return Fit(tree, "time-limit" if was_stopped else "done", None, details)


def _search(problem: Problem, ranked: Ranked, effort: float, team: Team) -> Found:
    schedule = Schedule(ranked, problem.depth, team)
    schedule.allow(effort)
    schedule.prove()
    if not schedule.is_proved:
        schedule.offer(_cart(problem, schedule.refit))
    return _finish(schedule)


def _search_tall(problem: Problem, ranked: Ranked, effort: float, team: Team) -> Found:
    refit = Refit(ranked, problem.depth, team)
    cart_cost = refit.price(cart := _cart(problem, refit))
    del refit  # Its workspace is as large as that of the samples.
    # The sweeps over all rows take their time too.
    for_samples = max(effort - ALL_ROWS_WORK * problem.depth * ranked.rows.start[-1], effort / 2)
    cuts, work, goes_on = tall.search_samples(ranked, problem, for_samples, team)
    refit = Refit(ranked, problem.depth, team)
    if refit.adopt(cuts) > cart_cost:
        cuts = cart
    if not goes_on:
        cost = tall.refit_on_all_rows(refit, cuts, problem.depth)
        return Found(cuts, cost >> TIE_BITS == 0, work)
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
    return Found(schedule.cuts, is_proved, schedule.work)


def _cart(problem: Problem, refit: Refit) -> np.ndarray:
    """scikit-learn's own tree where it can be had quickly, since it cannot be stopped."""
    if sklearn_seconds(problem) > 1 or np.abs(problem.features).max() > np.finfo(np.float32).max:
        return refit.grow_cart(problem.depth)
    tree = sklearn_tree(problem, min_samples_leaf=refit.ranked.table.min_size)
    return heap.from_branches(tree.branches(), problem.depth, refit.ranked, problem.features)
