"""The training rows in a form that their order does not change, and a weight of 2 equals a copy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cgbench.search.problem import Problem

MOST_COPIES = 5  # Whole weights count as copies of rows, up to so many on average.
TELLING_POINTS = 5  # Fewer points' weights may share a factor by chance.
FEWEST_FOR_A_SHARE = 5  # A class's factor can make so many rows an equal share of the weight.
NOISY = 0.5  # Labels count as noisy if so much of their variance is `unexplained`.
LEAST_WEIGHT, LEAST_FACTOR = 1e-4, 1e-30  # for weights that span more than a float can


@dataclass(frozen=True, eq=False)
class Points:
    """Distinct rows, with the weight and the number of rows of each class that equal them."""

    features: np.ndarray
    weights: np.ndarray  # [point, class]
    sizes: np.ndarray  # [point, class]
    groups: np.ndarray | None = None  # [point]: a teacher holds out all of a group at once

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Points":
        groups = None if self.groups is None else self.groups[chosen]
        return Points(self.features[chosen], self.weights[chosen], self.sizes[chosen], groups)

    @cached_property
    def mass(self) -> np.ndarray:
        return self.weights.sum(axis=1)

    @cached_property
    def shares(self) -> np.ndarray:
        return self.weights / self.mass[:, None]

    @cached_property
    def prior(self) -> np.ndarray:
        return self.weights.sum(axis=0) / self.mass.sum()

    def squared_error(self, chances: np.ndarray) -> float:
        """The mean over the observations."""
        weights, chances = self.weights, np.atleast_2d(chances)
        chances = chances / np.maximum(chances.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        errors = 1 - 2 * chances + (chances**2).sum(axis=1, keepdims=True)
        return max(float((weights * errors).sum() / weights.sum()), 1e-12)

    def unexplained(self, chances: np.ndarray) -> float:
        """The share of the labels' variance that the held-out `chances` leave, at most 1.

        A point is held out with all its rows, but a new row that equals it can go by those.
        """
        n_rows, votes = self.sizes.sum(axis=1, keepdims=True), self.sizes + chances
        # Each row against the others of its point, with the `chances` as one more.
        errors = (n_rows + 1.0) * (n_rows + 1.0 - 2 * votes) + (votes**2).sum(axis=1, keepdims=True)
        by_copies = float((self.weights * errors / n_rows / n_rows).sum() / self.mass.sum())
        error = self.squared_error(chances)
        if self.groups is None:  # Else the copies are of one group, which new rows are not in.
            error = min(error, max(by_copies, 0))
        return min(error / self.squared_error(self.prior), 1)


@dataclass(frozen=True, eq=False)
class Observed:
    """The training rows, with weights that count observations, and each class's factor on those.

    A class that counts for more has not been seen more often. So the teachers learn the classes
    as they occur, and their answers are weighted afterwards. `classes` are those that have rows.
    """

    points: Points
    factors: np.ndarray
    classes: np.ndarray
    shown: np.ndarray  # the factors of the tree's probabilities: those of the weights alone

    def with_stakes(self, stakes: np.ndarray) -> "Observed":
        """With each class's factor raised by what an error on it costs."""
        factors = self.shown * stakes[self.classes]
        counts = self.points.weights.sum(axis=0)
        return replace(
            self, factors=_capped(np.maximum(factors / factors.max(), LEAST_FACTOR), counts)
        )

    @cached_property
    def weighted_shares(self) -> np.ndarray:
        return self.points.prior * self.factors / (self.points.prior @ self.factors)

    @cached_property
    def n_rows(self) -> float:
        """How many equal observations would say as much as these do under the factors (Kish)."""
        counts = self.points.weights.sum(axis=0)
        return float((counts @ self.factors) ** 2 / (counts @ self.factors**2))

    @cached_property
    def class_pairs(self) -> float:
        """Half the effective number of classes (Simpson's inverse index), and at least 1."""
        return max(0.5 / float(self.weighted_shares @ self.weighted_shares), 1)

    def with_columns(self, kept: np.ndarray) -> "Observed":
        return replace(self, points=replace(self.points, features=self.points.features[:, kept]))


def observed(
    features: np.ndarray,
    problem: Problem,
    rng: np.random.Generator,
    merges: bool,
    counts_copies: bool,
) -> Observed:
    """Unless it `merges` equal rows, each is a point of its own."""
    classes, labels = np.unique(problem.labels, return_inverse=True)
    if merges and features.shape[1]:
        points = distinct_points(features, labels, problem.weights, rng, problem.groups)
    else:
        sizes = np.zeros((len(labels), len(classes)), np.int32)
        sizes[np.arange(len(labels)), labels] = 1
        points = Points(features, sizes * problem.weights[:, None], sizes, problem.groups)
    factors = _class_factors(points, problem)
    with np.errstate(over="ignore"):
        counts = np.clip(
            points.weights / factors, LEAST_WEIGHT * points.sizes, points.sizes / LEAST_WEIGHT
        )
    if counts_copies:  # They then count for a leaf's size too.
        points = replace(points, sizes=np.ceil(counts).astype(np.int32))
    relative = _capped(np.maximum(factors / factors.max(), LEAST_FACTOR), counts.sum(axis=0))
    return Observed(replace(points, weights=counts), relative, classes, relative)


def _capped(factors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Else a class of one or two rows could outweigh all evidence, and leave a single leaf."""
    most = (counts @ factors) / (len(factors) * FEWEST_FOR_A_SHARE)
    capped = np.minimum(factors, max(most, factors.min()))
    return capped / capped.max()


def distinct_points(
    features: np.ndarray,
    labels: np.ndarray,
    row_weights: np.ndarray,
    rng: np.random.Generator,
    groups: np.ndarray | None = None,
) -> Points:
    """In a random order, but for each group's lying together."""
    # Zeros and missing values each come in several bit patterns.
    values = np.ascontiguousarray(np.where(np.isnan(features), np.nan, features + 0.0))
    if groups is not None:
        values = np.ascontiguousarray(np.column_stack([values, groups]))
    as_bytes = values.view(f"V{values[0].nbytes}").ravel()
    _, first, point = np.unique(as_bytes, return_index=True, return_inverse=True)
    weights = np.zeros((len(first), labels.max() + 1))
    sizes = np.zeros(weights.shape, np.int32)
    np.add.at(weights, (point, labels), row_weights)
    np.add.at(sizes, (point, labels), 1)
    order = rng.permutation(len(first))
    points = Points(features[first], weights, sizes)
    if groups is not None:
        own = np.unique(groups[first], return_inverse=True)[1]
        own = rng.permutation(own.max() + 1)[own]
        points, order = replace(points, groups=own), order[np.argsort(own[order], kind="stable")]
    return points[order]


def copies_of(problem: Problem) -> np.ndarray:
    """How many observations each row stands for."""
    n_rows = len(problem.labels)
    if not problem.has_whole_weights:
        return np.ones(n_rows)
    return problem.weights * min(1, MOST_COPIES * n_rows / problem.total_weight)


def _class_factors(points: Points, problem: Problem) -> np.ndarray:
    """Each class's weight of one observation. Whole weights are copies, but for a shared factor."""
    weights, sizes = points.weights, points.sizes
    if not problem.has_whole_weights or problem.total_weight >= 2**53:
        by_class = zip(weights.T, sizes.T, strict=True)
        return np.array([np.median(own[count > 0] / count[count > 0]) for own, count in by_class])
    shared = np.gcd.reduce(weights.astype(np.int64))
    factors = np.where(np.count_nonzero(sizes, axis=0) >= TELLING_POINTS, shared, 1)
    factors = factors / factors.min()
    return factors * max(1, (weights.sum(axis=0) / factors).sum() / (MOST_COPIES * sizes.sum()))
