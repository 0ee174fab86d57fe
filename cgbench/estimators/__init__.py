"""`cgh`, `dp-plus` and `dp-star` as scikit-learn classifiers."""

from typing import Any, ClassVar, Self

from cgbench.estimators.arguments import ClassWeight
from cgbench.estimators.base import TreeClassifier
from cgbench.learners.dp_plus import fit_dp_plus, load_dp_plus
from cgbench.learners.dp_star import fit_dp_star, load_dp_star
from cgbench.learners.paper.colgen import fit_cgh
from cgbench.learners.parameters import CghParameters, DpPlusParameters, DpStarParameters


class CGTreeClassifier(TreeClassifier):
    """The paper's column generation heuristic (`cgh`).

    Parameters
    ----------
    max_depth : 1 to 6.
    time_limit : Seconds after which the best tree so far is returned.
    solver : `"cbc"` or `"highs"`, for the LPs and the ILP.
    sample_fraction : The share of the rows from which each CART tree of the sampling is grown
        (Algorithm 1's alpha).
    patience : Sampling ends after so many trees without a new root split (tau).
    root_splits : How many sampled splits the root keeps (q). `None` takes the paper's formula.
    node_splits : The same for every other node.
    min_weight_fraction_leaf : Prunes light leaves after the search; the bound ignores it.
    class_weight : `"balanced"`, or a weight for each class.
    random_state : Seeds the sampling. The same number gives the same tree.
    costs : As in `DPStarTreeClassifier`. The proof covers them.
    min_recall : Likewise. The floor is kept on the training rows.
    monotonic_cst : Refused; see `DPStarTreeClassifier`.
    pos_label : Refused too.

    After `fit`: `tree_`; `objective_`, the weight of the training rows that it gets right;
    `bound_` on that over the sampled splits; `status_` (`optimal`, `done` or `time-limit`);
    `history_`, with rows of seconds, the best objective so far and the bound; `proves_over_`, the
    limits on the trees that a proof covers; and `details_` of the run. Under `costs`, `objective_`
    is what the tree saves against the dearest answer for each row.
    """

    _learner = (fit_cgh, CghParameters, fit_cgh)
    _searches_only = "sampled splits"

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
        costs: Any = None,
        min_recall: Any = None,
        monotonic_cst: Any = None,
        pos_label: Any = None,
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
        self.costs = costs
        self.min_recall = min_recall
        self.monotonic_cst = monotonic_cst
        self.pos_label = pos_label


class DPTreeClassifier(TreeClassifier):
    """The tree that fits the training rows best, by a search over all thresholds (`dp-plus`).

    Parameters
    ----------
    max_depth : 1 to 10. With `max_leaves` or a positive `leaf_penalty`, `None` allows any depth.
    max_leaves : The most leaves, from 1. It holds inside the search.
    effort : The work allowed, in billions of steps. Unlike a time limit, it gives the same tree
        on every run.
    time_limit : Seconds after which the best tree so far is returned. Sorting the table and
        growing CART's tree are always finished.
    min_samples_leaf : The fewest rows in a leaf, or below 1 their fraction of all rows, rounded
        up. It holds inside the search.
    leaf_penalty : The weight of right rows that a further leaf must gain. It holds inside the
        search too.
    splits : `"thresholds"` tests one number or one category, after filling the missing values. With
        `"sets"` a test may take a set of categories, and chooses the side of its missing values.
    min_weight_fraction_leaf : Prunes light leaves after the search, which may cost the proof.
    class_weight : `"balanced"`, or a weight for each class.
    n_jobs : Threads; -1 is all cores. It never changes the tree.
    random_state : Breaks the ties of CART's tree, and draws the samples of a tall table.
    costs : As in `DPStarTreeClassifier`, if all errors on one class cost the same.
    min_recall : Refused; see `DPStarTreeClassifier`.
    monotonic_cst : Refused too.
    pos_label : Refused too.

    The fitted attributes are those of `CGTreeClassifier`; `objective_` is less the penalties.
    `optimal` here means that no allowed tree is better. Where weights had to be rounded, `bound_`
    includes the rounding, and `optimal` holds to 0.01% of the tree's loss. If the search does not
    finish, `bound_` is the best bound that it has, which is often loose.
    """

    _learner = (fit_dp_plus, DpPlusParameters, load_dp_plus)
    max_depth: Any
    # Estimators that were pickled before these parameters existed have none of their own.
    max_leaves: int | None = None
    min_samples_leaf: float = DpPlusParameters.min_samples_leaf
    leaf_penalty: float = DpPlusParameters.leaf_penalty
    splits: str = DpPlusParameters.splits
    n_jobs: int | None = None

    def __init__(
        self,
        max_depth: int | None = 3,
        *,
        max_leaves: int | None = None,
        effort: float = DpPlusParameters.effort,
        time_limit: float = 600.0,
        min_samples_leaf: float = DpPlusParameters.min_samples_leaf,
        leaf_penalty: float = DpPlusParameters.leaf_penalty,
        splits: str = DpPlusParameters.splits,
        min_weight_fraction_leaf: float = 0.0,
        class_weight: ClassWeight = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        costs: Any = None,
        min_recall: Any = None,
        monotonic_cst: Any = None,
        pos_label: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.max_leaves = max_leaves
        self.effort = effort
        self.time_limit = time_limit
        self.min_samples_leaf = min_samples_leaf
        self.leaf_penalty = leaf_penalty
        self.splits = splits
        self.min_weight_fraction_leaf = min_weight_fraction_leaf
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.costs = costs
        self.min_recall = min_recall
        self.monotonic_cst = monotonic_cst
        self.pos_label = pos_label


class DPStarTreeClassifier(TreeClassifier):
    """One small tree that is meant to classify new rows, with nothing to tune (`dp-star`).

    Parameters
    ----------
    max_depth : 1 to 10. The tree uses as few of its leaves as the rows justify. With
        `max_leaves`, `None` leaves the depth open.
    max_leaves : The most leaves, from 1. It holds inside the search.
    objective : `"brier"` aims at the least squared error of the probabilities, `"accuracy"` at the
        most right classes, and `"auto"` at both.
    splits : `"sets"` lets a test take a set of categories and choose where missing values go.
        `"thresholds"` tests only filled, one-hot numbers.
    effort : The most work for the search on a large table, in billions of steps. A smaller table
        gets a part of it.
    time_limit : Seconds after which the best tree so far is returned. If the teachers need more
        than 60% of them, the tree is searched on the training rows alone.
    min_samples_leaf : The fewest real training rows in a leaf, or below 1 their fraction of all
        rows, rounded up. Noisy labels raise it.
    class_weight : `"balanced"`, or a weight for each class.
    n_jobs : Threads; -1 is all cores. It never changes the tree.
    random_state : Seeds the teachers and the made-up rows. The same number gives the same tree.
    costs : What an error costs, if not 1: `{"bad": 5}` for missing a row of that class,
        `{"bad": {"good": 5}}` by true and then predicted class, or a square array in the order of
        `classes_`. A number is for the rarest class. Probabilities stay real ones.
    min_recall : The share of one class that the tree must find: `{"died": 0.95}`, or a number for
        the rarest class. It holds on the training rows, and is set to hold on new ones on average.
    monotonic_cst : For two classes. With `{"income": -1, "debt": 1}`, or an array with an entry for
        each column, the probability of `pos_label` never rises (-1) or never falls (1) with it.
    pos_label : The class that `monotonic_cst` speaks of; by default `classes_[1]`.

    After `fit`: `tree_`, whose counts are the real rows'; `objective_`, the weight of those that
    it gets right; `status_` (`done` or `time-limit`); and in `details_` what it chose. It claims
    no proof, so `bound_` is the total weight, and `history_` has one row.
    """

    _learner = (fit_dp_star, DpStarParameters, load_dp_star)
    # Under metadata routing, the groups of an outer splitter come here too, and raise no error.
    __metadata_request__fit: ClassVar = {"groups": True}
    max_depth: Any
    # Estimators that were pickled before these parameters existed have none of their own.
    max_leaves: int | None = None
    objective: str = DpStarParameters.objective
    splits: str = DpStarParameters.splits

    def __init__(
        self,
        max_depth: int | None = 3,
        *,
        max_leaves: int | None = None,
        objective: str = DpStarParameters.objective,
        splits: str = DpStarParameters.splits,
        effort: float = DpStarParameters.effort,
        time_limit: float = 600.0,
        min_samples_leaf: float = DpStarParameters.min_samples_leaf,
        class_weight: ClassWeight = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        costs: Any = None,
        min_recall: Any = None,
        monotonic_cst: Any = None,
        pos_label: Any = None,
    ) -> None:
        self.max_depth = max_depth
        self.max_leaves = max_leaves
        self.objective = objective
        self.splits = splits
        self.effort = effort
        self.time_limit = time_limit
        self.min_samples_leaf = min_samples_leaf
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.costs = costs
        self.min_recall = min_recall
        self.monotonic_cst = monotonic_cst
        self.pos_label = pos_label

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Learn a tree from rows and their labels, which are as for `DPTreeClassifier.fit`.

        Rows with the same value in `groups`, such as one patient's, stay together in the method's
        inner folds. So its teachers get no credit for recognising a group.
        """
        return self._fit(X, y, sample_weight, groups)
