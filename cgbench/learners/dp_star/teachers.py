"""The teachers that see rows as places in a `Space`. Weights are usually 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.special import log_softmax, softmax
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.tree import DecisionTreeRegressor, ExtraTreeRegressor

from cgbench.learners.dp_star.points import Points
from cgbench.search.libraries import MANY_CLASSES, in_library

Predict = Callable[[np.ndarray], np.ndarray]
Check = Callable[[], None]  # raises `OutOfTime`

FOREST_POINTS, FEWEST_TREES, MOST_TREES = 60_000, 30, 100  # The first is over all its trees.
TREE_CELLS = 200_000  # a tree's leaves times the classes
KERNEL_POINTS, KERNEL_BATCH = 1_000, 250
KERNEL_WIDTHS, RIDGES = (0.5, 2.0), (0.05, 0.5)
SHARPNESSES = np.geomspace(0.25, 32, 22)
FOLDS = TURNS = 5
LOGISTIC_STEPS = 40  # It need not converge. Older scikit-learns do not name the steps.
# scikit-learn 1.10 warns of `C`, and wants its inverse.
LOGISTIC_PENALTY = (
    {"alpha": 1 / 0.3} if "alpha" in LogisticRegression().get_params() else {"C": 0.3}
)
NOT_CONVERGED = rf"lbfgs failed to converge (after {LOGISTIC_STEPS} |\()"


@dataclass(frozen=True, eq=False)
class Teacher:
    """`held_out` has each point's class probabilities from a fit that did not see the point.

    `predict` takes places in the `Space`, unless the teacher `takes_columns` as they are.
    """

    predict: Predict
    held_out: np.ndarray
    takes_columns: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Forest(Teacher):
    importance: np.ndarray


def forest(points: Points, is_extra: bool, rng: np.random.Generator, check: Check) -> Forest:
    """Extra trees or a random forest. Regression on the class shares is Gini's criterion."""
    n_points, features = len(points), np.ascontiguousarray(points.features, np.float32)
    tree_class, tried = (ExtraTreeRegressor, 0.33) if is_extra else (DecisionTreeRegressor, "sqrt")
    least_leaf = 1 + points.weights.size // TREE_CELLS
    sums, counts = np.zeros(points.weights.shape), np.zeros(n_points)
    trees, state = [], np.random.RandomState(rng.integers(2**32))
    for _ in range(int(np.clip(FOREST_POINTS // n_points, FEWEST_TREES, MOST_TREES))):
        check()
        drawn = rng.random(n_points) < 0.75 if is_extra else rng.poisson(1, n_points)
        if points.groups is not None:
            _, first, group = np.unique(points.groups, return_index=True, return_inverse=True)
            drawn = drawn[first][group]
        if drawn.any():
            model = tree_class(max_features=tried, min_samples_leaf=least_leaf, random_state=state)
            weights = (drawn * points.mass)[drawn > 0]
            given = None if (weights == 1).all() else weights  # Checking them takes long.
            with in_library(), config_context(skip_parameter_validation=True):
                model.fit(features[drawn > 0], points.shares[drawn > 0], given, check_input=False)
            trees.append(tree := model.tree_)
            sums[drawn == 0] += tree.predict(features[drawn == 0])[:, :, 0]
            counts += drawn == 0

    def predict(rows: np.ndarray) -> np.ndarray:
        return in_turns([partial(ask, trees[at::TURNS]) for at in range(TURNS)], rows)

    def ask(some: list[Any], rows: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(rows, np.float32)
        return reduce(np.add, (tree.predict(rows) for tree in some))[:, :, 0] / len(some)

    importance = np.mean([tree.compute_feature_importances() for tree in trees], axis=0)
    held_out = (sums + 1e-3 * points.prior) / (counts + 1e-3)[:, None]
    return Forest(predict, held_out, importance=np.maximum(importance, 0))


def kernel_ridge(points: Points, relevance: np.ndarray, check: Check) -> Teacher:
    """A Gaussian kernel. Leaving points out has a closed form, which chooses its settings."""
    known, prior = points[:KERNEL_POINTS], points.prior
    scale = relevance / np.sqrt(2 * (points.features * relevance).var(axis=0).sum() + 1e-12)
    places, targets = known.features * scale, known.shares - prior
    with in_library():
        distances, fits = euclidean_distances(places, squared=True), []
    for width, ridge in product(KERNEL_WIDTHS, RIDGES):
        check()
        gram = np.exp(-width * distances) + np.diag(ridge / known.mass)
        root = lapack.dtrtri(cholesky(gram, lower=True), lower=True)[0]
        coefficients = root.T @ (root @ targets)
        left_out = known.shares - _left_out_errors(root, coefficients, known.groups)
        loss, sharpness = min((_loss(known, left_out, factor), factor) for factor in SHARPNESSES)
        fits.append((loss, width, sharpness, coefficients, left_out))
    _, width, sharpness, coefficients, left_out = min(fits, key=lambda fit: fit[0])
    factors = width * np.vstack([2 * places.T, -np.ones(len(places)), -(places**2).sum(axis=1)])

    def predict(rows: np.ndarray) -> np.ndarray:
        scores = np.empty((len(rows), len(prior)))
        for first in range(0, len(rows), KERNEL_BATCH):
            batch = slice(first, first + KERNEL_BATCH)
            exponents = _with_squares(rows[batch] * scale) @ factors
            scores[batch] = np.exp(exponents, out=exponents) @ coefficients
        return softmax(sharpness * (scores + prior), axis=1)

    others = predict(points.features[KERNEL_POINTS:]) if len(points) > len(known) else targets[:0]
    return Teacher(predict, np.vstack([softmax(sharpness * left_out, axis=1), others]))


def _left_out_errors(
    root: np.ndarray, coefficients: np.ndarray, groups: np.ndarray | None
) -> np.ndarray:
    """Of each point when it, or its whole group, is left out. `root.T @ root` is the inverse."""
    if groups is None:
        return coefficients / (root**2).sum(axis=0)[:, None]
    errors = np.empty(coefficients.shape)
    for own in groups == np.unique(groups)[:, None]:
        errors[own] = np.linalg.solve(root[:, own].T @ root[:, own], coefficients[own])
    return errors


def _with_squares(rows: np.ndarray) -> np.ndarray:
    """So that one product of matrices gives the squared distances."""
    return np.column_stack([rows, (rows**2).sum(axis=1), np.ones(len(rows))])


def logistic_regression(points: Points, check: Check) -> Teacher:
    def fit(fold: Points) -> Predict:
        features, labels, weights = _as_rows(fold)
        if len(classes := np.unique(labels)) == 1:
            return lambda rows: np.tile(fold.prior, (len(rows), 1))
        with in_library(NOT_CONVERGED, MANY_CLASSES):
            model = LogisticRegression(**LOGISTIC_PENALTY, max_iter=LOGISTIC_STEPS).fit(
                features, labels, weights
            )
        predict = in_library()(model.predict_proba)
        return lambda rows: predict(rows) @ np.eye(fold.weights.shape[1])[classes]

    return cross_fitted(points, fit, check)


def cross_fitted(points: Points, fit: Callable[[Points], Predict], check: Check) -> Teacher:
    """The mean of the models of stratified folds."""
    folds, models, held_out = folds_of(points), [], np.empty(points.weights.shape)
    for fold in np.unique(folds):
        check()
        models.append(fit(points[folds != fold]))
        held_out[folds == fold] = models[-1](points.features[folds == fold])
    return Teacher(partial(in_turns, models), held_out)


def folds_of(points: Points) -> np.ndarray:
    """Each point's fold. Every class is dealt out evenly, and a group goes by its main class."""
    if (
        points.groups is not None
        and (group := np.unique(points.groups, return_inverse=True)[1]).any()
    ):
        weights = np.zeros((group.max() + 1, points.weights.shape[1]))
        np.add.at(weights, group, points.weights)
        return folds_of(Points(weights, weights, weights))[group]
    return np.argsort(np.argsort(points.weights.argmax(axis=1), kind="stable")) % FOLDS


def in_turns(models: list[Predict], rows: np.ndarray) -> np.ndarray:
    """Each row is answered by one model. A leaf has many rows, and so still gets their mean."""
    answers = [model(rows[at :: len(models)]) for at, model in enumerate(models[: len(rows)])]
    found = np.empty((len(rows), answers[0].shape[1]))
    for at, answer in enumerate(answers):
        found[at :: len(models)] = answer
    return found


def _as_rows(points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    point, labels = np.nonzero(points.weights)
    return points.features[point], labels, points.weights[point, labels]


def _loss(points: Points, scores: np.ndarray, sharpness: float) -> float:
    """The log loss, with a small price that keeps perfect scores from becoming certain."""
    return 0.02 * sharpness - (points.weights * log_softmax(sharpness * scores, axis=1)).sum()
