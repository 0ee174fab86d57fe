"""Fit a foreign class, and find out what kind of model it made."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeClassifier

from cgbench.data.splits import Split
from cgbench.experiment.foreign.arguments import FRAME, TIME_LIMIT, constructor_arguments, input_of
from cgbench.experiment.foreign.claims import Measured, has_claims, read_claims
from cgbench.experiment.methods import CLASS_WEIGHT, used_up
from cgbench.experiment.storage.record import REMARKS, TUNING
from cgbench.search.goal import Goal
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Tree

LEAF_COUNTS = ("get_n_leaves", "n_leaves_", "n_leaves", "num_leaves_")
SUM_TOLERANCE = 1e-3  # for probabilities that were computed in float32, or rounded
ANSWER_DECIMALS = 6  # Probabilities that differ by less may be one leaf's.


@dataclass(frozen=True, eq=False)
class ForeignModel:
    """A fitted classifier, which knows the `classes` of its training rows as 0, 1, ...

    `given` makes its input from features, as a copy: a learner that changes its input is still
    scored on the true rows. `n_leaves` counts them all, and `tree` predicts just as it does.
    It took `seconds` to fit.
    """

    classifier: Any
    classes: np.ndarray
    given: Callable[[np.ndarray], Any]
    n_leaves: int | None
    seconds: float
    tree: Tree | None = None

    def predict(self, features: np.ndarray) -> np.ndarray:
        predicted = np.ravel(self.classifier.predict(self.given(features)))
        is_known = np.isin(predicted, np.arange(len(self.classes)))
        if len(predicted) != len(features) or not is_known.all():
            raise ValueError("predict must return one of the training labels for each row")
        return self.classes[predicted.astype(np.intp)]

    def probabilities(self, features: np.ndarray, n_classes: int) -> np.ndarray:
        """By [row, class]; 0 for a class that training lacked. Raises if it has none to give."""
        shares = np.asarray(self.classifier.predict_proba(self.given(features)), dtype=float)
        if not (
            shares.shape == (len(features), len(self.classes))
            and (shares >= 0).all()
            and np.allclose(shares.sum(axis=1), 1, rtol=0, atol=SUM_TOLERANCE)
        ):
            raise ValueError("predict_proba must give each row a share for each training label")
        order = np.ravel(getattr(self.classifier, "classes_", range(len(self.classes))))
        probabilities = np.zeros((len(features), n_classes))
        probabilities[:, self.classes[order.astype(np.intp)]] = shares
        return probabilities

    def count_answers(self, *parts: np.ndarray) -> int:
        """The distinct classes, or rows of probabilities, that it gives. A leaf gives only one."""
        count = len(np.unique(np.concatenate([*map(self.predict, parts)])))
        with suppress(Exception):  # It need not have probabilities.
            shares = np.vstack([self.probabilities(rows, self.classes[-1] + 1) for rows in parts])
            count = max(count, len(np.unique(shares.round(ANSWER_DECIMALS), axis=0)))
        return count


def fit_foreign(
    classifier: type,
    problem: Problem,
    parameters: Mapping[str, Any],
    split: Split,
) -> Fit:
    """Fit with `parameters`, and with the depth, seed and time limit if the class takes them."""
    given: Callable[[np.ndarray], Any] = np.ndarray.copy
    if input_of(classifier, parameters) == FRAME:
        given = partial(_as_frame, split)
    # XGBoost refuses labels that skip a class, as when no training row has a rare one.
    classes, labels = np.unique(problem.labels, return_inverse=True)
    arguments = constructor_arguments(
        classifier, parameters, problem.depth, problem.seed, problem.time_limit
    )
    if isinstance(weights := arguments.get(CLASS_WEIGHT), Mapping):
        renumbered = {new: weights[old] for new, old in enumerate(classes) if old in weights}
        arguments[CLASS_WEIGHT] = renumbered or None
    start = perf_counter()
    fitted = classifier(**arguments)
    fitted.fit(given(problem.features), labels.astype(problem.labels.dtype))
    seconds = perf_counter() - start
    was_cut_short = parameters.get(TIME_LIMIT.key) and used_up(problem.time_limit, seconds)
    model = ForeignModel(fitted, classes, given, _reported_leaves(fitted), seconds)
    return Fit(model, "time-limit" if was_cut_short else "done")


def inspected(
    fit: Fit, problem: Problem, parameters: Mapping[str, Any], split: Split
) -> tuple[Fit, dict[str, Any] | None]:
    """With the model's tree and what it says of its search, and the coverage of that.

    This is no part of the fit's time.
    """
    model = fit.model
    assert isinstance(model, ForeignModel)
    # A `Tree` would not send the missing values where the classifier does.
    has_missing = np.isnan(split.train_features).any() or np.isnan(split.test_features).any()
    if not (has_missing or input_of(type(model.classifier), parameters) == FRAME):
        model = replace(model, tree=_as_tree(model, problem, split))
    if model.tree is not None and isinstance(model.classifier.tree_, Tree):
        model = replace(model, n_leaves=model.tree.n_leaves)
    if not has_claims(model.classifier):
        return replace(fit, model=model), None
    claims = read_claims(model.classifier, _measured(model, problem))
    tuning = fit.details.get(TUNING, {})
    status = claims.status if claims.status in ("optimal", "time-limit") else fit.status
    history = [(tuning.get("seconds", 0) + at, best, top) for at, best, top in claims.history]
    details = fit.details | ({REMARKS: claims.remarks} if claims.remarks else {})
    status = "time-limit" if tuning.get("cut_short") else status
    return Fit(model, status, claims.bound, details, history=history), claims.coverage


def _measured(model: ForeignModel, problem: Problem) -> Measured:
    goal = goal_of_costs(model.tree)
    gains = np.array(goal.gains or np.eye(problem.n_classes))
    return Measured(
        score=problem.score(model, goal.gains),
        of_a_leaf=float((problem.class_totals @ gains).max()),
        ceiling=goal.ceiling(problem),
        leaves=model.n_leaves,
        seconds=model.seconds,
        has_whole_weights=problem.has_whole_weights and goal.costs is None,
    )


def goal_of_costs(tree: Tree | None) -> Goal:
    """Only a stored tree says which classes a foreign learner's costs speak of."""
    has_costs = tree is not None and tree.costs is not None
    return Goal(0, costs=tuple(map(tuple, tree.to_dict()["costs"])) if tree and has_costs else None)


def _as_frame(split: Split, features: np.ndarray) -> pd.DataFrame:
    """For `input=frame`: the one-hot features of each text column become a categorical column."""
    columns, start, terms = {}, 0, split.terms
    for kind in split.train.kinds:
        if kind.n_categories:
            places = start + np.array(kind.order or range(kind.n_categories))
            is_hot = features[:, places] == 1
            codes = np.where(is_hot.any(axis=1), is_hot.argmax(axis=1), -1)
            names = [terms[at].category for at in places]
            columns[terms[start].column] = pd.Categorical.from_codes(codes, names, bool(kind.order))
        else:
            columns[terms[start].feature_name] = features[:, start]
        start += kind.n_categories or 1
    return pd.DataFrame(columns, copy=True)


def _as_tree(model: ForeignModel, problem: Problem, split: Split) -> Tree | None:
    """A `Tree` if it is known to predict as the classifier does. No value may be missing."""
    fitted, classes = model.classifier, model.classes
    if _is_sklearn_tree(fitted, len(classes)):
        tree, n_features = Tree.from_sklearn(fitted, len(classes)), fitted.tree_.n_features
        is_own = type(fitted).predict is DecisionTreeClassifier.predict
    elif isinstance(getattr(fitted, "tree_", None), Tree):  # as our estimators have it
        tree, n_features = fitted.tree_, getattr(fitted, "n_features_in_", None)
        is_own = tree.weights.shape[1] == len(classes)
    else:
        return None
    if not is_own or n_features != problem.features.shape[1]:
        return None
    if len(classes) < problem.n_classes:
        if tree.has_decisions:
            return None
        places = np.eye(problem.n_classes, dtype=int)[classes]
        by_class = {name: vars(tree)[name] for name in ("weights", "probabilities", "counts")}
        widened = {name: own @ places for name, own in by_class.items() if own is not None}
        tree = replace(tree, label=classes[tree.label].astype(np.intp), **widened)
    # A subclass may predict in a way of its own, or from features of its own making.
    is_plain = type(fitted) is DecisionTreeClassifier or all(
        np.array_equal(tree.predict(rows), model.predict(rows))
        for rows in (problem.features, split.test_features)
    )
    return tree if is_plain else None


def _is_sklearn_tree(fitted: Any, n_classes: int) -> bool:
    return (
        isinstance(fitted, DecisionTreeClassifier)
        and hasattr(fitted, "tree_")
        and getattr(fitted, "is_categorical_", None) is None
        and np.array_equal(getattr(fitted, "classes_", ()), np.arange(n_classes))
    )


def _reported_leaves(fitted: Any) -> int | None:
    """The model's own count, or that of its `tree_`. A constructor's argument is only a limit."""
    arguments = inspect.signature(type(fitted)).parameters
    for owner in (fitted, getattr(fitted, "tree_", None)):
        for name in LEAF_COUNTS:
            # The count is a bonus: a model that cannot give it still has its scores.
            with suppress(Exception):
                count = getattr(owner, name)
                count = count() if callable(count) else count
                is_limit = owner is fitted and name in arguments
                if isinstance(count, Integral) and int(count) > 0 and not is_limit:
                    return int(count)
    return None
