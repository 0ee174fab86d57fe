"""The incumbent of column generation, whose bounds come from a solver with tolerances."""

import math

import numpy as np

from cgbench.learners.paper.colgen.master import TOLERANCE
from cgbench.learners.paper.colgen.paths import Paths
from cgbench.search.clock import Clock
from cgbench.search.goal import Goal
from cgbench.search.incumbent import Incumbent
from cgbench.search.problem import RELATIVE_TOLERANCE, Problem
from cgbench.search.rounding import common_unit


class BestChoice(Incumbent[np.ndarray, float]):
    """Its tree is a choice of a split for each node. It starts as CART's.

    Solvers get the score `unit` as 1. Scores that differ do so by `least_gain` at least.
    """

    def __init__(self, problem: Problem, goal: Goal, paths: Paths, clock: Clock) -> None:
        cart = np.zeros(paths.sets.n_nodes, dtype=np.int64)
        self._paths, self._ceiling = paths, goal.ceiling(problem)
        super().__init__(cart, paths.score(cart), self._ceiling, clock)
        self._noise = RELATIVE_TOLERANCE * (self._ceiling or 1)
        step = 1 if goal.gains is None else common_unit(np.ravel(goal.gains))
        self._step = step * problem.has_whole_weights  # All scores are multiples of it.
        self.least_gain = self._step or self._noise
        self.unit = problem.weight_unit * (self._ceiling / problem.total_weight or 1)

    @property
    def to_beat(self) -> float:
        """A bound below this rules out a better tree."""
        return self.value + max(self.least_gain - self._noise, self._noise)

    @property
    def slack(self) -> float:
        """The most by which a tree that was ruled out may be better, in spite of a proof."""
        return 2 * self._noise + TOLERANCE * self.unit

    @property
    def is_proved(self) -> bool:
        return self.bound < self.to_beat

    @property
    def attainable_bound(self) -> float:
        """The bound, rounded down to a score that a tree can have."""
        bound = min(self.bound + self._noise, self._ceiling + self._step / 2)
        bound = math.floor(bound / self._step) * self._step if self._step else bound
        return bound if bound <= self._ceiling else self._ceiling

    def offer_best(self, choices: list[np.ndarray]) -> np.ndarray:
        """Offer the best of these trees. Returns a valid tree."""
        choice = max(choices, key=self._paths.score)
        if (score := self._paths.score(choice)) >= self.to_beat:
            self.offer(choice, score)
        return choice if np.isfinite(score) else self.tree  # A rounding may repeat a split.

    def tighten(self, bound: float) -> None:
        """The bound need only hold for the trees that are better than this one."""
        super().tighten(max(bound, self.value))
