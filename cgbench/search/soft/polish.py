"""Improve a tree one test at a time, given the rest (Carreira-Perpinan and Tavallali 2018)."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cgbench.search.goal import Direction
from cgbench.search.monotone import ordered_leaves, pooled
from cgbench.search.soft.cuts import COLUMN, best_stump, mark_left, new_cuts
from cgbench.search.soft.data import WHOLE_TOTAL, Bins, SoftData, between
from cgbench.search.soft.histograms import histogram_of
from cgbench.search.soft.objective import BARRED, CLASSES, SIZE, WEIGHT, Objective
from cgbench.search.soft.routing import node_sums, note_leads, route
from cgbench.search.threads import Team
from cgbench.trees import Branch
from cgbench.trees.node_tests import ABOVE_ALL

LEAST_GAIN = 1e-9  # of the total weight; less is rounding
MOST_SWEEPS = 2
MOST_POOLED = 64  # leaves. Comparing the boxes of more would take too long for each move.
LATE_LEVELS = 4  # that a sweep still improves after the time limit

Graft = Callable[[Branch | None], Branch | None]  # from a subtree to the whole tree that has it


class Polisher:
    """Works on the rows' true values, so a threshold may leave the bins' edges. For one thread."""

    def __init__(
        self,
        data: SoftData,
        bins: Bins,
        objective: Objective,
        team: Team,
        directions: Sequence[Direction] | None = None,
    ) -> None:
        self._data, self._objective, self._team = data, objective, team
        self._directions = directions or ()
        self._wishes = bins.for_two_classes()
        self._room = new_cuts(self._wishes.table)

    def worth(self, tree: Branch | None, rows: np.ndarray) -> float:
        """Leaves whose risks break a direction are worth what they would be if pooled."""
        reached, is_leaf, n_levels = route(self._data, tree, rows)
        if not self._directions or is_leaf.sum() > MOST_POOLED or self._team.is_stopped:
            return self._worth(rows, reached, is_leaf, n_levels)
        pairs = ordered_leaves(tree, self._data.kinds, self._directions)
        return self._worth(rows, reached, is_leaf, n_levels, pairs)

    def best(
        self, trees: list[Branch | None], rows: np.ndarray, whole: Graft = lambda tree: tree
    ) -> Branch | None:
        """The first, unless another is worth more on these rows."""
        worths = {tree: self.worth(whole(tree), rows) for tree in dict.fromkeys(trees)}
        best = max(worths, key=worths.__getitem__)
        return best if worths[best] > worths[trees[0]] + LEAST_GAIN else trees[0]

    def sides(self, tree: Branch, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        goes_left = self._goes_left(tree, rows)[0]
        return rows[goes_left], rows[~goes_left]

    def polished(self, tree: Branch | None, rows: np.ndarray) -> Branch | None:
        for _ in range(MOST_SWEEPS):
            before, tree = tree, self.sweep(tree, rows)
            if tree == before or self._team.is_stopped:
                break
        return tree

    def sweep(self, tree: Branch | None, rows: np.ndarray, level: int = 0) -> Branch | None:
        """Each test once, from the bottom up. Leaves that are too small go, however late it is."""
        if tree is None:
            return None
        if self._team.is_stopped and level >= LATE_LEVELS and self.worth(tree, rows) > BARRED / 2:
            return tree
        left, right = self.sides(tree, rows)
        below = self.sweep(tree.left, left, level + 1), self.sweep(tree.right, right, level + 1)
        return self._with_best_test(tree._replace(left=below[0], right=below[1]), rows)

    def arranged(self, tree: Branch | None, rows: np.ndarray, depth: int) -> Branch | None:
        """Of two nested tests on one column, the more telling comes first if the depth allows."""
        if tree is None or self._team.is_stopped:
            return tree

        def first_worth(branch: Branch) -> float:
            return self.worth(branch._replace(left=None, right=None), rows)

        for turned in _rotations(tree):
            is_as_good = self.worth(turned, rows) >= self.worth(tree, rows) - LEAST_GAIN
            if is_as_good and _depth(turned) <= depth and first_worth(turned) > first_worth(tree):
                return self.arranged(turned, rows, depth)
        left, right = self.sides(tree, rows)
        return tree._replace(
            left=self.arranged(tree.left, left, depth - 1),
            right=self.arranged(tree.right, right, depth - 1),
        )

    def _with_best_test(self, tree: Branch, rows: np.ndarray) -> Branch | None:
        """A split that no longer pays gives way to one of its sides."""
        left, right = route(self._data, tree.left, rows), route(self._data, tree.right, rows)
        on_right = right.reached + len(left.is_leaf)
        is_leaf = np.append(left.is_leaf, right.is_leaf)
        reached = np.where(self._goes_left(tree, rows)[0], left.reached, on_right)
        sums, leads = node_sums(self._data, rows, reached, len(is_leaf)), np.empty(len(rows))
        rewards = self._objective.rewards(sums)
        note_leads(self._data.channels, rows, left.reached, on_right, rewards, leads)

        # The rows' leaves on either side are known, so only the winner is routed again.
        worths = {tree.left: self._worth(rows, *left), tree.right: self._worth(rows, *right)}
        moves = [(tree, False), (self._shifted(tree, rows, leads), False)]
        if other := self._best_stump(rows, leads):
            is_mirrored = bool(leads @ (2 * self._goes_left(other, rows)[0] - 1) < 0)
            if other._replace(threshold=tree.threshold).test != tree.test or is_mirrored:
                moves.append((self._shifted(other, rows, leads * (-1) ** is_mirrored), is_mirrored))
        for move, is_mirrored in dict.fromkeys(moves):
            goes_left, n_levels = self._goes_left(move, rows)
            reached = np.where(goes_left != is_mirrored, left.reached, on_right)
            below = (tree.right, tree.left) if is_mirrored else (tree.left, tree.right)
            n_levels += left.n_levels + right.n_levels
            worths[Branch.of(move.test, *below)] = self._worth(rows, reached, is_leaf, n_levels)
        if self._directions:  # Pooling only lowers a worth, so most need no second look.
            own = self.worth(tree, rows) + LEAST_GAIN
            better = [move for move in worths if worths[move] > own and move != tree]
            return self.best([tree, *better], rows) if better else tree
        best = max(worths, key=worths.__getitem__)
        return tree if worths[best] <= worths[tree] + LEAST_GAIN else self.best([tree, best], rows)

    def _worth(
        self,
        rows: np.ndarray,
        reached: np.ndarray,
        is_leaf: np.ndarray,
        n_levels: int,
        pairs: np.ndarray | None = None,
    ) -> float:
        sums = node_sums(self._data, rows, reached, len(is_leaf))[is_leaf]
        if pairs is not None and (weights := sums[:, WEIGHT]).all():
            risks = pooled(sums[:, -1] / weights, weights, pairs)
            sums[:, CLASSES:] = (
                np.column_stack([np.maximum(1 - risks, 0), risks]) * weights[:, None]
            )
        return float(self._objective.worth(sums).sum()) - self._objective.level_price * n_levels

    def _goes_left(self, tree: Branch, rows: np.ndarray) -> tuple[np.ndarray, int]:
        """At the root; and what its test pays for."""
        reached, _, n_levels = route(self._data, tree._replace(left=None, right=None), rows)
        return reached == 1, n_levels

    def _best_stump(self, rows: np.ndarray, leads: np.ndarray) -> Branch | None:
        """The best test of any column is the most accurate stump on where rows want to go."""
        table = self._wishes.table
        if (size := np.abs(leads).sum()) < LEAST_GAIN:
            return None
        wishes = (leads * (WHOLE_TOTAL / size)).astype(np.int32)
        table.amounts[rows, WEIGHT], table.amounts[rows, SIZE] = np.abs(wishes) + 1, 1
        table.amounts[rows, CLASSES] = np.maximum(wishes, 0)
        table.amounts[rows, CLASSES + 1] = np.maximum(-wishes, 0)
        accuracy = Objective(1.0, 0.0, 0.0, self._objective.level_price * WHOLE_TOTAL / size)
        histogram, cut = histogram_of(table, rows), np.empty(4, np.int32)
        best_stump(table, accuracy, histogram, self._room, cut)
        if cut[COLUMN] < 0:
            return None
        marks = np.empty(len(self._room.slots), np.int8)
        mark_left(table, histogram, cut, self._room, marks)
        return Branch.of(self._wishes.test(int(cut[COLUMN]), marks)[0], None, None)

    def _shifted(self, tree: Branch, rows: np.ndarray, leads: np.ndarray) -> Branch:
        """With the best threshold of its own column, among all values."""
        column = self._data.column_of[tree.feature]
        if self._data.kinds[column].n_categories or tree.threshold == ABOVE_ALL:
            return tree
        values = self._data.features[rows, column]
        order = np.argsort(values)[: np.count_nonzero(values == values)]
        ascending = values[order]
        if not len(ends := np.flatnonzero(ascending[1:] > ascending[:-1])):
            return tree
        best = ends[np.cumsum(leads[order])[ends].argmax()]
        return tree._replace(threshold=float(between(ascending[best], ascending[best + 1])))


def _rotations(tree: Branch) -> Iterator[Branch]:
    """With a child that tests the same feature in its parent's place."""
    if (left := tree.left) and left.feature == tree.feature:
        yield left._replace(right=tree._replace(left=left.right))
    if (right := tree.right) and right.feature == tree.feature:
        yield right._replace(left=tree._replace(right=right.left))


def _depth(tree: Branch | None) -> int:
    return 1 + max(_depth(tree.left), _depth(tree.right)) if tree else 0
