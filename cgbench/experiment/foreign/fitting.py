"""Fit a foreign class, and find out what kind of model it made."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from cgbench.experiment.foreign.arguments import TIME_LIMIT, constructor_arguments
from cgbench.experiment.methods import CLASS_WEIGHT, used_up
from cgbench.learners.problem import Fit, Problem
from cgbench.trees import Tree

LEAF_COUNTS = ("get_n_leaves", "n_leaves_", "n_leaves", "num_leaves_")


@dataclass(frozen=True, eq=False)
class ForeignModel:
    """A fitted classifier, which knows the `classes` of its training rows as 0, 1, ..."""

    classifier: Any
    classes: np.ndarray
    n_leaves: int | None

    def predict(self, features: np.ndarray) -> np.ndarray:
        predicted = np.ravel(self.classifier.predict(features.copy()))
        is_known = np.isin(predicted, np.arange(len(self.classes)))
        if len(predicted) != len(features) or not is_known.all():
            raise ValueError("predict must return one of the training labels for each row")
        return self.classes[predicted.astype(np.intp)]


def fit_foreign(classifier: type, problem: Problem, parameters: Mapping[str, Any]) -> Fit:
    """Fit with `parameters`, and with those of the problem's terms that the class takes."""
    # XGBoost refuses labels with a gap, which a rare class leaves when no training row has it.
    classes, labels = np.unique(problem.labels, return_inverse=True)
    arguments = constructor_arguments(
        classifier, parameters, problem.depth, problem.seed, problem.time_limit
    )
    if isinstance(weights := arguments.get(CLASS_WEIGHT), Mapping):
        renumbered = {new: weights[old] for new, old in enumerate(classes) if old in weights}
        arguments[CLASS_WEIGHT] = renumbered or None
    start = perf_counter()
    fitted = classifier(**arguments)
    # A copy, so that a learner which changes its input is still scored on the true rows.
    fitted.fit(problem.features.copy(), labels.astype(problem.labels.dtype))
    seconds = perf_counter() - start
    was_cut_short = parameters.get(TIME_LIMIT.key) and used_up(problem.time_limit, seconds)
    return Fit(_model(fitted, classes, problem), "time-limit" if was_cut_short else "done")


def _model(fitted: Any, classes: np.ndarray, problem: Problem) -> Tree | ForeignModel:
    """A `Tree` if it is known to predict as the fitted classifier does."""
    if not _is_sklearn_tree(fitted, len(classes)):
        return ForeignModel(fitted, classes, _told_leaves(fitted))
    tree = _renumbered(Tree.from_sklearn(fitted, len(classes)), classes, problem.n_classes)
    model = ForeignModel(fitted, classes, tree.n_leaves)
    if type(fitted) is DecisionTreeClassifier:
        return tree
    # A subclass may predict in a way of its own, or from features of its own making.
    is_plain = (
        type(fitted).predict is DecisionTreeClassifier.predict
        and fitted.tree_.n_features == problem.features.shape[1]
        and np.array_equal(tree.predict(problem.features), model.predict(problem.features))
    )
    return tree if is_plain else model


def _is_sklearn_tree(fitted: Any, n_classes: int) -> bool:
    return (
        isinstance(fitted, DecisionTreeClassifier)
        and hasattr(fitted, "tree_")
        and np.array_equal(getattr(fitted, "classes_", ()), np.arange(n_classes))
    )


def _renumbered(tree: Tree, classes: np.ndarray, n_classes: int) -> Tree:
    weights = np.zeros((len(tree.weights), n_classes))
    weights[:, classes] = tree.weights
    return replace(tree, label=classes[tree.label].astype(np.intp), weights=weights)


def _told_leaves(fitted: Any) -> int | None:
    """The model's own count, or that of its `tree_`. A constructor's argument is only a wish."""
    wishes = inspect.signature(type(fitted)).parameters
    for owner in (fitted, getattr(fitted, "tree_", None)):
        for name in LEAF_COUNTS:
            # The count is a bonus: a model that cannot give it still has its scores.
            with suppress(Exception):
                told = getattr(owner, name)
                told = told() if callable(told) else told
                is_wish = owner is fitted and name in wishes
                if isinstance(told, Integral) and int(told) > 0 and not is_wish:
                    return int(told)
    return None
