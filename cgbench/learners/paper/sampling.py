"""Threshold sampling (Algorithm 1): the candidate splits of each node."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cgbench.learners.paper.leaf_classes import labelled
from cgbench.learners.parameters import SamplingParameters
from cgbench.search.clock import Clock
from cgbench.search.decisions import bonus_to_find, bonuses_needed, stakes_of
from cgbench.search.goal import Goal
from cgbench.search.greedy.binning import Binned
from cgbench.search.greedy.cart import binned, default_criterion, starting_tree
from cgbench.search.greedy.kernel import grow_batch
from cgbench.search.problem import Problem
from cgbench.search.weight_scale import rescaled
from cgbench.trees import Branch, Tree
from cgbench.trees.tree import NO_SPLIT, branches_of_heap, widen_thresholds

TAKES = ("costs", "min_recall")  # the terms of a goal that `cgh` and `dp` keep
SHARE_OF_TIME_LIMIT = 1 / 3
SHARE_OF_BONUS = 0.5  # CART did not grow for the floor, so it needs more than a good tree does.
BATCH_CELLS = 1_000_000  # Trees on so many values are grown between two looks at the clock.

Split = tuple[int, float]
ALL_LEFT: Split = (NO_SPLIT, 0.0)


@dataclass(frozen=True, eq=False)
class SplitSets:
    """The sets S_j, one after the other. Node j has the children 2j+1 and 2j+2.

    Node j's splits are `first[j]` up to `first[j + 1]`; the first of them is CART's. A *choice*
    is a tree, given as each node's position in its own set: all zeros is CART's tree.
    Splits of one `kind` divide the training rows alike, and may not share a path.
    """

    depth: int
    first: np.ndarray
    feature: np.ndarray
    threshold: np.ndarray
    kind: np.ndarray

    @property
    def n_nodes(self) -> int:
        return len(self.first) - 1

    def of(self, node: int) -> slice:
        return slice(self.first[node], self.first[node + 1])

    def branches(self, choice: np.ndarray) -> Branch | None:
        splits = self.first[:-1] + choice
        return branches_of_heap(self.feature[splits], self.threshold[splits])


@dataclass(frozen=True)
class Sample:
    """What Algorithm 1 gave. `cut_short` says that the time limit ended it, not its own rule."""

    sets: SplitSets
    cart: Tree
    trees: int
    cut_short: bool

    def details(self) -> dict[str, Any]:
        return {"sampled_trees": self.trees, "candidate_splits": len(self.sets.feature)}


def sample_splits(problem: Problem, parameters: SamplingParameters, clock: Clock) -> Sample:
    """Keep each node's most frequent splits, and the split of CART on all rows.

    That is the tree of `cart` under the same goal. The others grow under the class weights that
    the costs stand for, and for a floor's class also a bonus, by what that tree needs to keep it.
    """
    goal = parameters.goal(problem.depth)
    with clock.phase("sampling"):
        stakes = stakes_of(goal, problem.n_classes)
        weighted = problem if goal.costs is None else _weighted(problem, stakes)
        table = binned(weighted)
        cart = labelled(starting_tree(weighted, table), problem, goal)
        if goal.min_recall:
            stakes[goal.min_recall.label] += SHARE_OF_BONUS * _bonus(cart, goal)
            table = binned(_weighted(problem, stakes))
        frequencies, trees, cut_short = count_splits(problem, table, parameters, clock)
        sets = keep_most_frequent(problem, parameters, frequencies, cart)
    return Sample(sets, cart, trees, cut_short)


def _weighted(problem: Problem, stakes: np.ndarray) -> Problem:
    return rescaled(replace(problem, weights=problem.weights * stakes[problem.labels]))[0]


def _bonus(tree: Tree, goal: Goal) -> float:
    assert goal.min_recall is not None
    (label, share), is_leaf = goal.min_recall, tree.feature < 0
    bonuses = bonuses_needed(tree.class_probabilities()[is_leaf], goal)
    return bonus_to_find(bonuses, tree.weights[is_leaf, label], share)


def count_splits(
    problem: Problem, table: Binned, parameters: SamplingParameters, clock: Clock
) -> tuple[list[Counter[Split]], int, bool]:
    """Lines 3-12: grow trees on random rows until `patience` in a row bring no new root split."""
    rng, rule = np.random.default_rng(problem.seed), default_criterion(table)
    n_rows, n_nodes = len(problem.labels), 2**problem.depth - 1
    batch = 1 + BATCH_CELLS // problem.features.size
    n_left_out = n_rows - max(1, int(parameters.sample_fraction * n_rows))
    frequencies: list[Counter[Split]] = [Counter() for _ in range(n_nodes)]
    trees = without_news = 0
    while without_news < parameters.patience:
        if clock.elapsed > SHARE_OF_TIME_LIMIT * clock.limit:
            return frequencies, trees, True
        n_trees = min(batch, parameters.patience - without_news)  # All of these are needed.
        left_out, draws = np.empty((n_trees, n_left_out), int), np.empty((n_trees, n_nodes))
        for tree in range(n_trees):
            left_out[tree] = rng.choice(n_rows, n_left_out, replace=False, shuffle=False)
            rng.random(out=draws[tree])
        grown = grow_batch(table, left_out, draws, rule)
        by_node = zip(grown.feature.T.tolist(), grown.threshold.T.tolist(), strict=True)
        roots, *below = (zip(features, thresholds, strict=True) for features, thresholds in by_node)
        for split in roots:
            without_news = without_news + 1 if split in frequencies[0] else 0
            frequencies[0][split] += 1
        for counter, splits in zip(frequencies[1:], below, strict=True):
            counter.update(splits)
        trees += n_trees
    return frequencies, trees, False


def keep_most_frequent(
    problem: Problem, parameters: SamplingParameters, frequencies: list[Counter[Split]], cart: Tree
) -> SplitSets:
    """Line 14."""
    kinds: dict[tuple[int, int], int] = {}
    kept: list[tuple[int, float, int]] = []
    first = [0]
    for node, cart_split in enumerate(_heap_of_splits(cart, problem.depth)):
        del frequencies[node][ALL_LEFT]
        frequent = frequencies[node].most_common(parameters.quota(node, problem.depth))
        widened = [(f, float(widen_thresholds(np.array(t)))) for (f, t), _ in frequent]
        of_node: dict[int, Split] = {}
        for feature, threshold in (cart_split, *widened):
            # Sending every row left may repeat on a path, so it is a new kind at every node.
            mark = node
            if feature != NO_SPLIT:
                mark = int(np.count_nonzero(problem.features[:, feature] <= threshold))
            of_node.setdefault(kinds.setdefault((feature, mark), len(kinds)), (feature, threshold))
        kept += [(*split, kind) for kind, split in of_node.items()]
        first.append(len(kept))
    columns = (np.array(column) for column in zip(*kept, strict=True))
    return SplitSets(problem.depth, np.array(first), *columns)


def _heap_of_splits(tree: Tree, depth: int) -> list[Split]:
    branches = [tree.branches()]
    for node in range(2 ** (depth - 1) - 1):
        parent = branches[node]
        branches += [parent.left, parent.right] if parent else [None, None]
    return [(branch.feature, branch.threshold) if branch else ALL_LEFT for branch in branches]
