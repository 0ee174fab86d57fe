"""`cgh`, `dp-plus` and `dp-star` as scikit-learn classifiers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_array, check_random_state, compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from cgbench.learners.cart import sklearn_tree
from cgbench.learners.colgen import fit_cgh
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.dp_star import fit_dp_star
from cgbench.learners.parameters import (
    MAX_SEED,
    SOLVERS,
    CghParameters,
    DpPlusParameters,
    DpStarParameters,
    Parameters,
    check_number,
    check_time_limit,
)
from cgbench.learners.problem import Fit, Problem
from cgbench.learners.team import available_cores
from cgbench.learners.warm_up import warm_up
from cgbench.trees import Tree, export

MAX_THREADS = 4096

ClassWeight = str | Mapping[Any, float] | None


class _TreeClassifier(ClassifierMixin, BaseEstimator):
    """Turns any labels and weights into a `Problem`, and its `Fit` into fitted attributes."""

    _learner: ClassVar[tuple[Callable[[Problem, Any], Fit], type[Parameters]]]
    max_depth: int
    time_limit: float
    class_weight: ClassWeight
    random_state: Any

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn a tree from rows, their labels and, if given, their weights."""
        learn, parameter_type = self._learner
        parameters = parameter_type.taken_from(self.get_params())
        depth = parameters.check_depth("max_depth", self.max_depth)
        time_limit = check_time_limit("time_limit", self.time_limit)
        fraction = getattr(self, "min_weight_fraction_leaf", 0)
        fraction = check_number("min_weight_fraction_leaf", fraction, 0, 0.5, whole=False)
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
            depth=depth,
            seed=_seed(self.random_state),
            time_limit=time_limit,
            solver=solver,
            n_threads=_n_threads(getattr(self, "n_jobs", None)),
        )
        warm_up(learn, parameter_type())
        fit = learn(problem, parameters)
        penalty = getattr(parameters, "leaf_penalty", 0.0)
        if fraction:
            fit = _pruned(
                fit, problem, fraction, getattr(parameters, "min_samples_leaf", 1), penalty
            )
        assert isinstance(fit.model, Tree)
        self.tree_ = fit.model
        self.status_, self.details_ = fit.status, fit.details
        self.objective_ = problem.penalised_score(self.tree_, penalty)
        self.bound_ = problem.total_weight if fit.bound is None else fit.bound
        return self

    def predict(self, X: Any) -> np.ndarray:
        leaves = self.apply(X)
        return self.classes_[self.tree_.label[leaves]]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in the row's leaf; smoothed by `dp-star`."""
        leaves = self.apply(X)
        return self.tree_.class_probabilities()[leaves]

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
    """The tree that fits the training rows best, by a search over all thresholds (`dp-plus`).

    Parameters
    ----------
    max_depth : 1 to 10.
    effort : The work allowed, in billions of steps. Unlike a time limit, it gives the same tree
        on every run.
    time_limit : Seconds after which the best tree so far is returned. Sorting the table and
        growing CART's tree are always finished.
    min_samples_leaf : The fewest rows in a leaf. It holds inside the search.
    leaf_penalty : The weight of right rows that a further leaf must gain. It holds inside the
        search too.
    min_weight_fraction_leaf : Prunes light leaves after the search, which may cost the proof.
    class_weight : `"balanced"`, or a weight for each class.
    n_jobs : Threads; -1 is all cores. It never changes the tree.
    random_state : Breaks the ties of CART's tree, and draws the samples of a tall table.

    The fitted attributes are those of `CGTreeClassifier`; `objective_` is less the penalties.
    `optimal` here means that no allowed tree of this depth is better; without that proof, `bound_`
    is the total weight.
    """

    _learner = (fit_dp_plus, DpPlusParameters)
    # Estimators that were pickled before these parameters existed have none of their own.
    min_samples_leaf: int = DpPlusParameters.min_samples_leaf
    leaf_penalty: float = DpPlusParameters.leaf_penalty
    n_jobs: int | None = None

    def __init__(
        self,
        max_depth: int = 3,
        *,
        effort: float = DpPlusParameters.effort,
        time_limit: float = 600.0,
        min_samples_leaf: int = DpPlusParameters.min_samples_leaf,
        leaf_penalty: float = DpPlusParameters.leaf_penalty,
        min_weight_fraction_leaf: float = 0.0,
        class_weight: ClassWeight = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.effort = effort
        self.time_limit = time_limit
        self.min_samples_leaf = min_samples_leaf
        self.leaf_penalty = leaf_penalty
        self.min_weight_fraction_leaf = min_weight_fraction_leaf
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.random_state = random_state


class DPStarTreeClassifier(_TreeClassifier):
    """One small tree that is meant to classify new rows, with nothing to tune (`dp-star`).

    Parameters
    ----------
    max_depth : 1 to 10. The tree uses as few of its leaves as the rows justify.
    effort : The work allowed for the search on a table of 6,000 rows or more, in billions of
        steps. A smaller table gets a part of it.
    time_limit : Seconds after which the best tree so far is returned. If the teachers need more
        than 60% of them, the tree is searched on the training rows alone.
    min_samples_leaf : The fewest real training rows in a leaf.
    class_weight : `"balanced"`, or a weight for each class.
    n_jobs : Threads; -1 is all cores. It never changes the tree.
    random_state : Seeds the teachers and the made-up rows. The same number gives the same tree.

    After `fit`: `tree_`, whose counts are the real rows'; `objective_`, the weight of those that
    it gets right; `status_` (`done` or `time-limit`); and in `details_` what it chose. It claims
    no proof, so `bound_` is the total weight.
    """

    _learner = (fit_dp_star, DpStarParameters)

    def __init__(
        self,
        max_depth: int = 3,
        *,
        effort: float = DpStarParameters.effort,
        time_limit: float = 600.0,
        min_samples_leaf: int = DpStarParameters.min_samples_leaf,
        class_weight: ClassWeight = None,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.effort = effort
        self.time_limit = time_limit
        self.min_samples_leaf = min_samples_leaf
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.random_state = random_state


def _pruned(fit: Fit, problem: Problem, fraction: float, min_rows: int, penalty: float) -> Fit:
    """Without leaves under `fraction` of the weight, or CART's such tree if that is better."""
    assert isinstance(fit.model, Tree)
    score = partial(problem.penalised_score, leaf_penalty=penalty)
    pruned = problem.tree(fit.model.branches(), fraction * problem.total_weight)
    if score(pruned) >= score(fit.model):
        return replace(fit, model=pruned)
    cart = sklearn_tree(problem, min_weight_fraction_leaf=fraction, min_samples_leaf=min_rows)
    status = "done" if fit.status == "optimal" else fit.status
    return replace(fit, model=max(pruned, cart, key=score), status=status)


def _seed(random_state: Any) -> int:
    """A number stays as it is, so that the start is CART's tree with the same `random_state`."""
    if random_state in (None, np.random) or isinstance(random_state, np.random.RandomState):
        return int(check_random_state(random_state).randint(MAX_SEED, dtype=np.int64))
    return check_number("random_state", random_state, 0, MAX_SEED, whole=True)


def _n_threads(n_jobs: Any) -> int:
    """As in scikit-learn: `None` is one, -1 all cores, -2 all but one. Never more than all."""
    if n_jobs is None:
        return 1
    if (count := check_number("n_jobs", n_jobs, -MAX_THREADS, MAX_THREADS, whole=True)) == 0:
        raise ValueError("n_jobs must not be 0: give a number of threads, or -1 for all cores")
    return min(count, available_cores()) if count > 0 else max(1, available_cores() + 1 + count)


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
    with np.errstate(over="ignore"):
        if not np.isfinite(weights.sum()):
            raise ValueError("The sum of the weights is too large for a float. Scale them down")
    if not weights.any():
        raise ValueError("Sample weights must contain at least one non-zero number")
    return weights
