"""`dp-star` under costs, a floor and directions, and under a budget, on new rows."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import product
from statistics import geometric_mean
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

from benchmarks.measure import Bench, show
from benchmarks.star_runs import DEPTHS, Contender, compared, datasets_of, show_leads
from cgbench.data.catalogue import MIXED, WIDE
from cgbench.data.dataset import Dataset
from cgbench.data.protocols import N_SPLITS, PAPER
from cgbench.data.splits import Split, make_split
from cgbench.learners.dp_star import fit_dp_star, load_dp_star
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.decisions import decided
from cgbench.search.goal import Direction, Floor, Goal
from cgbench.search.monotone import ordered_leaves
from cgbench.search.problem import Problem
from cgbench.trees import Tree

MOST_ROWS, LEAF_ROWS = 2_000, 20
FLOOR, LOW_RECALL, LEAST_CORRELATION = 0.9, 0.85, 0.05
BUDGETS, BUDGET_DEPTH = (4, 8), 4
OURS, CART, BOOSTING = "dp-star", "scikit-learn's tree", "boosting"

Figure = tuple[str, str, float]  # what, whose, and its value


@cache
def _tables() -> list[Dataset]:
    """By name. Every other one, from the first, served the design."""
    two = [dataset for dataset in datasets_of(MIXED) if len(dataset.class_names) == 2]
    return sorted(two, key=lambda dataset: dataset.name)


class _Case:
    """One split at one depth. The positive class is the rarer one."""

    def __init__(self, split: Split, depth: int) -> None:
        train, labels = split.train.take(slice(MOST_ROWS)), split.train_labels[:MOST_ROWS]
        self.split, self.depth = replace(split, train=train, train_labels=labels), depth
        kinds = None if train.is_plain else train.kinds
        self.problem = Problem(train.matrix, labels, np.ones(len(labels)), 2, depth, kinds=kinds)
        self.positive = int(np.bincount(labels).argmin())
        self.is_positive = split.test_labels == self.positive
        load_dp_star(self.problem, DpStarParameters())

    def ours(self, **terms: Any) -> tuple[Tree, np.ndarray, float]:
        """The tree, the test rows' leaves, and the CPU seconds."""
        start = process_time()
        tree = fit_dp_star(self.problem, DpStarParameters(**terms)).model
        seconds = process_time() - start
        assert isinstance(tree, Tree)
        return tree, tree.with_fills(self.split.fill_values).apply(self.split.test), seconds

    def cart(self, **settings: Any) -> DecisionTreeClassifier:
        settings |= {"max_depth": self.depth, "min_samples_leaf": LEAF_ROWS, "random_state": 0}
        return DecisionTreeClassifier(**settings).fit(
            self.split.train_features, self.problem.labels
        )

    def figures(self) -> Iterator[Figure]:
        tree, leaves, seconds = self.ours()
        chances, features = tree.class_probabilities()[leaves], self.split.train_features
        boosting = HistGradientBoostingClassifier(max_depth=3, learning_rate=0.05, random_state=0)
        is_varying = np.array([len(np.unique(own[own == own])) > 1 for own in features.T])
        boosting.fit(features[:, is_varying], self.problem.labels)
        risks = boosting.predict_proba(self.split.test_features[:, is_varying])[:, self.positive]
        yield "mean risk, off by", "dp-star without the term", self._off(chances)
        for figure in (*self._costs(risks), *self._floor(risks), *self._directions(chances)):
            what, whose, value = figure
            yield what, whose, value / seconds if what.startswith("seconds") else value

    def _off(self, chances: np.ndarray) -> float:
        return 100 * abs(chances[:, self.positive].mean() - self.is_positive.mean())

    def _costs(self, risks: np.ndarray) -> Iterator[Figure]:
        share = (self.problem.labels == self.positive).mean()
        for times in (1, 3):
            miss = times * max(2, (1 - share) / share)
            prices = np.where(self.is_positive, miss, 1)
            costs = ((0, 1), (miss, 0)) if self.positive else ((0, miss), (1, 0))
            tree, leaves, seconds = self.ours(costs=costs)
            cart = self.cart(class_weight={self.positive: miss})
            flags = {
                OURS: tree.label[leaves] == self.positive,
                CART: cart.predict(self.split.test_features) == self.positive,
                BOOSTING: risks > 1 / (1 + miss),
            }
            constant = min(prices @ self.is_positive, prices @ ~self.is_positive)
            for whose, is_flagged in flags.items():
                saving = 1 - prices @ (is_flagged != self.is_positive) / constant
                yield f"saving, {times} x max(2, odds)", whose, 100 * saving
            yield "mean risk, off by", OURS, self._off(tree.class_probabilities()[leaves])
            yield "seconds under costs", OURS, seconds

    def _floor(self, risks: np.ndarray) -> Iterator[Figure]:
        tree, leaves, seconds = self.ours(min_recall=(floor := Floor(self.positive, FLOOR)))
        cart = self.cart()
        relabelled = decided(Tree.from_sklearn(cart, 2), Goal(self.depth, min_recall=floor))
        flags = {
            OURS: tree.label[leaves] == self.positive,
            CART: relabelled.label[cart.apply(self.split.test_features)] == self.positive,
            BOOSTING: risks >= np.quantile(risks[self.is_positive], 1 - FLOOR),
        }
        for whose, is_flagged in flags.items():
            yield "recall", whose, 100 * is_flagged[self.is_positive].mean()
            yield "specificity", whose, 100 * (~is_flagged[~self.is_positive]).mean()
            yield (
                "recall under 85%",
                whose,
                100 * (is_flagged[self.is_positive].mean() < LOW_RECALL),
            )
            yield "flags every row", whose, 100 * is_flagged.all()
        yield "seconds under a floor", OURS, seconds

    def _directions(self, free: np.ndarray) -> Iterator[Figure]:
        train, labels = self.split.train, self.problem.labels
        signs = np.zeros(train.n_features, int)
        for values, kind, feature in zip(train.columns, train.kinds, train.starts, strict=False):
            if not kind.n_categories and np.nanmin(values) < np.nanmax(values):
                correlation = np.nan_to_num(spearmanr(values, labels, nan_policy="omit")[0])
                signs[feature] = np.sign(correlation) * (abs(correlation) >= LEAST_CORRELATION)
        if not signs.any():
            return
        directions = tuple(Direction((int(at),), int(signs[at])) for at in np.flatnonzero(signs))
        tree, leaves, seconds = self.ours(monotonic_cst=directions)
        filled = replace(self.split, keeps_missing=False)  # Its directions take no missing values.
        cart = self.cart().set_params(monotonic_cst=signs).fit(filled.train_features, labels)
        for whose, chances in (
            (OURS, tree.class_probabilities()[leaves]),
            (CART, cart.predict_proba(filled.test_features)),
            ("dp-star without the term", free),
        ):
            yield "AUC", whose, 100 * roc_auc_score(self.split.test_labels, chances[:, 1])
        low, high = ordered_leaves(tree.branches(), train.kinds, directions).T
        risks = tree.class_probabilities()[tree.feature < 0, 1]
        yield "breaks a direction", OURS, 100 * (risks[low] > risks[high]).any()
        yield "seconds under directions", OURS, seconds


def _figures(case: tuple[int, int, int]) -> list[tuple[bool, str, str, float]]:
    table, depth, index = case
    with threadpool_limits(1):
        figures = _Case(make_split(_tables()[table], index, PAPER, True), depth).figures()
        return [(table % 2 == 1, *figure) for figure in figures]


def goals(bench: Bench) -> None:
    cases = product(range(len(_tables())), DEPTHS, range(N_SPLITS))
    with ProcessPoolExecutor(bench.jobs) as processes:
        found = [figure for case in processes.map(_figures, cases) for figure in case]
    rows = []
    figures = pd.DataFrame(found, columns=["is_held_out", "what", "whose", "value"])
    for (what, whose), own in figures.groupby(["what", "whose"], sort=False):
        mean = geometric_mean if what.startswith("seconds") else np.mean
        rows.append([what, whose, mean(own.value), mean(own.value[own.is_held_out])])
    title = f"The {len(_tables())} two-class tables of mixed, in percent or times a plain fit"
    show(title, ["figure", "of", "all tables", "those held out"], rows)


def budgets(bench: Bench) -> None:
    for leaves in BUDGETS:
        contenders: dict[str, Contender] = {
            "dp-star": ("dp-star", {"max_leaves": leaves}),
            "dp-plus": ("dp-plus", {"max_leaves": leaves}),
            CART: ("sklearn.tree:DecisionTreeClassifier", {"max_leaf_nodes": leaves}),
        }
        runs = compared(bench, datasets_of(WIDE), contenders, (BUDGET_DEPTH,))
        for name in [*runs][1:]:
            title = f"wide, at most {leaves} leaves: dp-star over {name}"
            measures = ["test_accuracy", "test_auc", "test_brier_skill", "all_leaves"]
            show_leads(title, runs["dp-star"], runs[name], measures)
