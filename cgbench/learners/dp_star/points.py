"""The training rows in a form that their order does not change, and a weight of 2 equals a copy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cgbench.learners.problem import Problem

MOST_COPIES = 5  # Whole weights count as copies of rows, up to so many on average.


@dataclass(frozen=True, eq=False)
class Points:
    """Distinct rows, with the weight and the number of rows of each class that equal them."""

    features: np.ndarray
    weights: np.ndarray  # [point, class]
    sizes: np.ndarray  # [point, class]

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Points":
        return Points(self.features[chosen], self.weights[chosen], self.sizes[chosen])

    @cached_property
    def mass(self) -> np.ndarray:
        return self.weights.sum(axis=1)

    @cached_property
    def shares(self) -> np.ndarray:
        return self.weights / self.mass[:, None]


def distinct_points(problem: Problem, labels: np.ndarray, rng: np.random.Generator) -> Points:
    """In a random order. The weights total 1."""
    frame = pd.DataFrame(problem.features + 0.0, copy=False)  # Adding 0.0 mends a negative zero.
    hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    _, first, point = np.unique(hashes, return_index=True, return_inverse=True)
    weights = np.zeros((len(first), labels.max() + 1))
    sizes = np.zeros(weights.shape, np.int32)
    np.add.at(weights, (point, labels), problem.weights)
    np.add.at(sizes, (point, labels), 1)
    order = rng.permutation(len(first))
    return Points(problem.features[first[order]], weights[order] / weights.sum(), sizes[order])


def evidence(problem: Problem) -> float:
    """How many observations the rows stand for."""
    n_rows = len(problem.labels)
    return min(problem.total_weight, MOST_COPIES * n_rows) if problem.has_whole_weights else n_rows


def without_class_costs(points: Points) -> tuple[Points, np.ndarray]:
    """Points whose usual weight is 1 in every class, and each class's factor.

    A forest that is grown to pure leaves ignores class weights. So the teachers learn the classes
    as they occur, and their answers are weighted afterwards.
    """
    floor = 1e-30  # for weights that span more than a float can
    costs = np.array([np.median(w[w > 0]) if w.any() else floor for w in points.weights.T])
    costs = np.maximum(costs, floor)
    weights = np.where(points.sizes > 0, np.clip(points.weights / costs, 1e-4, 1e4), 0)
    return replace(points, weights=weights), costs
