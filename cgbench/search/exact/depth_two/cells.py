"""Prepare a node's orders for `stumps`, which walks them many times.

A *cell* is a run of an order that is added up before it is looked at. A best stump never needs to
cut between two values that hold only one and the same class, so a cell can span many values.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from cgbench.native.lanes import LANES, as_bits, bit_of_lane, load, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int32s, tail
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import Node, Scan

STRIDE_BITS = 2  # Steps and ends count quarters of the lanes, which a processor scales at no cost.
STRIDE = 1 << STRIDE_BITS
BEYOND = 2**31 - 1  # a cut that no lane tries
# An order is looked at in words. A bit stands for the boundary between a position and the next.
WORD = 3 * LANES
TIED, CHANGES, CHANGES_AHEAD, PER_WORD = range(4)


@routine
def prepare_cells(node: Node) -> None:
    worker, scan, members = node.worker, node.worker.scan, node.rows.members
    labels, n_present, previous = worker.table.labels, 0, -1
    for place in range(node.rows.count):
        label = labels[members[place]]
        n_present += label != previous
        worker.place[members[place]], previous = STRIDE * place, label
        scan.class_code[label], scan.class_stop[n_present - 1] = n_present - 1, place + 1
    scan.n_present, scan.n_cells = n_present, 0
    scan.n_steps = node.rows.start[worker.table.n_features]
    for feature in range(worker.table.n_features):
        start, stop = node.rows.start[feature], node.rows.start[feature + 1]
        if start < stop:
            _read_order(node, feature)
            _find_boundaries(scan, stop - start)
            _end_cells(scan, start, stop - start)
    worker.work += 4 * node.rows.count + (8 if n_present > 2 else 5) * scan.n_steps


@inlined
def _read_order(node: Node, feature: int) -> None:
    """Lay the places, ranks and classes of the order's rows side by side."""
    worker, scan, start = node.worker, node.worker.scan, node.rows.start[feature]
    ranks, labels, place = ranks_of(worker.table, feature), worker.table.labels, worker.place
    order, steps = tail(node.rows.order, start), tail(scan.steps, start)
    rank_at, label_at, length = scan.rank_at, scan.label_at, node.rows.start[feature + 1] - start
    for at in range(length):
        row = order[at]
        steps[at], rank_at[at], label_at[at] = place[row], ranks[row], labels[row]
    rank_at[length] = label_at[length] = -1  # The order ends at a cut that is worth a look.


@inlined
def _find_boundaries(scan: Scan, length: int) -> None:
    """Which lie inside a value, at which the class changes, and after which it does in a value."""
    from_next = 0
    for at in range((length - 1) // WORD, -1, -1):
        inside = (1 << min(WORD, length - at * WORD)) - 1
        tied = _equal_to_next(tail(scan.rank_at, at * WORD)) & inside
        changes = ~_equal_to_next(tail(scan.label_at, at * WORD)) & inside
        ahead, passes = (changes | from_next << WORD - 1) & tied, tied
        for shift in (1, 2, 4, 8, 16, 32):  # A change is passed back to its value's first row.
            ahead |= ahead >> shift & passes
            passes &= passes >> shift
        word = tail(scan.boundaries, at * PER_WORD)
        word[TIED], word[CHANGES] = tied, changes
        word[CHANGES_AHEAD], from_next = ahead >> 1 | from_next << WORD - 1, ahead & 1


@inlined
def _equal_to_next(values: Int32s) -> int:
    bits = 0
    for block in range(WORD // LANES):
        bits |= as_bits(load(values, block) == load(tail(values, 1), block)) << block * LANES
    return bits


@inlined
def _end_cells(scan: Scan, start: int, length: int) -> None:
    """A cell ends at each useful cut. With more than two classes, it also holds only one."""
    ends_cell, lane_bits = tail(scan.ends_cell, start), bit_of_lane(scan.ends_cell)
    kinds, class_code, cell, carry = scan.cell_kind, scan.class_code, scan.n_cells, 0
    for at in range((length - 1) // WORD + 1):
        word = tail(scan.boundaries, at * PER_WORD)
        tied, changes = word[TIED], word[CHANGES]
        behind = tied + (changes & tied) + carry  # The sum carries a change to its value's end.
        ends = useful = (behind | changes | word[CHANGES_AHEAD]) & ~tied & (1 << WORD) - 1
        carry = behind >> WORD
        if scan.n_present > 2:
            left = ends = useful | changes
            while left:
                bit = trailing_zeros(left)
                kinds[cell] = 2 * class_code[scan.label_at[at * WORD + bit]] + (useful >> bit & 1)
                cell, left = cell + 1, left & left - 1
        for block in range(WORD // LANES):
            is_end = repeat(ends_cell, ends >> block * LANES) & lane_bits == lane_bits
            store(tail(ends_cell, at * WORD), block, is_end & repeat(ends_cell, STRIDE))
    scan.n_cells = cell


@routine
def prepare_root(node: Node, feature: int) -> None:
    """As `rows.list_cuts`, and note for each row the first cut that sends it left."""
    table, order, steps = node.worker.table, node.rows.order, node.worker.scan.steps
    ranks, weights, cut_of = ranks_of(table, feature), node.weights, cuts_of_rows(node, feature)
    for block in range((node.rows.count + LANES - 1) // LANES):
        store(cut_of, block, repeat(cut_of, BEYOND))
    cut_end, cut_weight = node.cut_end, node.cut_weight
    start, stop = node.rows.start[feature], node.rows.start[feature + 1]
    cut, weight, previous = start - 1, 0, -1
    for position in range(start, stop):
        row, place = order[position], steps[position] >> STRIDE_BITS
        cut += ranks[row] != previous
        previous = ranks[row]
        weight += weights[row]
        cut_end[cut], cut_weight[cut], cut_of[place] = position + 1, weight, cut
    node.cut_stop[feature] = cut + 1
    node.worker.work += 30 + node.rows.count // 4 + 6 * (stop - start)


@inlined
def cuts_of_rows(node: Node, feature: int) -> Int32s:
    padded = (node.rows.count + LANES - 1) // LANES * LANES
    return tail(node.worker.scan.cut_of, feature * padded)
