"""The pricing heuristic of section 4.2.3: a pool of randomly drawn paths."""

import numpy as np

from cgbench.learners.paper.colgen.master import TOLERANCE, Duals, Master
from cgbench.learners.parameters import PaperParameters
from cgbench.search.clock import Clock

BATCH = 10_000  # paths that are drawn or priced between two looks at the clock


class RandomPricer:
    """Keeps the pool C, and the leaves that lately had a path with a positive reduced cost."""

    def __init__(
        self, master: Master, parameters: PaperParameters, seed: int, clock: Clock
    ) -> None:
        self._master, self._parameters, self._clock = master, parameters, clock
        self._rng = np.random.default_rng(seed)
        self._pool = np.arange(0)
        self._leaves = self._all_leaves = np.arange(master.paths.n_leaves)

    def find_columns(self, duals: Duals) -> np.ndarray:
        """The best paths with a positive reduced cost; none if `pricing_tries` draws give none."""
        master, parameters = self._master, self._parameters
        for _ in range(parameters.pricing_tries):
            at_hand = np.setdiff1d(np.append(self._pool, self._draw()), master.columns)
            batches = np.split(at_hand, range(BATCH, len(at_hand), BATCH))
            costs = np.concatenate([self._reduced_costs(batch, duals) for batch in batches])
            ranked = at_hand[np.argsort(-costs, kind="stable")]
            promising = ranked[: np.count_nonzero(costs > TOLERANCE * master.scale)]
            columns = promising[: parameters.columns_per_round]
            self._pool = ranked[len(columns) :][: parameters.pool_size]
            if len(columns):
                self._leaves = np.unique(master.paths.leaf_of(promising))
                return columns
            self._leaves = self._all_leaves
        return np.arange(0)

    def restart(self, columns: np.ndarray) -> None:
        """After the MILP has found `columns`: empty the pool and turn to their leaves."""
        self._pool = np.arange(0)
        self._leaves = np.unique(self._master.paths.leaf_of(columns))

    def _draw(self) -> np.ndarray:
        """A uniformly random path with distinct splits for each of n_l random leaves."""
        paths, count = self._master.paths, self._parameters.leaves_per_round
        is_drawn = np.zeros(len(paths.gain), bool)
        for done in range(0, count, BATCH):
            self._clock.check()
            leaves = self._rng.choice(self._leaves, min(BATCH, count - done))
            while len(leaves):
                tried = self._rng.integers(paths.first_path[leaves], paths.first_path[leaves + 1])
                distinct = np.isfinite(paths.gain[tried])
                is_drawn[tried[distinct]] = True
                leaves = leaves[~distinct]
        return np.flatnonzero(is_drawn)

    def _reduced_costs(self, drawn: np.ndarray, duals: Duals) -> np.ndarray:
        """(7)."""
        self._clock.check()
        master, paths = self._master, self._master.paths
        active = np.flatnonzero(duals.rows)
        reached = paths.reach(drawn, master.goes_left[master.rows[active]])
        return (
            paths.gain[drawn]
            - duals.leaves[paths.leaf_of(drawn)]
            - duals.links[paths.links[drawn]].sum(axis=1)
            - reached @ duals.rows[active]
        )
