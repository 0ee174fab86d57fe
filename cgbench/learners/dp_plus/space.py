"""The training rows as ranks, subtrees on those ranks, and the work that a search may still do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cgbench.learners.problem import Problem
from cgbench.trees import Branch
from cgbench.trees.depth_two import Ranked, divide


class Subtree(NamedTuple):
    """A `Branch` whose thresholds are ranks, its error, and whether none of its depth is better."""

    error: float
    root: Branch | None
    exact: bool


class Space:
    """A node of the search is an `order`: its rows, sorted by each feature in turn."""

    def __init__(self, problem: Problem, stop: np.ndarray) -> None:
        self.problem = problem
        self.work = 0
        self.allowed_work = 0.0
        n_rows, n_features = problem.features.shape
        self.all_rows = np.empty((n_features, n_rows), np.uint32)
        ranks = np.zeros((n_features, n_rows), np.int32)
        for feature, column in enumerate(problem.features.T):
            if stop[0]:
                break
            column = np.ascontiguousarray(column)
            rows = self.all_rows[feature] = np.argsort(column)
            ranks[feature, rows[1:]] = np.cumsum(np.diff(column[rows]) > 0)
        self.table = Ranked(
            ranks=ranks,
            labels=problem.labels.astype(np.int32),
            weights=problem.weights.astype(np.float64),
            n_classes=int(problem.n_classes),
            tolerance=problem.least_gain / 100,
            stop=stop,
            position=np.empty(n_rows, np.uint32),
        )

    @property
    def exhausted(self) -> bool:
        return self.work >= self.allowed_work or bool(self.table.stop[0])

    def divide(self, order: np.ndarray, feature: int, cut: float) -> tuple[np.ndarray, np.ndarray]:
        self.work += 3 * order.size
        return divide(order, self.table.ranks[feature], int(cut))

    def class_weights(self, rows: np.ndarray) -> np.ndarray:
        table = self.table
        return np.bincount(table.labels[rows], table.weights[rows], table.n_classes)

    def error(self, root: Branch | None, rows: np.ndarray) -> float:
        """The error of a subtree whose leaves take their rows' best class."""
        if root is None:
            totals = self.class_weights(rows)
            return float(totals.sum() - totals.max())
        left = self.table.ranks[root.feature][rows] <= root.threshold
        return self.error(root.left, rows[left]) + self.error(root.right, rows[~left])

    def to_ranks(self, root: Branch | None) -> Branch | None:
        if root is None:
            return None
        goes_left = self.problem.features[:, root.feature] <= root.threshold
        cut = int(self.table.ranks[root.feature][goes_left].max())
        return Branch(root.feature, cut, self.to_ranks(root.left), self.to_ranks(root.right))

    def to_thresholds(self, root: Branch | None, rows: np.ndarray) -> Branch | None:
        """Put each threshold midway between its node's rows, and drop splits that gain nothing."""
        if root is None or self.error(None, rows) <= self.error(root, rows) + self.table.tolerance:
            return None
        left = self.table.ranks[root.feature][rows] <= root.threshold
        if left.all() or not left.any():
            return self.to_thresholds(root.left if left[0] else root.right, rows)
        values = self.problem.features[rows, root.feature]
        below, above = values[left].max(), values[~left].min()
        middle = below / 2 + above / 2
        return Branch(
            root.feature,
            float(middle if middle < above else below),
            self.to_thresholds(root.left, rows[left]),
            self.to_thresholds(root.right, rows[~left]),
        )
