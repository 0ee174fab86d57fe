"""From the master's fractional splits to trees."""

import numpy as np

from cgbench.learners.paper.colgen.paths import Paths
from cgbench.native.kernels import kernel
from cgbench.search.clock import Clock

ROUNDINGS = 24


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
    paths: Paths, shares: np.ndarray, bonus: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """Round rho to trees, with more and more noise, and improve each one node at a time.

    Under a floor, a leaf has the better of its classes under the floor's dual, the `bonus`.
    """
    sizes, gain = np.diff(paths.sets.first), paths.gain
    if paths.found is not None:
        gain = np.maximum(gain[::2], gain[1::2] + bonus * paths.found[1::2]).repeat(2)
    choices = []
    for noise in np.linspace(0, 1.5, ROUNDINGS):
        choice = round_to_tree(paths, shares + noise * rng.random(len(shares)))
        _improve(gain, paths.strides, sizes, paths.first_of_tree(choice), choice)
        choices.append(choice)
    return choices


def climbed(paths: Paths, choice: np.ndarray, clock: Clock) -> np.ndarray:
    """Improve a tree one node at a time by its true score, which a floor ties to all its leaves."""
    sizes, score, has_changed = np.diff(paths.sets.first), paths.score(choice), True
    while has_changed:
        has_changed = False
        for node in reversed(range(len(choice))):
            for position in range(sizes[node]):
                clock.check()
                other = choice.copy()
                other[node] = position
                if (its_score := paths.score(other)) > score:
                    choice, score, has_changed = other, its_score, True
    return choice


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
