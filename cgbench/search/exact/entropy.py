"""Each feature's best cut by entropy: where the search looks first."""

from functools import cache

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import either
from cgbench.search.exact.depth_two.pair_counts import on_ones
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import NEVER, Node

TABLE_BITS = 16
CHECKS = 32  # cuts of a long order that are rated before the best one's surroundings


@cache
def x_log_x() -> np.ndarray:
    """In whole numbers, so that every machine ranks cuts alike."""
    x = np.arange(2**TABLE_BITS)
    return np.round(1024 * x * np.log(np.maximum(x, 1))).astype(np.int32)


@routine
def rate_features(node: Node) -> None:
    """Fill `node.rating` and `node.rating_end`. The node must just have been weighed."""
    worker, start = node.worker, node.rows.start
    shift = shift_of(node)
    for feature in range(worker.table.n_features):
        node.rating[feature] = NEVER
        first, stop = start[feature], start[feature + 1]
        if stop - first > CHECKS * (worker.table.n_classes + 4):
            first, stop = _rate_roughly(node, feature, shift)
        if first < stop:
            _rate(node, feature, shift, first, stop)
            worker.work += 40 + 14 * (stop - first) + 4 * worker.table.n_classes


@inlined
def shift_of(node: Node) -> int:
    """The bits of the node's weights that are dropped to fit the table of logarithms."""
    return max(0, 64 - leading_zeros(node.weight) - TABLE_BITS)


@inlined
def _rate_roughly(node: Node, feature: int, shift: int) -> tuple[int, int]:
    """Check a few cuts. Returns the positions between the best one's neighbours."""
    ranks, order = ranks_of(node.worker.table, feature), node.rows.order
    start, stop = node.rows.start[feature], node.rows.start[feature + 1]
    lowest, first, last, position, weight, size = NEVER, start, stop, start, 0, 0
    _clear(node)
    while position < stop:
        end = min(position + (stop - start) // CHECKS, stop)
        while end < stop and ranks[order[end]] == ranks[order[end - 1]]:
            end += 1
        weight, size = _add_rows(node, position, end, weight, size)
        last = end if last == position else last
        entropy = _of_sides(node, weight, shift) - _of_classes(node, shift)
        if entropy < lowest and min(size, node.size - size) >= node.worker.table.min_size:
            lowest, first, last = entropy, position, end
        position = end
    node.worker.work += 4 * (stop - start + first - start)
    return first, last


@inlined
def _rate(node: Node, feature: int, shift: int, first: int, stop: int) -> None:
    table, totals, left = node.worker.table, node.worker.totals, node.worker.running
    ranks, order, logs = ranks_of(table, feature), node.rows.order, table.x_log_x
    labels, weights, sizes, total = table.labels, table.weights, table.sizes, node.weight
    fewest, most = table.min_size, node.size - table.min_size
    _clear(node)
    weight, size = _add_rows(node, node.rows.start[feature], first, 0, 0)
    lowest, best_end, of_classes = NEVER, 0, _of_classes(node, shift)
    for position in range(first, stop):
        row = order[position]
        label = labels[row]
        before, after = left[label], left[label] + weights[row]
        left[label] = after
        of_classes += logs[after >> shift] - logs[before >> shift]
        of_classes += logs[totals[label] - after >> shift] - logs[totals[label] - before >> shift]
        weight += weights[row]
        size += sizes[row]
        entropy = logs[weight >> shift] + logs[total - weight >> shift] - of_classes
        is_cut = position + 1 == stop or ranks[order[position + 1]] != ranks[row]
        is_best = (entropy < lowest) & is_cut & (fewest <= size) & (size <= most)
        lowest, best_end = either(is_best, entropy, lowest), either(is_best, position + 1, best_end)
    node.rating[feature], node.rating_end[feature] = lowest, best_end


@inlined
def _clear(node: Node) -> None:
    for label in range(node.worker.table.n_classes):
        node.worker.running[label] = 0


@inlined
def _add_rows(node: Node, start: int, stop: int, weight: int, size: int) -> tuple[int, int]:
    """Move these positions to the left. Returns the weight and the size there."""
    table, left, order = node.worker.table, node.worker.running, node.rows.order
    labels, weights, sizes = table.labels, table.weights, table.sizes
    for position in range(start, stop):
        row = order[position]
        weight += weights[row]
        left[labels[row]] += weights[row]
        size += sizes[row]
    return weight, size


@inlined
def _of_sides(node: Node, weight: int, shift: int) -> int:
    logs = node.worker.table.x_log_x
    return logs[weight >> shift] + logs[node.weight - weight >> shift]


@inlined
def _of_classes(node: Node, shift: int) -> int:
    logs, totals, left = node.worker.table.x_log_x, node.worker.totals, node.worker.running
    total = 0
    for label in range(node.worker.table.n_classes):
        total += logs[left[label] >> shift] + logs[totals[label] - left[label] >> shift]
    return total


@inlined
def rate_column(node: Node, column: int) -> int:
    """The entropy of a column's cut, from the node's pairs and its `cut_weight`."""
    pairs, logs, on_left = node.pairs, node.worker.table.x_log_x, node.cut_weight[column]
    shift = shift_of(node)
    entropy = _of_sides(node, on_left, shift)
    for plane in range(pairs.n_planes):
        left = on_ones(pairs, plane, column)
        right = pairs.whole_totals[plane] - left
        if pairs.n_planes > 1:
            entropy -= logs[left >> shift] + logs[right >> shift]
        else:  # They are one class's lead over the other.
            for weight, lead in ((on_left, left), (node.weight - on_left, right)):
                entropy -= logs[weight + lead >> shift + 1] + logs[weight - lead >> shift + 1]
    return max(entropy, 0)


@routine
def take_best_feature(node: Node) -> int:
    """The feature of lowest entropy among those not yet taken, or -1."""
    entropy, best, lowest = node.rating, -1, NEVER
    for feature in range(node.worker.table.n_features):
        if entropy[feature] < lowest:
            best, lowest = feature, entropy[feature]
    if best >= 0:
        entropy[best] = NEVER
    node.worker.work += node.worker.table.n_features
    return best


@routine
def entropy_cut(node: Node, feature: int) -> int:
    """The number of the feature's best cut, once its cuts are listed."""
    low, high = node.rows.start[feature], node.cut_stop[feature] - 1
    while low < high:
        middle = (low + high) >> 1
        if node.cut_end[middle] < node.rating_end[feature]:
            low = middle + 1
        else:
            high = middle
    return low
