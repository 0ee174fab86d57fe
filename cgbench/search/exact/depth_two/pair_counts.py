"""Count, with bit sets, the weight of each class that every pair of binary features shares.

A node of depth three counts all its rows once. A trial then counts only its smaller side: the
larger one is the difference.
"""

from cgbench.native.lanes import LANES, load, ones_by_byte, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int8s, Int16s, tail
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import MOST_SHORT, Node, Pairs, Scan, Worker

WORD_BITS = 16
MOST_WORDS = 31  # so that no byte counts past 255
STOP, PLANE, AMOUNT = range(3)
EVERY_ROW = -1


@inlined
def fits_pairs(node: Node) -> bool:
    """The node must have been weighed."""
    return node.worker.table.counts_pairs != 0 and node.weight <= MOST_SHORT


@routine
def prepare_pairs(node: Node) -> None:
    """The node must just have been weighed."""
    worker, pairs = node.worker, node.pairs
    _find_columns(node)
    _fill_cells(node)
    _group_rows(node)
    _count_whole(pairs, pairs, worker, EVERY_ROW, 0)
    worker.work += 4 * node.rows.start[worker.table.n_features] + pairs.n_columns**2 // 2


@routine
def count_side(pairs: Pairs, worker: Worker, feature: int, left: bool) -> None:
    """Count a side of the feature's cut into `scan.counts` and `scan.totals`."""
    column, value = pairs.column_of[feature], left ^ pairs.is_flipped[feature]
    worker.work += _count(pairs, worker.scan, column, value, worker.scan.counts, False)


@routine
def inherit_pairs(
    pairs: Pairs, side: Pairs, worker: Worker, feature: int, left: bool, is_small: bool
) -> None:
    """Make `side` the pairs of one side of a cut, with the same columns, cells and places."""
    count_smaller_side(pairs, side, worker, feature, (left != 0) == (is_small != 0))
    inherit_counted(pairs, side, feature, left, is_small)


@routine
def count_smaller_side(pairs: Pairs, side: Pairs, worker: Worker, feature: int, left: bool) -> None:
    """The first half of `inherit_pairs`. It serves the smaller side, and after it the larger."""
    _count_whole(pairs, side, worker, pairs.column_of[feature], left ^ pairs.is_flipped[feature])


@routine
def inherit_counted(pairs: Pairs, side: Pairs, feature: int, left: bool, is_small: bool) -> None:
    side.n_columns, side.n_blocks, side.n_planes = pairs.n_columns, pairs.n_blocks, pairs.n_planes
    side.feature_of, side.column_of = pairs.feature_of, pairs.column_of
    side.is_flipped, side.cells = pairs.is_flipped, pairs.cells
    side.n_places, side.by_column = pairs.n_places, pairs.by_column
    _divide_groups(pairs, side, pairs.column_of[feature], left ^ pairs.is_flipped[feature])
    if not is_small:
        for plane in range(pairs.n_planes):
            side.whole_totals[plane] = pairs.whole_totals[plane] - side.whole_totals[plane]
        subtract_from(pairs.shared, side.shared, pairs.n_columns * pairs.n_blocks)
        subtract_from(pairs.whole, side.whole, pairs.n_planes * pairs.n_columns * pairs.n_blocks)


@routine
def _count_whole(pairs: Pairs, into: Pairs, worker: Worker, column: int, value: int) -> None:
    """Fill `whole`, `whole_totals` and `shared` from one count of each class."""
    whole, shared, totals = into.whole, into.shared, worker.scan.totals
    size = pairs.n_columns * pairs.n_blocks
    worker.work += _count(pairs, worker.scan, column, value, whole, True) + size * pairs.n_planes
    if pairs.n_planes == 1:
        totals[0] -= totals[1]
        for block in range(size):
            first, second = load(whole, block), load(whole, size + block)
            store(whole, block, first - second)
            store(shared, block, first + second)
    else:
        for block in range(size):
            total = load(whole, block)
            for plane in range(1, pairs.n_planes):
                total = total + load(whole, plane * size + block)
            store(shared, block, total)
    for plane in range(pairs.n_planes):
        into.whole_totals[plane] = totals[plane]


@inlined
def cells_of(pairs: Pairs, column: int) -> Int8s:
    return tail(pairs.by_column, column * pairs.n_places)


@inlined
def subtract_from(whole: Int16s, part: Int16s, n_blocks: int) -> None:
    """Replace the `part` by the rest."""
    for block in range(n_blocks):
        store(part, block, load(whole, block) - load(part, block))


@inlined
def _divide_groups(pairs: Pairs, side: Pairs, column: int, value: int) -> None:
    cells, places, taken = cells_of(pairs, column), pairs.places, side.places
    side.n_groups = start = n_taken = 0
    for at in range(pairs.n_groups):
        group, kept, before = (
            tail(pairs.groups, 3 * at),
            tail(side.groups, 3 * side.n_groups),
            n_taken,
        )
        for position in range(start, group[STOP]):
            taken[n_taken] = place = places[position]
            n_taken += cells[place] == value
        kept[STOP], kept[PLANE], kept[AMOUNT], start = (
            n_taken,
            group[PLANE],
            group[AMOUNT],
            group[STOP],
        )
        side.n_groups += n_taken > before


@inlined
def shared_weight(pairs: Pairs, first: int, second: int) -> int:
    """The weight that has ones in both columns."""
    return 0 + pairs.shared[min(first, second) * LANES * pairs.n_blocks + max(first, second)]


@inlined
def _find_columns(node: Node) -> None:
    """Features that are equal or opposite on these rows share a column. Constant ones get none."""
    table, pairs, rows = node.worker.table, node.pairs, node.rows
    everything = n_columns = 0
    for at in range(rows.count):
        everything ^= table.marks[2 * rows.members[at]]
    for feature in range(table.n_features):
        if rows.start[feature] == rows.start[feature + 1]:
            continue
        mark = check = column = 0
        for position in range(rows.start[feature], rows.start[feature + 1]):
            mark ^= table.marks[2 * rows.order[position]]
            check ^= table.marks[2 * rows.order[position] + 1]
        is_flipped = False
        while column < n_columns:  # The marks only spare most of the comparisons.
            difference, other = pairs.marks[column] ^ mark, pairs.feature_of[column]
            if difference == 0 and _is_side_of(node, feature, other, 0):
                break
            if difference == everything and _is_side_of(node, feature, other, 1):
                is_flipped = True
                break
            column += 1
        pairs.column_of[feature], pairs.is_flipped[feature] = column, is_flipped
        if column == n_columns:
            pairs.feature_of[column] = feature
            pairs.marks[column], pairs.checks[column] = mark, check
            n_columns += 1
    pairs.n_columns, pairs.n_blocks = n_columns, (n_columns + LANES - 1) // LANES


@routine
def _is_side_of(node: Node, feature: int, other: int, rank: int) -> bool:
    """Whether the rows that `feature` sends left are just those with this rank in `other`."""
    start, order, ranks = node.rows.start, node.rows.order, ranks_of(node.worker.table, other)
    n_left, n_alike = start[other + 1] - start[other], 0
    for position in range(start[feature], start[feature + 1]):
        n_alike += ranks[order[position]] == rank
    n_of_rank = node.rows.count - n_left if rank else n_left
    return n_alike == n_of_rank == start[feature + 1] - start[feature]


@inlined
def _fill_cells(node: Node) -> None:
    pairs, rows, place, cells = node.pairs, node.rows, node.worker.place, node.pairs.cells
    width = LANES * pairs.n_blocks
    for at in range(rows.count):
        place[rows.members[at]] = at
    for block in range(rows.count * pairs.n_blocks):
        store(cells, block, repeat(cells, 0))
    pairs.n_places = rows.count
    for at in range(rows.count * pairs.n_columns):
        pairs.by_column[at] = 0
    for column in range(pairs.n_columns):
        feature, own = pairs.feature_of[column], cells_of(pairs, column)
        for position in range(rows.start[feature], rows.start[feature + 1]):
            at = place[rows.order[position]]
            cells[at * width + column] = own[at] = 1


@inlined
def _group_rows(node: Node) -> None:
    table, pairs, members = node.worker.table, node.pairs, node.rows.members
    n_present = 0
    for label in range(table.n_classes):
        n_present += node.worker.totals[label] > 0
    pairs.n_planes = n_present if n_present > 2 else 1
    n_groups = n_places = start = 0
    for code in range(n_present):
        stop, bits = start, 0
        while (
            stop < node.rows.count and table.labels[members[stop]] == table.labels[members[start]]
        ):
            bits |= table.weights[members[stop]]
            stop += 1
        while bits:
            bit = bits & -bits
            bits -= bit
            for place in range(start, stop):
                pairs.places[n_places] = place
                n_places += table.weights[members[place]] & bit != 0
            group = tail(pairs.groups, 3 * n_groups)
            group[STOP], group[PLANE] = n_places, code if n_present > 2 else 0
            group[AMOUNT] = -bit if n_present == 2 and code == 1 else bit
            n_groups += 1
        start = stop
    pairs.n_groups = n_groups


@routine
def _count(pairs: Pairs, scan: Scan, column: int, value: int, into: Int16s, apart: bool) -> int:
    """Count the rows with `value` in `column`. Returns the work.

    If `apart`, even two classes get a plane each.
    """
    n_planes, width = max(pairs.n_planes, 1 + apart), LANES * pairs.n_blocks
    plane_size = pairs.n_columns * width
    for plane in range(n_planes):
        scan.totals[plane] = 0
    for block in range(n_planes * plane_size // LANES):
        store(into, block, repeat(into, 0))
    cells, chosen, places = cells_of(pairs, max(column, 0)), scan.chosen, pairs.places
    start, work = 0, n_planes * plane_size // LANES
    for at in range(pairs.n_groups):
        group, n_chosen = tail(pairs.groups, 3 * at), 0
        plane, amount = group[PLANE], group[AMOUNT]
        if apart and amount < 0:
            plane, amount = 1, -amount
        for position in range(start, group[STOP]):
            chosen[n_chosen] = place = places[position]
            n_chosen += (cells[place] if column >= 0 else 0) == value
        scan.totals[plane] += n_chosen * amount
        for first in range(0, n_chosen, WORD_BITS * MOST_WORDS):
            n_words = _pack(pairs, scan, first, min(n_chosen, first + WORD_BITS * MOST_WORDS))
            _add_pairs(pairs, scan.words, n_words, amount, tail(into, plane * plane_size))
            work += (3 + 2 * n_words) * pairs.n_columns * (pairs.n_blocks + 1) // 2
        work += 2 * (group[STOP] - start) + n_chosen * pairs.n_blocks
        start = group[STOP]
    return work


@inlined
def _pack(pairs: Pairs, scan: Scan, start: int, stop: int) -> int:
    """Turn the chosen rows into words of bits, [block, word, lane]. Returns how many words."""
    n_words, n_blocks = (stop - start + WORD_BITS - 1) // WORD_BITS, pairs.n_blocks
    cells, chosen, words = pairs.cells, scan.chosen, scan.words
    for word in range(n_words):
        first = start + word * WORD_BITS
        for block in range(n_blocks):
            bits = repeat(cells, 0)
            for at in range(first, min(stop, first + WORD_BITS)):
                bits = bits + bits + load(cells, chosen[at] * n_blocks + block)
            store(words, block * n_words + word, bits)
    return n_words


@inlined
def _add_pairs(pairs: Pairs, words: Int16s, n_words: int, amount: int, into: Int16s) -> None:
    n_blocks, factor = pairs.n_blocks, repeat(words, amount)
    low_byte, byte = repeat(words, 255), repeat(words, 8)
    for column in range(pairs.n_columns):
        own = tail(words, (column // LANES) * n_words * LANES + column % LANES)
        for block in range(column // LANES, n_blocks):
            ones, others = repeat(words, 0), tail(words, block * n_words * LANES)
            for word in range(n_words):
                ones = ones + ones_by_byte(repeat(words, own[word * LANES]) & load(others, word))
            at = column * n_blocks + block
            store(into, at, load(into, at) + ((ones & low_byte) + (ones >> byte)) * factor)
