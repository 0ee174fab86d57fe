"""A univariate classification tree as a few flat arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

NO_SPLIT = -1


class Branch(NamedTuple):
    """A split with its two subtrees, before leaves have classes. `None` is a leaf."""

    feature: int
    threshold: float
    left: Branch | None
    right: Branch | None


@dataclass(frozen=True, eq=False)
class Tree:
    """Node 0 is the root. A row goes left if `row[feature] <= threshold`, compared in float64.

    A leaf has the feature `NO_SPLIT`. `weights[node]` is the training weight of each class there.
    `probabilities`, of the same shape, are there if the learner has better ones than its shares.
    `margins[node]`, if known, are the training values nearest below and above a threshold.
    """

    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    label: np.ndarray
    weights: np.ndarray
    probabilities: np.ndarray | None = None
    margins: np.ndarray | None = None

    @property
    def n_leaves(self) -> int:
        """The leaves that are left once sibling leaves of one class are merged, again and again."""
        leaves, label = np.ones(len(self.feature), dtype=int), self.label.copy()
        for node in np.flatnonzero(self.feature != NO_SPLIT)[::-1]:  # Children follow parents.
            left, right = self.left[node], self.right[node]
            label[node] = label[left]
            if not (leaves[left] == leaves[right] == 1 and label[left] == label[right]):
                leaves[node] = leaves[left] + leaves[right]
        return int(leaves[0])

    @property
    def depth(self) -> int:
        """The most splits on the way to a leaf."""
        depths = np.zeros(len(self.feature), dtype=int)
        for node in np.flatnonzero(self.feature != NO_SPLIT):
            depths[self.left[node]] = depths[self.right[node]] = depths[node] + 1
        return int(depths.max())

    @property
    def used_features(self) -> np.ndarray:
        return np.unique(self.feature[self.feature != NO_SPLIT])

    def apply(self, features: np.ndarray) -> np.ndarray:
        """The leaf that each row reaches."""
        node = np.zeros(len(features), dtype=np.intp)
        rows = np.arange(len(features))
        while len(rows := rows[self.feature[node[rows]] != NO_SPLIT]):
            at = node[rows]
            goes_left = features[rows, self.feature[at]] <= self.threshold[at]
            node[rows] = np.where(goes_left, self.left[at], self.right[at])
        return node

    def visits(self, features: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each node with the numbers of the rows that reach it, parents first."""
        return self.visits_by(lambda rows, feature: features[rows, feature], len(features))

    def visits_by(
        self, read: Callable[[np.ndarray, int], np.ndarray], n_rows: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """As `visits`, for rows that are no matrix: `read` gives one feature of some of them."""
        pending = [(0, np.arange(n_rows))]
        while pending:
            yield (visit := pending.pop())
            node, rows = visit
            if self.feature[node] != NO_SPLIT:
                goes_left = read(rows, self.feature[node]) <= self.threshold[node]
                pending += (self.right[node], rows[~goes_left]), (self.left[node], rows[goes_left])

    def count_rows(self, features: np.ndarray) -> np.ndarray:
        """How many reach each node."""
        counts = {node: len(rows) for node, rows in self.visits(features)}
        return np.array([counts[node] for node in range(len(self.feature))])

    def with_margins(self, features: np.ndarray) -> Tree:
        """Given the training rows."""
        margins = np.zeros((len(self.feature), 2))
        for node, rows in self.visits(features):
            if self.feature[node] != NO_SPLIT:
                values, threshold = features[rows, self.feature[node]], self.threshold[node]
                below, above = values[values <= threshold], values[values > threshold]
                margins[node, 0] = below.max() if len(below) else threshold
                margins[node, 1] = above.min() if len(above) else np.nextafter(threshold, np.inf)
        return replace(self, margins=margins)

    def known_margins(self) -> np.ndarray:
        """Without `margins`, a training value may lie right beside the threshold."""
        if self.margins is not None:
            return self.margins
        return np.column_stack([self.threshold, np.nextafter(self.threshold, np.inf)])

    def predict(self, features: np.ndarray) -> np.ndarray:
        """The class index of each row."""
        return self.label[self.apply(features)]

    def class_probabilities(self) -> np.ndarray:
        """Of each class at each node."""
        if self.probabilities is not None:
            return self.probabilities
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def impurities(self) -> np.ndarray:
        """Gini's, of each node's training rows."""
        return 1 - ((self.weights / self.weights.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)

    def importances(self, n_features: int) -> np.ndarray:
        """Each feature's share of the fall in impurity, as in scikit-learn."""
        impurity = self.impurities() * (self.weights / self.weights[0].sum()).sum(axis=1)
        at = np.flatnonzero(self.feature != NO_SPLIT)
        falls = np.maximum(impurity[at] - impurity[self.left[at]] - impurity[self.right[at]], 0)
        return np.bincount(self.feature[at], falls, n_features) / (falls.sum() or 1)

    def branches(self, node: int = 0) -> Branch | None:
        """The splits alone."""
        if self.feature[node] == NO_SPLIT:
            return None
        left, right = self.branches(self.left[node]), self.branches(self.right[node])
        return Branch(int(self.feature[node]), float(self.threshold[node]), left, right)

    def to_dict(self) -> dict[str, list[Any]]:
        """The arrays as lists, for JSON."""
        return {name: array.tolist() for name, array in vars(self).items() if array is not None}

    @classmethod
    def from_dict(cls, arrays: dict[str, list[Any]]) -> Tree:
        names = [f.name for f in fields(cls) if f.name in arrays or f.default is not None]
        return cls(**{name: np.array(arrays.get(name, [])) for name in names})

    def check(self, n_features: int, n_classes: int) -> None:
        """Raise a `ValueError` unless the arrays make a tree on such data."""
        n_nodes, indexes = len(self.feature), (self.feature, self.left, self.right, self.label)
        by_class = [array for array in (self.weights, self.probabilities) if array is not None]
        margins = np.zeros((n_nodes, 2)) if self.margins is None else self.margins
        if not (
            n_nodes > 0
            and margins.shape == (n_nodes, 2)
            and all(array.shape == (n_nodes, n_classes) for array in by_class)
            and all(array.shape == (n_nodes,) for array in (*indexes, self.threshold))
            and all(array.dtype.kind == "i" for array in indexes)
            and all(array.dtype.kind in "if" for array in (self.threshold, margins, *by_class))
            and all(np.isfinite(array).all() for array in (self.threshold, margins))
        ):
            raise ValueError("the tree's arrays do not match")
        parents = np.flatnonzero(self.feature != NO_SPLIT)
        children = np.stack([self.left[parents], self.right[parents]])
        if not (
            ((parents < children) & (children < n_nodes)).all()
            and len(np.unique(children)) == children.size == n_nodes - 1
            and np.isin(self.feature[parents], range(n_features)).all()
            and np.isin(self.label, range(n_classes)).all()
        ):
            raise ValueError("the tree points outside itself or its data")

    @classmethod
    def from_branches(
        cls,
        root: Branch | None,
        features: np.ndarray,
        labels: np.ndarray,
        weights: np.ndarray,
        n_classes: int,
        min_weight: float = 0.0,
    ) -> Tree:
        """Route the training rows, and label each leaf by majority.

        A split with a side that is empty, or under `min_weight`, gives way to its other side.
        """
        nodes: list[list[Any]] = []

        def add(branch: Branch | None, rows: np.ndarray) -> int:
            if branch is not None:
                goes_left = features[rows, branch.feature] <= branch.threshold
                on_right, on_left = np.bincount(goes_left, weights[rows], 2)
                if (lighter := min(on_left, on_right)) == 0 or lighter < min_weight:
                    return add(branch.left if on_left > on_right else branch.right, rows)
            totals = np.bincount(labels[rows], weights[rows], n_classes)
            index = len(nodes)
            nodes.append([NO_SPLIT, 0.0, -1, -1, totals.argmax(), totals])
            if branch is not None:
                left, right = add(branch.left, rows[goes_left]), add(branch.right, rows[~goes_left])
                nodes[index][:4] = branch.feature, branch.threshold, left, right
            return index

        add(root, np.arange(len(labels)))
        return cls(*(np.array(column) for column in zip(*nodes, strict=True)))

    @classmethod
    def from_sklearn(cls, model: Any, n_classes: int) -> Tree:
        """Convert a fitted `DecisionTreeClassifier` whose classes are indexes."""
        fitted = model.tree_
        is_leaf = fitted.children_left < 0
        weights = np.zeros((fitted.node_count, n_classes))
        weights[:, model.classes_] = fitted.value[:, 0] * fitted.weighted_n_node_samples[:, None]
        whole = weights.round()
        return cls(
            feature=np.where(is_leaf, NO_SPLIT, fitted.feature),
            threshold=np.where(is_leaf, 0.0, widen_thresholds(fitted.threshold)),
            left=fitted.children_left.copy(),
            right=fitted.children_right.copy(),
            label=model.classes_[fitted.value[:, 0].argmax(axis=1)].astype(np.intp),
            # scikit-learn stores shares, so whole counts come back with rounding noise.
            weights=whole if np.allclose(weights, whole, rtol=1e-12, atol=0) else weights,
        )


def widen_thresholds(thresholds: np.ndarray) -> np.ndarray:
    """For each t, the u with `x <= u` exactly when `float32(x) <= t`, scikit-learn's test."""
    below = thresholds.astype(np.float32)
    below = np.where(below > thresholds, np.nextafter(below, np.float32(-np.inf)), below)
    halfway = (below.astype(np.float64) + np.nextafter(below, np.float32(np.inf))) / 2
    return np.where(halfway.astype(np.float32) == below, halfway, np.nextafter(halfway, -np.inf))


def branches_of_heap(feature: np.ndarray, threshold: np.ndarray, node: int = 0) -> Branch | None:
    """Read a full tree whose node j has children 2j+1 and 2j+2. `NO_SPLIT` sends all rows left."""
    if node >= len(feature):
        return None
    left = branches_of_heap(feature, threshold, 2 * node + 1)
    if feature[node] == NO_SPLIT:
        return left
    right = branches_of_heap(feature, threshold, 2 * node + 2)
    return Branch(int(feature[node]), float(threshold[node]), left, right)
