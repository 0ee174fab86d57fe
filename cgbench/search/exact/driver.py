"""What the two searches share above their kernels: the effort, the incumbents and the samples.

A table is *tall* if it has more rows than the effort can pass over often. Then samples are
searched, and their tree is refitted on all rows.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Generic, NamedTuple

from cgbench.native.pointers import CHECKS_INDEXES
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.plans import Plan
from cgbench.search.exact.state import NEVER, WITHOUT_TIES
from cgbench.search.exact.table import Ranked, sample_of
from cgbench.search.goal import Goal
from cgbench.search.incumbent import Held, Incumbent
from cgbench.search.threads import Team

# A table is tall from so many rows, or from so many steps in all its orders.
TALL_ROWS, TALL_STEPS = 32_000, 1_000_000
# The first sample finds the tree's shape, which takes breadth more than it takes rows.
FEWEST_ROWS, MOST_ROWS = 1_000, 8_000
FIRST_WORK = 30_000  # the effort for each step of the first sample
LEAST_WORK, MOST_STEPS = 2_500, 2_500_000  # the same for the last, unless a proof is in sight
GROWTH = 4
SHARE = 0.5  # of the effort that is left, for each sample but the last


class Outcome(NamedTuple):
    """A tree for each size that was sought. The proof is about the last."""

    plans: list[Plan | None]
    is_proved: bool
    best: Incumbent[Any, int]  # for the last


class Driver(ABC, Generic[Held]):
    """Spends an effort on one table. `best` has an incumbent for each slot, whose value is a cost.

    The `slots` are those that are sought. The last is the goal's own.
    """

    name: ClassVar[str]
    takes: ClassVar[tuple[str, ...]]  # the terms of a goal

    def __init__(
        self, ranked: Ranked, goal: Goal, effort: Effort, team: Team, leaf: Held, slots: range
    ) -> None:
        goal.require(self.name, self.takes)
        self.ranked, self.goal, self.team, self.slots = ranked, goal, team, slots
        self.effort = effort
        self.best: list[Incumbent[Held, int]] = [
            Incumbent(leaf, NEVER, 0, team.clock, minimises=True) for _ in range(slots.stop)
        ]
        self._counted = WITHOUT_TIES  # the bits of a cost that are being improved

    @property
    def work(self) -> int:
        return self.effort.done

    @property
    def trees(self) -> list[Held]:
        return [self.best[slot].tree for slot in self.slots]

    def is_proved(self, slot: int = -1) -> bool:
        return self.best[slot].bound >= self.best[slot].value & self._counted

    def goes_on(self) -> bool:
        self.effort.tell()
        has_time = self.work < self.effort.allowed and not self.team.is_stopped
        return has_time and not all(map(self.is_proved, self.slots))

    def outcome(self) -> Outcome:
        """After a proof, some more work goes into equally good trees with fewer leaves."""
        if is_proved := self.is_proved():
            self._counted = -1
            self._shrink()
        assert not CHECKS_INDEXES or all(best.bound <= best.value for best in self.best)
        return Outcome([*map(self.as_plan, self.trees)], is_proved, self.best[-1])

    @abstractmethod
    def start_from(self, trees: list[Held]) -> None:
        """Take the trees of a search on fewer rows."""

    @abstractmethod
    def run(self) -> None:
        """Go on until the trees are proved, or the effort is spent."""

    @abstractmethod
    def rule_out(self, limit: int) -> None:
        """Try to prove that no tree costs less, or find the best one."""

    @staticmethod
    @abstractmethod
    def as_plan(tree: Held) -> Plan | None: ...

    @abstractmethod
    def _shrink(self) -> None: ...


def is_tall(ranked: Ranked) -> bool:
    n_rows = ranked.table.n_rows
    return n_rows > TALL_ROWS or (n_rows > 4 * FEWEST_ROWS and ranked.rows.start[-1] > TALL_STEPS)


def search_samples(
    ranked: Ranked,
    new_driver: Callable[[Ranked, Effort], Driver[Held]],
    trees: list[Held],
    effort: Effort,
    seed: int,
    team: Team,
    most_samples: int | None = None,
) -> tuple[list[Held], bool]:
    """From these `trees`, those of ever larger samples; and whether all rows can follow."""
    for size, is_last in _stages(ranked, effort.allowed)[:most_samples]:
        with effort.part((1 if is_last else SHARE) * effort.left) as part:
            driver = new_driver(sample_of(ranked, size, seed, team), part)
            driver.start_from(trees)
            driver.run()
        trees = driver.trees
        if team.is_stopped or effort.left <= 0 or (is_last and not driver.is_proved()):
            return trees, False
        del driver  # before the next one is allocated
    return trees, True


def _stages(ranked: Ranked, effort: float) -> list[tuple[int, bool]]:
    """Each sample's size, and whether it is the last unless its tree is proved."""
    n_rows = ranked.table.n_rows
    steps_per_row = max(1, ranked.rows.start[-1] / n_rows)
    affordable = effort / FIRST_WORK / steps_per_row
    first = int(min(max(affordable, FEWEST_ROWS), MOST_ROWS, n_rows // GROWTH))
    growing = (first * GROWTH**stage for stage in itertools.count())
    sizes = [*itertools.takewhile(lambda size: 2 * size < n_rows, growing), n_rows]
    most_steps = min(effort / LEAST_WORK, MOST_STEPS)
    return [(size, after * steps_per_row > most_steps) for size, after in itertools.pairwise(sizes)]
