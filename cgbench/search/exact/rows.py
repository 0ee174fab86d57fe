"""A node's rows: dividing them, weighing them, and listing their cuts."""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int32s, Int64s, tail
from cgbench.search.exact.state import Node, RankTable, RowSet, SearchTask, Worker


@routine
def sort_rows(table: RankTable, rows: RowSet, first: int, stop: int, counts: Int64s) -> None:
    """Fill these features' orders of all the table's rows, by counting. `rows.start` is given."""
    for feature in range(first, stop):
        _sort_by(table, rows, feature, counts)


@inlined
def _sort_by(table: RankTable, rows: RowSet, feature: int, counts: Int64s) -> None:
    ranks, order = tail(table.ranks, feature * table.n_rows), rows.order
    top = 0
    for row in range(table.n_rows):
        top = max(top, ranks[row])
    for rank in range(top + 1):
        counts[rank] = 0
    for row in range(table.n_rows):
        counts[ranks[row]] += 1
    position = rows.start[feature]
    for rank in range(top):
        counts[rank], position = position, position + counts[rank]
    for row in range(table.n_rows):
        if ranks[row] < top:
            order[counts[ranks[row]]] = row
            counts[ranks[row]] += 1


@routine
def take_side(
    worker: Worker, rows: RowSet, side: RowSet, feature: int, rank: int, left: bool
) -> None:
    """Make `side` the rows on one side of a cut."""
    table, is_taken = worker.table, worker.is_taken
    ranks, members, taken = ranks_of(table, feature), rows.members, side.members
    count = 0
    for at in range(rows.count):
        row = members[at]
        is_taken[row] = goes = (ranks[row] <= rank) == (left != 0)
        taken[count] = row
        count += goes
    order, taken, stop = rows.order, side.order, 0
    for other in range(table.n_features):
        side.start[other] = start = stop
        for position in range(rows.start[other], rows.start[other + 1]):
            taken[stop] = row = order[position]
            stop += is_taken[row]
        if stop - start == count > 0:
            ranks = ranks_of(table, other)
            top = ranks[taken[stop - 1]]
            while stop > start and ranks[taken[stop - 1]] == top:
                stop -= 1
    side.count, side.start[table.n_features] = count, stop
    worker.work += 3 * rows.count + 2 * rows.start[table.n_features] + 20 * table.n_features


@routine
def name_rows(table: RankTable, rows: RowSet, task: SearchTask) -> None:
    """Give the task the name by which the cache knows these rows."""
    task.mark = task.check = 0
    for at in range(rows.count):
        task.mark ^= table.marks[2 * rows.members[at]]
        task.check ^= table.marks[2 * rows.members[at] + 1]


@routine
def weigh(node: Node) -> None:
    """The node's weight, size and cost as a leaf. `worker.totals` gets each class's weight."""
    worker, members = node.worker, node.rows.members
    table, totals = worker.table, worker.totals
    for label in range(table.n_classes):
        totals[label] = 0
    weight = size = minority = heaviest = of_class = previous = 0
    for at in range(node.rows.count):
        row = members[at]
        label = table.labels[row]
        totals[label] = of_class = (of_class if label == previous else 0) + node.weights[row]
        heaviest, previous = max(heaviest, of_class), label
        weight += node.weights[row]
        size += table.sizes[row]
        minority += table.minority[row]
    node.weight, node.size = weight, size
    node.leaf_cost = (weight - heaviest) * table.unit + table.leaf
    node.minority_cost = minority * table.unit
    worker.work += 200 + 5 * node.rows.count + table.n_classes


@routine
def list_cuts(node: Node, feature: int) -> None:
    table, order, start = node.worker.table, node.rows.order, node.rows.start
    ranks, weights = ranks_of(table, feature), table.weights
    cut_end, cut_weight = node.cut_end, node.cut_weight
    cut, weight, previous = start[feature] - 1, 0, -1
    for position in range(start[feature], start[feature + 1]):
        row = order[position]
        cut += ranks[row] != previous
        previous = ranks[row]
        weight += weights[row]
        cut_end[cut], cut_weight[cut] = position + 1, weight
    node.cut_stop[feature] = cut + 1
    node.worker.work += 30 + 3 * (start[feature + 1] - start[feature])


@routine
def allowed_cut(node: Node, feature: int, is_first: bool) -> int:
    """The first or the last of the listed cuts that leave enough rows on the left, or the right."""
    table, order, start = node.worker.table, node.rows.order, node.rows.start[feature]
    most = table.min_size - 1 if is_first else node.size - table.min_size
    cut, position, size = start, start, 0
    while cut < node.cut_stop[feature]:
        while position < node.cut_end[cut]:
            size += table.sizes[order[position]]
            position += 1
        if size > most:
            break
        cut += 1
    node.worker.work += 2 * (position - start)
    return cut if is_first else cut - 1


@inlined
def ranks_of(table: RankTable, feature: int) -> Int32s:
    return tail(table.ranks, feature * table.n_rows)


@inlined
def rank_of(node: Node, feature: int, cut: int) -> int:
    return ranks_of(node.worker.table, feature)[node.rows.order[node.cut_end[cut] - 1]]
