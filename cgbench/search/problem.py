"""What every learner takes, and what it returns."""

import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Coded, Kind, Rows

Status = Literal["optimal", "done", "time-limit"]

# With fractional weights, two scores closer than this share of the total weight count as equal.
RELATIVE_TOLERANCE = 1e-9
# Beyond this total, a gain rivals the cost that CBC puts on being infeasible.
MAX_UNSCALED_WEIGHT = 1e9


class Predictor(Protocol):
    def predict(self, features: Any, /) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """Training rows and the terms of one fit. Labels are class indexes; weights are positive.

    The features are one-hot and have no missing values, unless the problem has `kinds`. Then they
    are the columns of a `Coded`, for a learner with `splits=sets`; or without missing values, for
    `cart`.

    A `depth` of `ANY_DEPTH` was left open. Only a learner whose parameters allow that gets it.
    """

    features: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    n_classes: int
    depth: int
    seed: int = 0
    time_limit: float = 600.0
    solver: str = "cbc"
    n_threads: int = 1
    kinds: tuple[Kind, ...] | None = None
    wants_sizes: bool = False
    groups: np.ndarray | None = None  # [row]: a method's own folds keep equal numbers together

    @cached_property
    def rows(self) -> Rows:
        """The features as a tree takes them."""
        return self.features if self.kinds is None else Coded(self.features.T, self.kinds)

    @cached_property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def class_totals(self) -> np.ndarray:
        return np.bincount(self.labels, self.weights, self.n_classes)

    @cached_property
    def has_whole_weights(self) -> bool:
        return bool((self.weights == self.weights.round()).all())

    @cached_property
    def weight_unit(self) -> float:
        """The weight that solvers get as 1. Their tolerances suit scores that count rows."""
        is_plain = self.has_whole_weights and self.total_weight <= MAX_UNSCALED_WEIGHT
        return 1.0 if is_plain else float(self.weights.mean())

    @cached_property
    def least_gain(self) -> float:
        """The least by which one tree's score can exceed another's."""
        return 1.0 if self.has_whole_weights else RELATIVE_TOLERANCE * self.total_weight

    def of_rows(self, rows: np.ndarray) -> "Problem":
        """With only some of its rows."""
        features, labels = self.features[rows], self.labels[rows]
        weights, groups = self.weights[rows], None if self.groups is None else self.groups[rows]
        return replace(self, features=features, labels=labels, weights=weights, groups=groups)

    def score(self, tree: Predictor, gains: Sequence[Sequence[float]] | None = None) -> float:
        """The weight of the training rows that a tree gets right, or that times their `gains`."""
        if gains is not None:
            return float(self.weights @ np.array(gains)[self.labels, tree.predict(self.rows)])
        return float(self.weights[tree.predict(self.rows) == self.labels].sum())

    def penalised_score(self, tree: Tree, leaf_penalty: float) -> float:
        return self.score(tree) - leaf_penalty * tree.n_leaves

    def tree(self, branches: Branch | None, min_weight: float = 0.0) -> Tree:
        """The tree with these splits and the best class at each leaf."""
        return Tree.from_branches(
            branches, self.rows, self.labels, self.weights, self.n_classes, min_weight
        )


@dataclass(frozen=True)
class Fit:
    """A learner's answer. `bound` is an upper bound on the score of the trees that it searches.

    If the problem `wants_sizes` and there is a `max_leaves`, `sizes` are the best trees with at
    most one leaf, at most two, and so on up to that. The last is the model.

    `history` has the seconds, the best score and the bound after each change, in `bound`'s units.
    """

    model: Predictor
    status: Status
    bound: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    sizes: tuple[Tree, ...] = ()
    history: Sequence[tuple[float, float, float]] = ()


def class_weights(labels: np.ndarray, class_weight: str | Mapping[int, float] | None) -> np.ndarray:
    """A weight for each row: 1, `balanced` as in scikit-learn, or by class index (default 1)."""
    counts = np.bincount(labels)
    if class_weight == "balanced":
        return len(labels) / (np.count_nonzero(counts) * counts[labels])
    by_class = class_weight if isinstance(class_weight, Mapping) else {}
    of_class = [float(by_class.get(label, 1)) for label in range(len(counts))]
    if math.isinf(sum(map(operator.mul, of_class, counts.tolist()))):
        raise ValueError("the rows' weights total more than a float holds; scale class_weight down")
    return np.array(of_class)[labels]
