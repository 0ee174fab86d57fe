"""The best class for each leaf of a given tree. Under a floor on recall, that is a knapsack."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from cgbench.search.decisions import decided, gains_of
from cgbench.search.goal import Goal
from cgbench.search.problem import Problem
from cgbench.trees import Tree

MAX_STEPS = 20_000  # Only many leaves with the same share of the floor's class take as many.


def labelled(tree: Tree, problem: Problem, goal: Goal) -> Tree:
    """The tree's splits, with the classes that score most on the rows and keep the floor."""
    if goal.costs is None and goal.min_recall is None:
        return tree
    tree = decided(problem.tree(tree.branches()), goal)
    if (floor := goal.min_recall) is None:
        return tree
    is_leaf, label = tree.feature < 0, tree.label.copy()
    gains = tree.weights[is_leaf] @ gains_of(goal, problem.n_classes)
    regrets, found = gains.max(axis=1) - gains[:, floor.label], tree.weights[is_leaf, floor.label]
    flagged = cheapest_cover(regrets, found, floor.needed(tree.weights[0, floor.label]))
    label[is_leaf] = np.where(flagged & (found > 0), floor.label, gains.argmax(axis=1))
    return replace(tree, label=label)


def cheapest_cover(prices: np.ndarray, sizes: np.ndarray, needed: float) -> np.ndarray:
    """Which items to take: all that are free, and the cheapest others that make up the size.

    By branch and bound. If the steps run out, the answer is still no worse than the greedy one.
    """
    taken = prices <= 0
    items = np.flatnonzero(~taken & (sizes > 0))
    with np.errstate(over="ignore"):
        items = items[np.argsort(prices[items] / sizes[items], kind="stable")]
    price, size = prices[items].tolist(), sizes[items].tolist()
    price_before, size_before = ([0.0, *part[items].cumsum().tolist()] for part in (prices, sizes))
    best, least = tuple(range(len(items))), math.inf
    pending: list[tuple[int, float, float, tuple[int, ...]]]
    pending = [(0, 0.0, needed - float(sizes[taken].sum()), ())]
    for _ in range(MAX_STEPS):
        if not pending:
            break
        at, paid, lacking, chosen = pending.pop()
        if lacking <= 0:
            best, least = (chosen, paid) if paid < least else (best, least)
        elif (end := bisect_left(size_before, size_before[at] + lacking, at + 1)) <= len(items):
            # The next items make up the size, and only a part of the last need be paid.
            spare = (size_before[end] - size_before[at] - lacking) / size[end - 1]
            if paid + price_before[end] - price_before[at] - spare * price[end - 1] < least:
                pending.append((at + 1, paid, lacking, chosen))
                pending.append((at + 1, paid + price[at], lacking - size[at], (*chosen, at)))
    taken[items[list(best)]] = True
    return taken
