"""Grow CART's tree on most rows of a table, many times faster than a fresh scikit-learn fit.

Each node's class histogram gives the impurity at every bin boundary. No cut inside a bin can beat
the impurity of the rows before the bin plus that of the rows after it, so only the few bins that
pass this test are scanned row by row. The chosen split is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from cgbench.native.kernels import inner_step, step
from cgbench.search.greedy.binning import Binned
from cgbench.trees.tree import NO_SPLIT

TIE = 1e-10  # Impurities closer than this share of a node's weight are equal.
SKLEARN_GAP = 2e-7  # scikit-learn does not cut between values that are about this close.

Index = Any  # an integer of any width


class Criterion(NamedTuple):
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


class _Room(NamedTuple):
    """What growing one tree writes to. The trees of a batch use it in turn."""

    histograms: np.ndarray  # [node, slot, class]
    floors: np.ndarray  # [node, slot]: no cut inside the bin has a lower impurity
    limits: np.ndarray  # [node]: the impurity to reach
    node_of: np.ndarray  # [row], or -1 if it is left out
    rows: np.ndarray  # those of each node lie together
    spans: np.ndarray  # [node, 2]: where in `rows`
    left: np.ndarray  # [class]: the weight left of a cut
    lefts: np.ndarray  # [node, class]
    counted: np.ndarray  # [node]: the slot up to which `lefts` is complete
    last: np.ndarray  # [node]: the value of the row before
    wanted: np.ndarray  # [node + 1]: whether the bin at hand is promising; never for node -1
    found: np.ndarray  # the bin's rows that are in such nodes


def grow(
    table: Binned, left_out: np.ndarray, depth: int, rule: Criterion, rng: np.random.Generator
) -> Grown:
    """Grow a tree on all rows but `left_out`. Ties between features fall at random."""
    trees = grow_batch(table, left_out[None], rng.random((1, 2**depth - 1)), rule)
    return Grown(*(field[0] for field in trees))


def grow_batch(table: Binned, left_out: np.ndarray, draws: np.ndarray, rule: Criterion) -> Grown:
    """A tree for each row of `left_out`. `draws[tree, node]`, from 0 to 1, settles a tie.

    Each array of the result has the tree for its first axis.
    """
    (n_trees, n_nodes), (n_features, n_rows) = draws.shape, table.values.shape
    n_slots, n_classes = table.histogram.shape
    trees = Grown(
        np.full(draws.shape, NO_SPLIT),
        np.zeros(draws.shape),
        np.zeros((n_trees, 2 * n_nodes + 1, n_classes)),
        np.zeros(draws.shape, np.bool_),
    )
    shape = (n_nodes, n_features)
    best = _Best(np.empty(shape), np.empty(shape, np.float32), np.empty(shape, np.bool_))
    room = _Room(
        histograms=np.empty((n_nodes, n_slots, n_classes)),
        floors=np.empty((n_nodes, n_slots)),
        limits=np.empty(n_nodes),
        node_of=np.empty(n_rows, np.int16),
        rows=np.empty(n_rows, np.uint32),
        spans=np.empty((n_nodes, 2), np.int64),
        left=np.empty(n_classes),
        lefts=np.empty((n_nodes, n_classes)),
        counted=np.empty(n_nodes, np.int64),
        last=np.empty(n_nodes, np.float32),
        wanted=np.zeros(n_nodes + 1, np.bool_),
        found=np.empty(n_rows, np.uint32),
    )
    _grow_each(table, rule, trees, best, room, left_out.astype(np.uint32, order="C"), draws)
    return trees


@step
def _grow_each(
    table: Binned,
    rule: Criterion,
    trees: Grown,
    best: _Best,
    room: _Room,
    left_out: np.ndarray,
    draws: np.ndarray,
) -> None:
    for at in range(len(draws)):
        tree = Grown(trees.feature[at], trees.threshold[at], trees.totals[at], trees.tied[at])
        _start(table, tree, best, room, left_out[at])
        _grow(table, rule, tree, best, room, draws[at])


@step
def _start(table: Binned, tree: Grown, best: _Best, room: _Room, left_out: np.ndarray) -> None:
    """Forget the last tree, and put the rows into the root."""
    _fill(best.impurity, np.inf)
    _fill(best.value, 0.0)
    _fill(room.floors, np.inf)
    _fill(room.spans, 0)
    _fill(room.node_of, 0)
    for row in left_out:
        room.node_of[row] = -1
    n_rows = 0
    for row in range(len(room.rows)):
        room.rows[np.uint64(n_rows)] = row
        n_rows += room.node_of[row] == 0
    room.spans[0, 1] = n_rows
    root = room.histograms[0]
    for cell in range(root.size):
        root.flat[cell] = table.histogram.flat[cell]
    _count(table, left_out, -1.0, root)
    for slot in range(table.first_slot[1]):
        for label in range(root.shape[1]):
            tree.totals[0, label] += root[slot, label]


@step
def _grow(
    table: Binned, rule: Criterion, tree: Grown, best: _Best, room: _Room, draws: np.ndarray
) -> None:
    n_nodes, first = len(tree.feature), np.intp(0)  # A plain 0 would compile the steps twice.
    while first < n_nodes:
        stop = 2 * first + 1
        if len(room.left) == 2:  # Compiled apart, with the loops over classes unrolled.
            _scan_level(table, rule, tree.totals, first, best, room, np.intp(2))
        else:
            _scan_level(table, rule, tree.totals, first, best, room, len(room.left))
        for node in range(first, stop):
            feature = _choose(rule, tree, best, node, draws[node])
            if feature == NO_SPLIT:
                continue
            cut = best.value[node, feature]
            if _split(table, tree, node, feature, cut, room) and stop < n_nodes:
                _hand_down(table, node, feature, cut, room)
        first = stop


@inner_step
def _scan_level(
    table: Binned,
    rule: Criterion,
    totals: np.ndarray,
    first: Index,
    best: _Best,
    room: _Room,
    n_classes: Index,
) -> None:
    """Find each feature's best cut, for the nodes of the level that starts at `first`."""
    for node in range(first, 2 * first + 1):
        room.limits[node] = _scan_bins(table, rule, totals[node], node, best, room, n_classes)
    _scan_rows(table, rule, totals, first, best, room, n_classes)


@inner_step
def _fill(array: np.ndarray, value: float) -> None:
    for cell in range(array.size):
        array.flat[cell] = value


@step
def _count(table: Binned, rows: np.ndarray, sign: float, histogram: np.ndarray) -> None:
    bins, first_slot = table.bins, table.first_slot
    for row in rows:
        label, weight = np.uint32(table.labels[row]), sign * table.weights[row]
        for feature in _unsigned(0, bins.shape[1]):
            histogram[np.uint64(first_slot[feature] + bins[row, feature]), label] += weight


@inner_step
def _impurities(
    rule: Criterion, left: np.ndarray, totals: np.ndarray, n_classes: Index
) -> tuple[float, float]:
    """Weight times impurity of the rows on the left, and of the node's other rows."""
    size_left = size_right = sum_left = sum_right = 0.0
    entropy, scale = rule.entropy, rule.class_scale
    for label in range(n_classes):
        here = left[label] * scale[label]
        there = (totals[label] - left[label]) * scale[label]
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


@step
def _size(totals: np.ndarray, node: Index) -> float:
    size = 0.0
    for label in range(totals.shape[1]):
        size += totals[node, label]
    return size


@inner_step
def _offer(
    best: _Best, node: Index, feature: int, impurity: float, value: float, tie: float
) -> None:
    known = best.impurity[node, feature]
    best.tied[node, feature] = impurity >= known - tie
    if impurity < known - tie or value < best.value[node, feature]:
        best.impurity[node, feature] = impurity
        best.value[node, feature] = value


@inner_step
def _scan_bins(
    table: Binned,
    rule: Criterion,
    totals: np.ndarray,
    node: int,
    best: _Best,
    room: _Room,
    n_classes: Index,
) -> float:
    """Try the bin boundaries and bound each bin's inside. Returns the impurity to reach."""
    histogram, floors, left = room.histograms[node], room.floors[node], room.left
    size, empty, present = 0.0, table.least_weight / 2, 0
    for label in range(n_classes):
        size += totals[label]
        present += totals[label] > empty
    if present < 2:
        return -1.0
    tie, min_leaf, lowest = TIE * size, rule.min_leaf - empty, 1e300
    for feature in range(len(table.values)):
        _fill(left, 0.0)
        size_left = impurity_before = 0.0
        for slot in _unsigned(table.first_slot[feature], table.first_slot[feature + 1]):
            added = 0.0
            for label in range(n_classes):
                added += histogram[slot, label]
                left[label] += histogram[slot, label]
            if added < empty:
                continue
            size_left += added
            impurity_left, impurity_right = _impurities(rule, left, totals, n_classes)
            leaves_room = size_left > min_leaf and size - (size_left - added) > min_leaf
            if table.slot_mixed[slot] and leaves_room:
                floors[slot] = impurity_before + impurity_right
            impurity_before = impurity_left
            impurity = impurity_left + impurity_right
            if impurity <= lowest + tie and min(size_left, size - size_left) > min_leaf:
                lowest = min(lowest, impurity)
                _offer(best, node, feature, impurity, table.slot_top[slot], tie)
    return lowest + tie


@inner_step
def _scan_rows(
    table: Binned,
    rule: Criterion,
    totals: np.ndarray,
    first: Index,
    best: _Best,
    room: _Room,
    n_classes: Index,
) -> None:
    """Try the cuts inside promising bins, for all nodes of a level at once."""
    limits, lefts, last, found = room.limits, room.lefts, room.last, room.found
    min_leaf = rule.min_leaf - table.least_weight / 2
    for feature in range(len(table.values)):
        order, values = table.order[feature], table.values[feature]
        _fill(lefts, 0.0)
        _fill(room.counted, table.first_slot[feature])
        for slot in range(table.first_slot[feature], table.first_slot[feature + 1]):
            if not _find_wanting(rule, totals, first, slot, room, n_classes):
                continue
            n_found = 0
            for position in _unsigned(table.slot_start[slot], table.slot_stop[slot]):
                # Without a branch, which would be unpredictable.
                found[np.uint64(n_found)] = row = np.uint32(order[position])
                n_found += room.wanted[room.node_of[row]]
            for row in found[:n_found]:
                node, value = np.uint16(room.node_of[row]), values[row]
                if value > last[node]:
                    on_left, on_right = _impurities(rule, lefts[node], totals[node], n_classes)
                    impurity = on_left + on_right
                    if impurity <= limits[node]:
                        size, size_left = _size(totals, node), _size(lefts, node)
                        if min(size_left, size - size_left) > min_leaf:
                            limits[node] = min(limits[node], impurity + TIE * size)
                            _offer(best, node, feature, impurity, last[node], TIE * size)
                lefts[node, np.uint32(table.labels[row])] += table.weights[row]
                last[node] = value
    _fill(room.wanted, False)


@inner_step
def _find_wanting(
    rule: Criterion, totals: np.ndarray, first: Index, slot: int, room: _Room, n_classes: Index
) -> bool:
    """Mark the nodes whose best cut may be inside this bin, and get them ready for its rows."""
    any_wanted = False
    for node in _unsigned(first, 2 * first + 1):
        wanted = room.floors[node, np.uint64(slot)] <= room.limits[node]
        if wanted:
            histogram, before = room.histograms[node], room.lefts[node]
            for skipped in _unsigned(room.counted[node], slot):
                for label in range(n_classes):
                    before[label] += histogram[skipped, label]
            if n_classes == 2:
                floor = _lowest_corner(rule, before, histogram[slot], totals[node], room.left)
                wanted = floor <= room.limits[node] + TIE * _size(totals, node)
            room.counted[node], room.last[node] = slot + wanted, np.inf
        room.wanted[node] = wanted
        any_wanted |= wanted
    return any_wanted


@inner_step
def _lowest_corner(
    rule: Criterion, before: np.ndarray, in_bin: np.ndarray, totals: np.ndarray, left: np.ndarray
) -> float:
    """A higher floor for the cuts inside a bin, where there are two classes.

    Impurity is concave in the weights on the left, so it is least where the bin's rows of each
    class are all on one side.
    """
    lowest = np.inf
    for corner in range(4):
        for label in range(2):
            left[label] = before[label] + in_bin[label] * ((corner >> label) & 1)
        on_left, on_right = _impurities(rule, left, totals, np.intp(2))
        lowest = min(lowest, on_left + on_right)
    return lowest


@inner_step
def _unsigned(start: Index, stop: Index) -> range:
    """Indexes that need no check for being negative."""
    return range(np.uint64(start), np.uint64(stop))


@step
def _choose(rule: Criterion, tree: Grown, best: _Best, node: int, draw: float) -> int:
    """One of the features with the lowest impurity, or `NO_SPLIT`."""
    impurities = best.impurity[node]
    lowest = np.inf
    for impurity in impurities:
        lowest = min(lowest, impurity)
    if lowest == np.inf:
        return NO_SPLIT
    limit = lowest + TIE * _size(tree.totals, node)
    n_equals = 0
    for impurity in impurities:
        n_equals += impurity <= limit
    feature, to_pass = -1, int(draw * n_equals)
    while to_pass >= 0:
        feature += 1
        to_pass -= impurities[feature] <= limit
    unsplit, _ = _impurities(rule, tree.totals[node], tree.totals[node], tree.totals.shape[1])
    tree.tied[node] = n_equals > 1 or best.tied[node, feature] or unsplit <= limit
    return feature


@step
def _split(table: Binned, tree: Grown, node: int, feature: int, cut: float, room: _Room) -> bool:
    """Set a node's test and its children's totals, from the few rows that lie near the cut."""
    order, values = table.order[feature], table.values[feature]
    histogram, lefts, rights = (
        room.histograms[node],
        tree.totals[2 * node + 1],
        tree.totals[2 * node + 2],
    )
    first_right = 0  # in `order`
    for slot in range(table.first_slot[feature], table.first_slot[feature + 1]):
        is_left = table.slot_top[slot] <= cut
        if is_left or values[order[table.slot_start[slot]]] > cut:
            side = lefts if is_left else rights
            for label in range(len(side)):
                side[label] += histogram[slot, label]
            first_right = table.slot_stop[slot] if is_left else first_right
            continue
        for row in order[table.slot_start[slot] : table.slot_stop[slot]]:
            first_right += values[row] <= cut
            if room.node_of[row] == node:
                side = lefts if values[row] <= cut else rights
                side[table.labels[row]] += table.weights[row]
    lower, upper = first_right - 1, first_right
    while lower >= 0 and room.node_of[order[lower]] != node:
        lower -= 1
    while upper < len(order) and room.node_of[order[upper]] != node:
        upper += 1
    if lower < 0 or upper == len(order):  # Rounding noise of weights that differ hugely.
        _fill(lefts, 0.0)
        _fill(rights, 0.0)
        return False
    below, above = np.float64(values[order[lower]]), np.float64(values[order[upper]])
    tree.feature[node], tree.threshold[node] = feature, below / 2 + above / 2
    tree.tied[node] |= above - below <= SKLEARN_GAP
    return True


@step
def _hand_down(table: Binned, node: int, feature: int, cut: float, room: _Room) -> None:
    """Give the node's children their rows and their histograms."""
    values, spans, node_of = table.values[feature], room.spans, room.node_of
    rows, left, right = room.rows, 2 * node + 1, 2 * node + 2
    start, end = spans[node, 0], spans[node, 1]
    middle = start
    for position in _unsigned(start, end):  # Without a branch, which would be unpredictable.
        row = rows[position]
        goes_left = values[row] <= cut
        rows[position] = rows[np.uint64(middle)]
        rows[np.uint64(middle)] = row
        node_of[row] = right - goes_left
        middle += goes_left
    spans[left, 0], spans[left, 1] = start, middle
    spans[right, 0], spans[right, 1] = middle, end
    # Count the smaller child; the other is what remains of the parent.
    small, large = (left, right) if middle - start < end - middle else (right, left)
    whole, part, rest = room.histograms[node], room.histograms[small], room.histograms[large]
    _fill(part, 0.0)
    _count(table, rows[spans[small, 0] : spans[small, 1]], 1.0, part)
    for cell in range(whole.size):
        rest.flat[cell] = whole.flat[cell] - part.flat[cell]
