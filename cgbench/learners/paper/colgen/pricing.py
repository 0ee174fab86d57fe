"""Exact pricing by enumeration (7), and the Lagrangian bound that comes with it.

For any duals of (3) and (4), no tree scores more than the sum of the row duals, each leaf's best
path value, and each node's best total of link duals. A path's *value* is its reduced cost (7)
without the leaf's dual. A floor's dual is a bonus for what a path finds, so it acts as a class
weight, and the bound gives back the bonus for what a tree must find.
"""

from dataclasses import dataclass

import numpy as np

from cgbench.learners.paper.colgen.master import Duals, Master
from cgbench.learners.paper.colgen.reach import Reach
from cgbench.native.kernels import kernel
from cgbench.search.clock import Clock

MAX_BONUS = 1e4  # times the best path's gain, for all that is needed. More would blur the bound.


@dataclass(frozen=True, eq=False)
class Priced:
    """The paths that are still in play, under one set of duals."""

    row_duals: np.ndarray
    link_duals: np.ndarray
    bonus: float
    bound: float
    values: np.ndarray  # [path in play]
    link_best: np.ndarray  # [link]: the best value of a path with this link
    link_path: np.ndarray  # [link]: that path's position among those in play, or -1
    split_bounds: np.ndarray  # [split]: the bound on trees that use it


class Pricer:
    """Prices the paths in play: at first all, later those that a better tree could still use."""

    def __init__(self, master: Master, clock: Clock) -> None:
        self.master = master
        self.in_play = np.flatnonzero(np.isfinite(master.paths.gain))
        self.links = master.paths.links[self.in_play]
        self._clock = clock
        self.most_bonus = MAX_BONUS * float(master.paths.gain.max()) / (master.paths.needed or 1)

    def _values(self, row_duals: np.ndarray, link_duals: np.ndarray, bonus: float) -> np.ndarray:
        self._clock.check()
        master, active = self.master, np.flatnonzero(row_duals)
        values = master.paths.with_bonus(self.in_play, bonus)
        reach = Reach(master.paths, master.goes_left[master.rows[active]])
        reach.subtract_duals(values, self.links, row_duals[active], link_duals)
        return values

    def reduced_costs(self, duals: Duals) -> np.ndarray:
        """(7) for each path in play."""
        leaves = self.master.paths.link_leaf[self.links[:, 0]]
        return self._values(duals.rows, duals.links, duals.bonus) - duals.leaves[leaves]

    def price(
        self, row_duals: np.ndarray, link_duals: np.ndarray, bonus: float, sweeps: int
    ) -> Priced:
        """Bound and path values, after `sweeps` rounds of evening out the link duals."""
        values = self._values(row_duals, link_duals, bonus)
        return self.price_values(values, row_duals, link_duals, bonus, sweeps)

    def price_values(
        self,
        values: np.ndarray,
        row_duals: np.ndarray,
        link_duals: np.ndarray,
        bonus: float,
        sweeps: int,
    ) -> Priced:
        """`price`, given the paths' values, which it changes. The duals may be of any rows."""
        paths, sets = self.master.paths, self.master.paths.sets
        is_finite = all(np.isfinite(part).all() for part in (values, row_duals, link_duals))
        if not (is_finite and bonus <= self.most_bonus):
            # These would prove anything, and drop every path. Any other duals give a true bound.
            values, bonus = paths.gain[self.in_play], 0.0
            row_duals, link_duals = np.zeros(len(row_duals)), np.zeros(len(link_duals))
        link_duals = link_duals.copy()
        for _ in range(sweeps):
            self._clock.check()
            _even_out(values, self.links, link_duals, paths.link_level, paths.link_split)
        link_best, link_path = _best_by_link(values, self.links, len(link_duals))

        leaf_best = np.full(paths.n_leaves, -np.inf)
        np.maximum.at(leaf_best, paths.link_leaf, link_best)
        usable = np.bincount(paths.link_split, link_path < 0) == 0
        totals = np.where(usable, np.bincount(paths.link_split, link_duals), -np.inf)
        node_best = np.maximum.reduceat(totals, sets.first[:-1])
        bound = float(row_duals.sum() + leaf_best.sum() + node_best.sum()) - bonus * paths.needed
        split_bounds = np.full(len(totals), -np.inf)
        if np.isfinite(bound):  # It is minus infinity if the paths in play make no tree.
            losses = np.bincount(paths.link_split, leaf_best[paths.link_leaf] - link_best)
            split_bounds = bound - losses - (node_best.repeat(np.diff(sets.first)) - totals)
        return Priced(
            row_duals, link_duals, bonus, bound, values, link_best, link_path, split_bounds
        )

    def drop_hopeless(self, priced: Priced, to_beat: float) -> None:
        """Drop for good each path whose trees cannot reach `to_beat`."""
        link_bounds = priced.split_bounds[self.master.paths.link_split]
        with np.errstate(invalid="ignore"):
            least_value = to_beat - link_bounds + priced.link_best
        kept = np.ones(len(self.in_play), dtype=bool)
        for links in self.links.T:
            kept &= priced.values >= least_value[links]
        self.keep(kept)

    def keep(self, kept: np.ndarray) -> None:
        self.in_play, self.links = self.in_play[kept], self.links[kept]


@kernel
def _even_out(
    values: np.ndarray,
    links: np.ndarray,
    link_duals: np.ndarray,
    link_level: np.ndarray,
    link_split: np.ndarray,
) -> None:
    """Coordinate descent on the bound: shift duals until the leaves value each split alike.

    The master leaves the duals of unused splits almost arbitrary, which spoils the bound.
    """
    depth, n_links, n_splits = links.shape[1], len(link_duals), link_split.max() + 1
    best, shift = np.empty(n_links), np.zeros(n_links)
    total, count = np.empty(n_splits), np.empty(n_splits)
    for level in range(depth - 1, -1, -1):
        best[:], total[:], count[:] = -np.inf, 0.0, 0.0
        for path in range(len(values)):
            if values[path] > best[links[path, level]]:
                best[links[path, level]] = values[path]
        for link in range(n_links):
            total[link_split[link]] += best[link] + link_duals[link]
            count[link_split[link]] += 1
        for link in range(n_links):
            if link_level[link] == level:
                mean = total[link_split[link]] / count[link_split[link]]
                if mean > -np.inf:
                    shift[link] = best[link] - mean
                    link_duals[link] += shift[link]
                else:  # Some leaf has no path with this split, so no tree has the split.
                    shift[link] = np.inf
        for path in range(len(values)):
            values[path] -= shift[links[path, level]]


@kernel
def _best_by_link(
    values: np.ndarray, links: np.ndarray, n_links: int
) -> tuple[np.ndarray, np.ndarray]:
    best, best_path = np.full(n_links, -np.inf), np.full(n_links, -1)
    for path in range(len(values)):
        for link in links[path]:
            if values[path] > best[link]:
                best[link], best_path[link] = values[path], path
    return best, best_path
