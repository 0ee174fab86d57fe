"""What the estimators share."""

import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from cgbench.data.fills import fill_values
from cgbench.data.recipe import Reading, one_hot_blocks, terms_of
from cgbench.data.user.formats.frames import as_pandas
from cgbench.data.user.names import distinct_names
from cgbench.errors import listed
from cgbench.estimators import arguments, inputs
from cgbench.learners.cart import sklearn_tree
from cgbench.learners.guest import tidy_warnings
from cgbench.learners.parameters import Parameters, check_time_limit
from cgbench.learners.problem import Fit, Problem
from cgbench.learners.warm_up import warm_up
from cgbench.trees import Tree, export
from cgbench.trees.terms import Term
from cgbench.trees.to_sklearn import as_sklearn, blurred_splits
from cgbench.trees.tree import NO_SPLIT


class TreeClassifier(ClassifierMixin, BaseEstimator):
    """Turns any rows, labels and weights into a `Problem`, and its `Fit` into attributes."""

    _learner: ClassVar[tuple[Callable[[Problem, Any], Fit], type[Parameters]]]
    max_depth: int
    time_limit: float
    class_weight: arguments.ClassWeight
    random_state: Any
    # Estimators that release 0.1.0 pickled have none of these of their own.
    _readings: tuple[Reading, ...] | None = None
    _fills: np.ndarray | None = None
    _node_rows: np.ndarray | None = None
    _tells_gaps = False
    _reads_any_frame = False  # Earlier ones took polars' dates as numpy's numbers, and still do.

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    @tidy_warnings()
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn a tree from rows, their labels and, if given, their weights.

        `X` is an array, a sparse matrix or a DataFrame. A missing number becomes its column's
        median. The DataFrame may be pandas', polars' or a pyarrow table; its text, categories and
        dates are read as `cgbench fit` reads them.
        """
        learn, parameter_type = self._learner
        parameters = parameter_type.taken_from(self.get_params())
        options = arguments.Options.taken_from(self.get_params() | asdict(parameters))
        terms = self._checked_terms(parameters, options)
        X = as_pandas(X)
        features, y, readings = inputs.training_rows(self, X, y)
        check_classification_targets(y)
        classes, labels = np.unique(y, return_inverse=True)
        weights = arguments.row_weights(y, sample_weight, self.class_weight)
        counted = slice(None) if weights.all() else weights > 0
        features, blocks = features[counted], one_hot_blocks(readings or ())
        gaps = np.flatnonzero(np.isnan(features.min(axis=0)))
        filled = _filled(features, fill_values(features, blocks, gaps)) if len(gaps) else features
        problem = Problem(filled, labels[counted], weights[counted], len(classes), **terms)

        warm_up(learn, parameter_type())
        fit = learn(problem, parameters)
        if options.min_weight_fraction_leaf:
            fit = _pruned(fit, problem, options)
        assert isinstance(fit.model, Tree)
        self.classes_, self.tree_ = classes, fit.model.with_margins(filled)
        self.status_, self.details_ = fit.status, fit.details
        self.objective_ = problem.penalised_score(self.tree_, options.leaf_penalty)
        self.bound_ = problem.total_weight if fit.bound is None else fit.bound
        self._readings, self._node_rows = readings, self.tree_.count_rows(filled)
        self._fills = fill_values(features, blocks, np.union1d(gaps, self.tree_.used_features))
        self._tells_gaps = isinstance(X, pd.DataFrame) or bool(len(gaps))
        self._reads_any_frame = True
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row."""
        leaves = self.apply(X)
        return self.classes_[self.tree_.label[leaves]]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in the row's leaf; smoothed by `dp-star`."""
        leaves = self.apply(X)
        return self.tree_.class_probabilities()[leaves]

    def apply(self, X: Any) -> np.ndarray:
        """The leaf that each row reaches."""
        features = self._filled_rows(X)
        return self.tree_.apply(features)

    def decision_path(self, X: Any) -> sparse.csr_matrix:
        """A sparse matrix of rows by nodes, with 1 where a row passes a node."""
        features = self._filled_rows(X)
        nodes, rows = zip(*self.tree_.visits(features), strict=True)
        places = np.concatenate(rows), np.repeat(nodes, [*map(len, rows)])
        ones = np.ones(len(places[0]), np.intp)
        return sparse.csr_matrix((ones, places), shape=(len(features), len(nodes)))

    def get_depth(self) -> int:
        """The most splits on the way to a leaf."""
        check_is_fitted(self)
        return self.tree_.depth

    def get_n_leaves(self) -> int:
        """The leaves of `tree_`. The printed rules may fold some."""
        check_is_fitted(self)
        return int(np.count_nonzero(self.tree_.feature == NO_SPLIT))

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each column's share of the fall in Gini impurity. Its categories count together."""
        terms = self._terms()
        shares = self.tree_.importances(len(terms))
        if self._readings is None:
            return shares
        places = {name: at for at, name in enumerate(distinct_names(inputs.column_names(self)))}
        return np.bincount([places[term.column] for term in terms], shares, self.n_features_in_)

    @tidy_warnings()
    def encode(self, X: Any) -> Any:
        """The numbers that `tree_` and `to_sklearn()` take: one-hot categories, dates as days.

        It is a DataFrame if the training rows had named columns. Missing values stay NaN.
        """
        features = self._rows(X)
        if (names := self._feature_names()) is None:
            return features
        return pd.DataFrame(features, X.index if isinstance(X, pd.DataFrame) else None, names)

    def to_sklearn(self) -> DecisionTreeClassifier:
        """An equal fitted `DecisionTreeClassifier`, with the same node numbers.

        If the training rows had text or dates, give it `encode(X)`. It rounds rows to float32, so
        this warns of a split between training values that float32 cannot tell apart.
        """
        terms, tree = self._terms(), self.tree_
        if blurred := [terms[f].column for f in np.unique(tree.feature[blurred_splits(tree)])]:
            warnings.warn(
                f"float32 cannot hold a threshold on {listed(blurred)}, so scikit-learn's tree "
                "sends some rows the other way. Subtract an offset from such a column and refit.",
                stacklevel=2,
            )
        fills = np.zeros(len(terms)) if self._fills is None else self._fills
        n_rows = np.ceil(tree.weights.sum(axis=1)) if self._node_rows is None else self._node_rows
        model = as_sklearn(tree, self.classes_, fills, n_rows)
        if (names := self._feature_names()) is not None:
            model.feature_names_in_ = np.array(names, object)
        return model

    def export_text(self) -> str:
        """The rules, indented."""
        return export.to_text(*self._named_tree())

    def export_dot(self) -> str:
        """The rules for Graphviz."""
        return export.to_dot(*self._named_tree())

    def export_svg(self) -> str:
        """The rules as a picture."""
        return export.to_svg(*self._named_tree())

    def _checked_terms(self, parameters: Parameters, options: arguments.Options) -> dict[str, Any]:
        """The fields of a `Problem` that are not its rows."""
        return {
            "depth": parameters.check_depth("max_depth", self.max_depth),
            "time_limit": check_time_limit("time_limit", self.time_limit),
            "seed": arguments.seed(self.random_state),
            "solver": options.solver,
            "n_threads": arguments.n_threads(options.n_jobs),
        }

    @tidy_warnings()
    def _rows(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        if self._reads_any_frame or self._readings:
            X = as_pandas(X)
        return inputs.new_rows(self, X, self._readings)

    def _filled_rows(self, X: Any) -> np.ndarray:
        features = self._rows(X)
        if not (features.size and np.isnan(features.min())):
            return features
        if self._fills is None:
            raise ValueError("X contains NaN. To fill it in, fit this unpickled estimator again.")
        return _filled(features, self._fills)

    def _terms(self) -> list[Term]:
        check_is_fitted(self)
        if self._readings is None:
            return [*map(Term, inputs.column_names(self))]
        return terms_of(self._readings)

    def _feature_names(self) -> list[str] | None:
        if not hasattr(self, "feature_names_in_"):
            return None
        names = [term.feature_name for term in self._terms()]
        return distinct_names(names) if self._readings else names

    def _named_tree(self) -> tuple[Tree, list[Term], list[str]]:
        terms = self._terms()
        if self._tells_gaps and self._fills is not None:
            terms = [replace(t, fill=fill) for t, fill in zip(terms, self._fills, strict=True)]
        return self.tree_, terms, [str(label) for label in self.classes_]


def _filled(features: np.ndarray, fills: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(features), fills, features)


def _pruned(fit: Fit, problem: Problem, options: arguments.Options) -> Fit:
    """Without leaves under the least share of the weight, or CART's such tree if that is better."""
    assert isinstance(fit.model, Tree)
    fraction, min_rows = options.min_weight_fraction_leaf, options.min_samples_leaf
    score = partial(problem.penalised_score, leaf_penalty=options.leaf_penalty)
    pruned = problem.tree(fit.model.branches(), fraction * problem.total_weight)
    if score(pruned) >= score(fit.model):
        return replace(fit, model=pruned)
    cart = sklearn_tree(problem, min_weight_fraction_leaf=fraction, min_samples_leaf=min_rows)
    status = "done" if fit.status == "optimal" else fit.status
    return replace(fit, model=max(pruned, cart, key=score), status=status)
