"""The tree of depth two with the least error, and the best cut of each feature by entropy.

A node's rows are given as `order[feature]`, ascending by that feature. A cut is named by the
*rank* of the largest value that goes left. Errors are weights of misclassified rows.
"""

from typing import NamedTuple

import numpy as np

from cgbench.trees.jit import kernel
from cgbench.trees.tree import NO_SPLIT


class Ranked(NamedTuple):
    """A table with each value replaced by its rank among the feature's distinct values."""

    ranks: np.ndarray  # [feature, row]
    labels: np.ndarray
    weights: np.ndarray
    n_classes: int
    tolerance: float  # errors closer than this are equal
    stop: np.ndarray  # [1]: another thread sets it at the time limit
    position: np.ndarray  # [row]: scratch space


class _Node(NamedTuple):
    """A node's rows, renumbered from 0. A slot is a run of one feature's values."""

    cells: np.ndarray  # [row, feature]: the row's place in a histogram
    amounts: np.ndarray  # [row]: what it adds there
    first_slot: np.ndarray  # [feature + 1]
    slot_rank: np.ndarray
    whole: np.ndarray  # the histogram of all rows
    width: int  # cells in a slot: one for each class, or a single signed one for two classes


def best_depth_two(
    table: Ranked, order: np.ndarray, bins: int, allowed_work: float
) -> tuple[float, np.ndarray, bool, int]:
    """Search all root cuts and, for each, the best stump on either side.

    With `bins` > 0, a feature with more cuts than that is only tried at about that many.
    Returns the error; (feature, rank) of the root, its left and its right child; whether the
    answer is exact; and the work done.
    """
    node, is_fine = _prepare(table, order, bins)
    cuts = np.full((3, 2), NO_SPLIT)
    error, complete, work = _search(table, node, order, bins, float(allowed_work), cuts)
    return error, cuts, (is_fine and complete) or error <= table.tolerance, work


@kernel
def _prepare(table: Ranked, order: np.ndarray, bins: int) -> tuple[_Node, bool]:
    """The node, and whether its slots keep every useful cut."""
    n_features, n_rows = order.shape
    code, n_present = np.full(table.n_classes, -1), 0
    labels, amounts = np.empty(n_rows, np.int32), np.empty(n_rows)
    for place in range(n_rows):
        row = order[0, place]
        if code[table.labels[row]] < 0:
            code[table.labels[row]] = n_present
            n_present += 1
        table.position[row] = place
        labels[place], amounts[place] = code[table.labels[row]], table.weights[row]
    width = n_present if n_present > 2 else 1
    if width == 1:
        for place in range(n_rows):
            amounts[place] *= 1 - 2 * labels[place]

    cells = np.empty((n_rows, n_features), np.uint32)
    first_slot = np.zeros(n_features + 1, np.int64)
    slot_rank = np.empty(n_features * (min(bins + 2, n_rows) if bins else n_rows), np.int32)
    ends, is_fine = np.empty(n_rows, np.int64), True
    for feature in range(n_features):
        rows, ranks = order[feature], table.ranks[feature]
        n_ends = _useful_cuts(rows, ranks, table.labels, ends)
        least_size = 0
        if 0 < bins < n_ends:
            least_size, is_fine = (n_rows + bins - 1) // bins, False
        slot, start = first_slot[feature], 0
        for end in ends[:n_ends]:
            if end - start >= least_size or end == n_rows:
                for row in rows[start:end]:
                    place = table.position[row]
                    cells[place, feature] = slot * width + (labels[place] if width > 1 else 0)
                slot_rank[slot] = ranks[rows[end - 1]]
                slot, start = slot + 1, end
        first_slot[feature + 1] = slot
    whole = np.zeros(first_slot[n_features] * width)
    for place in range(n_rows):
        for feature in range(n_features):
            whole[cells[place, feature]] += amounts[place]
    return _Node(cells, amounts, first_slot, slot_rank, whole, width), is_fine


@kernel
def _useful_cuts(rows: np.ndarray, ranks: np.ndarray, labels: np.ndarray, ends: np.ndarray) -> int:
    """Where runs of values end. A stump never needs to cut inside a run of one class."""
    n_ends = start = 0
    previous = -1  # the one class of the previous value, or -1 if it had several
    while start < len(rows):
        label, end = labels[rows[start]], start + 1
        while end < len(rows) and ranks[rows[end]] == ranks[rows[start]]:
            if labels[rows[end]] != label:
                label = -1
            end += 1
        n_ends += label < 0 or label != previous
        ends[n_ends - 1] = end
        previous, start = label, end
    return n_ends


@kernel
def _search(
    table: Ranked, node: _Node, order: np.ndarray, bins: int, allowed_work: float, cuts: np.ndarray
) -> tuple[float, bool, int]:
    """Bisect each feature's root cuts.

    Moving the cut to the right can only raise the left error and lower the right one, each by at
    most the weight moved. That rules out most cuts between two that were tried.
    """
    n_features, n_rows = order.shape
    left = np.zeros(len(node.whole))
    scan_work = 50 + 8 * n_features + len(left) * (3 if node.width == 1 else 2)
    work, complete = 8 * order.size, True
    stumps, sums = np.empty((2, 2), np.int64), np.empty((4, max(node.width, 2)))
    places, before = np.empty(n_rows, np.uint32), np.zeros(n_rows + 1)
    ends = np.zeros(n_rows + 1, np.int64)
    total = 0.0
    for amount in node.amounts:
        total += abs(amount)
    _, unsplit = _best_stumps(node, left, 0.0, total, stumps, sums)
    best = unsplit
    cuts[0, 0], cuts[0, 1] = stumps[1, 0], stumps[1, 1]

    for feature in range(n_features):
        rows, ranks = order[feature], table.ranks[feature]
        last = 0
        for at in range(n_rows):
            places[at] = table.position[rows[at]]
            before[at + 1] = before[at] + abs(node.amounts[places[at]])
            if at == n_rows - 1 or ranks[rows[at]] != ranks[rows[at + 1]]:
                last += 1
                ends[last] = at + 1
        least_span = n_rows // bins if 0 < bins < last else 0
        moved = -1  # how many of the rows are in `left`, or -1 if it holds another feature's
        # Each entry: two tried cuts, and the left and right error at each.
        pending = [(0, last, 0.0, unsplit, unsplit, 0.0)]
        while pending and best > table.tolerance:
            if work > allowed_work or table.stop[0]:
                return best, False, work
            low, high, left_low, right_low, left_high, right_high = pending.pop()
            first, final = low + 1, high - 1
            while first <= final:  # Trim from both ends the cuts that cannot beat the best.
                for_first = max(right_high, right_low - (before[ends[first]] - before[ends[low]]))
                for_final = max(left_low, left_high - (before[ends[high]] - before[ends[final]]))
                if left_low + for_first >= best - table.tolerance:
                    first += 1
                elif for_final + right_high >= best - table.tolerance:
                    final -= 1
                else:
                    break
            if first > final:
                continue
            if ends[high] - ends[low] <= least_span:
                complete = False
                continue
            middle = (first + final) // 2
            work += scan_work + _move(node, left, places, moved, ends[middle])
            moved = ends[middle]
            on_left, on_right = _best_stumps(node, left, before[moved], total, stumps, sums)
            if on_left + on_right < best - table.tolerance:
                best = on_left + on_right
                cuts[0, 0], cuts[0, 1] = feature, ranks[rows[moved - 1]]
                for side in range(2):
                    cuts[1 + side, 0], cuts[1 + side, 1] = stumps[side, 0], stumps[side, 1]
            pending.append((middle, high, on_left, on_right, left_high, right_high))
            pending.append((low, middle, left_low, right_low, on_left, on_right))
    return best, complete, work


@kernel
def _move(node: _Node, left: np.ndarray, places: np.ndarray, moved: int, target: int) -> int:
    """Make `left` the histogram of the first `target` rows, the cheapest way. Returns the work."""
    cells, n_rows = node.cells, len(places)
    if moved < 0 or min(target, n_rows - target) < abs(target - moved):
        moved = 0 if 2 * target < n_rows else n_rows
        for cell in range(len(left)):
            left[cell] = node.whole[cell] if moved else 0.0
    sign = 1.0 if target > moved else -1.0
    for place in places[min(moved, target) : max(moved, target)]:
        amount = sign * node.amounts[place]
        for feature in range(cells.shape[1]):
            left[cells[place, feature]] += amount
    return abs(target - moved) * (cells.shape[1] + 2)


@kernel
def _best_stumps(
    node: _Node, left: np.ndarray, weight: float, total: float, stumps: np.ndarray, sums: np.ndarray
) -> tuple[float, float]:
    """The least error of a stump on the rows in `left`, which have `weight`, and on the others."""
    whole, width, first_slot = node.whole, node.width, node.first_slot
    sums[:] = 0.0
    for slot in range(first_slot[1]):
        for label in range(width):
            sums[0, label] += left[slot * width + label]
            sums[1, label] += whole[slot * width + label] - left[slot * width + label]
    all_left, all_right = sums[0, 0], sums[1, 0]
    if width == 1:  # The lead of one class over the other; (weight + lead) / 2 rows are right.
        best_left, best_right = abs(all_left), abs(all_right)
    else:
        best_left = best_right = 0.0
        for label in range(width):
            best_left, best_right = max(best_left, sums[0, label]), max(best_right, sums[1, label])
    stumps[:] = NO_SPLIT
    for feature in range(len(first_slot) - 1):
        lead_left = lead_right = 0.0
        if width > 1:
            sums[2:] = 0.0
        for slot in range(np.uint64(first_slot[feature]), np.uint64(first_slot[feature + 1] - 1)):
            if width == 1:
                lead_left += left[slot]
                lead_right += whole[slot] - left[slot]
                on_left, on_right = abs(2 * lead_left - all_left), abs(2 * lead_right - all_right)
            else:
                a = b = c = d = 0.0  # the best class in each of the four leaves
                for label in range(np.uint64(width)):
                    cell = slot * np.uint64(width) + label
                    below_left = sums[2, label] = sums[2, label] + left[cell]
                    below_right = sums[3, label] = sums[3, label] + whole[cell] - left[cell]
                    a, b = max(a, below_left), max(b, sums[0, label] - below_left)
                    c, d = max(c, below_right), max(d, sums[1, label] - below_right)
                on_left, on_right = a + b, c + d
            if on_left > best_left:
                best_left, stumps[0, 0], stumps[0, 1] = on_left, feature, node.slot_rank[slot]
            if on_right > best_right:
                best_right, stumps[1, 0], stumps[1, 1] = on_right, feature, node.slot_rank[slot]
    if width == 1:
        return (weight - best_left) / 2, (total - weight - best_right) / 2
    return weight - best_left, total - weight - best_right


@kernel
def entropy_cuts(table: Ranked, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each feature, the lowest entropy of a cut and how many rows that cut sends left."""
    n_features, n_rows = order.shape
    entropies, sizes = np.full(n_features, np.inf), np.zeros(n_features, np.int64)
    totals, left = np.zeros(table.n_classes), np.zeros(table.n_classes)
    total = 0.0
    for row in order[0]:
        totals[table.labels[row]] += table.weights[row]
        total += table.weights[row]
    step = 1 + n_rows // 128  # These cuts only seed the search, so a coarse scan will do.
    for feature in range(n_features):
        rows, ranks = order[feature], table.ranks[feature]
        left[:] = 0.0
        weight, next_try = 0.0, 0
        for at in range(n_rows - 1):
            left[table.labels[rows[at]]] += table.weights[rows[at]]
            weight += table.weights[rows[at]]
            if at >= next_try and ranks[rows[at]] != ranks[rows[at + 1]]:
                next_try = at + step
                entropy = _x_log_x(weight) + _x_log_x(total - weight)
                for label in range(table.n_classes):
                    entropy -= _x_log_x(left[label]) + _x_log_x(totals[label] - left[label])
                if entropy < entropies[feature]:
                    entropies[feature], sizes[feature] = entropy, at + 1
    return entropies, sizes


@kernel
def _x_log_x(x: float) -> float:
    return x * np.log(x) if x > 0 else 0.0


@kernel
def divide(order: np.ndarray, ranks: np.ndarray, cut: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows with `ranks[row] <= cut` and the others, each still sorted by every feature."""
    n_features, n_rows = order.shape
    n_left = 0
    for row in order[0]:
        n_left += ranks[row] <= cut
    # One spare cell lets every row be written to both sides, without a branch.
    left = np.empty(n_features * n_left + 1, np.uint32)
    right = np.empty(n_features * (n_rows - n_left) + 1, np.uint32)
    at_left = at_right = 0
    for feature in range(n_features):
        for row in order[feature]:
            left[at_left] = right[at_right] = row
            goes_left = ranks[row] <= cut
            at_left += goes_left
            at_right += not goes_left
    return left[:-1].reshape(n_features, n_left), right[:-1].reshape(n_features, n_rows - n_left)
