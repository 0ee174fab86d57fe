"""Spend the effort on a sparse tree: ever broader passes, in turn with ever longer proofs."""

from dataclasses import dataclass

from cgbench.learners.dp_plus import heap, plans
from cgbench.learners.dp_plus.plans import Plan
from cgbench.learners.dp_plus.refit import Refit
from cgbench.learners.dp_plus.sparse.pruning import Priced, prunings
from cgbench.learners.dp_plus.sparse.solver import Solver
from cgbench.learners.dp_plus.state import EXHAUSTIVE, NEVER, WITHOUT_TIES
from cgbench.learners.dp_plus.table import Ranked
from cgbench.learners.parameters import ANY_DEPTH, MAX_DEPTH
from cgbench.learners.team import Team

GROWTH = 4  # of the breadth, from pass to pass
PROOF_SHARE = 4  # A proof may take this many times the work of the passes so far,
HEAD_START = 3e7  # and this much more.
SHRINK_SHARE, SHRINK_WORK = 0.05, 5e6  # the same, for an equally good tree with fewer leaves


@dataclass(frozen=True)
class Sought:
    """Trees of at most this depth and size: the best of all, or the best of `every_size`."""

    depth: int
    max_leaves: int | None
    every_size: bool = False

    @property
    def is_sparse(self) -> bool:
        """Whether there is more to it than the best tree of a depth."""
        is_binding = self.max_leaves is not None and self.max_leaves < 2**self.depth
        return is_binding or self.every_size or self.depth == ANY_DEPTH

    @property
    def width(self) -> int:
        return self.max_leaves or 1

    @property
    def step(self) -> int:
        return int(self.max_leaves is not None)

    @property
    def slots(self) -> range:
        return range(0 if self.every_size else self.width - 1, self.width)


class Schedule:
    """Holds for each slot the `best` tree so far, and a bound on the cost of any."""

    def __init__(self, ranked: Ranked, sought: Sought, team: Team) -> None:
        self.ranked, self.sought, self.team = ranked, sought, team
        self.solver = Solver(ranked, sought.depth, sought.width, sought.step, team)
        self.best = [Priced(NEVER, None)] * sought.width
        self.bounds = [0] * sought.width
        self.work = self.allowed = 0
        self._breadth, self._in_proofs = 1, 0
        self._counted = WITHOUT_TIES  # the bits of a cost that are being improved
        self._polished: set[Plan] = set()
        self._refits: dict[int, Refit] = {}
        self.offer(None)

    def allow(self, work: float) -> None:
        """Set how much work may be done in all."""
        self.allowed = int(min(work, NEVER))

    def is_proved(self, slot: int = -1) -> bool:
        return self.bounds[slot] >= self.best[slot].cost & self._counted

    def goes_on(self) -> bool:
        has_time = self.work < self.allowed and not self.team.is_stopped
        return has_time and not all(map(self.is_proved, self.sought.slots))

    def offer(self, plan: Plan | None) -> None:
        """Keep its prunings wherever they are the best so far."""
        for slot, priced in enumerate(
            prunings(self.ranked, plan, len(self.best), self.sought.step)
        ):
            self._keep(slot, priced)

    def run(self) -> None:
        """Go on until the trees are proved, or the work that is allowed has been done."""
        while self.goes_on() and self._breadth < EXHAUSTIVE:
            self.take_turn()

    def take_turn(self) -> None:
        """A pass that is broader than the last, and a try at the proofs."""
        self._pass()
        before, in_passes = self.work, self.work - self._in_proofs
        self._prove(in_passes + HEAD_START + PROOF_SHARE * in_passes)
        self._in_proofs += self.work - before
        self._breadth *= GROWTH

    def shrink(self) -> None:
        """Look for equally good trees with fewer leaves."""
        self._counted = -1
        self._prove(self.work * (1 + SHRINK_SHARE) + SHRINK_WORK)
        self._counted = WITHOUT_TIES

    def _pass(self) -> None:
        self._search([NEVER] * len(self.best), self._breadth, self.allowed, self.best[-1].plan)
        if self._breadth > 1:
            self._polish()

    def _polish(self) -> None:
        """Move single cuts of each new tree."""
        for slot in self.sought.slots:
            plan = self.best[slot].plan
            if plan is None or plan in self._polished or self.is_proved(slot):
                continue
            if 1 < (depth := plans.depth_of(plan)) <= MAX_DEPTH and self.goes_on():
                if depth not in self._refits:
                    self._refits[depth] = Refit(self.ranked, depth, self.team)
                refit, cuts = self._refits[depth], plans.fill_heap(heap.new_heap(depth), plan)
                if refit.improve(cuts, self.goes_on, grows=False) < self.best[slot].cost:
                    self.offer(plans.of_heap(cuts))
                self.work, refit.work = self.work + refit.work, 0
            self._polished.add(self.best[slot].plan or plan)

    def _prove(self, until: float) -> None:
        """Every size that is sought, the small ones first."""
        wanted = self.sought.slots
        for last in wanted:
            if self.goes_on() and self.work < until and not self.is_proved(last):
                limits = [0] * last + [self.best[last].cost & self._counted]
                self._search(limits, EXHAUSTIVE, min(until, self.allowed), None)

    def _search(self, limits: list[int], breadth: int, until: float, guide: Plan | None) -> None:
        self.solver.work = 0
        front = self.solver.solve(limits, breadth, self._counted, int(until) - self.work, guide)
        for slot in range(front.width):
            self.bounds[slot] = max(self.bounds[slot], int(front.lower[slot]))
            if slot in self.sought.slots and front.upper[slot] < self.best[slot].cost:
                self._keep(slot, Priced(int(front.upper[slot]), self.solver.plan(front.tree[slot])))
        self.work += self.solver.work

    def _keep(self, first: int, priced: Priced) -> None:
        for slot in range(first, len(self.best)):
            if priced.cost >= self.best[slot].cost:
                break
            self.best[slot] = priced
