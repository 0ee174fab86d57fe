"""Prepare a node's orders for `stumps`, which walks them many times.

A *cell* is a run of an order that is added up before it is looked at. A best stump never needs to
cut between two values that hold only one and the same class, so a cell can span many values.
"""

from cgbench.learners.dp_plus.rows import list_cuts, ranks_of
from cgbench.learners.dp_plus.state import Node
from cgbench.native.lanes import LANES
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int32s, either, tail

STRIDE = 4  # Steps and ends count quarters of the lanes, which a processor scales at no cost.
BEYOND = 2**31 - 1  # a cut that no lane tries


@routine
def prepare_cells(node: Node) -> None:
    worker, scan, members = node.worker, node.worker.scan, node.rows.members
    labels, n_present, previous = worker.table.labels, 0, -1
    for place in range(node.rows.count):
        label = labels[members[place]]
        n_present += label != previous
        worker.place[members[place]], previous = place, label
        scan.class_code[label], scan.class_stop[n_present - 1] = n_present - 1, place + 1
    scan.n_present, scan.n_cells = n_present, 0
    scan.n_steps = node.rows.start[worker.table.n_features]
    for feature in range(worker.table.n_features):
        if node.rows.start[feature] < node.rows.start[feature + 1]:
            _mark_useful_cuts(node, feature)
            if n_present > 2:
                _part_classes(node, feature)
    worker.work += 4 * node.rows.count + (8 if n_present > 2 else 5) * scan.n_steps


@inlined
def _mark_useful_cuts(node: Node, feature: int) -> None:
    worker, order = node.worker, node.rows.order
    ranks, labels, place = ranks_of(worker.table, feature), worker.table.labels, worker.place
    steps, ends_cell = worker.scan.steps, tail(worker.scan.ends_cell, 1)
    start, stop = node.rows.start[feature], node.rows.start[feature + 1]
    this_value = previous_value = start  # where they begin
    class_change = start
    rank, label = ranks[order[start]], labels[order[start]]
    for position in range(start, stop):
        row = order[position]
        is_new = ranks[row] != rank
        previous_value = either(is_new, this_value, previous_value)
        this_value = either(is_new, position, this_value)
        class_change = either(labels[row] != label, position, class_change)
        rank, label = ranks[row], labels[row]
        steps[position], ends_cell[position] = STRIDE * place[row], 0
        ends_cell[this_value - 1] = STRIDE * (class_change > previous_value)
    ends_cell[start - 1] = ends_cell[stop - 1] = STRIDE


@inlined
def _part_classes(node: Node, feature: int) -> None:
    """With more than two classes, a cell holds one class."""
    scan, order, labels = node.worker.scan, node.rows.order, node.worker.table.labels
    ends_cell, cell_kind, class_code = tail(scan.ends_cell, 1), scan.cell_kind, scan.class_code
    cell, stop = scan.n_cells, node.rows.start[feature + 1]
    for position in range(node.rows.start[feature], stop):
        label = labels[order[position]]
        cell_kind[cell] = 2 * class_code[label] + (ends_cell[position] != 0)
        ends_cell[position] |= STRIDE * (label != labels[order[min(position + 1, stop - 1)]])
        cell += ends_cell[position] != 0
    scan.n_cells = cell


@routine
def prepare_root(node: Node, feature: int) -> None:
    """List the feature's cuts, and note for each row the first one that sends it left."""
    list_cuts(node, feature)
    cut_of, steps, cut_end = cuts_of_rows(node, feature), node.worker.scan.steps, node.cut_end
    for place in range(node.rows.count):
        cut_of[place] = BEYOND
    cut = node.rows.start[feature]
    ranks, order = ranks_of(node.worker.table, feature), node.rows.order
    rank = ranks[order[cut]]
    for position in range(cut, cut_end[node.cut_stop[feature] - 1]):
        cut += ranks[order[position]] != rank
        rank = ranks[order[position]]
        cut_of[steps[position] // STRIDE] = cut
    node.worker.work += node.rows.count // 4 + 3 * (
        node.rows.start[feature + 1] - node.rows.start[feature]
    )


@inlined
def cuts_of_rows(node: Node, feature: int) -> Int32s:
    padded = (node.rows.count + LANES - 1) // LANES * LANES
    return tail(node.worker.scan.cut_of, feature * padded)
