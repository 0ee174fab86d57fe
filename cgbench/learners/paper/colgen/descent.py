"""A descent on the Lagrangian bound, for the rounds in which the master has tailed off.

The best tree is mostly known after a few rounds, but the degenerate master needs dozens more to
give duals that prove it. So between two rounds, L-BFGS takes some steps on the duals of (4) and of
all rows (3). The bound has kinks, so the steps are taken with each maximum softened by a
temperature that falls with the gap. What counts is the exact bound at the duals reached.

Nothing goes back to the master. Its rounds and their trees are the same, and only end sooner.
"""

from copy import copy

import numpy as np
from scipy.optimize import minimize

from cgbench.learners.paper.colgen.incumbent import BestChoice
from cgbench.learners.paper.colgen.pricing import Pricer
from cgbench.learners.paper.colgen.reach import Reach
from cgbench.learners.paper.restricted import MergedRows
from cgbench.search.clock import Clock

ROUNDS_TO_WAIT = 2  # without a better tree
STEPS = {"maxfun": 30, "maxcor": 20}  # in a round, and those of them that L-BFGS remembers
FIRST_TEMPERATURE = 0.003  # times the total weight
COOLING = 0.25  # times the gap for each leaf
LEAST_TEMPERATURE = 0.01  # times the weight that the solver gets as 1
LEAST_PROGRESS = 0.02  # If neither the gap nor the paths shrink by this, wait for a better tree.
LEAST_AMOUNT = 1e-7  # Paths with less are left out of the slope.


class Descent:
    """Keeps its own duals, and its own paths in play."""

    def __init__(self, pricer: Pricer, rows: MergedRows, best: BestChoice, clock: Clock) -> None:
        master = pricer.master
        self._paths, self._best, self._clock = master.paths, best, clock
        self._pricer = copy(pricer)
        self._reach = Reach(master.paths, rows.goes_left)
        self._reach.cover(np.zeros(0), pricer.links[:0])  # The warm-up ends before any step.
        weights = np.add.reduceat(rows.weights, rows.first_entry[:-1])
        self._total_weight, self._unit = float(weights.sum()), master.scale
        # At first the rows share the best tree's score, by their weights.
        of_links = np.zeros(len(master.paths.link_split))
        self._duals = np.append(weights * (best.value / self._total_weight), of_links)
        self._temperature = FIRST_TEMPERATURE * self._total_weight
        self._score, self._rounds_stood = best.value, 0
        self._gap, self._is_stuck = np.inf, False

    def advance(self, sweeps: int) -> None:
        """Call once a round. Tightens the best tree's bound."""
        best, pricer = self._best, self._pricer
        if best.value > self._score:
            self._score, self._rounds_stood, self._is_stuck = best.value, 0, False
        else:
            self._rounds_stood += 1
        if self._rounds_stood < ROUNDS_TO_WAIT or self._is_stuck:
            return
        self._take_steps()
        values = self._values(self._duals)
        priced = pricer.price_values(values, *self._split(self._duals), 0.0, sweeps)
        n_paths = len(pricer.in_play)
        pricer.drop_hopeless(priced, best.to_beat)
        best.tighten(priced.bound if self._usable_splits().any() else -np.inf)

        gap, share = priced.bound - best.value, 1 - LEAST_PROGRESS
        self._is_stuck = gap > share * self._gap and len(pricer.in_play) > share * n_paths
        self._gap = gap
        cooled = min(self._temperature, COOLING * gap / self._paths.n_leaves)
        self._temperature = max(cooled, LEAST_TEMPERATURE * self._unit)

    def _take_steps(self) -> None:
        paths, pricer, temperature = self._paths, self._pricer, self._temperature
        first_path = np.searchsorted(pricer.in_play, paths.first_path)
        excluded = np.where(self._usable_splits(), 0, -np.inf)

        def soft_gap(step: np.ndarray) -> tuple[float, np.ndarray]:
            """The gap and its slope. Gap and step are in units of the temperature."""
            duals = self._duals + step * temperature
            row_duals, link_duals = self._split(duals)
            of_leaves, amounts = _soft_maxima(self._values(duals) / temperature, first_path)
            totals = np.bincount(paths.link_split, link_duals) / temperature + excluded
            of_nodes, shares = _soft_maxima(totals, paths.sets.first)
            used = np.flatnonzero(amounts > LEAST_AMOUNT)
            rows, links = self._reach.cover(amounts[used], pricer.links.take(used, axis=0))
            slope = np.append(1 - rows, shares[paths.link_split] - links)
            gap = (row_duals.sum() - self._best.value) / temperature + of_leaves + of_nodes
            return gap, slope

        start = np.zeros(len(self._duals))
        step = minimize(soft_gap, start, jac=True, method="L-BFGS-B", options=STEPS).x
        # Any duals give a bound, but huge ones would drown it in rounding errors.
        limit = self._total_weight
        if np.isfinite(step).all():
            self._duals = np.clip(self._duals + step * temperature, -limit, limit)

    def _split(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return duals[: self._reach.n_rows], duals[self._reach.n_rows :]

    def _values(self, duals: np.ndarray) -> np.ndarray:
        self._clock.check()
        values = self._paths.gain[self._pricer.in_play]
        self._reach.subtract_duals(values, self._pricer.links, *self._split(duals))
        return values

    def _usable_splits(self) -> np.ndarray:
        """Those with a path in play to every leaf below them; none if that leaves a node bare."""
        paths = self._paths
        is_bare = np.bincount(self._pricer.links.ravel(), minlength=len(paths.link_split)) == 0
        usable = np.bincount(paths.link_split, is_bare) == 0
        return usable & np.logical_or.reduceat(usable, paths.sets.first[:-1]).all()


def _soft_maxima(values: np.ndarray, first: np.ndarray) -> tuple[float, np.ndarray]:
    """The total over the segments of log-sum-exp, and each value's share in its segment."""
    sizes = np.diff(first)
    maxima = np.maximum.reduceat(values, first[:-1])
    # The floor keeps `exp` from subnormal numbers, which are slow.
    powers = np.exp(np.maximum(values - maxima.repeat(sizes), -100))
    sums = np.add.reduceat(powers, first[:-1])
    return float(maxima.sum() + np.log(sums).sum()), powers / sums.repeat(sizes)
