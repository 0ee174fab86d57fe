"""A univariate classification tree as a few flat arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from cgbench.trees.coded import Coded, Rows
from cgbench.trees.node_tests import ABOVE_ALL, AS_FILLED, LEFT, RIGHT, Fills, Threshold, node_test

NO_SPLIT = -1


class Branch(NamedTuple):
    """A split with its two subtrees, before leaves have classes. `None` is a leaf."""

    feature: int
    threshold: float
    left: Branch | None
    right: Branch | None
    gaps: int = AS_FILLED
    members: tuple[int, ...] = ()

    @classmethod
    def of(cls, test: Threshold, left: Branch | None, right: Branch | None) -> Branch:
        return cls(test.feature, test.threshold, left, right, test.gaps, test.members)

    @property
    def test(self) -> Threshold:
        return node_test(self.feature, self.threshold, self.gaps, self.members)


@dataclass(frozen=True, eq=False)
class Tree:
    """Node 0 is the root. Each array has an entry for each node, and `test` routes its rows.

    A leaf has the feature `NO_SPLIT`. `weights` are the training weight of each class there.
    The arrays that may be absent are:

    - `gaps` and `members`: the side of a test's missing values, and the categories of its set.
    - `probabilities`, if the learner has better ones than the shares of the weights.
    - `gains`: what each split adds to the learner's objective, if that values probabilities.
    - `margins`: the training values nearest below and above a threshold.
    - `counts`: the training rows of each class, if they differ from the weights.
    - `isolates_gaps`: whether one side of the test has mostly rows that were filled in.

    Two more explain the nodes' classes, if those are not simply the likeliest: `costs` by true and
    predicted class, and the `floor` on each class's recall.
    """

    feature: np.ndarray
    threshold: np.ndarray
    left: np.ndarray
    right: np.ndarray
    label: np.ndarray
    weights: np.ndarray
    probabilities: np.ndarray | None = None
    margins: np.ndarray | None = None
    gaps: np.ndarray | None = None
    members: tuple[tuple[int, ...], ...] | None = None
    gains: np.ndarray | None = None
    counts: np.ndarray | None = None
    isolates_gaps: np.ndarray | None = None
    costs: np.ndarray | None = None
    floor: np.ndarray | None = None

    def test(self, node: int) -> Threshold:
        """The test of an inner node."""
        gaps = AS_FILLED if self.gaps is None else self.gaps[node]
        members = () if self.members is None else self.members[node]
        return node_test(self.feature[node], self.threshold[node], gaps, members)

    @property
    def splits(self) -> np.ndarray:
        """The inner nodes. Children follow their parents."""
        return np.flatnonzero(self.feature != NO_SPLIT)

    @property
    def has_only_thresholds(self) -> bool:
        """Whether it has no test on a set, and none that chose a side for missing values."""
        return self.gaps is None and self.members is None

    @property
    def separates_risks(self) -> bool:
        """Whether it was fitted for probabilities, so that sibling leaves of one class differ."""
        return self.gains is not None

    @property
    def has_decisions(self) -> bool:
        """Whether costs or a floor chose its classes, which then need not be the likeliest."""
        return self.costs is not None or self.floor_label is not None

    @property
    def floor_label(self) -> int | None:
        """The class that it must find some of."""
        return int(self.floor.argmax()) if self.floor is not None and self.floor.any() else None

    @property
    def n_leaves(self) -> int:
        """After merging sibling leaves of one class, unless the tree `separates_risks`."""
        if self.separates_risks:
            return len(self.splits) + 1
        leaves, label = np.ones(len(self.feature), dtype=int), self.label.copy()
        for node in self.splits[::-1]:
            left, right = self.left[node], self.right[node]
            label[node] = label[left]
            if not (leaves[left] == leaves[right] == 1 and label[left] == label[right]):
                leaves[node] = leaves[left] + leaves[right]
        return int(leaves[0])

    @property
    def depth(self) -> int:
        """The most splits on the way to a leaf."""
        depths = np.zeros(len(self.feature), dtype=int)
        for node in self.splits:
            depths[self.left[node]] = depths[self.right[node]] = depths[node] + 1
        return int(depths.max())

    @property
    def used_features(self) -> np.ndarray:
        members = [feature for own in self.sets for feature in own]
        return np.union1d(self.feature[self.splits], np.array(members, int))

    @property
    def sets(self) -> list[tuple[int, ...]]:
        """The `members` of its tests on sets, each once."""
        return list(dict.fromkeys(filter(None, self.members or ())))

    def with_fills(self, fills: Fills) -> Tree:
        """With a side for missing values at every test: its own, or else that of their fill."""
        gaps = np.full(len(self.feature), AS_FILLED)
        gaps[self.splits] = [self.test(node).missing_side(fills) for node in self.splits]
        return replace(self, gaps=gaps)

    def apply(self, features: Rows) -> np.ndarray:
        """The leaf that each row reaches."""
        leaves = np.zeros(len(features), dtype=np.intp)
        for node, rows in self.visits(features):
            if self.feature[node] == NO_SPLIT:
                leaves[rows] = node
        return leaves

    def visits(self, features: Rows) -> Iterator[tuple[int, np.ndarray]]:
        """Each node with the numbers of the rows that reach it, parents first."""
        features = features if isinstance(features, Coded) else np.asarray(features)
        pending = [(0, np.arange(len(features)))]
        while pending:
            yield (visit := pending.pop())
            node, rows = visit
            if self.feature[node] != NO_SPLIT:
                goes_left = self.test(node).goes_left(features, rows)
                pending += (self.right[node], rows[~goes_left]), (self.left[node], rows[goes_left])

    def row_counts(self) -> np.ndarray:
        """Each class's training rows at each node, or their weight if no more is known."""
        return self.weights if self.counts is None else self.counts

    def known_margins(self) -> np.ndarray:
        """Without `margins`, a training value may lie right beside the threshold."""
        if self.margins is not None:
            return self.margins
        return np.column_stack([self.threshold, np.nextafter(self.threshold, ABOVE_ALL)])

    def predict(self, features: Rows) -> np.ndarray:
        """The class index of each row."""
        return self.label[self.apply(features)]

    def class_probabilities(self) -> np.ndarray:
        """Of each class at each node."""
        if self.probabilities is not None:
            return self.probabilities
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def impurities(self) -> np.ndarray:
        """The Gini impurity of each node's training rows."""
        return 1 - ((self.weights / self.weights.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)

    def importances(self, n_features: int) -> np.ndarray:
        """Each feature's share of the fall in impurity, as in scikit-learn."""
        impurity = self.impurities() * (self.weights / self.weights[0].sum()).sum(axis=1)
        at = self.splits
        falls = np.maximum(impurity[at] - impurity[self.left[at]] - impurity[self.right[at]], 0)
        return np.bincount(self.feature[at], falls, n_features) / (falls.sum() or 1)

    def branches(self, node: int = 0) -> Branch | None:
        """The subtree's splits, without classes or weights."""
        if self.feature[node] == NO_SPLIT:
            return None
        left, right = self.branches(self.left[node]), self.branches(self.right[node])
        return Branch.of(self.test(node), left, right)

    def to_dict(self) -> dict[str, list[Any]]:
        """The arrays as lists, for JSON."""
        return {
            name: [*map(list, array)] if name == "members" else array.tolist()
            for name, array in vars(self).items()
            if array is not None
        }

    @classmethod
    def from_dict(cls, arrays: dict[str, list[Any]]) -> Tree:
        names = [f.name for f in fields(cls) if f.name in arrays or f.default is not None]
        stored: dict[str, Any] = {n: np.array(arrays.get(n, [])) for n in names if n != "members"}
        if "members" in arrays:
            if not all(isinstance(own, list) for own in arrays["members"]):
                raise ValueError("the tree's sets are no lists")
            stored["members"] = tuple(map(tuple, arrays["members"]))
        return cls(**stored)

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
        parents = self.splits
        children = np.stack([self.left[parents], self.right[parents]])
        if not (
            ((parents < children) & (children < n_nodes)).all()
            and len(np.unique(children)) == children.size == n_nodes - 1
            and np.isin(self.feature[parents], range(n_features)).all()
            and np.isin(self.label, range(n_classes)).all()
        ):
            raise ValueError("the tree points outside itself or its data")
        self._check_optional(n_features, n_classes)

    def _check_optional(self, n_features: int, n_classes: int) -> None:
        shape = self.feature.shape
        members = self.members or ()
        expected = [
            (self.gaps, shape, "i"),
            (self.gains, shape, "if"),
            (self.counts, (*shape, n_classes), "i"),
            (self.isolates_gaps, shape, "b"),
            (self.costs, (n_classes, n_classes), "if"),
            (self.floor, (n_classes,), "if"),
        ]
        if not (
            all(a is None or (a.shape == s and a.dtype.kind in kinds) for a, s, kinds in expected)
            and (self.gaps is None or np.isin(self.gaps, (AS_FILLED, LEFT, RIGHT)).all())
            and (self.counts is None or (self.counts >= 0).all())
            and (self.costs is None or ((self.costs >= 0) & (self.costs < np.inf)).all())
            and (self.floor is None or ((self.floor >= 0) & (self.floor <= 1)).all())
            and (self.members is None or len(members) == len(self.feature))
            and all(type(at) is int and 0 <= at < n_features for own in members for at in own)
            and all(own[0] == at for own, at in zip(members, self.feature, strict=False) if own)
        ):
            raise ValueError("the tree's tests or counts are impossible")

    @classmethod
    def from_branches(
        cls,
        root: Branch | None,
        features: Rows,
        labels: np.ndarray,
        weights: np.ndarray,
        n_classes: int,
        min_weight: float = 0.0,
    ) -> Tree:
        """Route the training rows, and label each leaf by majority.

        A split with a side that is empty, or under `min_weight`, gives way to its other side.
        A test that has no side for missing values sends those that reach it to its heavier side.
        """
        nodes: list[list[Any]] = []
        tests: dict[int, Branch] = {}

        def add(branch: Branch | None, rows: np.ndarray) -> int:
            if branch is not None:
                branch = branch._replace(gaps=branch.test.missing_side_for(features, rows, weights))
                goes_left = branch.test.goes_left(features, rows)
                on_right, on_left = np.bincount(goes_left, weights[rows], 2)
                if (lighter := min(on_left, on_right)) == 0 or lighter < min_weight:
                    return add(branch.left if on_left > on_right else branch.right, rows)
            totals = np.bincount(labels[rows], weights[rows], n_classes)
            index = len(nodes)
            nodes.append([NO_SPLIT, 0.0, -1, -1, totals.argmax(), totals])
            if branch is not None:
                left, right = add(branch.left, rows[goes_left]), add(branch.right, rows[~goes_left])
                nodes[index][:4] = branch.feature, branch.threshold, left, right
                tests[index] = branch
            return index

        add(root, np.arange(len(labels)))
        gaps = np.array([tests[at].gaps if at in tests else AS_FILLED for at in range(len(nodes))])
        members = tuple(tests[at].members if at in tests else () for at in range(len(nodes)))
        arrays: list[Any] = [np.array(column) for column in zip(*nodes, strict=True)]
        return replace(
            cls(*arrays),
            gaps=None if (gaps == AS_FILLED).all() else gaps,
            members=members if any(members) else None,
        )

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
