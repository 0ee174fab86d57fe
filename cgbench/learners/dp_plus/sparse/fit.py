"""From a ranked table to the best sparse tree of each size that is sought."""

from dataclasses import replace
from typing import NamedTuple

from cgbench.learners.dp_plus import heap, plans, tall
from cgbench.learners.dp_plus import schedule as by_depth
from cgbench.learners.dp_plus.greedy import cart_plan
from cgbench.learners.dp_plus.plans import Plan
from cgbench.learners.dp_plus.refit import Refit
from cgbench.learners.dp_plus.sparse.pruning import prunings
from cgbench.learners.dp_plus.sparse.schedule import Schedule, Sought
from cgbench.learners.dp_plus.table import Ranked, netted, relaxed, sample_of
from cgbench.learners.parameters import ANY_DEPTH, MAX_DEPTH
from cgbench.learners.problem import Problem
from cgbench.learners.team import Team

MANY_LEAVES = 32  # From here on it pays to see how many can be of use.
RELAXED_SHARE, FULL_SHARE = 0.5, 0.3  # of the effort that is left, at most


class Found(NamedTuple):
    """A tree for each slot that was sought. The proof is about the last."""

    plans: list[Plan | None]
    is_proved: bool
    work: int


def search_sparse(
    problem: Problem, ranked: Ranked, sought: Sought, effort: float, team: Team
) -> Found:
    """Beyond the slots of the result, more leaves are of no use."""
    sought = _reduced(problem, ranked, sought, team)
    schedule = Schedule(netted(ranked, team), sought, team)
    schedule.allow(effort)
    if not (is_tall := tall.is_tall(schedule.ranked)):
        schedule.take_turn()
    if not all(map(schedule.is_proved, sought.slots)):
        schedule.offer(_cart(problem, ranked, sought, team))
    if not is_tall:
        _search_relaxed(schedule)
        schedule.run(only_in_hope=True)
        _search_full_levels(schedule)
    if not is_tall or _search_samples(schedule, problem.seed):
        schedule.run()
    if is_proved := schedule.is_proved():
        schedule.shrink()
    return Found([schedule.best[slot].plan for slot in sought.slots], is_proved, schedule.work)


def _reduced(problem: Problem, ranked: Ranked, sought: Sought, team: Team) -> Sought:
    """Without the limits that cannot bind."""
    if sought.max_leaves is None:
        return sought
    most = min(sought.max_leaves, ranked.table.n_rows, 2**sought.depth)
    if most >= MANY_LEAVES:
        cart = _cart(problem, ranked, replace(sought, max_leaves=most), team)
        cost = min(priced.cost for priced in prunings(ranked, cart, most, 1))
        most = min(most, _affordable_leaves(ranked, cost))
    depth = sought.depth if sought.depth < most - 1 else ANY_DEPTH
    return replace(sought, depth=depth, max_leaves=most)


def _affordable_leaves(ranked: Ranked, cost: int) -> int:
    """The most that a tree of this cost can have."""
    table = ranked.table
    return (cost - int(table.doomed.sum()) * table.unit) // table.leaf


def _cart(problem: Problem, ranked: Ranked, sought: Sought, team: Team) -> Plan | None:
    most = sought.max_leaves or _affordable_leaves(ranked, prunings(ranked, None, 1, 0)[0].cost)
    most = min(most, ranked.table.n_rows)
    if most < 2:
        return None
    depth = min(problem.depth, most - 1, ANY_DEPTH - 1)
    return cart_plan(replace(problem, depth=depth), ranked, team, most)


def _search_relaxed(strict: Schedule) -> None:
    """With leaves of any size a proof is far quicker, and a sparse tree often has no small ones."""
    if strict.ranked.table.min_size == 1 or not strict.goes_on():
        return
    ranked = netted(relaxed(strict.ranked), strict.team)
    free = Schedule(ranked, strict.sought, strict.team)
    free.allow(RELAXED_SHARE * (strict.allowed - strict.work))
    free.run(only_in_hope=True)
    cancelled = int(strict.ranked.table.doomed.sum() - ranked.table.doomed.sum())
    for slot in strict.sought.slots:
        strict.offer(free.best[slot].plan)
        bound = free.bounds[slot] + cancelled * ranked.table.unit
        strict.bounds[slot] = max(strict.bounds[slot], bound)
    strict.add_work(free.work)


def _search_full_levels(sparse: Schedule) -> None:
    """The search by depth is the better at bushy trees. Offer one of about the right size."""
    depth = min(sparse.sought.depth, (sparse.sought.width - 1).bit_length())
    if 2 < depth <= MAX_DEPTH and sparse.goes_on():
        full = by_depth.Schedule(sparse.ranked, depth, sparse.team)
        full.allow(FULL_SHARE * (sparse.allowed - sparse.work))
        full.run()
        sparse.offer(plans.of_heap(full.cuts))
        sparse.add_work(full.work)


def _search_samples(whole: Schedule, seed: int) -> bool:
    """Offer a tall table the trees of ever larger samples. Says whether all rows can follow."""
    ranked, team, found = whole.ranked, whole.team, whole.best
    stages = tall.stages(ranked, whole.allowed)
    for size, is_last in stages:
        schedule = Schedule(sample_of(ranked, size, seed, team), whole.sought, team)
        schedule.allow((whole.allowed - whole.work) * (1 if is_last else tall.SHARE))
        for slot in whole.sought.slots:
            schedule.offer(found[slot].plan)
        schedule.run()
        found, is_proved = schedule.best, schedule.is_proved()
        whole.add_work(schedule.work)
        del schedule  # before the next one is allocated
        if not whole.goes_on() or (is_last and not is_proved):
            break
    for plan in dict.fromkeys(found[slot].plan for slot in whole.sought.slots):
        whole.offer(_refitted(ranked, plan, team))
    return is_proved or not is_last


def _refitted(ranked: Ranked, plan: Plan | None, team: Team) -> Plan | None:
    if not 0 < (depth := plans.depth_of(plan)) <= MAX_DEPTH:
        return plan
    refit, cuts = Refit(ranked, depth, team), plans.fill_heap(heap.new_heap(depth), plan)
    refit.adopt(cuts)
    if (cuts >= 0).any():
        tall.refit_on_all_rows(refit, cuts, depth, grows=False)
    return plans.of_heap(cuts)
