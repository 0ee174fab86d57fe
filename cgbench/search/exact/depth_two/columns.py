"""Prepare a node of binary features for counting: its columns, its cells and its groups of rows."""

from numba.cpython.unsafe.numbers import trailing_zeros

from cgbench.native.lanes import LANES, Lanes, load, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int8s, tail
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import DIGITS, Node, Pairs

STOP, CLASS, WEIGHT, SIZE, GROUP = range(5)
QUAD = 4  # blocks of columns whose cells share a block of `Pairs.cells`, a byte for each


@routine
def find_columns(node: Node) -> None:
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


@routine
def fill_cells(node: Node) -> None:
    """After the last place comes one of zeros, which fills up words."""
    pairs, rows, place, cells = node.pairs, node.rows, node.worker.place, node.pairs.cells
    n_quads, order, by_column = quads_of(pairs), rows.order, pairs.by_column
    for at in range(rows.count):
        place[rows.members[at]] = at
    for block in range((rows.count + 1) * n_quads):
        store(cells, block, repeat(cells, 0))
    pairs.n_places = rows.count
    for at in range(rows.count * pairs.n_columns):
        by_column[at] = 0
    for column in range(pairs.n_columns):
        feature, own, block = pairs.feature_of[column], cells_of(pairs, column), column // LANES
        lane, one = tail(cells, block // QUAD * LANES + column % LANES), 1 << 8 * (block % QUAD)
        for position in range(rows.start[feature], rows.start[feature + 1]):
            at = place[order[position]]
            lane[at * n_quads * LANES] |= one
            own[at] = 1


@inlined
def quads_of(pairs: Pairs) -> int:
    return (pairs.n_blocks + QUAD - 1) // QUAD


@inlined
def cells_of(pairs: Pairs, column: int) -> Int8s:
    return tail(pairs.by_column, column * pairs.n_places)


@inlined
def ones_at(pairs: Pairs, place: int, block: int) -> Lanes:
    """For a block of columns: all bits where this place has a one, else none."""
    cells, one = pairs.cells, repeat(pairs.cells, 1 << 8 * (block % QUAD))
    return load(cells, place * quads_of(pairs) + block // QUAD) & one == one


@routine
def group_rows(node: Node) -> None:
    """The node must just have been weighed."""
    table, pairs, members = node.worker.table, node.pairs, node.rows.members
    digits, places = table.digits, pairs.places
    n_groups = n_places = n_present = stop = 0
    while stop < node.rows.count:
        start, label, used = stop, table.labels[members[stop]], 0
        while stop < node.rows.count and table.labels[members[stop]] == label:
            used |= digits[members[stop]]
            stop += 1
        while used:
            digit = trailing_zeros(used)
            used &= used - 1
            for place in range(start, stop):
                places[n_places] = place
                n_places += digits[members[place]] >> digit & 1
            group = tail(pairs.groups, GROUP * n_groups)
            group[STOP], group[CLASS], group[SIZE] = n_places, n_present, table.digit_sizes[digit]
            group[WEIGHT] = table.digit_weights[label * DIGITS + digit]
            n_groups += 1
        n_present += 1
    pairs.n_groups, pairs.n_planes = n_groups, n_present if n_present > 2 else 1


@routine
def divide_groups(pairs: Pairs, side: Pairs, column: int, value: int) -> None:
    """Give `side` the rows of each group that have this value in the column."""
    cells, places, taken = cells_of(pairs, column), pairs.places, side.places
    side.n_groups = start = n_taken = 0
    for at in range(pairs.n_groups):
        group, kept = tail(pairs.groups, GROUP * at), tail(side.groups, GROUP * side.n_groups)
        before = n_taken
        for position in range(start, group[STOP]):
            taken[n_taken] = place = places[position]
            n_taken += cells[place] == value
        for field in range(GROUP):
            kept[field] = group[field]
        kept[STOP], start = n_taken, group[STOP]
        side.n_groups += n_taken > before
