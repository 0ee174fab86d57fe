"""Keep the splits that the real rows bear out, and give the leaves probabilities and classes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_star.plain_table import PlainTable
from cgbench.learners.dp_star.points import NOISY
from cgbench.learners.dp_star.soft_labels import SoftLabels, real_data
from cgbench.learners.dp_star.thresholds import plainest_test, without_patches
from cgbench.search.decisions import decided
from cgbench.search.goal import Goal
from cgbench.search.monotone import ordered_leaves, pooled
from cgbench.search.problem import Problem
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import CLASSES, Objective
from cgbench.search.soft.routing import route
from cgbench.search.threads import Team
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Kind
from cgbench.trees.node_tests import Threshold

# The soft labels' part in a node's probabilities, in rows, and what pure noise adds to it.
LEAST_SMOOTHING, SMOOTHING = 10.0, 300.0
LEAST_PRIOR = 0.5  # rows with the whole table's shares, so that no class is impossible
# A side with so few rows is chance, unless the teachers give their classes over this probability.
FEW_ROWS, LEAST_GUESS = 2, 0.25


class Subtree(NamedTuple):
    """On the problem's own features, with its sums."""

    taught: np.ndarray  # the soft labels' channels
    seen: np.ndarray  # the observations of each class
    test: Threshold | None = None
    sides: tuple[Subtree, ...] = ()

    @property
    def splits(self) -> Branch | None:
        if self.test is None:
            return None
        return Branch.of(self.test, self.sides[0].splits, self.sides[1].splits)

    def nodes(self) -> Iterator[Subtree]:
        """In preorder."""
        yield self
        for side in self.sides:
            yield from side.nodes()


@dataclass(frozen=True, eq=False)
class Finisher:
    """Turns splits on the soft labels' columns into a tree on the problem's features."""

    problem: Problem
    goal: Goal
    table: PlainTable
    soft: SoftLabels
    objective: Objective
    team: Team

    def tree(self, splits: Branch | None) -> Tree:
        return decided(self.unlabelled(self.subtree(self.unpatched(splits)))[0], self.goal)

    def unpatched(self, splits: Branch | None) -> Branch | None:
        objective = self.objective.free._replace(leaf_price=1e-9, min_size=self.objective.min_size)
        rows = np.arange(len(self.soft.real.points), dtype=np.int32)
        return without_patches(splits, self._real_data, rows, objective, self.team)

    def subtree(self, splits: Branch | None) -> Subtree:
        """Without the splits that the real rows have no use for."""
        soft, rows = self.soft, np.arange(len(self.soft.data))
        # A tree without errors shows no noise. Without synthetic rows the teachers were the worse.
        is_doubted = soft.n_synthetic and not self._parts_the_classes(
            splits, rows[soft.n_synthetic :]
        )
        return self._subtree(splits, rows, FEW_ROWS if is_doubted else 0)

    def _subtree(self, branch: Branch | None, rows: np.ndarray, few: int) -> Subtree:
        soft, data = self.soft, self.soft.data
        is_real = rows >= soft.n_synthetic
        if branch is None:
            seen = soft.real.points.weights[rows[is_real] - soft.n_synthetic].sum(axis=0)
            return Subtree(data.channels[rows].sum(axis=0), seen)
        for side in (branch.left, branch.right):
            # With noisy labels, even rows of one class may differ in their risks.
            is_enough = side or soft.teaching.unexplained < NOISY
            if is_enough and self._parts_the_classes(side, rows[is_real]):
                return self._subtree(side, rows, few)
        goes_left = branch.test.goes_left(data.rows, rows)
        sides = [(branch.left, rows[goes_left]), (branch.right, rows[~goes_left])]
        for (_, own), (other, _) in (sides, sides[::-1]):
            if self._is_chance(own[own >= soft.n_synthetic] - soft.n_synthetic, few):
                return self._subtree(other, rows, few)
        test, is_mirrored = plainest_test(branch.test, data, rows, soft.n_synthetic)
        test, is_swapped = self.table.own_test(test)
        left, right = (
            self._subtree(*each, few) for each in sides[:: (-1) ** (is_mirrored ^ is_swapped)]
        )
        leaf = Subtree(left.taught + right.taught, left.seen + right.seen)
        if not (left.sides or right.sides or self._earns_its_place(left, right)):
            return leaf
        return leaf._replace(test=test, sides=(left, right))

    def unlabelled(self, root: Subtree) -> tuple[Tree, Subtree]:
        """The tree, in which each node has its likeliest class; and what remains of `root`."""
        nodes, tree = [*root.nodes()], self.problem.tree(root.splits)
        chances = np.zeros(tree.weights.shape)
        chances[:, self.soft.real.classes] = [self.chances(n.taught, n.seen) for n in nodes]
        worths = self.objective.free.worth(np.array([node.taught for node in nodes]))
        gains = np.where(tree.feature < 0, 0, worths[tree.left] + worths[tree.right] - worths)
        tree = replace(tree, probabilities=chances, gains=gains)
        if self.goal.monotonic_cst and root.sides:
            unstaked = self.soft.real.shown / self.soft.real.factors  # Pooled risks stay real ones.
            tree = self._monotone(tree, np.array([n.taught[CLASSES:] @ unstaked for n in nodes]))
            merged = _without_equal_leaves(root, iter(tree.class_probabilities()))
            if merged.splits != root.splits:
                return self.unlabelled(merged)
        return replace(tree, label=tree.class_probabilities().argmax(axis=1)), root

    def chances(self, taught: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The real shares drawn toward the soft labels', unless they would change the class."""
        real, gains = self.soft.real, self.objective.gains
        smoothing = LEAST_SMOOTHING + SMOOTHING * self.soft.teaching.unexplained
        shares = _shares(taught[CLASSES:] / real.factors)
        prior = real.points.prior
        prior = LEAST_PRIOR * prior * (shares @ real.shown) / (prior @ real.shown)
        mixed = seen + smoothing * shares + prior
        alone = (seen.sum() + smoothing) * shares + prior
        answers = np.array([mixed * real.factors, taught[CLASSES:]])
        answers = answers @ gains if len(gains) else answers * (real.shown / real.factors)
        first, second = answers.argmax(axis=1)
        return _shares((mixed if first == second else alone) * real.shown)

    def _is_chance(self, points: np.ndarray, few: int) -> bool:
        """Whether a side has no real rows, or a `few` whose classes the teachers do not guess."""
        real, held_out = self.soft.real, self.soft.teaching.held_out
        if (sizes := real.points.sizes[points]).sum() > few:
            return False
        chances = held_out[points] * real.factors
        guessed = (sizes * chances / chances.sum(axis=1, keepdims=True)).sum()
        return bool(guessed <= LEAST_GUESS * sizes.sum())

    def _earns_its_place(self, left: Subtree, right: Subtree) -> bool:
        """Whether the real rows differ between two leaves in the way that the soft labels do."""
        factors = self.soft.real.factors
        seen = _shares(left.seen * factors) - _shares(right.seen * factors)
        return bool(seen @ (_shares(left.taught[CLASSES:]) - _shares(right.taught[CLASSES:])) > 0)

    def _monotone(self, tree: Tree, weights: np.ndarray) -> Tree:
        """With the nearest probabilities that keep the directions for every possible row."""
        directions, is_leaf = self.goal.monotonic_cst or (), tree.feature < 0
        kinds = self.problem.kinds or (Kind(),) * self.problem.features.shape[1]
        pairs = ordered_leaves(tree.branches(), kinds, directions)
        risks = tree.class_probabilities()[:, 1].copy()
        risks[is_leaf] = pooled(risks[is_leaf], weights[is_leaf], pairs)
        return replace(tree, probabilities=np.column_stack([1 - risks, risks]))

    def _parts_the_classes(self, branch: Branch | None, rows: np.ndarray) -> bool:
        """Whether each leaf gets one class. A test above it then follows only synthetic rows."""
        reached, is_leaf, _ = route(self.soft.data, branch, rows.astype(np.int32))
        of_leaf = np.empty(len(is_leaf), int)
        of_leaf[reached] = own = self._labels[rows - self.soft.n_synthetic]
        return bool((own >= 0).all() and (of_leaf[reached] == own).all())

    @cached_property
    def _labels(self) -> np.ndarray:
        """Of the real points; -1 where equal rows differ in class."""
        sizes = self.soft.real.points.sizes
        return np.where(np.count_nonzero(sizes, axis=1) > 1, -1, sizes.argmax(axis=1))

    @cached_property
    def _real_data(self) -> SoftData:
        soft = self.soft
        return real_data(soft.real, self.table.kinds) if soft.n_synthetic else soft.data


def _without_equal_leaves(node: Subtree, chances: Iterator[np.ndarray]) -> Subtree:
    """`chances` are those of the nodes in preorder. Two leaves that were pooled become one."""
    next(chances)
    if node.sides and not any(side.sides for side in node.sides):
        return Subtree(node.taught, node.seen) if (next(chances) == next(chances)).all() else node
    return node._replace(sides=tuple(_without_equal_leaves(side, chances) for side in node.sides))


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / max(weights.sum(), np.finfo(float).tiny)
