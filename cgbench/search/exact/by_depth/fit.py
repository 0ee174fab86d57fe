"""From a ranked table to the best tree of a depth, which is never behind CART's."""

from collections.abc import Callable

import numpy as np

from cgbench.search.exact import heap, plans
from cgbench.search.exact.bounding import raising_the_bound
from cgbench.search.exact.by_depth.driver import DepthDriver
from cgbench.search.exact.driver import Outcome, is_tall, search_samples
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.few_cuts import Searched, to_search
from cgbench.search.exact.refit import Refit
from cgbench.search.exact.state import LEAF, STUMP
from cgbench.search.exact.table import Ranked
from cgbench.search.goal import Goal
from cgbench.search.greedy.cart import greedy_tree, suits_sklearn
from cgbench.search.incumbent import Incumbent
from cgbench.search.problem import Problem
from cgbench.search.threads import Team

ALL_ROWS_WORK = 50  # for each value and level of a tall table


def search_by_depth(
    problem: Problem, ranked: Ranked, goal: Goal, effort: Effort, team: Team
) -> Outcome:
    def new_driver(table: Ranked, effort: Effort) -> DepthDriver:
        return DepthDriver(table, goal, effort, team)

    goal.require(DepthDriver.name, DepthDriver.takes)
    if goal.depth == 1:
        cost = Refit(ranked, 1, team).price(cuts := np.array([STUMP, LEAF, LEAF]))
        return Outcome([plans.of_heap(cuts)], True, Incumbent(cuts, cost, cost, team.clock))
    searched = to_search(ranked, team) if goal.depth > 2 else Searched.as_it_is(ranked)
    driver = new_driver(searched.ranked, effort)
    with raising_the_bound(problem, driver, new_driver):
        if not (is_sampled := is_tall(ranked)):
            driver.prove()
        if not driver.is_proved():
            driver.offer(_cart(problem, goal, searched, driver.refit))
        if not is_sampled or _search_samples(driver, new_driver, problem.seed):
            driver.run()
    found = driver.outcome()
    return found._replace(plans=[*map(searched.on_original_features, found.plans)])


def _search_samples(
    whole: DepthDriver, new_driver: Callable[[Ranked, Effort], DepthDriver], seed: int
) -> bool:
    """Offer a tall table the tree of its samples. Says whether all rows can follow."""
    ranked, left = whole.ranked, whole.effort.left
    # The sweeps over all rows take their time too.
    on_all_rows = ALL_ROWS_WORK * whole.depth * ranked.rows.start[-1]
    with whole.effort.part(max(left - on_all_rows, left / 2)) as effort:
        (cuts,), goes_on = search_samples(ranked, new_driver, [], effort, seed, whole.team)
    refit = Refit(ranked, whole.depth, whole.team)
    if refit.adopt(cuts) > whole.cost:
        cuts = whole.cuts.copy()
    if goes_on:
        whole.start_from([cuts])
    else:
        whole.offer(cuts, refit.improve_briefly(cuts))
    return goes_on


def _cart(problem: Problem, goal: Goal, searched: Searched, refit: Refit) -> np.ndarray:
    """On the table that is `searched`, which is that of `refit`."""
    if not suits_sklearn(problem):
        return refit.grow_cart(goal.depth)
    root = greedy_tree(problem, goal).branches()
    plan = searched.on_own_features(plans.of_branches(root, searched.original, problem.features))
    return plans.fill_heap(heap.new_heap(goal.depth), plan)
