"""CART*: the best of Table 5's 80 settings under 10-fold cross-validation.

The choice is `GridSearchCV`'s, for a fraction of the work. The compiled kernel grows one tree for
the four values of `min_samples_split`. Where a tie leaves open what scikit-learn would do, the
rows below it count as right; scikit-learn then settles those folds, but only for a setting that
could still win.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import KFold, ParameterGrid, StratifiedKFold
from sklearn.tree import DecisionTreeClassifier

from cgbench.learners.group_folds import Fold, group_folds
from cgbench.learners.parameters import Parameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.greedy.binning import Binned
from cgbench.search.greedy.cart import binned, sklearn_seconds, sklearn_tree
from cgbench.search.greedy.kernel import TIE, Criterion, Grown, grow
from cgbench.search.libraries import MANY_CLASSES, in_library
from cgbench.search.problem import Fit, Problem, Status
from cgbench.trees.tree import NO_SPLIT

FOLDS = 10
GRID: dict[str, list[Any]] = {
    "criterion": ["gini", "entropy"],
    "min_samples_split": [0.02, 0.05, 0.1, 0.2],
    "class_weight": [None, "balanced"],
    "min_samples_leaf": [0.01, 0.05, 0.1, 0.2, 1],  # The 1 is one row, not 100%.
}
SETTINGS: list[dict[str, Any]] = list(ParameterGrid(GRID))


class _Node(NamedTuple):
    """A node of a fold's tree, and how its held-out rows would fare if it were a leaf."""

    size: float
    arrivals: int
    right_at_best: int
    is_drawn: bool  # between classes
    is_split: bool
    is_tied: bool  # between splits


def fit_cart_star(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """Tune on the training rows, then fit the chosen setting on all of them."""
    clock = Clock(problem.time_limit - sklearn_seconds(problem))  # The last fit must fit in too.
    table, folds = binned(problem), _folds(problem.labels)
    if problem.groups is not None:  # With a single group there is nothing to keep apart.
        folds = group_folds(problem.labels, problem.groups, FOLDS, problem.seed) or folds
    scored = []
    status: Status = "time-limit"
    with suppress(OutOfTime):
        for fold in folds:
            scored.append(_score_fold(problem, table, fold))
            clock.check()
    accuracy = np.column_stack([accuracies for accuracies, _ in scored])
    unsure = np.column_stack([doubts for _, doubts in scored])

    with suppress(OutOfTime):
        while unsure[leader := accuracy.mean(axis=1).argmax()].any():
            clock.check()
            fold_index = unsure[leader].argmax()
            accuracy[leader, fold_index] = _sklearn_score(problem, leader, folds[fold_index])
            unsure[leader, fold_index] = False
        if len(scored) == len(folds):
            status = "done"
    details = {"setting": SETTINGS[leader], "cv_accuracy": 100 * float(accuracy[leader].mean())}
    return Fit(sklearn_tree(problem, **SETTINGS[leader]), status, details=details)


def _folds(labels: np.ndarray) -> list[Fold]:
    """Stratified, unless no class has a row for every fold."""
    stratified = np.bincount(labels).max() >= FOLDS
    splitter = StratifiedKFold(FOLDS) if stratified else KFold(min(FOLDS, len(labels)))
    with in_library("The least populated class", MANY_CLASSES):
        return list(splitter.split(labels, labels))


def _sklearn_score(problem: Problem, index: int, fold: Fold) -> float:
    train, held_out = fold
    model = DecisionTreeClassifier(
        max_depth=problem.depth, random_state=problem.seed, **SETTINGS[index]
    ).fit(problem.features[train], problem.labels[train])
    return float(np.mean(model.predict(problem.features[held_out]) == problem.labels[held_out]))


def _score_fold(problem: Problem, table: Binned, fold: Fold) -> tuple[np.ndarray, np.ndarray]:
    """Each setting's accuracy on the held-out rows, and whether that is only an upper bound."""
    train, held_out = fold
    counts = np.bincount(problem.labels[train], minlength=problem.n_classes)
    balanced = len(train) / (np.count_nonzero(counts) * np.maximum(counts, 1))
    rng = np.random.default_rng(problem.seed)
    trees: dict[tuple[Any, ...], list[_Node]] = {}
    correct, unsure = np.zeros(len(SETTINGS)), np.zeros(len(SETTINGS), dtype=bool)
    for index, setting in enumerate(SETTINGS):
        scale = balanced if setting["class_weight"] else np.ones(problem.n_classes)
        leaf = setting["min_samples_leaf"]
        shared = (setting["criterion"], setting["class_weight"], leaf)
        if shared not in trees:
            min_leaf = leaf if leaf == 1 else math.ceil(leaf * len(train))
            rule = Criterion(setting["criterion"] == "entropy", scale, float(min_leaf))
            tree = grow(table, held_out, problem.depth, rule, rng)
            trees[shared] = _judged_nodes(tree, _held_out_counts(tree, table, held_out), scale)
        min_split = math.ceil(setting["min_samples_split"] * len(train))
        correct[index], unsure[index] = _count_correct(trees[shared], min_split)
    return correct / len(held_out), unsure


def _held_out_counts(tree: Grown, table: Binned, rows: np.ndarray) -> np.ndarray:
    """[node, class]: the held-out rows that pass each node."""
    n_classes = tree.totals.shape[1]
    node = np.zeros(len(rows), dtype=np.intp)
    visits = [node]
    for _ in range(len(tree.feature).bit_length()):
        node = 2 * node + 1 + (table.values[tree.feature[node], rows] > tree.threshold[node])
        visits.append(node)
    cells = np.array(visits) * n_classes + table.labels[rows]
    return np.bincount(cells.ravel(), minlength=tree.totals.size).reshape(-1, n_classes)


def _judged_nodes(tree: Grown, held_out: np.ndarray, scale: np.ndarray) -> list[_Node]:
    votes = tree.totals * scale
    winners = votes >= votes.max(axis=1, keepdims=True) * (1 - TIE)
    leaves = np.zeros(len(tree.feature) + 1, bool)
    columns = (
        tree.totals.sum(axis=1),
        held_out.sum(axis=1),
        (held_out * winners).max(axis=1),
        winners.sum(axis=1) > 1,
        np.append(tree.feature != NO_SPLIT, leaves),
        np.append(tree.tied, leaves),
    )
    return list(map(_Node, *(column.tolist() for column in columns)))


def _count_correct(nodes: list[_Node], min_split: int) -> tuple[int, bool]:
    """Held-out rows that are right when nodes under `min_split` rows become leaves."""
    correct, unsure, pending = 0, False, [0]
    while pending:
        node = nodes[at := pending.pop()]
        if not node.is_split or node.size < min_split:
            correct += node.right_at_best
            unsure |= node.is_drawn and node.arrivals > 0
        elif node.is_tied:
            correct += node.arrivals
            unsure |= node.arrivals > 0
        else:
            pending += [2 * at + 1, 2 * at + 2]
    return correct, unsure
