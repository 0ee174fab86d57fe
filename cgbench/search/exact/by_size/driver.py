"""Spend the effort on a sparse tree: ever broader passes, in turn with ever longer proofs."""

from cgbench.native.pointers import CHECKS_INDEXES
from cgbench.search.exact import heap, plans
from cgbench.search.exact.by_size.pruning import PricedPlan, prunings
from cgbench.search.exact.by_size.solver import SizeSolver
from cgbench.search.exact.driver import Driver
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.plans import Plan
from cgbench.search.exact.refit import Refit
from cgbench.search.exact.state import EXHAUSTIVE, NEVER
from cgbench.search.exact.table import Ranked
from cgbench.search.goal import ANY_DEPTH, MAX_DEPTH, OPEN_DEPTH, Goal, RefusedGoal
from cgbench.search.sizes import for_each_size
from cgbench.search.threads import Team

GROWTH = 4  # of the breadth, from pass to pass
# After a pass, proofs may take a multiple of its work. It doubles while passes find nothing new.
LEAST_MULTIPLE, MOST_MULTIPLE, HEAD_START = 4, 32, 3e7
# Shares of the effort for proofs: while the model's is at its first cuts, and at the most.
FIRST_SHARE, MOST_SHARE, FIRST_CUTS = 0.15, 0.75, 2
FRESH_SHARE = 0.7  # of the work that is left, for the search of a pass. The rest can polish.
SHRINK_SHARE, SHRINK_WORK = 0.05, 5e6  # for an equally good tree with fewer leaves


class SizeDriver(Driver[Plan | None]):
    """Under a budget it has a slot for each size, and seeks `every_size` or only the last."""

    name = "the search by size"
    takes = ("min_samples_leaf", "leaf_penalty", "max_leaves", OPEN_DEPTH)

    def __init__(
        self, ranked: Ranked, goal: Goal, effort: Effort, team: Team, every_size: bool = False
    ) -> None:
        if goal.max_leaves is None and goal.depth != ANY_DEPTH:  # Its bounds would not hold.
            raise RefusedGoal(f"{self.name} does not take a depth without max_leaves")
        width = goal.max_leaves or 1
        super().__init__(ranked, goal, effort, team, None, range(width)[0 if every_size else -1 :])
        self.solver = SizeSolver(ranked, goal.depth, goal.max_leaves, self.effort, team)
        self._for_proofs = FIRST_SHARE  # 0 once proofs are given up
        self._breadth, self._multiple, self._in_proofs = 1, LEAST_MULTIPLE, 0
        self._guides: set[tuple[Plan | None, int]] = set()  # and the breadth that each has had
        self._refits: dict[int, Refit] = {}
        self.offer(None)

    def on_table(self, ranked: Ranked, effort: Effort) -> "SizeDriver":
        """Another that seeks the same."""
        return SizeDriver(ranked, self.goal, effort, self.team, len(self.slots) > 1)

    @staticmethod
    def as_plan(tree: Plan | None) -> Plan | None:
        return tree

    def offer(self, plan: Plan | None) -> None:
        """Keep its prunings wherever they are the best so far."""
        found = prunings(self.ranked, plan, len(self.best), int(self.goal.max_leaves is not None))
        best = found[0]
        for slot, known in enumerate(self.best):
            if slot < len(found) and found[slot].cost < best.cost:
                best = found[slot]
            known.offer(best.plan, best.cost)

    def start_from(self, trees: list[Plan | None]) -> None:
        for plan in trees:
            self.offer(plan)

    def run(self, only_while_proving: bool = False) -> None:
        while self.goes_on() and self._breadth < EXHAUSTIVE:
            if only_while_proving and not self._for_proofs:
                return
            self.take_turn()

    def finish(self) -> None:
        """Run. Proofs that outlast the broadest pass get the rest of the effort."""
        self.run()
        if self._for_proofs:
            self._prove(self.effort.allowed)

    def take_turn(self) -> None:
        """A pass that is broader than the last, and a try at the proofs."""
        start, costs = self.work, [best.value for best in self.best]
        self._pass()
        self._breadth *= GROWTH
        is_stuck = all(self.best[slot].value == costs[slot] for slot in self.slots)
        self._multiple = min(2 * self._multiple, MOST_MULTIPLE) if is_stuck else LEAST_MULTIPLE
        until = self.work + HEAD_START + self._multiple * (self.work - start)
        while self._for_proofs and self.goes_on() and self.work < until:
            before = self.work
            self._prove(
                min(until, before + self._for_proofs * self.effort.allowed - self._in_proofs)
            )
            self._in_proofs += self.work - before
            if self._in_proofs < self._for_proofs * self.effort.allowed - 1:
                break
            is_at_model = all(map(self.is_proved, self.slots[:-1]))
            is_advancing = is_at_model and self.solver.n_tried > FIRST_CUTS
            self._for_proofs = MOST_SHARE if is_advancing and self._for_proofs < MOST_SHARE else 0

    def rule_out(self, limit: int) -> None:
        self._search_exactly(len(self.best) - 1, limit, self.effort.allowed)

    def _shrink(self) -> None:
        self._prove(self.work * (1 + SHRINK_SHARE) + SHRINK_WORK)

    def _pass(self) -> None:
        """Search afresh and polish what that finds, so that it can rival the best so far."""
        found = self._narrow(None)
        if self._breadth > 1 and self.goes_on():
            for rival in found[:-1]:
                self._move_cuts(rival)
            self._polish(found[-1])
            if self.best[-1].value < found[-1].cost:
                self._polish(PricedPlan(self.best[-1].value, self.best[-1].tree))

    def _polish(self, tree: PricedPlan) -> None:
        """Move single cuts, and solve each subtree again for its rows, until neither helps."""
        while self.goes_on() and (tree.plan, self._breadth) not in self._guides:
            self._guides.add((tree.plan, self._breadth))
            moved = self._move_cuts(tree)
            self._guides.add((moved.plan, self._breadth))
            if (tree := self._narrow(moved.plan)[-1]).cost >= moved.cost:
                return

    def _move_cuts(self, tree: PricedPlan) -> PricedPlan:
        if not (1 < (depth := plans.depth_of(tree.plan)) <= MAX_DEPTH and self.goes_on()):
            return tree
        if depth not in self._refits:
            self._refits[depth] = Refit(self.ranked, depth, self.team)
        refit, cuts = self._refits[depth], plans.fill_heap(heap.new_heap(depth), tree.plan)
        if (cost := refit.improve(cuts, self.goes_on, grows=False)) < tree.cost:
            tree = PricedPlan(cost, plans.of_heap(cuts))
            self.offer(tree.plan)
        self.effort.done += refit.effort.done
        refit.effort.done = 0
        return tree

    def _narrow(self, guide: Plan | None) -> list[PricedPlan]:
        """The trees that a search of the present breadth finds for the slots that are sought."""
        until = self.work + self.effort.left * (1 if guide else FRESH_SHARE)
        found = self._search([NEVER] * len(self.best), self._breadth, until, guide)
        return for_each_size(lambda at: self._read(at, *found[at]), self.slots, self.team)

    def _prove(self, until: float) -> None:
        """Every size that is sought, the small ones first."""
        for slot in self.slots:
            if self.goes_on() and self.work < until and not self.is_proved(slot):
                limit = self.best[slot].value & self._counted
                self._search_exactly(slot, limit, min(until, self.effort.allowed))

    def _search_exactly(self, slot: int, limit: int, until: float) -> None:
        """For one slot's trees under the limit. Keeps a better one."""
        cost, tree = self._search([0] * slot + [limit], EXHAUSTIVE, until, None)[slot]
        if cost < self.best[slot].value:
            self._read(slot, cost, tree)

    def _search(
        self, limits: list[int], breadth: int, until: float, guide: Plan | None
    ) -> list[tuple[int, int]]:
        """Each slot's cost, and its tree as the solver holds it."""
        skipped = self.solver.width - len(self.best)  # Without a budget, only the last slot counts.
        front = self.solver.solve([0] * skipped + limits, breadth, self._counted, int(until), guide)
        slots = slice(skipped, front.width)
        for best, bound in zip(self.best, front.lower[slots].tolist(), strict=False):
            best.tighten(bound)
        return list(zip(front.upper[slots].tolist(), front.tree[slots].tolist(), strict=True))

    def _read(self, slot: int, cost: int, tree: int) -> PricedPlan:
        plan = self.solver.plan(tree)
        assert not CHECKS_INDEXES or prunings(self.ranked, plan, 1, 0)[0].cost <= cost  # as claimed
        for best in self.best[slot:]:
            if not best.offer(plan, cost):
                break
        return PricedPlan(cost, plan)
