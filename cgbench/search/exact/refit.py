"""Improve a finished tree one cut at a time, each given the rest of the tree.

This is tree alternating optimisation (Carreira-Perpinan and Tavallali 2018).
"""

import itertools
from collections.abc import Callable

import numpy as np

from cgbench.native.structs import aligned, scratch
from cgbench.search.exact import heap, routing, sweeps
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.state import LEAF, NEVER, RANK_BITS, STUMP, RowSet
from cgbench.search.exact.table import Ranked
from cgbench.search.threads import Team

RunSweeps = Callable[[list[sweeps.Sweep]], None]

CALL_WORK = 50_000  # what the Python around one sweep costs
SWEEPS_PER_LEVEL = 2
CREW_EASE = 10  # A turn of the crew costs a tenth of waking a thread.


class Refit:
    """Works on heaps of one depth, in place, and adds its work to its `effort`.

    `on_crew` runs sweeps on threads that are awake already, which pays for shorter ones.
    """

    def __init__(
        self, ranked: Ranked, depth: int, team: Team, on_crew: RunSweeps | None = None
    ) -> None:
        self._on_crew = on_crew
        self.ranked, self.team, self.effort = ranked, team, Effort(NEVER)
        table, n_nodes = ranked.table, len(heap.new_heap(depth))
        self.features = np.arange(table.n_features)  # those that a sweep may choose
        self._routed = routing.Routed(
            table=table,
            **{name: np.zeros(n_nodes, np.int64) for name in ("nodes", "size", "label", "cost")},
            totals=scratch(n_nodes * table.n_classes),
            notes=aligned(routing.NOTE * table.n_rows),
        )
        self._lead_sums = np.zeros(n_nodes, np.int64)
        self._sweeps = [
            sweeps.Sweep(
                routed=self._routed,
                sums=self._lead_sums,
                is_stopped=team.stop,
                gain=np.zeros(n_nodes, np.int64),
                cut=np.zeros(n_nodes, np.int64),
                state=scratch(n_nodes * sweeps.STATE),
                seen=scratch(n_nodes * table.n_classes),
                entries=scratch(sweeps.ENTRY * (table.n_rows + 1)),
                best_left=scratch(table.n_rows),
                squares=scratch(2 * n_nodes, np.float64),
            )
            for _ in range(min(team.size, table.n_features))
        ]
        for sweep, following in itertools.pairwise(self._sweeps):
            sweep.following = following

    @property
    def costs(self) -> np.ndarray:
        """Of each node's subtree, when that was last priced."""
        return self._routed.cost

    def price(
        self, cuts: np.ndarray, rows: RowSet | None = None, top: int = 0, prunes: bool = True
    ) -> int:
        """The cost of the subtree at `top`, whose rows these are. Its stumps are filled in."""
        routed = self._routed
        routed.cuts, routed.rows, routed.top = cuts, rows or self.ranked.rows, top
        self.effort.done += CALL_WORK + 5 * routed.rows.count * len(cuts).bit_length()
        if (cuts == STUMP).any():
            self._cut_stumps(cuts, sweeps.STUMPS, LEAF)
        return routing.price(routed, prunes)

    def adopt(self, cuts: np.ndarray) -> int:
        """Price a tree from other rows. A split with too small a side gives way to its other."""
        routed, least = self._routed, self.ranked.table.min_size
        while least > 1:
            self.price(cuts, prunes=False)
            nodes = routed.nodes[1 : routed.n_nodes]
            if not len(small := nodes[routed.size[nodes] < least]):
                break
            left = small[0] - 1 + small[0] % 2
            heap.promote(cuts, left + int(routed.size[left + 1] > routed.size[left]))
        return self.price(cuts)

    def grow_cart(self, depth: int) -> np.ndarray:
        """CART's tree. It differs from scikit-learn's only in ties, and by not using float32."""
        cuts = heap.new_heap(depth)
        cuts[0] = STUMP
        self._routed.cuts, self._routed.rows, self._routed.top = cuts, self.ranked.rows, 0
        for level in range(1, depth + 1):
            self._cut_stumps(cuts, sweeps.GINI_CUTS, STUMP if level < depth else LEAF)
        return cuts

    def _cut_stumps(self, cuts: np.ndarray, wanted: int, children: int) -> None:
        routing.price(self._routed, False)
        nodes = self._routed.nodes[: self._routed.n_nodes]
        stumps = nodes[cuts[nodes] == STUMP]
        cuts[cuts == STUMP] = LEAF  # Some cannot be reached.
        if len(stumps):
            cuts[stumps] = STUMP
            gain, cut = self._sweep(wanted, stumps, 12)
            cuts[stumps] = np.where(gain < 0, LEAF, cut)
            cuts[2 * stumps + 1] = cuts[2 * stumps + 2] = children

    def improve(self, cuts: np.ndarray, has_time: Callable[[], bool], grows: bool = True) -> int:
        """Sweep from the bottom up until nothing moves. Returns the tree's cost.

        Unless it `grows`, the tree gets no more leaves.
        """
        levels = list(heap.levels_below(cuts, 0))
        cost, before = self.price(cuts), None
        while cost != before and has_time():
            before = cost
            _reopen_bottom(cuts, levels[-1].start, grows)
            cost = self.price(cuts)
            for level in reversed(levels[:-2]):
                if has_time():
                    cost = self._move_level(cuts, level, cost)
        return cost

    def improve_briefly(self, cuts: np.ndarray, grows: bool = True) -> int:
        """A few sweeps over the tree's own features, which no effort limits. Returns its cost."""
        self.features = np.unique(cuts[cuts >= 0] >> RANK_BITS)
        turns = iter(range(SWEEPS_PER_LEVEL * (len(cuts).bit_length() - 1)))

        def has_time() -> bool:
            return not self.team.is_stopped and next(turns, None) is not None

        return self.improve(cuts, has_time, grows)

    def _move_level(self, cuts: np.ndarray, level: slice, cost: int) -> int:
        routed = self._routed
        nodes = routed.nodes[: routed.n_nodes]
        nodes = nodes[(level.start <= nodes) & (nodes < level.stop) & (cuts[nodes] >= 0)]
        if not len(nodes):
            return cost
        now = np.zeros(len(cuts), np.int64)
        self._lead_sums.fill(0)
        routing.note_leads(routed, level.start, now, self._lead_sums)
        self.effort.done += 10 * routed.rows.count * len(cuts).bit_length()
        gain, cut = self._sweep(sweeps.MOVES, nodes, 6)
        if not (is_better := gain > now[nodes]).any():
            return cost
        old_cuts, old_costs = cuts.copy(), self.costs.copy()
        for node, code in zip(nodes[is_better].tolist(), cut[is_better].tolist(), strict=True):
            cuts[node] = code % sweeps.MIRRORED
            if code >= sweeps.MIRRORED:
                heap.mirror(cuts, node)
        moved = cuts.copy()
        self.price(cuts)
        # A move can make a leaf too small, and pricing then prunes more than the move gained.
        for node in nodes[self.costs[nodes] > old_costs[nodes]].tolist():
            for below in heap.levels_below(cuts, node):
                moved[below] = old_cuts[below]
        cuts[:] = moved
        return self.price(cuts)

    def _sweep(self, wanted: int, nodes: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The best gain and cut of these nodes. Of equal ones the first feature's counts."""
        n_features, n_steps = len(self.features), int(self._routed.rows.start[-1])
        self.effort.done += CALL_WORK + steps * n_steps + 10 * n_features * self._routed.n_nodes
        ease = CREW_EASE if self._on_crew else 1
        shares = self.team.shares(n_features, ease * steps * n_steps // 2)
        busy = self._sweeps[: len(shares)]
        for sweep, share in zip(busy, shares, strict=True):
            sweep.n_features, sweep.features = len(share), self.features[share.start :]
            sweep.wanted = wanted
        if self._on_crew and len(busy) > 1:
            self._on_crew(busy)
        else:
            self.team.each(sweeps.run_sweep, busy)
        gain, cut = busy[0].gain[nodes], busy[0].cut[nodes]
        for sweep in busy[1:]:
            cut = np.where(sweep.gain[nodes] > gain, sweep.cut[nodes], cut)
            gain = np.maximum(gain, sweep.gain[nodes])
        return gain, cut


def _reopen_bottom(cuts: np.ndarray, n_inner: int, grows: bool) -> None:
    """Make a `STUMP` of each split over two leaves, and if it `grows` of each leaf with room."""
    is_leaf = cuts < 0
    cuts[:n_inner][np.where(is_leaf[:n_inner], grows, is_leaf[1::2] & is_leaf[2::2])] = STUMP
