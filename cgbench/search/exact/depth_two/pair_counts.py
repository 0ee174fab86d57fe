"""Count, with bit sets, the weight of each class that every pair of binary features shares.

A node of depth three counts all its rows once. A trial then counts only its smaller side: the
larger one is the difference. Rows are counted group by group, and weighed afterwards.

A *plane* has one number for each pair. For each block of columns in turn, it holds a block of
numbers for every column up to that block's last.
"""

from typing import Any

import numpy as np

from cgbench.native.lanes import LANES, Lanes, converted, load, ones_by_byte, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int32s, Int64s, tail, view
from cgbench.search.exact.depth_two.columns import (
    CLASS,
    GROUP,
    QUAD,
    SIZE,
    STOP,
    WEIGHT,
    cells_of,
    divide_groups,
    fill_cells,
    find_columns,
    group_rows,
    quads_of,
)
from cgbench.search.exact.state import MOST_INT, MOST_SHORT, Node, Pairs, Scan, Worker

WORD_BITS = 32
RUN_WORDS = 7  # A *run* is at most so many words of one group, so that its count fits a byte.
TILE = 4  # columns that are counted together, which spares loads
BEGIN = CLASS  # A run is laid out like a group, but has its first row in place of a class.
EVERY_ROW = -1

Array = Any  # of int16, int32 or int64


@routine
def prepare_pairs(node: Node) -> None:
    """The node must just have been weighed."""
    worker, pairs = node.worker, node.pairs
    find_columns(node)
    fill_cells(node)
    group_rows(node)
    pairs.weight, pairs.n_fillings = node.weight, pairs.n_fillings + 1
    pairs.most = max(node.weight, node.size) if worker.table.min_size > 1 else node.weight
    span = 2 * pairs.most  # Scoring takes `most` off each leaf of a stump that is too small.
    pairs.count_bytes = 2 if span <= MOST_SHORT else 4 if span <= MOST_INT else 8
    pairs.plane_blocks = block_of(-(-pairs.n_columns // TILE) * TILE, max(pairs.n_blocks - 1, 0))
    _count_whole(pairs, pairs, worker, EVERY_ROW, 0)
    worker.work += 4 * node.rows.start[worker.table.n_features] + pairs.n_columns**2 // 2


@routine
def count_smaller_side(pairs: Pairs, side: Pairs, worker: Worker, feature: int, left: bool) -> None:
    """The step before `inherit_counted`. It serves the smaller side, and after it the larger."""
    _count_whole(pairs, side, worker, pairs.column_of[feature], left ^ pairs.is_flipped[feature])


@routine
def inherit_counted(
    pairs: Pairs, side: Pairs, worker: Worker, feature: int, left: bool, is_small: bool
) -> None:
    """Make `side` the pairs of one side of a cut, with the same columns, cells and places."""
    side.n_columns, side.n_blocks, side.n_planes = pairs.n_columns, pairs.n_blocks, pairs.n_planes
    side.most, side.count_bytes = pairs.most, pairs.count_bytes
    side.plane_blocks = pairs.plane_blocks
    side.feature_of, side.column_of = pairs.feature_of, pairs.column_of
    side.is_flipped, side.cells = pairs.is_flipped, pairs.cells
    side.n_places, side.by_column = pairs.n_places, pairs.by_column
    column, value = pairs.column_of[feature], left ^ pairs.is_flipped[feature]
    side.weight, side.n_fillings = side_weight(pairs, column, value), side.n_fillings + 1
    divide_groups(pairs, side, column, value)
    if not is_small:
        stop = pairs.n_planes + (worker.table.min_size > 1)
        take_the_rest(pairs, worker, side.whole, side.whole_totals, 0, stop)
        mix(pairs, worker, side.shared, -1, pairs.shared, 1)


@inlined
def block_of(column: int, block: int) -> int:
    """Where in a plane the pairs of a column with a block of columns are."""
    return LANES // 2 * block * (block + 1) + column


@inlined
def plane_of(pairs: Pairs, planes: Int64s, plane: int) -> Int64s:
    return tail(planes, plane * pairs.plane_blocks * pairs.count_bytes * (LANES // 8))


@inlined
def count_of(pairs: Pairs, plane: Int64s, low: int, high: int) -> int:
    """A plane's number for two columns."""
    return number_at(pairs, plane, block_of(low, high // LANES) * LANES + high % LANES)


@inlined
def number_at(pairs: Pairs, numbers: Int64s, at: int) -> int:
    """Of an array that is as wide as the counts."""
    if pairs.count_bytes == 2:
        return 0 + view(numbers, np.int16)[at]
    return numbers[at] if pairs.count_bytes == 8 else 0 + view(numbers, np.int32)[at]


@inlined
def block_work(pairs: Pairs) -> int:
    return 2 if pairs.count_bytes == 8 else 1


@inlined
def shared_weight(pairs: Pairs, first: int, second: int) -> int:
    """The weight that has ones in both columns."""
    return count_of(pairs, pairs.shared, min(first, second), max(first, second))


@inlined
def side_weight(pairs: Pairs, column: int, value: int) -> int:
    ones = shared_weight(pairs, column, column)
    return ones if value else pairs.weight - ones


@inlined
def on_ones(pairs: Pairs, plane: int, column: int) -> int:
    """The part of a plane of `whole` that is on a column's ones."""
    return count_of(pairs, plane_of(pairs, pairs.whole, plane), column, column)


@inlined
def sizes_of(pairs: Pairs, column: int) -> tuple[int, int]:
    """The rows on a column's ones and on its zeros. Leaves must have a least size."""
    ones = on_ones(pairs, pairs.n_planes, column)
    return ones, pairs.whole_totals[pairs.n_planes] - ones


@routine
def _count_whole(pairs: Pairs, into: Pairs, worker: Worker, column: int, value: int) -> None:
    """Fill `whole`, `whole_totals` and `shared` from one count of each class."""
    first, totals, last = worker.scan.first_run, into.whole_totals, pairs.n_planes
    list_runs(pairs, worker, column, value, column, value)
    fill_words(pairs, worker.scan)
    for plane in range(last):
        own = plane_of(pairs, into.whole, plane)
        totals[plane] = count(pairs, worker, first[plane], first[plane + 1], WEIGHT, own)
        if last > 1:
            mix(pairs, worker, into.shared, plane > 0, own, 1)
    if last == 1:  # The second class counts as negative.
        totals[0] += count(pairs, worker, first[1], first[2], WEIGHT, into.shared)
        mix(pairs, worker, into.whole, 1, into.shared, 1)
        mix(pairs, worker, into.shared, -2, into.whole, 1)
    if worker.table.min_size > 1:
        sizes = plane_of(pairs, into.whole, last)
        totals[last] = count(pairs, worker, 0, worker.scan.n_runs, SIZE, sizes)


@routine
def take_the_rest(
    pairs: Pairs, worker: Worker, part: Int64s, totals: Int64s, first: int, stop: int
) -> None:
    """Replace these planes of a `part` of the rows by those of the others."""
    for plane in range(first, stop):
        totals[plane] = pairs.whole_totals[plane] - totals[plane]
        whole = plane_of(pairs, pairs.whole, plane)
        mix(pairs, worker, plane_of(pairs, part, plane), -1, whole, 1)


@routine
def mix(pairs: Pairs, worker: Worker, plane: Int64s, times: int, other: Int64s, its: int) -> None:
    """Replace a plane by a multiple of itself plus a multiple of another."""
    n_blocks = pairs.plane_blocks
    if pairs.count_bytes == 2:
        _mix_blocks(n_blocks, view(plane, np.int16), times, view(other, np.int16), its)
    elif pairs.count_bytes == 4:
        _mix_blocks(n_blocks, view(plane, np.int32), times, view(other, np.int32), its)
    else:
        _mix_blocks(n_blocks, plane, times, other, its)
    worker.work += n_blocks * block_work(pairs)


@inlined
def _mix_blocks(n_blocks: int, plane: Array, times: int, other: Array, its: int) -> None:
    for block in range(n_blocks):
        own = load(plane, block) * repeat(plane, times)
        store(plane, block, own + load(other, block) * repeat(plane, its))


@routine
def list_runs(pairs: Pairs, worker: Worker, column: int, value: int, other: int, its: int) -> None:
    """Put the rows with `value` in `column`, and `its` in the `other`, into `scan.packed`."""
    scan, places = worker.scan, pairs.places
    cells, others = cells_of(pairs, max(column, 0)), cells_of(pairs, max(other, 0))
    chosen, start, n_chosen, n_runs, n_classes = scan.packed, 0, 0, 0, 0
    for at in range(pairs.n_groups):
        group, first = tail(pairs.groups, GROUP * at), n_chosen
        for position in range(start, group[STOP]):
            chosen[n_chosen] = place = places[position]
            n_chosen += (column < 0) | (cells[place] == value) & (others[place] == its)
        while n_classes <= group[CLASS]:
            scan.first_run[n_classes], n_classes = n_runs, n_classes + 1
        for begin in range(first, n_chosen, RUN_WORDS * WORD_BITS):
            run, n_runs = tail(scan.runs, GROUP * n_runs), n_runs + 1
            run[STOP], run[SIZE] = min(n_chosen, begin + RUN_WORDS * WORD_BITS), group[SIZE]
            is_negative = pairs.n_planes == 1 and group[CLASS] == 1
            run[WEIGHT], run[BEGIN] = -group[WEIGHT] if is_negative else group[WEIGHT], begin
        for spare in range(WORD_BITS // LANES):
            store(tail(chosen, n_chosen), spare, repeat(chosen, pairs.n_places))
        start, n_chosen = group[STOP], n_chosen + WORD_BITS - 1 & -WORD_BITS
    for code in range(n_classes, max(pairs.n_planes, 2) + 1):
        scan.first_run[code] = n_runs
    scan.n_runs, scan.n_words = n_runs, n_chosen // WORD_BITS
    worker.work += start + n_chosen * quads_of(pairs) // 2


@routine
def fill_words(pairs: Pairs, scan: Scan) -> None:
    """Eight rows fill a byte of four blocks at once. Then each block gets its own four bytes."""
    n_quads, n_blocks, n_words, words = quads_of(pairs), pairs.n_blocks, scan.n_words, scan.words
    byte, low = repeat(words, 8), repeat(words, 255)
    for word in range(n_words):
        chosen = tail(scan.packed, word * WORD_BITS)
        for quad in range(n_quads):
            cells = tail(pairs.cells, quad * LANES)
            a = b = c = d = repeat(words, 0)
            for at in range(8):
                a = a + a + load(cells, chosen[at] * n_quads)
                b = b + b + load(cells, chosen[at + 8] * n_quads)
                c = c + c + load(cells, chosen[at + 16] * n_quads)
                d = d + d + load(cells, chosen[at + 24] * n_quads)
            for block in range(QUAD * quad, min(QUAD * (quad + 1), n_blocks)):
                bits = ((d << byte | c & low) << byte | b & low) << byte | a & low
                store(words, block * n_words + word, bits)
                a, b, c, d = a >> byte, b >> byte, c >> byte, d >> byte


@inlined
def count(pairs: Pairs, worker: Worker, first: int, stop: int, field: int, into: Int64s) -> int:
    """Fill a plane with the `WEIGHT` or the `SIZE` of these runs. Returns their total."""
    fill_plane(pairs, worker.scan, first, stop, field, into)
    return tally(pairs, worker, first, stop, field)


@routine
def tally(pairs: Pairs, worker: Worker, first: int, stop: int, field: int) -> int:
    """The total of these runs. It charges the work of counting them."""
    total, steps = 0, 1
    for at in range(first, stop):
        run = tail(worker.scan.runs, GROUP * at)
        total += (run[STOP] - run[BEGIN]) * run[field]
        steps += block_work(pairs) + (run[STOP] - run[BEGIN] + WORD_BITS - 1) // WORD_BITS
    worker.work += steps * pairs.plane_blocks // 2
    return total


@routine
def fill_plane(pairs: Pairs, scan: Scan, first: int, stop: int, field: int, into: Int64s) -> None:
    if pairs.count_bytes == 2:
        _count_runs(pairs, scan, first, stop, field, view(into, np.int16))
    elif pairs.count_bytes == 4:
        _count_runs(pairs, scan, first, stop, field, view(into, np.int32))
    else:
        _count_runs(pairs, scan, first, stop, field, into)


@inlined
def _count_runs(pairs: Pairs, scan: Scan, first: int, stop: int, field: int, into: Array) -> None:
    words, runs, per_block = scan.words, scan.runs, scan.n_words * LANES
    for block in range(pairs.n_blocks):
        others = tail(words, block * per_block)
        for column in range(0, min(pairs.n_columns, LANES * (block + 1)), TILE):
            own = tail(words, column // LANES * per_block + column % LANES)
            a = b = c = d = repeat(into, 0)
            for at in range(first, stop):
                run, amount = tail(runs, GROUP * at), repeat(into, runs[GROUP * at + field])
                e = f = g = h = repeat(words, 0)
                for word in range(run[BEGIN] // WORD_BITS, (run[STOP] - 1) // WORD_BITS + 1):
                    ones, tile = load(others, word), tail(own, word * LANES)
                    e = e + ones_by_byte(ones & repeat(words, tile[0]))
                    f = f + ones_by_byte(ones & repeat(words, tile[1]))
                    g = g + ones_by_byte(ones & repeat(words, tile[2]))
                    h = h + ones_by_byte(ones & repeat(words, tile[3]))
                a, b = a + _sum(e, words, into) * amount, b + _sum(f, words, into) * amount
                c, d = c + _sum(g, words, into) * amount, d + _sum(h, words, into) * amount
            counts = tail(into, block_of(column, block) * LANES)
            store(counts, 0, a)
            store(counts, 1, b)
            store(counts, 2, c)
            store(counts, 3, d)


@inlined
def _sum(by_byte: Lanes, words: Int32s, like: Array) -> Lanes:
    """Of each lane's four bytes, which the product adds up in the highest."""
    return converted(by_byte * repeat(words, 0x01010101) >> repeat(words, 24), like)
