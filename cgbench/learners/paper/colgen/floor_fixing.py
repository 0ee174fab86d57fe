"""Under a floor, drop the paths that no better tree can use, before they reach the final ILP.

The LP meets a floor by mixing a tree that finds too little with one that finds too much. That
leaves a gap which no duals close. But under any bonus, a tree that keeps the floor scores no more
than its gain, plus the bonus for what it finds beyond the need. A high bonus thus rules out the
paths of the one tree, and a low bonus those of the other.
"""

import numpy as np

from cgbench.learners.paper.colgen.incumbent import BestChoice
from cgbench.learners.paper.colgen.paths import Paths
from cgbench.learners.paper.colgen.pricing import Pricer
from cgbench.learners.paper.colgen.rounding import climbed, round_to_tree
from cgbench.search.clock import Clock

FACTORS = (1, 0.8, 1.25, 0.5, 2, 0.2, 5, 0, 50)  # of the floor's dual
LEAST_PROGRESS = 0.02  # Repeat while the paths shrink by this share.


class FloorFixing:
    """Also offers the best tree under each bonus, and tightens the bound."""

    def __init__(self, pricer: Pricer, best: BestChoice, clock: Clock) -> None:
        self._pricer, self._best, self._clock = pricer, best, clock
        self._tried: set[bytes] = set()

    def drop_hopeless(self, dual: float) -> None:
        pricer, before = self._pricer, np.inf
        bonuses = dict.fromkeys(min(factor * dual, pricer.most_bonus) for factor in FACTORS)
        while len(pricer.in_play) < (1 - LEAST_PROGRESS) * before:
            before = len(pricer.in_play)
            for bonus in bonuses:
                if not self._best.is_proved:
                    self._drop_under(bonus)

    def _drop_under(self, bonus: float) -> None:
        self._clock.check()
        pricer, best, paths = self._pricer, self._best, self._pricer.master.paths
        values = np.full(len(paths.gain), -np.inf)
        values[pricer.in_play] = paths.with_bonus(pricer.in_play, bonus)
        bounds = _best_tree_with(paths, values)[pricer.in_play] - bonus * paths.needed
        bound, of_splits = (
            float(bounds.max(initial=-np.inf)),
            np.full(paths.sets.first[-1], -np.inf),
        )
        np.maximum.at(
            of_splits, paths.link_split[pricer.links].ravel(), bounds.repeat(paths.sets.depth)
        )
        if (start := round_to_tree(paths, of_splits)).tobytes() not in self._tried:
            self._tried.add(start.tobytes())
            best.offer_best([climbed(paths, start, self._clock)])
        best.tighten(bound)
        pricer.keep(bounds >= best.to_beat)


def _best_tree_with(paths: Paths, values: np.ndarray) -> np.ndarray:
    """For each path, the most that the values of a tree with it add up to."""
    n_nodes, sizes = paths.sets.n_nodes, np.diff(paths.sets.first)
    of_leaves = [
        own.reshape(*sizes[nodes], -1)
        for own, nodes in zip(np.split(values, paths.first_path[1:-1]), paths.nodes, strict=True)
    ]
    # A node's arrays have an axis for each node above it.
    below = {n_nodes + leaf: own.max(axis=-1) for leaf, own in enumerate(of_leaves)}
    for node in reversed(range(n_nodes)):
        below[node] = (below[2 * node + 1] + below[2 * node + 2]).max(axis=-1)
    beside = {0: np.zeros(())}
    for node in range(n_nodes):
        left, right = 2 * node + 1, 2 * node + 2
        beside[left], beside[right] = (beside[node][..., None] + below[at] for at in (right, left))
    return np.concatenate(
        [(beside[n_nodes + leaf][..., None] + own).ravel() for leaf, own in enumerate(of_leaves)]
    )
