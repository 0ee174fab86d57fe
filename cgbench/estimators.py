"""`cgh` and `dp-plus` as scikit-learn classifiers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_array, check_random_state, compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from cgbench.learners.cart import sklearn_tree
from cgbench.learners.colgen import fit_cgh
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import (
    MAX_SEED,
    SOLVERS,
    CghParameters,
    DpPlusParameters,
    Parameters,
    check_depth,
    check_number,
    check_time_limit,
)
from cgbench.learners.problem import Fit, Problem
from cgbench.learners.warm_up import warm_up
from cgbench.trees import Tree, export

ClassWeight = str | Mapping[Any, float] | None


class _TreeClassifier(ClassifierMixin, BaseEstimator):
    """Turns any labels and weights into a `Problem`, and its `Fit` into fitted attributes."""

    _learner: ClassVar[tuple[Callable[[Problem, Any], Fit], type[Parameters]]]
    max_depth: int
    time_limit: float
    min_weight_fraction_leaf: float
    class_weight: ClassWeight
    random_state: Any

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the tree that gets the most weight of the rows right."""
        learn, parameter_type = self._learner
        parameters = parameter_type.taken_from(self.get_params())
        check_depth("max_depth", self.max_depth)
        check_time_limit("time_limit", self.time_limit)
        check_number("min_weight_fraction_leaf", self.min_weight_fraction_leaf, 0, 0.5, whole=False)
        if (solver := getattr(self, "solver", "cbc")) not in SOLVERS:
            raise ValueError(f"solver must be one of {SOLVERS}, not {solver!r}")
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        weights = _row_weights(y, sample_weight, self.class_weight)
        counted = slice(None) if weights.all() else weights > 0
        problem = Problem(
            features=X[counted],
            labels=labels[counted],
            weights=weights[counted],
            n_classes=len(self.classes_),
            depth=int(self.max_depth),
            seed=_seed(self.random_state),
            time_limit=self.time_limit,
            solver=solver,
        )
        warm_up(learn, parameter_type())
        fit = learn(problem, parameters)
        if self.min_weight_fraction_leaf:
            fit = _pruned(fit, problem, self.min_weight_fraction_leaf)
        self.tree_: Any = fit.model
        self.status_, self.details_ = fit.status, fit.details
        self.objective_ = problem.score(self.tree_)
        self.bound_ = problem.total_weight if fit.bound is None else fit.bound
        return self

    def predict(self, X: Any) -> np.ndarray:
        leaves = self.apply(X)
        return self.classes_[self.tree_.label[leaves]]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in the row's leaf."""
        leaves = self.apply(X)
        weights = self.tree_.weights[leaves]
        return weights / weights.sum(axis=1, keepdims=True)

    def apply(self, X: Any) -> np.ndarray:
        """The leaf that each row reaches."""
        check_is_fitted(self)
        return self.tree_.apply(validate_data(self, X, dtype=np.float64, reset=False))

    def export_text(self) -> str:
        return export.to_text(*self._named_tree())

    def export_dot(self) -> str:
        return export.to_dot(*self._named_tree())

    def export_svg(self) -> str:
        return export.to_svg(*self._named_tree())

    def _named_tree(self) -> tuple[Any, list[str], list[str]]:
        check_is_fitted(self)
        unnamed = [f"x{column}" for column in range(self.n_features_in_)]
        features = list(getattr(self, "feature_names_in_", unnamed))
        return self.tree_, features, [str(label) for label in self.classes_]


class CGTreeClassifier(_TreeClassifier):
    """The paper's column generation heuristic (`cgh`).

    `sample_fraction`, `patience`, `root_splits` and `node_splits` are Algorithm 1's alpha, tau and
    q; `None` takes the paper's formula. `solver` is `"cbc"` or `"highs"`.
    `min_weight_fraction_leaf` prunes light leaves after the search; the bound ignores it.

    After `fit`: `tree_`; `objective_`, the weight of the training rows that it gets right;
    `bound_` on that over the sampled splits; `status_` (`optimal`, `done` or `time-limit`); and
    `details_` of the run.
    """

    _learner = (fit_cgh, CghParameters)

    def __init__(
        self,
        max_depth: int = 3,
        *,
        time_limit: float = 600.0,
        solver: str = "cbc",
        sample_fraction: float = CghParameters.sample_fraction,
        patience: int = CghParameters.patience,
        root_splits: int | None = None,
        node_splits: int | None = None,
        min_weight_fraction_leaf: float = 0.0,
        class_weight: ClassWeight = None,
        random_state: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.time_limit = time_limit
        self.solver = solver
        self.sample_fraction = sample_fraction
        self.patience = patience
        self.root_splits = root_splits
        self.node_splits = node_splits
        self.min_weight_fraction_leaf = min_weight_fraction_leaf
        self.class_weight = class_weight
        self.random_state = random_state


class DPTreeClassifier(_TreeClassifier):
    """Dynamic programming over all thresholds (`dp-plus`), within `effort` billion steps.

    The fitted attributes are those of `CGTreeClassifier`. `optimal` here means that no tree of
    this depth is better; without that proof, `bound_` is the total weight.
    """

    _learner = (fit_dp_plus, DpPlusParameters)

    def __init__(
        self,
        max_depth: int = 3,
        *,
        effort: float = DpPlusParameters.effort,
        time_limit: float = 600.0,
        min_weight_fraction_leaf: float = 0.0,
        class_weight: ClassWeight = None,
        random_state: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.effort = effort
        self.time_limit = time_limit
        self.min_weight_fraction_leaf = min_weight_fraction_leaf
        self.class_weight = class_weight
        self.random_state = random_state


def _pruned(fit: Fit, problem: Problem, fraction: float) -> Fit:
    """Without leaves under `fraction` of the weight, or CART's such tree if that is better."""
    assert isinstance(fit.model, Tree)
    pruned = problem.tree(fit.model.branches(), fraction * problem.total_weight)
    if problem.score(pruned) >= problem.score(fit.model):
        return replace(fit, model=pruned)
    tree = max(pruned, sklearn_tree(problem, min_weight_fraction_leaf=fraction), key=problem.score)
    return replace(fit, model=tree, status="done" if fit.status == "optimal" else fit.status)


def _seed(random_state: Any) -> int:
    """An integer stays as it is, so that the start is CART's tree with the same `random_state`."""
    generator = check_random_state(random_state)
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(generator.randint(MAX_SEED, dtype=np.int64))


def _row_weights(y: np.ndarray, sample_weight: Any, class_weight: ClassWeight) -> np.ndarray:
    weights = np.ones(len(y))
    if sample_weight is not None:
        given = np.full(len(y), sample_weight) if np.isscalar(sample_weight) else sample_weight
        weights = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
        if weights.shape != y.shape:
            raise ValueError(f"sample_weight has shape {weights.shape}, but y has {y.shape}")
    if class_weight is not None:
        weights = weights * compute_sample_weight(class_weight, y)
    if (weights < 0).any():
        raise ValueError("Negative values in sample_weight or class_weight are not allowed")
    if not weights.any():
        raise ValueError("Sample weights must contain at least one non-zero number")
    return weights
