"""Give a tree's nodes the classes that costs and a floor on recall call for."""

from dataclasses import replace

import numpy as np

from cgbench.search.goal import Floor, Goal
from cgbench.trees import Tree


def gains_of(goal: Goal, n_classes: int) -> np.ndarray:
    """[true class, predicted class]: `Goal.gains`, or 1 for a right answer."""
    return np.eye(n_classes) if goal.gains is None else np.array(goal.gains)


def stakes_of(goal: Goal, n_classes: int) -> np.ndarray:
    """Class weights that stand for the costs: what a wrong answer loses, on average.

    They are exact if each class's errors all cost the same. None is 0, so that every row counts.
    """
    gains = gains_of(goal, n_classes)
    stakes = (gains.max(axis=1, keepdims=True) - gains).sum(axis=1) / max(n_classes - 1, 1)
    return np.where(stakes > 0, stakes, 1e-3 * stakes[stakes > 0].min(initial=1e3))


def decided(tree: Tree, goal: Goal, least_bonus: float = 0.0) -> Tree:
    """Each node gets the class with the least expected cost under its probabilities.

    Under a floor, finding a row of its class earns a bonus: the smallest, from `least_bonus` on,
    with which the training rows keep the floor.
    """
    if goal.costs is None and goal.min_recall is None:
        return tree
    chances = tree.class_probabilities()
    label = (chances @ gains_of(goal, chances.shape[1])).argmax(axis=1)
    if floor := goal.min_recall:
        bonuses, is_leaf = bonuses_needed(chances, goal), tree.feature < 0
        enough = bonus_to_find(bonuses[is_leaf], tree.weights[is_leaf, floor.label], floor.share)
        label[bonuses <= max(enough, least_bonus)] = floor.label
    return with_terms(replace(tree, label=label), goal)


def with_terms(tree: Tree, goal: Goal) -> Tree:
    """A tree that has its classes, with the costs and the floor that explain them."""
    floor, labels = goal.min_recall, np.arange(tree.weights.shape[1])
    return replace(
        tree,
        costs=None if goal.costs is None else np.array(goal.costs, float),
        floor=None if floor is None else np.where(labels == floor.label, floor.share, 0.0),
    )


def bonuses_needed(chances: np.ndarray, goal: Goal) -> np.ndarray:
    """For each row of probabilities, the bonus from which the floor's class is the best answer."""
    assert goal.min_recall is not None
    label = goal.min_recall.label
    expected = chances @ gains_of(goal, chances.shape[1])
    regret = expected.max(axis=1) - expected[:, label]
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(regret, chances[:, label], np.zeros(len(regret)), where=regret > 0)


def bonus_to_find(bonuses: np.ndarray, weights: np.ndarray, share: float) -> float:
    """The smallest of the `bonuses` up to which the `weights` make this share of all."""
    order = np.argsort(bonuses, kind="stable")
    found = np.cumsum(weights[order])
    if not (needed := Floor(0, share).needed(found[-1])):
        return 0.0
    return float(bonuses[order[np.searchsorted(found, needed)]])
