"""What the estimators share."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from cgbench.data.fills import fill_values, filled
from cgbench.data.limits import check_cells
from cgbench.data.recipe import terms_of
from cgbench.data.user.formats.frames import as_columns, as_labels, as_pandas
from cgbench.data.user.names import distinct_names
from cgbench.errors import listed
from cgbench.estimators import arguments, inputs
from cgbench.estimators.exports import ExportingClassifier
from cgbench.estimators.wording import value_errors
from cgbench.learners.goal_terms import GOAL_TERMS, Names, pos_label_warning
from cgbench.learners.history import history_of
from cgbench.learners.parameters import Parameters, check_number, check_time_limit
from cgbench.learners.warm_up import warm_up
from cgbench.search.decisions import decided
from cgbench.search.exact.derived import columns_of_many_levels, derive
from cgbench.search.goal import OPEN_DEPTH, SETS, THRESHOLDS, Goal
from cgbench.search.greedy.cart import greedy_tree
from cgbench.search.libraries import in_library
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Tree, phrases
from cgbench.trees.coded import Coded
from cgbench.trees.describing import described
from cgbench.trees.reasons import all_flagged_warning
from cgbench.trees.terms import Term
from cgbench.trees.to_sklearn import DecidedTreeClassifier, as_sklearn, blurred_splits
from cgbench.trees.tree import NO_SPLIT

Learn = Callable[[Problem, Any], Fit]

# A record has these terms elsewhere. The last only prunes, so its bound is that of all trees.
NOT_COVERAGE = (*GOAL_TERMS, "class_weight", "splits", OPEN_DEPTH, "min_weight_fraction_leaf")


class TreeClassifier(ExportingClassifier):
    """Turns any rows, labels and weights into a `Problem`, and its `Fit` into attributes."""

    # The method, its parameters, and a fit that reaches its kernels from the caller's thread
    _learner: ClassVar[tuple[Learn, type[Parameters], Learn]]
    _searches_only: ClassVar[str | None] = None  # words for its trees, unless they are all
    max_depth: int
    time_limit: float
    class_weight: arguments.ClassWeight
    random_state: Any
    # Estimators that were pickled before these parameters existed have none of their own.
    costs: Any = None
    min_recall: Any = None
    monotonic_cst: Any = None
    pos_label: Any = None
    _node_rows: np.ndarray | None = None  # Pickles of release 0.1.0 have none.
    _reads_any_frame = False  # Earlier ones took polars' dates as numpy's numbers, and still do.

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn a tree from rows, their labels and, if given, their weights.

        `X` is an array, a sparse matrix or a DataFrame. The DataFrame may be pandas', polars' or
        pyarrow's. Its text, categories and dates are read as `cgbench fit` reads them.
        With `splits="sets"` each test chooses the side of its missing values; otherwise they
        become their column's median or most frequent category.
        """
        return self._fit(X, y, sample_weight, None)

    @classmethod
    def _load_kernels(cls, by_size: bool = True) -> None:
        """`cgbench run` calls this before its clock starts."""
        _, parameter_type, tiny_fit = cls._learner
        warm_up(tiny_fit, parameter_type(), cls.__name__, by_size)

    def _fit(self, X: Any, y: Any, sample_weight: Any, groups: Any) -> Self:
        learn, parameter_type, _ = self._learner
        started = perf_counter()
        target = getattr(y, "name", None)
        parameters = parameter_type.taken_from(given := self.get_params())
        for term in GOAL_TERMS:
            if given.get(term) is not None and not hasattr(parameters, term):
                raise ValueError(f"{type(self).__name__} takes no {term}. Use DPStarTreeClassifier")
        name = "min_weight_fraction_leaf"
        least_weight = check_number(name, given.get(name, 0), 0, 0.5, whole=False)
        terms: dict[str, Any] = {
            "depth": parameters.check_depth("max_depth", self.max_depth),
            "time_limit": check_time_limit("time_limit", self.time_limit),
            "seed": arguments.seed(self.random_state),
            "solver": arguments.solver(given.get("solver", "cbc")),
            "n_threads": arguments.n_threads(given.get("n_jobs")),
        }
        has_sets = given.get("splits") == SETS
        with in_library():
            X, y = as_columns(as_pandas(X)), as_labels(y)
            rows, y, readings = inputs.training_rows(self, X, y, needs_one_hot=not has_sets)
            check_classification_targets(y)
            weights = arguments.row_weights(y, sample_weight, self.class_weight)
            copies = arguments.row_weights(y, sample_weight, None)
            groups = arguments.row_groups(groups, len(y))
            self._load_kernels(self.max_depth is None or bool(given.get("max_leaves")))
        classes, labels = np.unique(y, return_inverse=True)
        parameters = parameters.for_rows(len(y))  # scikit-learn counts those of weight 0 too.
        columns = distinct_names(inputs.column_names(self))
        names = Names(
            classes=[*map(str, classes)],
            totals=np.bincount(labels, copies).tolist(),
            columns=columns,
            terms=terms_of(readings) if readings else [*map(Term, columns)],
            kinds=rows.kinds,
        )
        if warning := pos_label_warning(vars(parameters), names):
            warnings.warn(warning, stacklevel=3)
        parameters = parameters.resolved(names, self.class_weight)
        if not weights.all():
            rows, labels, weights = rows.take(kept := weights > 0), labels[kept], weights[kept]
            groups = None if groups is None else groups[kept]
        missing = np.flatnonzero(rows.has_missing())
        kinds = rows.kinds if has_sets and not rows.is_plain else None
        features = rows.matrix if kinds else filled(rows, fill_values(rows, missing)).one_hot()
        problem = Problem(
            features, labels, weights, len(classes), kinds=kinds, groups=groups, **terms
        )
        goal = replace(parameters.goal(problem.depth), min_weight_fraction_leaf=least_weight)
        if goal.min_recall and not problem.class_totals[label := goal.min_recall.label]:
            raise ValueError(
                f"min_recall speaks of {names.classes[label]!r}, whose class_weight is 0. "
                "Give that class some weight"
            )

        before_search = perf_counter() - started
        fit = searched = learn(problem, parameters)
        if least_weight:
            fit = _pruned(fit, problem, goal)
        assert isinstance(fit.model, Tree)
        self.classes_, self.tree_ = classes, described(fit.model, problem.rows, labels, rows)
        self.status_, self.details_ = fit.status, fit.details
        self.objective_ = goal.score(self.tree_, problem)
        self.bound_ = goal.ceiling(problem) if fit.bound is None else fit.bound
        # The search's trees were not pruned, so their scores may be out of this one's reach.
        steps = history_of(fit.history, fit.details) if fit.model is searched.model else []
        self.history_ = [(before_search + at, score, bound) for at, score, bound in steps]
        if not steps or steps[-1][1:] != (self.objective_, self.bound_):
            self.history_.append((perf_counter() - started, self.objective_, self.bound_))
        self.proves_over_ = self._coverage(problem, goal)
        self._readings, self._node_rows = readings, self.tree_.row_counts().sum(axis=1).astype(int)
        self._fills = fill_values(rows, [*missing, *map(rows.column_of, self.tree_.used_features)])
        with in_library():
            self._note_columns(X, rows)
        self._target, self._seed = target if isinstance(target, str) else None, problem.seed
        self._reads_any_frame, self._fitted_with = True, self._settings(given)
        if warning := all_flagged_warning(self.tree_, names.classes):
            warnings.warn(warning, stacklevel=3)
        return self

    def _coverage(self, problem: Problem, goal: Goal) -> dict[str, Any]:
        """The trees that `status_` and `bound_` speak of, as `cgbench run` reads that."""
        coverage = {name: getattr(goal, name) for name in goal.terms if name not in NOT_COVERAGE}
        only = self._searches_only or (problem.kinds and "tests on sets")
        return coverage | ({"only": only} if only else {})

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row. Under `costs` or `min_recall` it need not be the likeliest."""
        leaves = self.apply(X)
        return self.classes_[self.tree_.label[leaves]]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in the row's leaf; smoothed by `dp-star`."""
        leaves = self.apply(X)
        return self.tree_.class_probabilities()[leaves]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of the rows, or of their weight, whose class is predicted."""
        return super().score(X, as_labels(y), sample_weight)

    def apply(self, X: Any) -> np.ndarray:
        """The leaf that each row reaches."""
        rows = self._rows(X)
        return self._routing(rows).apply(rows)

    def decision_path(self, X: Any) -> sparse.csr_matrix:
        """A sparse matrix of rows by nodes, with 1 where a row passes a node."""
        features = self._rows(X)
        nodes, rows = zip(*self._routing(features).visits(features), strict=True)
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
        places = {name: at for at, name in enumerate(self._distinct_columns())}
        return np.bincount([places[term.column] for term in terms], shares, self.n_features_in_)

    @in_library()
    def encode(self, X: Any) -> Any:
        """The numbers that `tree_` and `to_sklearn()` take: one-hot categories, dates as days.

        Each test on a set adds a last column, with 1 for the rows that are in the set. Missing
        values stay NaN. It is a DataFrame if the training rows had named columns.
        """
        rows = self._rows(X)
        if rows.blocks:
            with value_errors():
                check_cells(len(rows), rows.n_features)
        features = rows.one_hot()
        if in_sets := [rows.any_of(np.arange(len(rows)), own) for own in self.tree_.sets]:
            features = np.column_stack([features, *in_sets])
        if (names := self._feature_names()) is None:
            return features
        return pd.DataFrame(features, X.index if isinstance(X, pd.DataFrame) else None, names)

    def to_sklearn(self) -> DecisionTreeClassifier:
        """An equal fitted `DecisionTreeClassifier`, with the same node numbers.

        If the training rows had text or dates, give it `encode(X)`. It rounds rows to float32, so
        this warns of a split between training values that float32 cannot tell apart.

        Where `costs` or `min_recall` chose another class than the likeliest, it is of a subclass
        that predicts those. A warning says so, since tools that read its `tree_` do not see them.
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
        if isinstance(model, DecidedTreeClassifier):
            warnings.warn(
                "scikit-learn's tree cannot hold the classes that costs or min_recall chose. Its "
                "predict gives them, but tools that read its tree_, such as plot_tree and ONNX "
                "converters, give the likeliest. Use export_svg, export_sql or export_python.",
                stacklevel=2,
            )
        if (names := self._feature_names()) is not None:
            model.feature_names_in_ = np.array(names, object)
        return model

    @in_library()
    def _rows(self, X: Any) -> Coded:
        check_is_fitted(self)
        if self._reads_any_frame or self._readings:
            X = as_pandas(X)
        return inputs.new_rows(self, X, self._readings)

    def _routing(self, rows: Coded) -> Tree:
        """`tree_`, with a side for the missing values at every test."""
        if self._fills is not None:
            return self.tree_.with_fills(self._fills)
        if rows.has_missing().any():
            raise ValueError("X contains NaN. To fill it in, fit this unpickled estimator again.")
        return self.tree_

    def _feature_names(self) -> list[str] | None:
        if not hasattr(self, "feature_names_in_"):
            return None
        terms = self._terms()
        names = [term.feature_name for term in terms]
        names += [phrases.one_of([terms[at] for at in members]) for members in self.tree_.sets]
        return distinct_names(names) if self._readings else names


def _pruned(fit: Fit, problem: Problem, goal: Goal) -> Fit:
    """Without leaves under the least share of the weight, or CART's such tree if that is better."""
    assert isinstance(fit.model, Tree)
    score = partial(goal.score, problem=problem)
    plain = replace(goal, splits=THRESHOLDS, costs=None, min_recall=None)
    least = goal.min_weight_fraction_leaf * problem.total_weight
    pruned = problem.tree(fit.model.branches(), least)
    if len(pruned.feature) == len(fit.model.feature):
        return fit
    if score(pruned := decided(pruned, goal)) >= score(fit.model):
        return replace(fit, model=pruned)
    if problem.kinds is None:
        cart = greedy_tree(problem, plain)
    else:
        derived = derive(problem, columns_of_many_levels(problem))
        cart = problem.tree(derived.branches(greedy_tree(derived.problem, plain)))
    status = "done" if fit.status == "optimal" else fit.status
    return replace(fit, model=max(pruned, decided(cart, goal), key=score), status=status)
