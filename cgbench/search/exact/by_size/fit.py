"""From a ranked table to the best sparse tree of each size that is sought."""

from dataclasses import replace

from cgbench.search.exact import heap, plans
from cgbench.search.exact.bounding import raising_the_bound
from cgbench.search.exact.by_depth.driver import DepthDriver
from cgbench.search.exact.by_size.driver import SizeDriver
from cgbench.search.exact.by_size.pruning import prunings
from cgbench.search.exact.driver import Outcome, is_tall, search_samples
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.plans import Plan
from cgbench.search.exact.refit import Refit
from cgbench.search.exact.table import Ranked, netted, relaxed
from cgbench.search.goal import ANY_DEPTH, MAX_DEPTH, Goal
from cgbench.search.greedy.cart import greedy_tree, suits_sklearn
from cgbench.search.problem import Problem
from cgbench.search.threads import Team

MANY_LEAVES = 32  # From here on it pays to see how many can be of use.
RELAXED_SHARE, FULL_SHARE = 0.5, 0.3  # of the effort that is left, at most


def search_by_size(
    problem: Problem, ranked: Ranked, goal: Goal, effort: Effort, team: Team
) -> Outcome:
    """Beyond the sizes of the outcome, more leaves are of no use."""
    goal = _reduced(problem, ranked, goal, team)
    driver = SizeDriver(netted(ranked, team), goal, effort, team, problem.wants_sizes)
    with raising_the_bound(problem, driver, driver.on_table):
        if not (is_sampled := is_tall(driver.ranked)):
            driver.take_turn()
        if not all(map(driver.is_proved, driver.slots)):
            driver.offer(_cart(problem, ranked, goal, team))
        if not is_sampled:
            _search_relaxed(driver)
            driver.run(only_while_proving=True)
            _search_full_levels(driver)
        if not is_sampled or _search_samples(driver, problem.seed):
            driver.finish()
    return driver.outcome()


def _reduced(problem: Problem, ranked: Ranked, goal: Goal, team: Team) -> Goal:
    """Without the limits that cannot bind."""
    if goal.max_leaves is None:
        return goal
    most = min(goal.most_leaves, ranked.table.n_rows)
    if most >= MANY_LEAVES:
        cart = _cart(problem, ranked, replace(goal, max_leaves=most), team)
        cost = min(priced.cost for priced in prunings(ranked, cart, most, 1))
        most = min(most, _affordable_leaves(ranked, cost))
    return replace(goal, depth=goal.depth if goal.depth < most - 1 else ANY_DEPTH, max_leaves=most)


def _affordable_leaves(ranked: Ranked, cost: int) -> int:
    """The most that a tree of this cost can have."""
    table = ranked.table
    return (cost - int(table.minority.sum()) * table.unit) // table.leaf


def _cart(problem: Problem, ranked: Ranked, goal: Goal, team: Team) -> Plan | None:
    """A tree that holds the one that CART grows best first, on a large table to `MAX_DEPTH`."""
    most = goal.max_leaves or _affordable_leaves(ranked, prunings(ranked, None, 1, 0)[0].cost)
    if (most := min(most, ranked.table.n_rows)) < 2:
        return None
    depth = min(problem.depth, most - 1, ANY_DEPTH - 1)
    if suits_sklearn(replace(problem, depth=(capped := min(depth, MAX_DEPTH)))):
        tree = greedy_tree(problem, replace(goal, depth=depth, max_leaves=most))
        return plans.of_branches(tree.branches(), ranked, problem.features)
    return plans.of_heap(Refit(ranked, capped, team).grow_cart(capped))


def _search_relaxed(strict: SizeDriver) -> None:
    """With leaves of any size a proof is far quicker, and a sparse tree often has no small ones."""
    if strict.ranked.table.min_size == 1 or not strict.goes_on():
        return
    ranked = netted(relaxed(strict.ranked, strict.team), strict.team)
    with strict.effort.part(RELAXED_SHARE * strict.effort.left) as effort:
        free = strict.on_table(ranked, effort)
        free.run(only_while_proving=True)
    cancelled = int(strict.ranked.table.minority.sum() - ranked.table.minority.sum())
    for slot in strict.slots:
        strict.offer(free.best[slot].tree)
        strict.best[slot].tighten(free.best[slot].bound + cancelled * ranked.table.unit)


def _search_full_levels(sparse: SizeDriver) -> None:
    """The search by depth is the better at bushy trees. Offer one of about the right size."""
    depth = min(sparse.goal.depth, (len(sparse.best) - 1).bit_length())
    if 2 < depth <= MAX_DEPTH and sparse.goes_on():
        goal = replace(sparse.goal, depth=depth, max_leaves=None)
        with sparse.effort.part(FULL_SHARE * sparse.effort.left) as effort:
            full = DepthDriver(sparse.ranked, goal, effort, sparse.team)
            full.run()
        sparse.offer(plans.of_heap(full.cuts))


def _search_samples(whole: SizeDriver, seed: int) -> bool:
    """Offer a tall table the trees of its samples. Says whether all rows can follow."""
    most = None if whole.goes_on() else 1  # A tree without errors may still lose some leaves.
    ranked, team = whole.ranked, whole.team
    found, goes_on = search_samples(
        ranked, whole.on_table, whole.trees, whole.effort, seed, team, most
    )
    for plan in dict.fromkeys(found):
        whole.offer(_refitted(ranked, plan, team))
    return goes_on


def _refitted(ranked: Ranked, plan: Plan | None, team: Team) -> Plan | None:
    if not 0 < (depth := plans.depth_of(plan)) <= MAX_DEPTH:
        return plan
    refit, cuts = Refit(ranked, depth, team), plans.fill_heap(heap.new_heap(depth), plan)
    refit.adopt(cuts)
    if (cuts >= 0).any():
        refit.improve_briefly(cuts, grows=False)
    return plans.of_heap(cuts)
