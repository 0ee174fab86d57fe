"""From a ranked table to the best tree of a depth, which is never behind CART's."""

import numpy as np

from cgbench.search.exact import heap, plans
from cgbench.search.exact.by_depth.driver import DepthDriver
from cgbench.search.exact.driver import Outcome, is_tall, search_samples
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.few_cuts import Searched, to_search
from cgbench.search.exact.refit import Refit
from cgbench.search.exact.state import LEAF, STUMP, TIE_BITS
from cgbench.search.exact.table import Ranked
from cgbench.search.goal import Goal
from cgbench.search.greedy.cart import greedy_tree, suits_sklearn
from cgbench.search.problem import Problem
from cgbench.search.threads import Team

ALL_ROWS_WORK = 50  # for each value and level of a tall table


def search_by_depth(
    problem: Problem, ranked: Ranked, goal: Goal, effort: float, team: Team
) -> Outcome:
    goal.require(DepthDriver.name, DepthDriver.takes)
    if goal.depth == 1:
        Refit(ranked, 1, team).price(cuts := np.array([STUMP, LEAF, LEAF]))
        return Outcome([plans.of_heap(cuts)], True, 0)
    if is_tall(ranked):
        return _search_tall(problem, ranked, goal, effort, team)
    searched = to_search(ranked, team) if goal.depth > 2 else Searched.as_it_is(ranked)
    driver = DepthDriver(searched.ranked, goal, effort, team)
    driver.prove()
    if not driver.is_proved():
        driver.offer(_cart(problem, goal, searched, driver.refit))
    driver.run()
    found = driver.outcome()
    return found._replace(plans=[*map(searched.on_original_features, found.plans)])


def _search_tall(
    problem: Problem, ranked: Ranked, goal: Goal, effort: float, team: Team
) -> Outcome:
    refit = Refit(ranked, goal.depth, team)
    cart_cost = refit.price(cart := _cart(problem, goal, Searched.as_it_is(ranked), refit))
    del refit  # Its workspace is as large as that of the samples.
    # The sweeps over all rows take their time too.
    on_all_rows = ALL_ROWS_WORK * goal.depth * ranked.rows.start[-1]
    on_samples = Effort.of(max(effort - on_all_rows, effort / 2))

    def new_driver(table: Ranked, effort: float) -> DepthDriver:
        return DepthDriver(table, goal, effort, team)

    (cuts,), goes_on = search_samples(ranked, new_driver, [], on_samples, problem.seed, team)
    refit = Refit(ranked, goal.depth, team)
    if refit.adopt(cuts) > cart_cost:
        cuts = cart
    if not goes_on:
        cost = refit.improve_briefly(cuts)
        return Outcome([plans.of_heap(cuts)], cost >> TIE_BITS == 0, on_samples.done)
    driver = new_driver(ranked, effort - on_samples.done)
    driver.start_from([cuts])
    driver.run()
    found = driver.outcome()
    return found._replace(work=found.work + on_samples.done)


def _cart(problem: Problem, goal: Goal, searched: Searched, refit: Refit) -> np.ndarray:
    """On the table that is `searched`, which is that of `refit`."""
    if not suits_sklearn(problem):
        return refit.grow_cart(goal.depth)
    root = greedy_tree(problem, goal).branches()
    plan = searched.on_own_features(plans.of_branches(root, searched.original, problem.features))
    return plans.fill_heap(heap.new_heap(goal.depth), plan)
