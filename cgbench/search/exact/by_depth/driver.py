"""Spend the effort: ever broader passes, each polished, and a proof as soon as one is in reach."""

import numpy as np

from cgbench.native.pointers import CHECKS_INDEXES
from cgbench.search.exact import heap, workspace
from cgbench.search.exact.by_depth.rounds import DepthSolver
from cgbench.search.exact.driver import Driver
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.plans import Plan, of_heap
from cgbench.search.exact.refit import CALL_WORK, Refit
from cgbench.search.exact.rows import take_side
from cgbench.search.exact.state import EXHAUSTIVE, NEVER, TIE_BITS, RowSet, SearchTask
from cgbench.search.exact.table import Ranked
from cgbench.search.goal import Goal
from cgbench.search.threads import Team

GROWTH, LEAST_GROWTH = 4, 1.5  # of the breadth, from pass to pass
RIVALS, RIVAL_BREADTH = 4, 8  # other roots that a pass polishes, with an eighth of its breadth
PASSES_SHARE = 0.8  # of the effort. The rest polishes the best tree more broadly.
# A proof is tried once its forecast is at most so many times the work that is done, and the work
# that is left: forecasts tend to be high.
TIMES_DONE, TIMES_LEFT = 100, 3
MOST_OVERRUN = 8  # It is given up for now at this many times its forecast.
HEAD_START = 3e6  # the work that a pass would cost in Python alone
# For an equally good tree with fewer leaves: a share of the work so far, and some for each leaf.
SHRINK_SHARE, SHRINK_WORK = 0.1, 2e5


class DepthDriver(Driver[np.ndarray]):
    """Has one slot, and holds its tree as a heap."""

    name, takes = "the search by depth", ("min_samples_leaf", "leaf_penalty")

    def __init__(self, ranked: Ranked, goal: Goal, effort: Effort, team: Team) -> None:
        self.depth = depth = goal.depth
        super().__init__(ranked, goal, effort, team, heap.new_heap(depth), range(1))
        self.search = DepthSolver(ranked, depth, self.effort, team)
        self.refit = Refit(ranked, depth, team, self.search.run_sweeps if depth > 2 else None)
        self.refit.effort = self.effort
        n_steps = self.search.n_steps
        self._sides = [workspace.new_rows(ranked.table, n_steps) for _ in range(depth - 2)]
        self._proof_work: list[int] = []  # at depth two, three, and so on
        self._caution = 1.0  # a factor on forecasts, after one was too low

    @property
    def cuts(self) -> np.ndarray:
        return self.best[0].tree

    @property
    def cost(self) -> int:
        return self.best[0].value

    @staticmethod
    def as_plan(tree: np.ndarray) -> Plan | None:
        return of_heap(tree)

    def offer(self, cuts: np.ndarray, cost: int | None = None) -> None:
        cost = self.refit.price(cuts) if cost is None else cost
        if self.best[0].offer(cuts.copy(), cost):
            self.best[0].tighten(min(cost, 2 * self.ranked.table.leaf))

    def start_from(self, trees: list[np.ndarray]) -> None:
        """A narrow pass would seldom beat such a tree, so it is polished instead."""
        for cuts in trees:
            self.offer(cuts, self.refit.adopt(cuts))
            for breadth in (1, 4, 16, 64, 256):
                self.prove()
                self.polish(self.cuts.copy(), breadth)

    def prove(self) -> None:
        """Solve depth after depth exactly, as far as that looks within reach."""
        while self.goes_on() and (depth := len(self._proof_work) + 2) <= self.depth:
            before = self.work
            affordable = min(TIMES_DONE * (before + HEAD_START), TIMES_LEFT * self.effort.left)
            spare = before + (10 * HEAD_START if self.ranked.table.counts_pairs else 0)
            sharpens_forecast = depth < self.depth and 10 * self._forecast(depth) < spare
            if self._forecast(self.depth) > affordable and not sharpens_forecast:
                return
            with self.effort.limited_to(before + self._work_limit(depth)):
                limit = self.cost if depth == self.depth else NEVER
                task = self._solve_root(depth, EXHAUSTIVE, limit)
            if task.lower < min(limit, task.upper):
                self._caution *= 2 * MOST_OVERRUN
                return
            self._proof_work.append(self.work - before)
            self._caution = 1

    def rule_out(self, limit: int) -> None:
        self._solve_root(self.depth, EXHAUSTIVE, limit)

    def _work_limit(self, depth: int) -> float:
        """The work at which a proof is given up for now."""
        if self.depth <= 3:  # Up to there, a proof that fails finds good trees all the same.
            return NEVER
        limit = MOST_OVERRUN * (self._forecast(depth) + HEAD_START)
        if 2 < depth < self.depth and not self.ranked.table.counts_pairs:
            # Beyond this, the forecast for the full depth would be hopeless.
            last, in_all = self._proof_work[-1], TIMES_LEFT * self.effort.left
            return min(limit, last * (in_all / last) ** (1 / (self.depth - depth + 1)))
        return limit

    def _forecast(self, depth: int) -> float:
        """The work of a proof. Each level multiplies it by about the same."""
        known, table = self._proof_work, self.ranked.table
        if not known:
            two_levels = self.search.n_steps * (table.n_features + 10)
            return self._caution * two_levels * 5.0 ** (depth - 2)
        if table.counts_pairs:
            factor = table.n_features / 3
            if len(known) == 1:  # The pairs solve three levels about as fast as bisection does two.
                return self._caution * 2 * known[0] * max(factor, 2) ** (depth - 3)
        else:
            factor = known[-1] / known[-2] if len(known) > 1 else 50.0
        return self._caution * known[-1] * max(factor, 2) ** (depth - 1 - len(known))

    def run(self) -> None:
        breadth, start = 1, self.work
        end_of_passes = start + PASSES_SHARE * self.effort.left
        while self.goes_on() and self.work < end_of_passes:
            before = self.work
            self._pass(breadth, end_of_passes)
            room = (end_of_passes - self.work) / max(self.work - before, 1)
            self.prove()
            if room < LEAST_GROWTH:
                break
            breadth = min(round(breadth * _growth(room)), EXHAUSTIVE)
        if self.cost < NEVER:
            self.polish(self.cuts.copy(), min(GROWTH * breadth, EXHAUSTIVE))
        while self.goes_on():
            breadth = min(2 * breadth, EXHAUSTIVE)
            self._pass(breadth, NEVER)
            self.prove()

    def _pass(self, breadth: int, end: float) -> None:
        """Search from the root until `end` at the latest, and polish the best trees."""
        with self.effort.limited_to(end):
            cuts = heap.of_task(self._solve_root(self.depth, breadth), self.depth)
        rivals = (
            self.search.runners_up(RIVALS) if breadth >= RIVAL_BREADTH and self.depth > 3 else []
        )
        self.polish(cuts, breadth)
        for code in rivals:  # Polishing moves the root's cut, which a narrow search places badly.
            self._polish_from(code, breadth // RIVAL_BREADTH)
        if (cuts != self.cuts).any():
            self.polish(self.cuts.copy(), breadth)

    def _polish_from(self, root_cut: int, breadth: int) -> None:
        cuts = heap.new_heap(self.depth)
        cuts[0] = root_cut
        self.refit.price(cuts, prunes=False)
        self._solve_below(cuts, 0, self.ranked.rows, breadth, self.depth)
        self.polish(cuts, breadth)

    def _shrink(self) -> None:
        """In ever deeper subtrees."""
        n_leaves = self.cost % (1 << TIE_BITS)
        more = SHRINK_SHARE * self.work + SHRINK_WORK * n_leaves * self.depth**2
        self.effort.allowed = int(min(self.effort.allowed, self.work + more))
        for depth in range(2, self.depth + 1):
            if self.goes_on():
                self._solve_root(depth, EXHAUSTIVE, self.cost)
            if self.goes_on() and depth < self.depth:
                self.refit.price(cuts := self.cuts.copy())
                self._solve_below(cuts, 0, self.ranked.rows, EXHAUSTIVE, depth)
                self.offer(cuts)

    def polish(self, cuts: np.ndarray, breadth: int) -> None:
        """Move single cuts, and solve each subtree again for its rows, until neither helps."""
        if not self.goes_on():
            return
        cost, before = self.refit.improve(cuts, self.goes_on), None
        self.offer(cuts, cost)
        while cost != before and self.goes_on():
            before = cost
            self._solve_below(cuts, 0, self.ranked.rows, breadth, self.depth)
            if (cost := self.refit.price(cuts)) < before:
                cost = self.refit.improve(cuts, self.goes_on)
            self.offer(cuts, cost)

    def _solve_root(self, depth: int, breadth: int, limit: int = NEVER) -> SearchTask:
        def keep(task: SearchTask) -> None:
            if task.upper < self.cost:  # Its stumps are filled in when the search is over.
                self.offer(heap.of_task(task, self.depth), task.upper)

        before = self.cost
        keep(task := self.search.solve(self.ranked.rows, depth, breadth, limit, keep))
        if self.cost < before:
            cost = self.refit.price(self.cuts)
            assert not CHECKS_INDEXES or cost <= task.upper  # It has its claimed cost.
            self.offer(self.cuts, cost)
        if depth == self.depth:
            self.best[0].tighten(task.lower)
        return task

    def _solve_below(
        self, cuts: np.ndarray, node: int, rows: RowSet, breadth: int, most: int
    ) -> None:
        """Top down, replace subtrees by better ones of at most `most` levels. `cuts` is priced."""
        level, search = (node + 1).bit_length(), self.search
        if (depth := self.depth - level) < 2 or cuts[node] < 0:
            return
        for child in (2 * node + 1, 2 * node + 2):
            cost, side = int(self.refit.costs[child]), self._sides[level - 1]
            if cost & self._counted <= self.ranked.table.leaf or not self.goes_on():
                continue
            take_side(search.workers[0], rows, side, *heap.split_of(cuts[node]), child % 2 == 1)
            self.effort.done += CALL_WORK + 2 * int(rows.start[-1])
            limit = cost if breadth == EXHAUSTIVE else NEVER
            task = search.solve(side, min(depth, most), breadth, limit)
            if task.upper < cost:
                heap.graft(cuts, child, task)
                cost = self.refit.price(cuts, side, child)
            if most < depth or task.lower < cost & self._counted:
                self._solve_below(cuts, child, side, breadth, most)


def _growth(room: float) -> float:
    """The next pass's breadth over the last one's, so that the final pass just fills the `room`."""
    if room <= LEAST_GROWTH * (1 + GROWTH):
        return room
    return min(GROWTH, room / (1 + GROWTH))
