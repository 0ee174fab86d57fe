"""A node's cuts: where their facts are kept, and how to list those of ordered features."""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail
from cgbench.search.exact.by_size.state import RIGHT, Cuts, Level
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import cut_code


@inlined
def bounds_of(cuts: Cuts, side: int, slot: int) -> Int64s:
    return tail(cuts.lower, (side * cuts.n_held + min(slot, cuts.n_held - 1)) * cuts.stride)


@inlined
def held_slot(cuts: Cuts, place: int) -> int:
    """The slot whose bounds this place of `cuts.lower` holds."""
    return place if place + 1 < cuts.n_held else cuts.width - 1


@inlined
def rank_of(level: Level, cut: int) -> int:
    if level.node.has_pairs:
        return 0
    ranks = ranks_of(level.search.worker.table, level.cuts.feature[cut])
    return ranks[level.node.rows.order[level.cuts.end[cut] - 1]]


@inlined
def code_of(level: Level, cut: int) -> int:
    return cut_code(level.cuts.feature[cut], rank_of(level, cut))


@inlined
def weight_of(level: Level, cut: int, side: int) -> int:
    weight = level.cuts.weight[cut]
    return level.node.weight - weight if side == RIGHT else weight


@inlined
def minority_of(level: Level, cut: int, side: int) -> int:
    minority = level.cuts.minority[cut]
    return level.node.minority_cost - minority if side == RIGHT else minority


@inlined
def keep_cut(level: Level, cut: int, place: int) -> None:
    """Move a cut to an earlier place, without its bounds."""
    cuts, stride = level.cuts, level.cuts.stride
    cuts.feature[place], cuts.end[place] = cuts.feature[cut], cuts.end[cut]
    cuts.weight[place], cuts.minority[place] = cuts.weight[cut], cuts.minority[cut]
    cuts.is_barred[place], cuts.is_closed[place] = cuts.is_barred[cut], False
    for at in (0, stride):
        cuts.as_leaf[at + place] = cuts.as_leaf[at + cut]
        cuts.as_stump[at + place] = cuts.as_stump[at + cut]


@routine
def list_thresholds(level: Level) -> None:
    """A cut after each rank of each feature. `worker.totals` must be the node's."""
    node, cuts, table = level.node, level.cuts, level.search.worker.table
    count = 0
    for feature in range(table.n_features):
        cuts.first[feature] = count
        count = _walk_up(level, feature, count)
    cuts.count = cuts.stride = cuts.first[table.n_features] = count
    for feature in range(table.n_features):
        _walk_down(level, feature)
    node.worker.work += 10 * node.rows.start[table.n_features] + 20 * count
    node.worker.work += table.n_features * (20 + 2 * table.n_classes)


@inlined
def _walk_up(level: Level, feature: int, cut: int) -> int:
    """Note the feature's cuts and their left sides. Returns the number of the next cut."""
    node, cuts, table = level.node, level.cuts, level.search.worker.table
    ranks, order, seen = ranks_of(table, feature), node.rows.order, node.worker.running
    for label in range(table.n_classes):
        seen[label] = 0
    weight = size = minority = heaviest = 0
    stop = node.rows.start[feature + 1]
    for position in range(node.rows.start[feature], stop):
        row = order[position]
        seen[table.labels[row]] += table.weights[row]
        heaviest = max(heaviest, seen[table.labels[row]])
        weight += table.weights[row]
        size += table.sizes[row]
        minority += table.minority[row]
        if position + 1 == stop or ranks[order[position + 1]] != ranks[row]:
            cuts.feature[cut], cuts.end[cut], cuts.weight[cut] = feature, position + 1, weight
            cuts.minority[cut] = minority * table.unit
            cuts.is_barred[cut] = min(size, node.size - size) < table.min_size
            cuts.as_leaf[cut] = (weight - heaviest) * table.unit + table.leaf
            cut += 1
    return cut


@inlined
def _walk_down(level: Level, feature: int) -> None:
    """Price the right sides. They start with the rows that the order leaves out."""
    node, cuts, table = level.node, level.cuts, level.search.worker.table
    order, seen, heaviest = node.rows.order, node.worker.running, 0
    for label in range(table.n_classes):
        seen[label] = node.worker.totals[label]
    position = node.rows.start[feature + 1]
    for at in range(node.rows.start[feature], position):
        seen[table.labels[order[at]]] -= table.weights[order[at]]
    for label in range(table.n_classes):
        heaviest = max(heaviest, seen[label])
    for cut in range(cuts.first[feature + 1] - 1, cuts.first[feature] - 1, -1):
        while position > cuts.end[cut]:
            position -= 1
            label = table.labels[order[position]]
            seen[label] += table.weights[order[position]]
            heaviest = max(heaviest, seen[label])
        wrong = node.weight - cuts.weight[cut] - heaviest
        cuts.as_leaf[cuts.stride + cut] = wrong * table.unit + table.leaf
