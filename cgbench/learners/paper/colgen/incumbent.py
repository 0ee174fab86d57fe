"""The incumbent of column generation, whose bounds come from a solver with tolerances."""

import math

import numpy as np

from cgbench.learners.paper.colgen.master import TOLERANCE
from cgbench.learners.paper.colgen.paths import Paths
from cgbench.search.clock import Clock
from cgbench.search.incumbent import Incumbent
from cgbench.search.problem import RELATIVE_TOLERANCE, Problem


class BestChoice(Incumbent[np.ndarray, float]):
    """Its tree is a choice of a split for each node. It starts as CART's."""

    def __init__(self, problem: Problem, paths: Paths, clock: Clock) -> None:
        cart = np.zeros(paths.sets.n_nodes, dtype=np.int64)
        super().__init__(cart, paths.score(cart), problem.total_weight, clock)
        self._problem, self._paths = problem, paths
        self._noise = RELATIVE_TOLERANCE * problem.total_weight

    @property
    def to_beat(self) -> float:
        """A bound below this rules out a better tree."""
        return self.value + max(self._problem.least_gain - self._noise, self._noise)

    @property
    def slack(self) -> float:
        """The most by which a tree that was ruled out may be better, in spite of a proof."""
        return 2 * self._noise + TOLERANCE * self._problem.weight_unit

    @property
    def is_proved(self) -> bool:
        return self.bound < self.to_beat

    @property
    def attainable_bound(self) -> float:
        """The bound, rounded down where scores are whole numbers."""
        bound = min(self.bound + self._noise, self._problem.total_weight)
        return math.floor(bound) if self._problem.has_whole_weights else bound

    def offer_best(self, choices: list[np.ndarray]) -> np.ndarray:
        """Offer the best of these trees. Returns a valid tree."""
        choice = max(choices, key=self._paths.score)
        if (score := self._paths.score(choice)) >= self.to_beat:
            self.offer(choice, score)
        return choice if np.isfinite(score) else self.tree  # A rounding may repeat a split.

    def tighten(self, bound: float) -> None:
        """The bound need only hold for the trees that are better than this one."""
        super().tighten(max(bound, self.value))
