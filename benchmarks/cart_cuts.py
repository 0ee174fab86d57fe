"""A baseline: dynamic programming over the cuts of small CART trees (after DPDT, Kohler et al.)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.tree import DecisionTreeClassifier

from cgbench.trees import Branch, Tree


class CartCutsClassifier(BaseEstimator):
    """The top levels try as many of CART's best cuts as `n_cuts` says. CART grows the rest."""

    def __init__(self, max_depth: int = 6, n_cuts: Sequence[int] = (8, 8, 4)) -> None:
        self.max_depth = max_depth
        self.n_cuts = n_cuts

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        _, root = _best(X, y, self.max_depth, self.n_cuts)
        self.tree_ = Tree.from_branches(root, X, y, np.ones(len(y)), y.max() + 1)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.tree_.predict(X)


def _cart(features: np.ndarray, labels: np.ndarray, **settings: int) -> Tree:
    model = DecisionTreeClassifier(random_state=0, **settings).fit(features, labels)
    return Tree.from_sklearn(model, labels.max() + 1)


def _best(
    features: np.ndarray, labels: np.ndarray, depth: int, n_cuts: Sequence[int]
) -> tuple[int, Branch | None]:
    greedy = _cart(features, labels, max_depth=depth)
    best = int((greedy.predict(features) != labels).sum()), greedy.branches()
    if not n_cuts or depth == 1:
        return best
    source = _cart(features, labels, max_leaf_nodes=n_cuts[0] + 1)
    for feature, threshold in zip(source.feature, source.threshold, strict=True):
        if feature >= 0:
            goes_left = features[:, feature] <= threshold
            (on_left, left), (on_right, right) = (
                _best(features[side], labels[side], depth - 1, n_cuts[1:])
                for side in (goes_left, ~goes_left)
            )
            if on_left + on_right < best[0]:
                best = on_left + on_right, Branch(feature, threshold, left, right)
    return best
