"""A floor on recall that is to hold on new rows.

For the search it becomes a cost: the bonus for finding a row at which the teachers would keep the
floor. The tree's thresholds are then moved until it just keeps the floor itself. Recall on the
training rows flatters a tree, so an estimate from the soft labels must keep it too.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_star.leaves import Finisher
from cgbench.learners.dp_star.points import Observed
from cgbench.learners.dp_star.soft_labels import Teaching
from cgbench.learners.dp_star.thresholds import is_movable
from cgbench.search.decisions import bonus_to_find, bonuses_needed, decided, gains_of
from cgbench.search.goal import Floor, Goal
from cgbench.search.soft.data import between
from cgbench.search.soft.objective import CLASSES, SIZE
from cgbench.search.soft.routing import node_sums, route
from cgbench.trees import Branch, Tree

# The real labels' share in the estimate of recall, and the rows of the class that give half of it.
REAL_SHARE, HALF_AT = 0.75, 100
DOUBT = 10  # With so many rows of the class, the estimate may miss only half of what the floor may.
SPARED_ROWS = 0.5  # of the class, which an estimate of recall may miss under any floor
SLACK = 0.004  # of the estimate, which shortening the thresholds may lose
MOST_BONUS = 1e6  # times the largest gain
MOST_MOVES, TRIED_MOVES = 4, 2


def as_costs(goal: Goal, real: Observed, teaching: Teaching, n_classes: int) -> Goal:
    """The goal for the search. Finding a row of the floor's class earns a bonus."""
    if (floor := goal.min_recall) is None:
        return goal
    chances, weights = np.zeros((2, len(real.points), n_classes))
    chances[:, real.classes] = teaching.held_out * real.shown + 1e-9
    weights[:, real.classes] = real.points.weights + teaching.held_out * real.points.mass[:, None]
    share = _attainable(floor, real)
    bonus = bonus_to_find(bonuses_needed(chances, goal), weights[:, floor.label], share)
    gains = gains_of(goal, n_classes)
    gains[floor.label, floor.label] += min(bonus, MOST_BONUS * gains.max())
    costs = gains.max(axis=1, keepdims=True) - gains
    return replace(goal, costs=tuple(map(tuple, costs.tolist())), min_recall=None)


def _attainable(floor: Floor, real: Observed) -> float:
    """Soft labels give the class a chance everywhere: to find all of it, all rows are flagged."""
    n_rows = int(real.points.sizes[:, real.classes == floor.label].sum())
    return min(floor.share, 1 - SPARED_ROWS / (n_rows + 1))


class Flagged(NamedTuple):
    """Splits whose leaves keep the floor if those that need at most `bonus` get its class."""

    gain: float  # as expected on new rows
    splits: Branch | None
    chances: np.ndarray  # [node, class]
    bonus: float


class FloorKeeper:
    """Sums come in pairs: as expected on new rows, and as seen on the real ones."""

    def __init__(self, finisher: Finisher, floor: Floor) -> None:
        soft = finisher.soft
        self._finisher, self._data, self._real = finisher, soft.data, soft.real
        self._label, self._own = floor.label, int(np.searchsorted(soft.real.classes, floor.label))
        self._gains = gains_of(finisher.goal, finisher.problem.n_classes)[soft.real.classes]
        self._rows = np.arange(len(soft.data), dtype=np.int32)
        self._seen = np.zeros((len(soft.data), len(soft.real.classes)))
        self._seen[soft.n_synthetic :] = soft.real.points.weights
        self._counts = self._seen.sum(axis=0)
        self._taught = np.maximum(soft.data.channels[:, CLASSES:].sum(axis=0), np.finfo(float).tiny)
        self._expected = self._expectation(soft.data.channels, self._seen)
        share = _attainable(floor, soft.real)
        margin = (1 - share) * DOUBT / (DOUBT + self._counts[self._own])
        self._floors = floor._replace(share=share + margin), floor

    def tree(self, splits: Branch | None) -> Tree:
        """Finished, after the moves of thresholds that gain most within the floor."""
        finisher, best = self._finisher, self._flagged(self._finisher.unpatched(splits))
        for _ in range(MOST_MOVES):
            moves = {} if finisher.team.is_stopped else dict.fromkeys(self._moves(best))
            moved = max(map(self._flagged, moves), key=lambda each: each.gain, default=best)
            if moved.gain <= best.gain + 1e-9:
                break
            best = moved
        tree, root = finisher.unlabelled(finisher.subtree(best.splits))
        leaves = [node for node in root.nodes() if not node.sides]
        taught, seen = np.array([n.taught for n in leaves]), np.array([n.seen for n in leaves])
        bonuses = bonuses_needed(tree.class_probabilities()[tree.feature < 0], finisher.goal)
        expected, share = self._expectation(taught, seen), max(self._floors[0].share - SLACK, 0)
        return decided(tree, finisher.goal, bonus_to_find(bonuses, expected[:, self._own], share))

    def _expectation(self, taught: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """[part, class]: the share of new rows, given the parts' soft labels and real ones."""
        own = REAL_SHARE * self._counts[self._own] / (self._counts[self._own] + HALF_AT)
        of_class = (1 - own) * taught[:, CLASSES:] / self._taught + own * seen / self._counts
        return of_class * (self._counts * self._real.shown) / (self._counts @ self._real.shown)

    def _flagged(self, splits: Branch | None) -> Flagged:
        reached, is_leaf, _ = route(self._data, splits, self._rows)
        taught = node_sums(self._data, self._rows, reached, len(is_leaf))
        seen = np.column_stack([np.bincount(reached, own, len(is_leaf)) for own in self._seen.T])
        chances = np.zeros((len(is_leaf), self._gains.shape[1]))
        for leaf in np.flatnonzero(is_leaf):
            chances[leaf, self._real.classes] = self._finisher.chances(taught[leaf], seen[leaf])
        bonuses = bonuses_needed(chances, self._finisher.goal)
        expected = self._expectation(taught, seen)
        pairs = zip((expected, seen), self._floors, strict=True)
        bonus = max(bonus_to_find(bonuses, sums[:, self._own], at.share) for sums, at in pairs)
        gain = float((expected * self._gains.T[self._answers(chances, bonuses <= bonus)]).sum())
        is_allowed = taught[is_leaf, SIZE].min() >= self._finisher.objective.min_size
        return Flagged(gain if is_allowed else -np.inf, splits, chances, bonus)

    def _answers(self, chances: np.ndarray, is_flagged: np.ndarray) -> np.ndarray:
        cheapest = (chances[:, self._real.classes] @ self._gains).argmax(axis=1)
        return np.where(is_flagged, self._label, cheapest)

    def _moves(self, tree: Flagged) -> Iterator[Branch]:
        """The best with the tree's own classes, and the best that spare its last flagged leaf."""
        bonuses = bonuses_needed(tree.chances, self._finisher.goal)
        reached = route(self._data, tree.splits, self._rows).reached
        for is_flagged in (bonuses <= tree.bonus, bonuses < tree.bonus):
            answers = self._answers(tree.chances, is_flagged)
            whole = self._outcomes(answers[reached], self._rows).sum(axis=0)
            shifts = self._shifts(tree.splits, answers, self._rows, whole)
            yield from (moved for _, moved in sorted(shifts, key=lambda s: -s[0])[:TRIED_MOVES])

    def _outcomes(self, answers: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """[row, 3]: its gain, and the pair of its shares in the recall."""
        expected, is_flagged = self._expected[rows], answers == self._label
        found = (
            sums[rows, self._own] * is_flagged / sums[:, self._own].sum()
            for sums in (self._expected, self._seen)
        )
        return np.column_stack([(expected * self._gains.T[answers]).sum(axis=1), *found])

    def _shifts(
        self, tree: Branch | None, answers: np.ndarray, rows: np.ndarray, whole: np.ndarray
    ) -> Iterator[tuple[float, Branch]]:
        """For each threshold its best place within the floor, and the whole tree's gain then.

        `answers` are those of the subtree's nodes in preorder, and `whole` the tree's outcomes.
        """
        if tree is None:
            return
        left = route(self._data, tree.left, rows)
        goes_left = tree.test.goes_left(self._data.rows, rows)
        of_left, of_right = np.split(answers[1:], [len(left.is_leaf)])
        if is_movable(tree, self._data):
            sides = of_left[left.reached], of_right[route(self._data, tree.right, rows).reached]
            values = tree.test.values(self._data.rows, rows)
            order = np.flatnonzero((sides[0] != sides[1]) & ~np.isnan(values))
            order = order[np.argsort(values[order], kind="stable")]
            on_left, on_right = (self._outcomes(side[order], rows[order]) for side in sides)
            leads, ascending = on_left - on_right, values[order]
            after = whole - leads[goes_left[order]].sum(axis=0) + np.cumsum(leads, axis=0)[:-1]
            is_kept = (after[:, 1:] >= [floor.needed(1) for floor in self._floors]).all(axis=1)
            if (is_kept := is_kept & (ascending[1:] > ascending[:-1])).any():
                at = np.where(is_kept, after[:, 0], -np.inf).argmax()
                yield after[at, 0], tree._replace(threshold=float(between(*ascending[at : at + 2])))
        for gain, side in self._shifts(tree.left, of_left, rows[goes_left], whole):
            yield gain, tree._replace(left=side)
        for gain, side in self._shifts(tree.right, of_right, rows[~goes_left], whole):
            yield gain, tree._replace(right=side)
