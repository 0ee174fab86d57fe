"""Where a finished tree's thresholds lie, as the real rows see them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgbench.search.soft.data import SoftData, between
from cgbench.search.soft.objective import CLASSES, Objective
from cgbench.search.soft.routing import node_sums, route
from cgbench.search.threads import Team
from cgbench.trees import Branch
from cgbench.trees.node_tests import ABOVE_ALL, AS_FILLED, RIGHT, IsMissing, Threshold
from cgbench.trees.short_numbers import on_steps, shortest_between

LEEWAY = 0.02  # how far a threshold may move, in interquartile ranges at its node
CLEARANCE = 0.1  # from the nearest real rows, as a share of the distance between the two
MOST_PATCHED = 5  # rows of a leaf that may be no more than a patch


def without_patches(
    tree: Branch | None, real: SoftData, rows: np.ndarray, objective: Objective, team: Team
) -> Branch | None:
    """Move a threshold past the few rows of a leaf that only makes up for its being off.

    Teachers blur a boundary, and the search then mends it with further splits. Such a leaf is left
    without real rows if they fit no worse for it. One threshold that parts their classes
    replaces a whole subtree.
    """
    if tree is None or team.is_stopped:
        return tree

    def fit_of(tree: Branch) -> float:
        reached, is_leaf, _ = route(real, tree, rows)
        sums = node_sums(real, rows, reached, len(is_leaf))
        return float(objective.worth(sums[np.unique(reached)]).sum())

    if not (tree.left or tree.right):
        return tree
    if (stump := _parting_stump(tree, real, rows)) and fit_of(stump) > fit_of(tree):
        return stump
    if is_movable(tree, real):
        while moves := [*_past_small_leaves(tree, real, rows)]:
            if fit_of(best := max(moves, key=fit_of)) <= fit_of(tree):
                break
            tree = best
    goes_left = tree.test.goes_left(real.rows, rows)
    return tree._replace(
        left=without_patches(tree.left, real, rows[goes_left], objective, team),
        right=without_patches(tree.right, real, rows[~goes_left], objective, team),
    )


def is_movable(tree: Branch, data: SoftData) -> bool:
    """Whether its root compares numbers, or ranks, with a threshold."""
    return not data.kinds[data.column_of[tree.feature]].n_categories and tree.threshold < ABOVE_ALL


def _parting_stump(tree: Branch, real: SoftData, rows: np.ndarray) -> Branch | None:
    """One of the tree's own tests, moved so that each side has one class."""
    has_class = real.channels[rows, CLASSES:] > 0
    if (has_class := has_class[:, has_class.any(axis=0)]).shape[1] != 2:
        return None
    pending, tried = [tree], set()
    while pending:
        pending += filter(None, ((branch := pending.pop()).left, branch.right))
        if is_movable(branch, real) and branch.feature not in tried:
            tried.add(branch.feature)
            first, second = (branch.test.values(real.rows, rows[own]) for own in has_class.T)
            for low, high in ((first.max(), second.min()), (second.max(), first.min())):
                if low < high:
                    return Branch(branch.feature, float(between(low, high)), None, None)
    return None


def _past_small_leaves(tree: Branch, real: SoftData, rows: np.ndarray) -> Iterator[Branch]:
    values, reached = tree.test.values(real.rows, rows), route(real, tree, rows).reached
    leaves, counts = np.unique(reached, return_counts=True)
    for leaf in leaves[counts <= MOST_PATCHED]:
        own = values[reached == leaf]
        if own[0] <= tree.threshold:
            below, above = values[values < own.min()].max(initial=-np.inf), own.min()
        else:
            below, above = own.max(), values[values > own.max()].min(initial=np.inf)
        if np.isfinite([below, above]).all():
            threshold = float(between(below, above))
            n_moved = np.count_nonzero((values <= threshold) != (values <= tree.threshold))
            if n_moved <= 2 * MOST_PATCHED:
                yield tree._replace(threshold=threshold)


def plainest_test(
    test: Threshold, data: SoftData, rows: np.ndarray, n_synthetic: int
) -> tuple[Threshold, bool]:
    """The plainest test that divides the real rows alike, and whether it swaps the sides.

    It has a side for missing values just where they have some.
    """
    values, is_real = test.values(data.rows, rows), rows >= n_synthetic
    is_missing, goes_left = np.isnan(values[is_real]), test.goes_left(data.rows, rows[is_real])
    if (goes_left == is_missing).all() or (goes_left != is_missing).all():
        return IsMissing(test.feature), bool(goes_left[is_missing][0])
    if not data.kinds[column := data.column_of[test.feature]].n_categories:
        threshold = _shortened(test.threshold, values, values[is_real])
        known = data.features[n_synthetic:, column]
        if threshold in known:  # of another node's rows, but new rows may have it here
            past = float(np.nextafter(threshold, np.inf))
            threshold = threshold if on_steps(past, known) == past else past
        test = replace(test, threshold=on_steps(threshold, known))
    return replace(test, gaps=max(test.gaps, RIGHT) if is_missing.any() else AS_FILLED), False


def _shortened(threshold: float, values: np.ndarray, real: np.ndarray) -> float:
    """A number of few digits nearby, well clear of the real rows on either side.

    Synthetic rows leave thresholds with many idle digits, and on a real row's own value a rounding
    would send that row the other way.
    """
    first, third = np.nanquantile(values, [0.25, 0.75], method="nearest")
    below, above = real[real <= threshold], real[real > threshold]
    if not (len(below) and len(above)):  # One side has only rows with missing values.
        nearest = below.max() if len(below) else above.min()
        step = max(LEEWAY * third - LEEWAY * first, LEEWAY * abs(nearest)) or 1
        low, high = (nearest, threshold + step) if len(below) else (threshold - step, nearest)
    else:
        low, high = below.max(), above.min()
    with np.errstate(over="ignore"):
        clearance = CLEARANCE * high - CLEARANCE * low
        if not low < low + clearance < high - clearance < high:
            return float(between(low, high)) if np.isfinite([low, high]).all() else threshold
        near = np.clip(threshold, low + clearance, high - clearance)
        reach = max(LEEWAY * third - LEEWAY * first, clearance)
        return shortest_between(
            max(low + clearance, near - reach), min(high - clearance, near + reach), float(near)
        )
