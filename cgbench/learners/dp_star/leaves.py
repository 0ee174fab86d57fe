"""Give a tree's splits their real counts, their classes and their probabilities."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_star.plain_table import PlainTable
from cgbench.learners.dp_star.points import NOISY, Observed
from cgbench.learners.dp_star.soft_labels import SoftLabels
from cgbench.search.problem import Problem
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import CLASSES, Objective
from cgbench.search.soft.routing import route
from cgbench.trees import Branch, Tree
from cgbench.trees.node_tests import AS_FILLED, RIGHT, IsMissing, Threshold
from cgbench.trees.short_numbers import on_steps, shortest_between

# The soft labels' part in a node's probabilities, in rows, and what pure noise adds to it.
LEAST_SMOOTHING, SMOOTHING = 10.0, 300.0
LEAST_PRIOR = 0.5  # rows with the whole table's shares, so that no class is impossible
LEEWAY = 0.02  # how far a threshold may move, in interquartile ranges at its node


class NodeFigures(NamedTuple):
    """A node's probabilities, and what its split adds to the objective."""

    chances: np.ndarray
    gain: float


class Finished(NamedTuple):
    """A subtree on the problem's features, its nodes in preorder, and its sums."""

    splits: Branch | None
    nodes: list[NodeFigures]
    taught: np.ndarray  # the soft labels' channels
    seen: np.ndarray  # the observations of each class


def finished_tree(
    problem: Problem,
    table: PlainTable,
    real: Observed,
    soft: SoftLabels,
    objective: Objective,
    splits: Branch | None,
) -> Tree:
    data, free = soft.data, objective.free
    is_mixed = np.count_nonzero(real.points.sizes, axis=1) > 1
    own = np.where(is_mixed, -1, real.points.sizes.argmax(axis=1))
    labels = np.append(np.full(soft.n_synthetic, -1), own)
    unexplained = real.points.unexplained(soft.held_out)
    smoothing = LEAST_SMOOTHING + SMOOTHING * unexplained
    chances_of = partial(_chances, real=real, smoothing=smoothing)

    def finish(branch: Branch | None, rows: np.ndarray) -> Finished:
        is_real = rows >= soft.n_synthetic
        if branch is None:
            taught = data.channels[rows].sum(axis=0)
            seen = real.points.weights[rows[is_real] - soft.n_synthetic].sum(axis=0)
            return Finished(None, [NodeFigures(chances_of(taught, seen), 0.0)], taught, seen)
        for side in (branch.left, branch.right):
            # With noisy labels, even rows of one class may differ in their risks.
            if (side or unexplained < NOISY) and _parts_the_classes(
                side, data, rows[is_real], labels
            ):
                return finish(side, rows)
        goes_left = branch.test.goes_left(data.rows, rows)
        sides = [(branch.left, rows[goes_left]), (branch.right, rows[~goes_left])]
        if not 0 < goes_left[is_real].sum() < is_real.sum():
            return finish(sides[int(not goes_left[is_real].any())][0], rows)
        test, is_mirrored = _for_real_rows(branch.test, data, rows, is_real, soft.n_synthetic)
        test, is_swapped = table.own_test(test)
        left, right = (finish(*side) for side in sides[:: -1 if is_mirrored != is_swapped else 1])
        taught, seen = left.taught + right.taught, left.seen + right.seen
        gain = free.worth(np.array([left.taught, right.taught, taught])) @ [1, 1, -1]
        nodes = [NodeFigures(chances_of(taught, seen), float(gain)), *left.nodes, *right.nodes]
        return Finished(Branch.of(test, left.splits, right.splits), nodes, taught, seen)

    whole = finish(splits, np.arange(len(data)))
    tree = problem.tree(whole.splits)
    chances = np.zeros(tree.weights.shape)
    chances[:, real.classes] = [node.chances for node in whole.nodes]
    gains = np.array([node.gain for node in whole.nodes])
    return replace(tree, label=chances.argmax(axis=1), probabilities=chances, gains=gains)


def _parts_the_classes(
    branch: Branch | None, data: SoftData, rows: np.ndarray, labels: np.ndarray
) -> bool:
    """Whether each leaf gets one class. A test above such a subtree follows only synthetic rows.

    `labels` are -1 where equal rows differ in class.
    """
    reached, is_leaf, _ = route(data, branch, rows.astype(np.int32))
    of_leaf = np.empty(len(is_leaf), int)
    of_leaf[reached] = own = labels[rows]
    return bool((own >= 0).all() and (of_leaf[reached] == own).all())


def _chances(
    channels: np.ndarray, seen: np.ndarray, real: Observed, smoothing: float
) -> np.ndarray:
    """The real shares drawn toward the soft labels', unless they would change the class."""
    taught = _shares(channels[CLASSES:] / real.factors)
    prior = LEAST_PRIOR * real.weighted_shares * (taught @ real.factors)
    mixed = (seen + smoothing * taught) * real.factors + prior
    alone = (seen.sum() + smoothing) * taught * real.factors + prior
    return _shares(mixed if mixed.argmax() == channels[CLASSES:].argmax() else alone)


def _for_real_rows(
    test: Threshold, data: SoftData, rows: np.ndarray, is_real: np.ndarray, n_synthetic: int
) -> tuple[Threshold, bool]:
    """The plainest test that divides the real rows alike, and whether it swaps the sides.

    It has a side for missing values just where they have some.
    """
    values = test.values(data.rows, rows)
    is_missing, goes_left = np.isnan(values[is_real]), test.goes_left(data.rows, rows[is_real])
    if (goes_left == is_missing).all() or (goes_left != is_missing).all():
        return IsMissing(test.feature), bool(goes_left[is_missing][0])
    if not data.kinds[column := data.column_of[test.feature]].n_categories:
        threshold = _shortened(test, values, values[is_real]).threshold
        test = replace(test, threshold=on_steps(threshold, data.features[n_synthetic:, column]))
    return replace(test, gaps=max(test.gaps, RIGHT) if is_missing.any() else AS_FILLED), False


def _shortened(test: Threshold, values: np.ndarray, real: np.ndarray) -> Threshold:
    """Synthetic rows leave thresholds with many idle digits. No real row changes its side."""
    low, high = np.nanquantile(values, [0.25, 0.75], method="nearest")
    reach, threshold = LEEWAY * high - LEEWAY * low, test.threshold
    below, above = real[real <= threshold], real[real > threshold]
    with np.errstate(over="ignore"):
        ends = below.max(initial=threshold - reach), above.min(initial=threshold + reach)
    return replace(test, threshold=shortest_between(*ends, threshold))


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / max(weights.sum(), np.finfo(float).tiny)
