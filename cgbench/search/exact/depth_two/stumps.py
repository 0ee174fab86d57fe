"""The cost of the best stump on either side of fifteen root cuts, in one walk over the rows.

Each root cut has a lane. The last lane takes all rows to its left, so a lane's right side is the
last lane less its own. Lanes are as narrow as the node's weight allows.
"""

from typing import Any

import numpy as np

from cgbench.native.lanes import LANES, Lanes, bit_of_lane, larger, load, repeat, smaller, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail, view
from cgbench.search.exact.depth_two.cells import STRIDE, STRIDE_BITS, cuts_of_rows
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import MOST_INT, MOST_SHORT, Node, Scan

ALL_ROWS = LANES - 1
CHUNK = 256  # rows whose running sums are held at once, to stay in the first-level cache
# The blocks of `scan.sums` after the running sums, and of `scan.by_class` for each class.
LEFT_SCORE, RIGHT_SCORE, N_SUMS = range(CHUNK + 2, CHUNK + 5)
TOTAL, LEFT, RIGHT, LEFT_EDGE, RIGHT_EDGE, PER_CLASS = range(6)

Array = Any  # of int16, int32 or int64
Lead = tuple[Lanes, Lanes]  # the weight of the best class so far, and that at the latest cut


@routine
def scan_lanes(node: Node, n_lanes: int) -> None:
    """Fill `left_cost` and `right_cost`, whatever the size of the leaves."""
    scan = node.worker.scan
    _find_sides(node, n_lanes, scan.lane_cut)
    if node.weight <= MOST_SHORT:
        _scan(node, n_lanes, view(scan.amounts, np.int16))
        width = 2
    elif node.weight <= MOST_INT:
        _scan(node, n_lanes, view(scan.amounts, np.int32))
        width = 3
    else:
        _scan(node, n_lanes, scan.amounts)
        width = 8
    n_features = node.worker.table.n_features
    per_feature = 30 + (4 * scan.n_present if scan.n_present > 2 else 0)
    steps = 6 * node.rows.count + 2 * scan.n_steps + 6 * scan.n_cells + per_feature * n_features
    node.worker.work += 1500 + steps * width // 2


@routine
def scan_allowed_lanes(node: Node, n_lanes: int, first: Int64s, last: Int64s) -> None:
    """Like `scan_lanes`, with leaves of the least size.

    A lane's left side counts its rows up to its `last` cut, and its right side from its `first`.
    """
    scan, most = node.worker.scan, max(node.weight, node.size, node.worker.table.min_size)
    if most <= MOST_SHORT:
        _scan_allowed(node, n_lanes, first, last, view(scan.amounts, np.int16))
    elif most <= MOST_INT:
        _scan_allowed(node, n_lanes, first, last, view(scan.amounts, np.int32))
    else:
        _scan_allowed(node, n_lanes, first, last, scan.amounts)
    steps = 16 * node.rows.count + (12 if scan.n_present > 2 else 6) * scan.n_steps
    node.worker.work += 2000 + steps * (1 if most <= MOST_INT else 2)


@routine
def _find_sides(node: Node, n_lanes: int, cuts: Int64s) -> None:
    scan, bits = node.worker.scan, node.worker.scan.lane_bits
    n_blocks = (node.rows.count + LANES - 1) // LANES
    for block in range(n_blocks):
        store(bits, block, repeat(bits, 1 << ALL_ROWS))
    for lane in range(n_lanes):
        cut_of = cuts_of_rows(node, scan.lane_feature[lane])
        cut, bit = repeat(bits, cuts[lane]), repeat(bits, 1 << lane)
        for block in range(n_blocks):
            store(bits, block, load(bits, block) | (load(cut_of, block) <= cut) & bit)


@inlined
def _spread_weights(node: Node, amounts: Array, signed: bool) -> None:
    """Give each row its weight in the lanes that send it left, and total each class."""
    scan, members, weights = node.worker.scan, node.rows.members, node.weights
    lane_bits, bits, start = bit_of_lane(amounts), scan.lane_bits, 0
    for code in range(scan.n_present):
        total, sign = repeat(amounts, 0), -1 if signed and code == 1 else 1
        for place in range(start, scan.class_stop[code]):
            is_left = repeat(amounts, bits[place]) & lane_bits == lane_bits
            amount = is_left & repeat(amounts, sign * weights[members[place]])
            store(amounts, place, amount)
            total = total + amount
        by_class = tail(view(scan.by_class, amounts), code * PER_CLASS * LANES)
        store(by_class, TOTAL, total * repeat(amounts, sign))
        for block in range(LEFT, PER_CLASS):
            store(by_class, block, repeat(amounts, 0))
        start = scan.class_stop[code]


@inlined
def _add_up(scan: Scan, amounts: Array, start: int, stop: int, total: Lanes) -> tuple[int, Lanes]:
    """Put the running total at the end of each cell into `sums`. Returns how many, and the last."""
    sums, steps, ends_cell = view(scan.sums, amounts), scan.steps, scan.ends_cell
    at = 0
    for position in range(start, stop):
        total = total + load(tail(amounts, steps[position] * (LANES // STRIDE)), 0)
        store(tail(sums, at * (LANES // STRIDE)), 0, total)
        at += ends_cell[position]
    return at >> STRIDE_BITS, total


@inlined
def _other_side(array: Array, block: int) -> Lanes:
    return repeat(array, array[block * LANES + ALL_ROWS]) - load(array, block)


@inlined
def _scan(node: Node, n_lanes: int, amounts: Array) -> None:
    scan = node.worker.scan
    _spread_weights(node, amounts, scan.n_present == 2)
    if scan.n_present == 2:
        _scan_two_classes(node, amounts)
    else:
        _scan_many_classes(node, amounts)
    _price(node, n_lanes, amounts)


@inlined
def _scan_two_classes(node: Node, amounts: Array) -> None:
    """The best stump cuts where the first class's running lead is at its highest or lowest.

    `_scan_many_classes` gives the same, but makes a fit take about a third longer.
    """
    scan, start = node.worker.scan, node.rows.start
    sums = view(scan.sums, amounts)
    left_high = left_low = right_high = right_low = repeat(amounts, 0)
    for feature in range(node.worker.table.n_features):
        total, stop = repeat(amounts, 0), start[feature + 1]
        for first in range(start[feature], stop, CHUNK):
            n_cells, total = _add_up(scan, amounts, first, min(first + CHUNK, stop), total)
            for cell in range(n_cells):
                left, right = load(sums, cell), _other_side(sums, cell)
                left_high, left_low = larger(left_high, left), smaller(left_low, left)
                right_high, right_low = larger(right_high, right), smaller(right_low, right)
    _score_leads(scan, amounts, (left_high, left_low), (right_high, right_low))


@inlined
def _score_leads(scan: Scan, amounts: Array, on_left: Lead, on_right: Lead) -> None:
    """From the highest and the lowest lead of the first class on either side."""
    sums, by_class = view(scan.sums, amounts), view(scan.by_class, amounts)
    (left_high, left_low), (right_high, right_low) = on_left, on_right
    first_class, second_class = load(by_class, TOTAL), load(by_class, PER_CLASS + TOTAL)
    store(sums, LEFT_SCORE, larger(second_class + left_high, first_class - left_low))
    first_class, second_class = _other_side(by_class, TOTAL), _other_side(by_class, PER_CLASS)
    store(sums, RIGHT_SCORE, larger(second_class + right_high, first_class - right_low))


@inlined
def _scan_many_classes(node: Node, amounts: Array) -> None:
    scan, start = node.worker.scan, node.rows.start
    sums, by_class = view(scan.sums, amounts), view(scan.by_class, amounts)
    zero, kinds = repeat(amounts, 0), scan.cell_kind
    for feature in range(node.worker.table.n_features):
        stop = start[feature + 1]
        if start[feature] == stop:
            continue
        total = left_before = right_before = zero
        on_left = on_right = zero, zero
        for first in range(start[feature], stop, CHUNK):
            n_cells, total = _add_up(scan, amounts, first, min(first + CHUNK, stop), total)
            for cell in range(n_cells):
                left, right = load(sums, cell), _other_side(sums, cell)
                own = tail(by_class, (kinds[cell] >> 1) * PER_CLASS * LANES)
                may_cut = repeat(amounts, -(kinds[cell] & 1))
                on_left = _advance(own, LEFT, on_left, left - left_before, may_cut)
                on_right = _advance(own, RIGHT, on_right, right - right_before, may_cut)
                left_before, right_before = left, right
            kinds = tail(kinds, n_cells)
        _end_feature(scan, by_class, on_left, on_right)
    _score_edges(scan, amounts)


@inlined
def _advance(own: Array, side: int, lead: Lead, added: Lanes, may_cut: Lanes) -> Lead:
    """Add weight of one class to one side of the root's cut. A stump may cut after it, or not.

    A class's *edge* is the most that a cut gains by giving the rows before it to the best class.
    That needs checking only just before the class gets more rows, so a step takes constant time.
    """
    (most, at_cut), weight, edge = lead, load(own, side), side + LEFT_EDGE - LEFT
    store(own, edge, larger(load(own, edge), at_cut - weight))
    store(own, side, weight + added)
    most = larger(most, weight + added)
    return most, larger(at_cut, most & may_cut)


@inlined
def _end_feature(scan: Scan, by_class: Array, on_left: Lead, on_right: Lead) -> None:
    """Check each class's edges a last time, and take its weight away again."""
    zero = repeat(by_class, 0)
    for code in range(scan.n_present):
        own = tail(by_class, code * PER_CLASS * LANES)
        _advance(own, LEFT, on_left, zero - load(own, LEFT), zero)
        _advance(own, RIGHT, on_right, zero - load(own, RIGHT), zero)


@inlined
def _score_edges(scan: Scan, amounts: Array) -> None:
    sums, by_class = view(scan.sums, amounts), view(scan.by_class, amounts)
    on_left = on_right = repeat(amounts, 0)
    for code in range(scan.n_present):
        own = tail(by_class, code * PER_CLASS * LANES)
        on_left = larger(on_left, load(own, TOTAL) + load(own, LEFT_EDGE))
        on_right = larger(on_right, _other_side(own, TOTAL) + load(own, RIGHT_EDGE))
    store(sums, LEFT_SCORE, on_left)
    store(sums, RIGHT_SCORE, on_right)


@inlined
def _scan_allowed(node: Node, n_lanes: int, first: Int64s, last: Int64s, amounts: Array) -> None:
    """Advance by rows: the best allowed cut may lie inside a cell."""
    scan, table, rows = node.worker.scan, node.worker.table, node.rows
    by_class, zero, least = view(scan.by_class, amounts), repeat(amounts, 0), table.min_size
    lefts, rights = tail(amounts, rows.count * LANES), tail(amounts, 2 * rows.count * LANES)
    fewest, has_two = repeat(amounts, least), scan.n_present == 2
    most_left = _spread_sizes(node, n_lanes, last, lefts, 0) - fewest
    most_right = _spread_sizes(node, n_lanes, first, rights, -1) - fewest
    _find_sides(node, n_lanes, scan.lane_cut)
    _spread_weights(node, amounts, has_two)
    left_high = left_low = right_high = right_low = zero
    order, steps, labels, class_code = rows.order, scan.steps, table.labels, scan.class_code
    for feature in range(table.n_features):
        ranks, start, stop = ranks_of(table, feature), rows.start[feature], rows.start[feature + 1]
        left_size = right_size = left_lead = right_lead = zero
        on_left = on_right = zero, zero
        for position in range(start, min(stop, start + node.size - least)):  # A leaf must be left.
            row, place = order[position], steps[position] >> STRIDE_BITS
            left_size, right_size = left_size + load(lefts, place), right_size + load(rights, place)
            is_cut = position + 1 == stop or ranks[order[position + 1]] != ranks[row]
            left_fits = (fewest <= left_size) & (left_size <= most_left)
            right_fits = (fewest <= right_size) & (right_size <= most_right)
            left, right = load(amounts, place), _other_side(amounts, place)
            if has_two:
                left_lead, right_lead = left_lead + left, right_lead + right
                if is_cut:
                    left, right = left_lead & left_fits, right_lead & right_fits
                    left_high, left_low = larger(left_high, left), smaller(left_low, left)
                    right_high, right_low = larger(right_high, right), smaller(right_low, right)
            else:
                may_cut = repeat(amounts, 0 - is_cut)
                own = tail(by_class, class_code[labels[row]] * PER_CLASS * LANES)
                on_left = _advance(own, LEFT, on_left, left, left_fits & may_cut)
                on_right = _advance(own, RIGHT, on_right, right, right_fits & may_cut)
        if not has_two:
            _end_feature(scan, by_class, on_left, on_right)
    if has_two:
        _score_leads(scan, amounts, (left_high, left_low), (right_high, right_low))
    else:
        _score_edges(scan, amounts)
    _price(node, n_lanes, amounts)


@inlined
def _spread_sizes(node: Node, n_lanes: int, cuts: Int64s, sizes: Array, flip: int) -> Lanes:
    """Give each row its size in the lanes whose cuts send it left, or right if `flip` is -1."""
    bits, members, of_rows = node.worker.scan.lane_bits, node.rows.members, node.worker.table.sizes
    _find_sides(node, n_lanes, cuts)
    lane_bits, total = bit_of_lane(sizes), repeat(sizes, 0)
    for place in range(node.rows.count):
        is_taken = repeat(sizes, bits[place] ^ flip) & lane_bits == lane_bits
        store(sizes, place, is_taken & repeat(sizes, of_rows[members[place]]))
        total = total + load(sizes, place)
    return total


@inlined
def _price(node: Node, n_lanes: int, amounts: Array) -> None:
    """Each side costs the less of its best stump and a leaf."""
    scan, unit, leaf = node.worker.scan, node.worker.table.unit, node.worker.table.leaf
    sums, by_class = view(scan.sums, amounts), view(scan.by_class, amounts)
    left = right = left_leaf = right_leaf = repeat(amounts, 0)
    for code in range(scan.n_present):
        own, other = load(by_class, code * PER_CLASS), _other_side(by_class, code * PER_CLASS)
        left, left_leaf = left + own, larger(left_leaf, own)
        right, right_leaf = right + other, larger(right_leaf, other)
    store(sums, 0, left - left_leaf)
    store(sums, 1, left - load(sums, LEFT_SCORE))
    store(sums, 2, right - right_leaf)
    store(sums, 3, right - load(sums, RIGHT_SCORE))
    for lane in range(LANES):
        wrong = tail(sums, lane)
        on_left = wrong[LANES] * unit + leaf + (scan.left_toll if lane < ALL_ROWS else 0)
        on_right = wrong[3 * LANES] * unit + leaf + scan.right_toll
        scan.left_cost[lane] = min(wrong[0] * unit, on_left) + leaf
        scan.right_cost[lane] = min(wrong[2 * LANES] * unit, on_right) + leaf
