"""A `Tree` as a fitted scikit-learn `DecisionTreeClassifier`."""

import math
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeClassifier, _tree

from cgbench.trees.node_tests import LEFT
from cgbench.trees.short_numbers import short_cut
from cgbench.trees.tree import NO_SPLIT, Tree

LARGEST = float(np.finfo(np.float32).max)
SPLIT_LEAF, SPLIT_NUMERIC, NO_CATEGORIES = -1, 0, -1  # scikit-learn's codes


class DecidedTreeClassifier(DecisionTreeClassifier):
    """Predicts `node_classes_`, which costs or a floor chose, and not the likeliest classes."""

    node_classes_: np.ndarray

    def fit(self, *rows: Any, **options: Any) -> Any:
        raise TypeError("a new fit would lose the costs and the floor. Fit cgbench's estimator")

    def predict(self, X: Any, check_input: bool = True) -> np.ndarray:
        return self.node_classes_[self.apply(X, check_input)]


def as_sklearn(
    tree: Tree, classes: np.ndarray, fills: np.ndarray, n_rows: np.ndarray
) -> DecisionTreeClassifier:
    """With the same node numbers. A missing value goes where its test or its fill sends it.

    Each of the tree's `sets` is one more feature, after the one-hot ones: whether a row is in it.
    """
    places = {members: len(fills) + at for at, members in enumerate(tree.sets)}
    features, n_features = tree.feature.copy(), len(fills) + len(places)
    for node in tree.splits:
        features[node] = places.get(tree.test(node).members, features[node])
    is_split = tree.feature != NO_SPLIT
    nodes = np.zeros(len(is_split), _tree.NODE_DTYPE)
    nodes["left_child"], nodes["right_child"] = np.where(
        is_split, [tree.left, tree.right], _tree.TREE_LEAF
    )
    nodes["feature"] = np.where(is_split, features, _tree.TREE_UNDEFINED)
    nodes["threshold"] = np.where(is_split, narrow_thresholds(tree), _tree.TREE_UNDEFINED)
    nodes["impurity"], nodes["n_node_samples"] = tree.impurities(), n_rows
    nodes["weighted_n_node_samples"] = tree.weights.sum(axis=1)
    nodes["missing_go_to_left"] = tree.with_fills(fills).gaps == LEFT
    values = np.ascontiguousarray(tree.class_probabilities()[:, None], float)

    model = DecisionTreeClassifier(max_depth=max(tree.depth, 1))
    if tree.has_decisions and (tree.label != values[:, 0].argmax(axis=1))[~is_split].any():
        model = DecidedTreeClassifier(max_depth=model.max_depth)
        model.node_classes_ = classes[tree.label]
    model.n_features_in_ = model.max_features_ = n_features
    model.n_outputs_, model.classes_, model.n_classes_ = 1, classes, np.intp(len(classes))
    shape = [n_features, np.array([len(classes)], np.intp), 1]
    if "split_kind" in _tree.NODE_DTYPE.names:  # From 1.10 on, a feature may hold categories.
        nodes["split_kind"] = np.where(is_split, SPLIT_NUMERIC, SPLIT_LEAF)
        model.is_categorical_ = None
        shape.append(np.full(n_features, NO_CATEGORIES, np.intp))
    model.tree_ = _tree.Tree(*shape)
    model.tree_.__setstate__(
        {"max_depth": tree.depth, "node_count": len(nodes), "nodes": nodes, "values": values}
    )
    return model


def narrow_thresholds(tree: Tree) -> np.ndarray:
    """Those that give the same answers on values that were rounded to float32, where any do."""
    margins = tree.known_margins().tolist()
    return np.array([_narrow(t, *its) for t, its in zip(tree.threshold, margins, strict=True)])


def blurred_splits(tree: Tree) -> np.ndarray:
    """The nodes whose nearest training values on both sides are equal in float32."""
    if tree.margins is None:
        return np.empty(0, int)
    below, above = _single(tree.margins).T
    return np.flatnonzero((tree.feature != NO_SPLIT) & (below == above))


def _narrow(threshold: float, below: float, above: float) -> float:
    """The threshold's own float32 covers values on both sides. Send it with the training rows."""
    if threshold >= LARGEST:
        return threshold
    shared = float(_single(threshold))
    cut = short_cut(threshold, below, above)
    if _single(above) == shared != _single(below):
        goes_left = False
    elif _single(below) == shared:
        goes_left = True
    elif _single(cut.number) == shared:
        goes_left = not cut.is_strict
    else:
        return threshold
    return (
        max(threshold, shared) if goes_left else min(threshold, math.nextafter(shared, -math.inf))
    )


def _single(values: float | np.ndarray) -> np.ndarray:
    return np.clip(values, -LARGEST, LARGEST).astype(np.float32).astype(float)
