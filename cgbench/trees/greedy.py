"""Grow CART's tree on most rows of a table, many times faster than a fresh scikit-learn fit.

Each node's class histogram gives the impurity at every bin boundary. No cut inside a bin can beat
the impurity of the rows before the bin plus that of the rows after it, so only the few bins that
pass this test are scanned row by row. The chosen split is exact.
"""

from typing import NamedTuple

import numpy as np

from cgbench.trees.binning import Binned
from cgbench.trees.jit import kernel
from cgbench.trees.tree import NO_SPLIT

TIE = 1e-10  # Impurities closer than this share of a node's weight are equal.
SKLEARN_GAP = 2e-7  # scikit-learn does not cut between values that are about this close.


class Rule(NamedTuple):
    """CART's settings: criterion, a factor on each class's weight, least weight in a leaf."""

    entropy: bool
    class_scale: np.ndarray
    min_leaf: float


class Grown(NamedTuple):
    """A full tree; node j has the children 2j+1 and 2j+2."""

    feature: np.ndarray
    threshold: np.ndarray  # midpoints of float32 values, as scikit-learn computes them
    totals: np.ndarray  # [node or leaf, class]: unscaled weight
    tied: np.ndarray  # whether scikit-learn might choose otherwise at this node


class _Best(NamedTuple):
    """The best cut so far of each [node, feature]."""

    impurity: np.ndarray
    value: np.ndarray
    tied: np.ndarray


def grow(
    table: Binned, left_out: np.ndarray, depth: int, rule: Rule, rng: np.random.Generator
) -> Grown:
    """Grow a tree on all rows but `left_out`. Ties between features fall at random."""
    n_nodes, n_features = 2**depth - 1, len(table.values)
    n_slots, n_classes = table.histogram.shape
    tree = Grown(
        np.full(n_nodes, NO_SPLIT),
        np.zeros(n_nodes),
        np.zeros((2 * n_nodes + 1, n_classes)),
        np.zeros(n_nodes, np.bool_),
    )
    shape = (n_nodes, n_features)
    best = _Best(np.full(shape, np.inf), np.zeros(shape, np.float32), np.zeros(shape, np.bool_))
    histograms = np.zeros((n_nodes, n_slots, n_classes))
    histograms[0] = table.histogram
    floors = np.full((n_nodes, n_slots), np.inf)
    node_of = np.zeros(len(table.labels), np.int16)
    node_of[left_out] = -1
    rows = np.flatnonzero(node_of == 0).astype(np.uint32)
    left_out = left_out.astype(np.uint32)
    _grow(table, rule, tree, best, histograms, floors, node_of, rows, left_out, rng.random(n_nodes))
    return tree


@kernel
def _grow(
    table: Binned,
    rule: Rule,
    tree: Grown,
    best: _Best,
    histograms: np.ndarray,
    floors: np.ndarray,
    node_of: np.ndarray,
    rows: np.ndarray,
    left_out: np.ndarray,
    draws: np.ndarray,
) -> None:
    n_nodes = len(tree.feature)
    spans = np.zeros((2 * n_nodes + 1, 2), np.int64)
    spans[0, 1] = len(rows)
    _count(table, left_out, -1.0, histograms[0])
    for slot in range(table.first_slot[1]):
        for label in range(histograms.shape[2]):
            tree.totals[0, label] += histograms[0, slot, label]

    limits = np.zeros(n_nodes)
    first = 0
    while first < n_nodes:
        stop = 2 * first + 1
        for node in range(first, stop):
            limits[node] = _scan_bins(table, rule, histograms, tree.totals, node, best, floors)
        _scan_rows(table, rule, histograms, tree.totals, first, node_of, limits, best, floors)
        for node in range(first, stop):
            feature = _choose(rule, tree, best, node, draws[node])
            start, end = spans[node, 0], spans[node, 1]
            if feature == NO_SPLIT:
                continue
            cut = best.value[node, feature]
            middle = start + _divide(table, tree, node, feature, cut, rows[start:end], node_of)
            left, right = 2 * node + 1, 2 * node + 2
            spans[left, 0], spans[left, 1] = start, middle
            spans[right, 0], spans[right, 1] = middle, end
            if left < n_nodes:
                # Count the smaller child; the other is what remains of the parent.
                small, large = (left, right) if middle - start < end - middle else (right, left)
                _count(table, rows[spans[small, 0] : spans[small, 1]], 1.0, histograms[small])
                flat = histograms.reshape(n_nodes, -1)
                for cell in range(flat.shape[1]):
                    flat[large, cell] = flat[node, cell] - flat[small, cell]
        first = stop


@kernel
def _count(table: Binned, rows: np.ndarray, sign: float, histogram: np.ndarray) -> None:
    bins, first_slot = table.bins, table.first_slot
    for row in rows:
        label, weight = np.uint32(table.labels[row]), sign * table.weights[row]
        for feature in range(bins.shape[1]):
            histogram[np.uint64(first_slot[feature] + bins[row, feature]), label] += weight


@kernel
def _impurities(
    entropy: bool, scale: np.ndarray, left: np.ndarray, totals: np.ndarray, node: int
) -> tuple[float, float]:
    """Weight times impurity of the rows on the left, and of the node's other rows."""
    size_left = size_right = sum_left = sum_right = 0.0
    for label in range(len(left)):
        here = left[label] * scale[label]
        there = (totals[node, label] - left[label]) * scale[label]
        size_left += here
        size_right += there
        if entropy:
            sum_left += here * np.log(here) if here > 0 else 0.0
            sum_right += there * np.log(there) if there > 0 else 0.0
        else:
            sum_left += here * here
            sum_right += there * there
    if entropy:
        return (
            size_left * np.log(size_left) - sum_left if size_left > 0 else 0.0,
            size_right * np.log(size_right) - sum_right if size_right > 0 else 0.0,
        )
    return (
        size_left - sum_left / size_left if size_left > 0 else 0.0,
        size_right - sum_right / size_right if size_right > 0 else 0.0,
    )


@kernel
def _size(totals: np.ndarray, node: int) -> float:
    size = 0.0
    for label in range(totals.shape[1]):
        size += totals[node, label]
    return size


@kernel
def _offer(best: _Best, node: int, feature: int, impurity: float, value: float, tie: float) -> None:
    known = best.impurity[node, feature]
    best.tied[node, feature] = impurity >= known - tie
    if impurity < known - tie or value < best.value[node, feature]:
        best.impurity[node, feature] = impurity
        best.value[node, feature] = value


@kernel
def _scan_bins(
    table: Binned,
    rule: Rule,
    histograms: np.ndarray,
    totals: np.ndarray,
    node: int,
    best: _Best,
    floors: np.ndarray,
) -> float:
    """Try the bin boundaries and bound each bin's inside. Returns the impurity to reach."""
    entropy, scale = rule.entropy, rule.class_scale
    left = np.zeros(totals.shape[1])
    size, empty = _size(totals, node), table.least_weight / 2
    tie, min_leaf = TIE * size, rule.min_leaf - empty
    present = 0
    for label in range(len(left)):
        present += totals[node, label] > empty
    if present < 2:
        return -1.0
    lowest = 1e300
    for feature in range(len(table.values)):
        left[:] = 0.0
        size_left = impurity_before = 0.0
        for slot in range(table.first_slot[feature], table.first_slot[feature + 1]):
            added = 0.0
            for label in range(len(left)):
                added += histograms[node, slot, label]
                left[label] += histograms[node, slot, label]
            if added < empty:
                continue
            size_left += added
            impurity_left, impurity_right = _impurities(entropy, scale, left, totals, node)
            if table.slot_mixed[slot]:
                floors[node, slot] = impurity_before + impurity_right
            impurity_before = impurity_left
            impurity = impurity_left + impurity_right
            if impurity <= lowest + tie and min(size_left, size - size_left) > min_leaf:
                lowest = min(lowest, impurity)
                _offer(best, node, feature, impurity, table.slot_top[slot], tie)
    return lowest + tie


@kernel
def _scan_rows(
    table: Binned,
    rule: Rule,
    histograms: np.ndarray,
    totals: np.ndarray,
    first: int,
    node_of: np.ndarray,
    limits: np.ndarray,
    best: _Best,
    floors: np.ndarray,
) -> None:
    """Try the cuts inside promising bins, for all nodes of the level that starts at `first`."""
    entropy, scale = rule.entropy, rule.class_scale
    stop, n_classes = 2 * first + 1, totals.shape[1]
    lefts, left = np.zeros((stop, n_classes)), np.zeros(n_classes)
    counted = np.zeros(stop, np.int64)  # the slot up to which `lefts` is complete
    last = np.zeros(stop, np.float32)
    wanted = np.zeros(stop, np.bool_)
    min_leaf = rule.min_leaf - table.least_weight / 2
    for feature in range(len(table.values)):
        lefts[:] = 0.0
        counted[:] = table.first_slot[feature]
        for slot in range(table.first_slot[feature], table.first_slot[feature + 1]):
            any_wanted = False
            for node in range(first, stop):
                wanted[node] = floors[node, slot] <= limits[node]
                if wanted[node]:
                    any_wanted = True
                    for skipped in range(counted[node], slot):
                        for label in range(n_classes):
                            lefts[node, label] += histograms[node, skipped, label]
                    counted[node], last[node] = slot + 1, np.inf
            if not any_wanted:
                continue
            for position in range(table.slot_start[slot], table.slot_stop[slot]):
                row = table.order[feature, position]
                node = node_of[row]
                if node < first or not wanted[node]:
                    continue
                value = table.values[feature, row]
                if value > last[node]:
                    for label in range(n_classes):
                        left[label] = lefts[node, label]
                    impurity_left, impurity_right = _impurities(entropy, scale, left, totals, node)
                    impurity = impurity_left + impurity_right
                    if impurity <= limits[node]:
                        size, size_left = _size(totals, node), _size(lefts, node)
                        if min(size_left, size - size_left) > min_leaf:
                            limits[node] = min(limits[node], impurity + TIE * size)
                            _offer(best, node, feature, impurity, last[node], TIE * size)
                lefts[node, table.labels[row]] += table.weights[row]
                last[node] = value


@kernel
def _choose(rule: Rule, tree: Grown, best: _Best, node: int, draw: float) -> int:
    """One of the features with the lowest impurity, or `NO_SPLIT`."""
    impurities = best.impurity[node]
    lowest = np.inf
    for impurity in impurities:
        lowest = min(lowest, impurity)
    if lowest == np.inf:
        return NO_SPLIT
    limit = lowest + TIE * _size(tree.totals, node)
    equals = [feature for feature in range(len(impurities)) if impurities[feature] <= limit]
    feature = equals[int(draw * len(equals))]
    unsplit, _ = _impurities(rule.entropy, rule.class_scale, tree.totals[node], tree.totals, node)
    tree.tied[node] = len(equals) > 1 or best.tied[node, feature] or unsplit <= limit
    return feature


@kernel
def _divide(
    table: Binned,
    tree: Grown,
    node: int,
    feature: int,
    cut: float,
    rows: np.ndarray,
    node_of: np.ndarray,
) -> int:
    """Split a node, and reorder its rows with the left ones first. Returns their number."""
    values, totals = table.values[feature], tree.totals
    n_left = 0
    for position in range(len(rows)):  # Without a branch, which would be unpredictable.
        row = rows[position]
        rows[position] = rows[n_left]
        rows[n_left] = row
        n_left += values[row] <= cut
    if n_left == 0 or n_left == len(rows):  # Rounding noise of weights that differ hugely.
        return n_left
    below, above = -np.inf, np.inf
    for row in rows[:n_left]:
        if values[row] > below:
            below = np.float64(values[row])
        node_of[row] = 2 * node + 1
        totals[2 * node + 1, table.labels[row]] += table.weights[row]
    for row in rows[n_left:]:
        if values[row] < above:
            above = np.float64(values[row])
        node_of[row] = 2 * node + 2
        totals[2 * node + 2, table.labels[row]] += table.weights[row]
    tree.feature[node], tree.threshold[node] = feature, below / 2 + above / 2
    tree.tied[node] |= above - below <= SKLEARN_GAP
    return n_left
