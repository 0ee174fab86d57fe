"""Run the compiled search from the root, make room when it asks, and read its trees."""

import numpy as np

from cgbench.search.exact import heap, plans
from cgbench.search.exact.by_size import memo, search, workspace
from cgbench.search.exact.by_size.state import (
    DEEP,
    JOINED,
    JOINT,
    LEVELS,
    NOTHING,
    SHAPES,
    STUMP_ON_LEFT,
    STUMP_ON_RIGHT,
    Front,
    Level,
)
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.few_cuts import to_search
from cgbench.search.exact.plans import Plan
from cgbench.search.exact.refit import CALL_WORK, Refit
from cgbench.search.exact.rows import take_side
from cgbench.search.exact.state import EXHAUSTIVE, LEAF, NEVER, STUMP, RowSet
from cgbench.search.exact.table import Ranked
from cgbench.search.exact.workspace import new_rows
from cgbench.search.threads import Team


class SizeSolver:
    """Adds its work to the `effort`. What one call has learnt serves the next."""

    def __init__(
        self, ranked: Ranked, depth: int, max_leaves: int | None, effort: Effort, team: Team
    ) -> None:
        self._searched = to_search(ranked, team)
        width, ranked = max_leaves or DEEP + 1, self._searched.ranked
        self.ranked, self.depth, self.width, self.effort = ranked, depth, width, effort
        self._search = workspace.new_search(ranked, width, max_leaves is not None, team.stop)
        self._n_cuts = int(ranked.ranks.max(axis=1).sum())
        self._levels: list[Level] = []
        self._add_level()
        self._front, self._stumps = workspace.new_front(width), Refit(ranked, 1, team)
        self._sides: list[RowSet] = []
        self._name = np.bitwise_xor.reduce(ranked.table.marks.reshape(-1, 2))

    @property
    def n_tried(self) -> int:
        """How many of the root's cuts the latest search has started on."""
        return self._levels[0].n_trials

    def solve(
        self, limits: list[int], breadth: int, counted: int, allowed: int, guide: Plan | None
    ) -> Front:
        """With a limit for each of the first slots. The next call overwrites the front."""
        state, front, worker = self._search, self._front, self._search.worker
        if state.n_joints >= state.most_joints:  # The remembered trees are made of them.
            memo.forget(state.memo)
            state.n_joints = 0
        front.mark, front.check = self._name
        front.depth, front.width, front.breadth = self.depth, len(limits), breadth
        guide = self._searched.on_own_features(guide)
        front.guide, front.limit[: len(limits)] = self._written(guide), limits
        front.searched = front.shallow = 0
        front.lower[:], front.upper[:], state.counted = 0, NEVER, counted
        if is_exact := breadth == EXHAUSTIVE:  # A narrow search is to find trees of its own.
            memo.recall(state, front)
        while True:
            worker.work, worker.allowed, state.lacks = (
                CALL_WORK,
                allowed - self.effort.done,
                NOTHING,
            )
            search.solve(self._levels[0], front)
            if is_exact:
                memo.remember(state, front, worker.work)
            self.effort.done += worker.work
            if state.lacks != LEVELS:
                return front
            for _ in range(1 + len(self._levels) // 2):
                self._add_level()

    def plan(self, tree: int) -> Plan | None:
        """A tree of the latest front, with its stumps filled in."""
        return self._searched.on_original_features(self._read(tree, self.ranked.rows, 0))

    def _add_level(self) -> None:
        levels, most = self._levels, min(self.depth - 1, workspace.MOST_LEVELS)
        if not (levels and levels[-1].is_last):
            level = workspace.new_level(
                self._search, self.ranked, self.width, self._n_cuts, not levels
            )
            level.is_last = len(levels) + 1 >= most
            if levels:
                levels[-1].below, levels[-1].has_below = level, True
            levels.append(level)

    def _written(self, plan: Plan | None) -> int:
        if plan is None:
            return LEAF
        state, sides = self._search, (self._written(plan.left), self._written(plan.right))
        state.joints.reshape(-1, JOINT)[state.n_joints] = plan.code, *sides
        state.n_joints += 1
        return (state.n_joints - 1) * SHAPES

    def _read(self, tree: int, rows: RowSet, level: int) -> Plan | None:
        if tree == LEAF:
            return None
        if tree == STUMP:
            self._stumps.price(cuts := np.array([STUMP, LEAF, LEAF]), rows)
            self.effort.done += CALL_WORK + 12 * int(rows.start[-1])
            return plans.of_heap(cuts)
        code, shape = divmod(int(tree), SHAPES)
        sides = [STUMP if shape & side else LEAF for side in (STUMP_ON_LEFT, STUMP_ON_RIGHT)]
        if shape == JOINED:
            code, *sides = self._search.joints.reshape(-1, JOINT)[code].tolist()
        if level == len(self._sides):
            self._sides.append(new_rows(self.ranked.table, int(self.ranked.rows.start[-1])))

        def read_side(tree: int, is_left: bool) -> Plan | None:
            if tree == LEAF:
                return None
            side = self._sides[level]
            take_side(self._search.worker, rows, side, *heap.split_of(code), is_left)
            return self._read(tree, side, level + 1)

        return Plan(code, read_side(sides[0], True), read_side(sides[1], False))
