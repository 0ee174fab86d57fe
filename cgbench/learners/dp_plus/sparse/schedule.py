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
from cgbench.learners.sizes import for_each_size
from cgbench.learners.team import Team

GROWTH = 4  # of the breadth, from pass to pass
# After a pass, proofs may take a multiple of its work. It doubles while passes find nothing new.
LEAST_MULTIPLE, MOST_MULTIPLE, HEAD_START = 4, 32, 3e7
# Shares of the effort for proofs: while the model's is at its first cuts, and at the most.
FIRST_SHARE, MOST_SHARE, FIRST_CUTS = 0.15, 0.75, 2
FRESH_SHARE = 0.7  # of the work that is left, for the search of a pass. The rest can polish.
SHRINK_SHARE, SHRINK_WORK = 0.05, 5e6  # for an equally good tree with fewer leaves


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
        self.solver = Solver(ranked, sought.depth, sought.max_leaves, team)
        self.best = [Priced(NEVER, None)] * sought.width
        self.bounds = [0] * sought.width
        self.allowed = 0
        self._for_proofs = FIRST_SHARE
        self._breadth, self._multiple, self._in_proofs = 1, LEAST_MULTIPLE, 0
        self._counted = WITHOUT_TIES  # the bits of a cost that are being improved
        self._guides: set[tuple[Plan | None, int]] = set()  # and the breadth that each has had
        self._refits: dict[int, Refit] = {}
        self.offer(None)

    @property
    def work(self) -> int:
        return self.solver.work

    @property
    def has_hope(self) -> bool:
        """Whether proofs are still tried."""
        return self._for_proofs > 0

    def add_work(self, work: int) -> None:
        self.solver.work += work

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
        found = prunings(self.ranked, plan, len(self.best), self.sought.step)
        best = found[0]
        for slot, known in enumerate(self.best):
            if slot < len(found) and found[slot].cost < best.cost:
                best = found[slot]
            if best.cost < known.cost:
                self.best[slot] = best

    def run(self, only_in_hope: bool = False) -> None:
        """Go on until the trees are proved, or the work that is allowed has been done."""
        while self.goes_on() and self._breadth < EXHAUSTIVE and (self.has_hope or not only_in_hope):
            self.take_turn()

    def take_turn(self) -> None:
        """A pass that is broader than the last, and a try at the proofs."""
        start, best = self.work, list(self.best)
        self._pass()
        self._breadth *= GROWTH
        is_stuck = all(self.best[slot].cost == best[slot].cost for slot in self.sought.slots)
        self._multiple = min(2 * self._multiple, MOST_MULTIPLE) if is_stuck else LEAST_MULTIPLE
        until = self.work + HEAD_START + self._multiple * (self.work - start)
        while self.has_hope and self.goes_on() and self.work < until:
            before = self.work
            self._prove(min(until, before + self._for_proofs * self.allowed - self._in_proofs))
            self._in_proofs += self.work - before
            if self._in_proofs < self._for_proofs * self.allowed - 1:
                break
            is_at_model = all(map(self.is_proved, self.sought.slots[:-1]))
            is_advancing = is_at_model and self.solver.n_tried > FIRST_CUTS
            self._for_proofs = MOST_SHARE if is_advancing and self._for_proofs < MOST_SHARE else 0

    def shrink(self) -> None:
        """Look for equally good trees with fewer leaves."""
        self._counted = -1
        self._prove(self.work * (1 + SHRINK_SHARE) + SHRINK_WORK)
        self._counted = WITHOUT_TIES

    def _pass(self) -> None:
        """Search afresh and polish what that finds, so that it can rival the best so far."""
        found = self._narrow(None)
        if self._breadth > 1 and self.goes_on():
            for rival in found[:-1]:
                self._move_cuts(rival)
            self._polish(found[-1])
            if self.best[-1].cost < found[-1].cost:
                self._polish(self.best[-1])

    def _polish(self, tree: Priced) -> None:
        """Move single cuts, and solve each subtree again for its rows, until neither helps."""
        while self.goes_on() and (tree.plan, self._breadth) not in self._guides:
            self._guides.add((tree.plan, self._breadth))
            moved = self._move_cuts(tree)
            self._guides.add((moved.plan, self._breadth))
            if (tree := self._narrow(moved.plan)[-1]).cost >= moved.cost:
                return

    def _move_cuts(self, tree: Priced) -> Priced:
        if not (1 < (depth := plans.depth_of(tree.plan)) <= MAX_DEPTH and self.goes_on()):
            return tree
        if depth not in self._refits:
            self._refits[depth] = Refit(self.ranked, depth, self.team)
        refit, cuts = self._refits[depth], plans.fill_heap(heap.new_heap(depth), tree.plan)
        if (cost := refit.improve(cuts, self.goes_on, grows=False)) < tree.cost:
            tree = Priced(cost, plans.of_heap(cuts))
            self.offer(tree.plan)
        self.add_work(refit.work)
        refit.work = 0
        return tree

    def _narrow(self, guide: Plan | None) -> list[Priced]:
        """The trees that a search of the present breadth finds for the slots that are sought."""
        until = self.work + (self.allowed - self.work) * (1 if guide else FRESH_SHARE)
        found = self._search([NEVER] * len(self.best), self._breadth, until, guide)
        return for_each_size(lambda at: self._read(at, *found[at]), self.sought.slots, self.team)

    def _prove(self, until: float) -> None:
        """Every size that is sought, the small ones first."""
        for slot in self.sought.slots:
            if self.goes_on() and self.work < until and not self.is_proved(slot):
                limits = [0] * slot + [self.best[slot].cost & self._counted]
                cost, tree = self._search(limits, EXHAUSTIVE, min(until, self.allowed), None)[slot]
                if cost < self.best[slot].cost:
                    self._read(slot, cost, tree)

    def _search(
        self, limits: list[int], breadth: int, until: float, guide: Plan | None
    ) -> list[tuple[int, int]]:
        """Each slot's cost, and its tree as the solver holds it."""
        skipped = self.solver.width - len(self.best)  # Without a budget, only the last slot counts.
        front = self.solver.solve([0] * skipped + limits, breadth, self._counted, int(until), guide)
        slots = slice(skipped, front.width)
        self.bounds[: len(limits)] = map(max, self.bounds, front.lower[slots].tolist())
        return list(zip(front.upper[slots].tolist(), front.tree[slots].tolist(), strict=True))

    def _read(self, slot: int, cost: int, tree: int) -> Priced:
        self._keep(slot, priced := Priced(cost, self.solver.plan(tree)))
        return priced

    def _keep(self, first: int, priced: Priced) -> None:
        for slot in range(first, len(self.best)):
            if priced.cost >= self.best[slot].cost:
                break
            self.best[slot] = priced
