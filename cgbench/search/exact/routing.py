"""Route rows through a heap of cuts: its cost, and a note on each row for the next sweep."""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, Struct, tail
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import LEAF, RANK_BITS, STUMP, RankTable, RowSet

# A note packs a row's node, class and size into its tag, so that one fetch from memory gets all.
TAG, AMOUNT, NOTE = range(3)
NODE_BITS, LABEL_BITS = 11, 22


class Routed(Struct):
    """A subtree with its rows routed through it."""

    table: RankTable
    rows: RowSet
    top: int
    cuts: Int64s
    n_nodes: int
    nodes: Int64s  # those that can be reached, parents first
    totals: Int64s  # [node, class]
    size: Int64s
    label: Int64s
    cost: Int64s
    notes: Int64s  # [row, `NOTE`]: a sweep skips the rows whose amount is 0


@routine
def price(routed: Routed, prunes: bool) -> int:
    """Each node's cost, if splits that gain nothing are leaves. Notes the rows of each `STUMP`."""
    table, cuts, nodes, totals = routed.table, routed.cuts, routed.nodes, routed.totals
    n_classes, size = table.n_classes, routed.size
    nodes[0], n_nodes, at = routed.top, 1, 0
    while at < n_nodes:
        node, at = nodes[at], at + 1
        size[node] = 0
        for label in range(n_classes):
            totals[node * n_classes + label] = 0
        if cuts[node] >= 0:
            nodes[n_nodes], nodes[n_nodes + 1] = 2 * node + 1, 2 * node + 2
            n_nodes += 2
    routed.n_nodes = n_nodes
    for at in range(routed.rows.count):
        row = routed.rows.members[at]
        node = _leaf_of(routed, routed.top, row)
        _note(routed, row, node, table.weights[row] * (cuts[node] == STUMP))
        totals[node * n_classes + table.labels[row]] += table.weights[row]
        size[node] += table.sizes[row]
    for at in range(n_nodes - 1, -1, -1):
        _price_node(routed, nodes[at], prunes)
    return routed.cost[routed.top]


@inlined
def _price_node(routed: Routed, node: int, prunes: bool) -> None:
    table, size, left = routed.table, routed.size, 2 * node + 1
    own, below = (
        tail(routed.totals, node * table.n_classes),
        tail(routed.totals, left * table.n_classes),
    )
    is_split, weight, best = routed.cuts[node] >= 0, 0, 0
    for label in range(table.n_classes):
        if is_split:
            own[label] = below[label] + below[table.n_classes + label]
        weight += own[label]
        best = label if own[label] > own[best] else best
    routed.label[node], routed.cost[node] = best, (weight - own[best]) * table.unit + table.leaf
    if is_split:
        size[node] = size[left] + size[left + 1]
        cost, smaller = routed.cost[left] + routed.cost[left + 1], min(size[left], size[left + 1])
        if cost < routed.cost[node] and not 0 < smaller < table.min_size:
            routed.cost[node] = cost
        elif prunes:
            routed.cuts[node] = LEAF


@inlined
def _child_of(routed: Routed, node: int, row: int) -> int:
    cut = routed.cuts[node]
    rank = ranks_of(routed.table, cut >> RANK_BITS)[row]
    return 2 * node + 1 + (rank > cut & (1 << RANK_BITS) - 1)


@inlined
def _leaf_of(routed: Routed, node: int, row: int) -> int:
    while routed.cuts[node] >= 0:
        node = _child_of(routed, node, row)
    return node


@routine
def note_leads(routed: Routed, first_of_level: int, gains: Int64s, sums: Int64s) -> None:
    """What each row gains by going left at one level, summed on each node's left and over all."""
    table = routed.table
    for at in range(routed.n_nodes):
        gains[routed.nodes[at]] = sums[routed.nodes[at]] = 0
    for at in range(routed.rows.count):
        row, node = routed.rows.members[at], routed.top
        while node < first_of_level and routed.cuts[node] >= 0:
            node = _child_of(routed, node, row)
        lead = 0
        if routed.cuts[node] >= 0:
            on_left = routed.label[_leaf_of(routed, 2 * node + 1, row)] == table.labels[row]
            on_right = routed.label[_leaf_of(routed, 2 * node + 2, row)] == table.labels[row]
            lead = table.weights[row] * (0 + on_left - on_right)
            gains[node] += lead * (_child_of(routed, node, row) & 1)
            sums[node] += lead
        _note(routed, row, node, lead)


@inlined
def _note(routed: Routed, row: int, node: int, amount: int) -> None:
    table, note = routed.table, tail(routed.notes, NOTE * row)
    note[TAG] = (((table.sizes[row] << LABEL_BITS) + table.labels[row]) << NODE_BITS) + node
    note[AMOUNT] = amount


@inlined
def node_in(note: Int64s) -> int:
    return note[TAG] & (1 << NODE_BITS) - 1


@inlined
def label_in(note: Int64s) -> int:
    return note[TAG] >> NODE_BITS & (1 << LABEL_BITS) - 1


@inlined
def size_in(note: Int64s) -> int:
    return note[TAG] >> NODE_BITS + LABEL_BITS
