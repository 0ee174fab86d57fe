"""The best tree so far, the bound, and the course of both."""

import math

import numpy as np

from cgbench.learners.clock import Clock
from cgbench.learners.colgen.master import TOLERANCE
from cgbench.learners.colgen.paths import Paths
from cgbench.learners.problem import RELATIVE_TOLERANCE, Problem
from cgbench.native.kernels import kernel

ROUNDINGS = 24


class Incumbent:
    """Starts as CART's tree, under the bound that every row is right."""

    def __init__(self, problem: Problem, paths: Paths, clock: Clock) -> None:
        self.choice = np.zeros(paths.sets.n_nodes, dtype=np.int64)
        self.score = paths.score(self.choice)
        self.bound = problem.total_weight
        self.course: list[tuple[float, float, float]] = []
        self._problem, self._paths, self._clock = problem, paths, clock
        self._noise = RELATIVE_TOLERANCE * problem.total_weight
        self._note()

    @property
    def to_beat(self) -> float:
        """A bound below this rules out a better tree."""
        return self.score + max(self._problem.least_gain - self._noise, self._noise)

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

    def offer(self, choices: list[np.ndarray]) -> np.ndarray:
        """Keep the best of these trees if it is the best so far. Returns a valid tree."""
        choice = max(choices, key=self._paths.score)
        if (score := self._paths.score(choice)) >= self.to_beat:
            self.choice, self.score = choice, score
            self._note()
        return choice if np.isfinite(score) else self.choice  # A rounding may repeat a split.

    def tighter(self, on_all: float, on_better: float) -> float:
        """A bound on all trees, from one on all and one on those better than this tree."""
        return min(on_all, max(on_better, self.score))

    def tighten(self, bound: float) -> None:
        """Take a bound on the trees that are better than this one."""
        if (tighter := self.tighter(self.bound, bound)) < self.bound:
            self.bound = tighter
            self._note()

    def _note(self) -> None:
        self.course.append((round(self._clock.elapsed, 3), round(self.bound, 3), self.score))


def round_to_tree(paths: Paths, preference: np.ndarray) -> np.ndarray:
    """Give each node its most preferred split that is not already above it."""
    choice = np.zeros(paths.sets.n_nodes, dtype=np.int64)
    _round(paths.sets.first, paths.sets.kind, np.array(preference), choice)
    return choice


@kernel
def _round(first: np.ndarray, kind: np.ndarray, preference: np.ndarray, choice: np.ndarray) -> None:
    for node in range(len(choice)):
        best = -np.inf
        for split in range(first[node], first[node + 1]):
            is_above, above = False, node
            while above > 0:
                above = (above - 1) // 2
                is_above |= kind[first[above] + choice[above]] == kind[split]
            if not is_above and preference[split] > best:
                choice[node], best = split - first[node], preference[split]


def improved_roundings(
    paths: Paths, shares: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Round rho to trees, with more and more noise, and improve each one node at a time."""
    sizes = np.diff(paths.sets.first)
    choices = []
    for noise in np.linspace(0, 1.5, ROUNDINGS):
        choice = round_to_tree(paths, shares + noise * rng.random(len(shares)))
        _improve(paths.gain, paths.strides, sizes, paths.of_tree(choice), choice)
        choices.append(choice)
    return choices


@kernel
def _improve(
    gain: np.ndarray, strides: np.ndarray, sizes: np.ndarray, path: np.ndarray, choice: np.ndarray
) -> None:
    n_leaves, depth = strides.shape
    improved = True
    while improved:
        improved = False
        for level in range(depth - 1, -1, -1):
            width = n_leaves >> level
            for place in range(1 << level):
                node, first_leaf = (1 << level) - 1 + place, place * width
                best_step, best, current = 0, -np.inf, -np.inf
                for step in range(-choice[node], sizes[node] - choice[node]):
                    total = 0.0
                    for leaf in range(first_leaf, first_leaf + width):
                        total += gain[path[leaf] + step * strides[leaf, level]]
                    if total > best:
                        best_step, best = step, total
                    if step == 0:
                        current = total
                if best * (1 - 1e-12) > current:
                    improved = True
                    choice[node] += best_step
                    for leaf in range(first_leaf, first_leaf + width):
                        path[leaf] += best_step * strides[leaf, level]
