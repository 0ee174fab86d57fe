"""Compiled sweeps over a finished tree, each for all nodes of a level at once.

Here a tree is a heap of cuts: node j has the children 2j+1 and 2j+2. A sweep covers the subtree at
`top`, whose rows are `rows`. It needs no copy of them, so it suits tables too tall for the search.
"""

from __future__ import annotations

import numpy as np

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Floats, Int64s, Struct, tail, view
from cgbench.search.exact.routing import AMOUNT, NOTE, TAG, Routed, label_in, node_in, size_in
from cgbench.search.exact.rows import ranks_of
from cgbench.search.exact.state import NEVER, STUMP, cut_code

MIRRORED = 2**62  # added to a cut whose subtrees change places
ROW_RANK, ENTRY = NOTE, NOTE + 1  # An entry is a row's note and its rank.
SIZE, RUNNING, RANK, BEST, STATE = range(5)
STUMPS, GINI_CUTS, MOVES = range(3)  # what a sweep looks for


class Sweep(Struct):
    """One thread's share of the features, with the best cut and its gain for each node."""

    routed: Routed
    wanted: int
    sums: Int64s  # [node]: from `note_leads`
    following: Sweep  # the next thread's
    n_features: int
    features: Int64s
    is_stopped: Int64s
    gain: Int64s
    cut: Int64s
    entries: Int64s  # the rows that matter, in the order of one feature
    best_left: Int64s  # [entry]
    state: Int64s  # [node, `STATE`]
    seen: Int64s  # [node, class]
    squares: Floats  # [node, side]: the sum of each class's squared weight


@routine
def run_sweep(sweep: Sweep) -> None:
    if sweep.wanted == STUMPS:
        _find_stumps(sweep)
    elif sweep.wanted == GINI_CUTS:
        _find_gini_cuts(sweep)
    else:
        _find_moves(sweep)


@routine
def _gather(sweep: Sweep, feature: int) -> int:
    """Start on a feature. Returns the number of entries.

    Fetching them in a loop of their own lets the processor wait for many rows at once.
    """
    routed, entries, count = sweep.routed, sweep.entries, 0
    ranks, order, notes = ranks_of(routed.table, feature), routed.rows.order, routed.notes
    for position in range(routed.rows.start[feature], routed.rows.start[feature + 1]):
        row, entry = order[position], tail(entries, ENTRY * count)
        tag, amount, rank = notes[NOTE * row + TAG], notes[NOTE * row + AMOUNT], ranks[row]
        entry[TAG], entry[AMOUNT], entry[ROW_RANK] = tag, amount, rank
        count += amount != 0
    for at in range(routed.n_nodes):
        node = routed.nodes[at]
        state = _state(sweep, node)
        state[SIZE], state[RUNNING], state[RANK], state[BEST] = 0, 0, -1, 0
        for label in range(_n_counted(routed, node)):
            sweep.seen[node * routed.table.n_classes + label] = 0
    return count


@inlined
def _state(sweep: Sweep, node: int) -> Int64s:
    return tail(sweep.state, STATE * node)


@inlined
def _n_counted(routed: Routed, node: int) -> int:
    return routed.table.n_classes if routed.cuts[node] == STUMP else 0


@inlined
def _start(sweep: Sweep, gain: int) -> None:
    for at in range(sweep.routed.n_nodes):
        sweep.gain[sweep.routed.nodes[at]] = gain


@inlined
def _fits(routed: Routed, node: int, state: Int64s) -> bool:
    return min(state[SIZE], routed.size[node] - state[SIZE]) >= routed.table.min_size


@routine
def _find_stumps(sweep: Sweep) -> None:
    """The cut that gets the most weight right, for each `STUMP`. The tree must just be priced."""
    routed, n_classes, seen = sweep.routed, sweep.routed.table.n_classes, sweep.seen
    _start(sweep, -1)
    for turn in range(sweep.n_features):
        feature = sweep.features[turn]
        count = _gather(sweep, feature)
        for at in range(count):
            sweep.best_left[at] = _add(sweep, tail(sweep.entries, ENTRY * at), 1)
        for at in range(routed.n_nodes):  # Turn round: the rows left out are on the right.
            node, best = routed.nodes[at], 0
            for cell in range(node * n_classes, node * n_classes + _n_counted(routed, node)):
                seen[cell] = routed.totals[cell] - seen[cell]
                best = max(best, seen[cell])
            _state(sweep, node)[BEST] = best
        for at in range(count - 1, -1, -1):
            entry = tail(sweep.entries, ENTRY * at)
            node, rank = node_in(entry), entry[ROW_RANK]
            state = _state(sweep, node)
            gain = sweep.best_left[at] + state[BEST]
            if gain > sweep.gain[node] and rank != state[RANK] and _fits(routed, node, state):
                sweep.gain[node], sweep.cut[node] = gain, cut_code(feature, rank)
            _add(sweep, entry, -1)
            state[RANK] = rank


@inlined
def _add(sweep: Sweep, entry: Int64s, direction: int) -> int:
    """Count a row. Returns the weight of the best class so far."""
    state = _state(sweep, node_in(entry))
    cell = node_in(entry) * sweep.routed.table.n_classes + label_in(entry)
    sweep.seen[cell] += entry[AMOUNT]
    state[SIZE] += direction * size_in(entry)
    state[BEST] = max(state[BEST], sweep.seen[cell])
    return state[BEST]


@routine
def _find_gini_cuts(sweep: Sweep) -> None:
    """CART's cut for each `STUMP`. The tree must just be priced. `BEST` holds its weight."""
    routed, n_classes, squares = sweep.routed, sweep.routed.table.n_classes, sweep.squares
    _start(sweep, -1)
    for turn in range(sweep.n_features):
        feature = sweep.features[turn]
        count = _gather(sweep, feature)
        for at in range(routed.n_nodes):
            node = routed.nodes[at]
            squares[2 * node] = squares[2 * node + 1] = 0.0
            for cell in range(node * n_classes, node * n_classes + _n_counted(routed, node)):
                squares[2 * node + 1] += float(routed.totals[cell]) * routed.totals[cell]
                _state(sweep, node)[BEST] += routed.totals[cell]
        for at in range(count):
            entry = tail(sweep.entries, ENTRY * at)
            node, weight = node_in(entry), entry[AMOUNT]
            state, cell = _state(sweep, node), node * n_classes + label_in(entry)
            if entry[ROW_RANK] != state[RANK]:
                _offer_gini(sweep, feature, node)
            left, right = sweep.seen[cell], routed.totals[cell] - sweep.seen[cell]
            squares[2 * node] += float(weight) * (2 * left + weight)
            squares[2 * node + 1] -= float(weight) * (2 * right - weight)
            sweep.seen[cell] += weight
            state[RUNNING] += weight
            state[SIZE] += size_in(entry)
            state[RANK] = entry[ROW_RANK]
        for at in range(routed.n_nodes):
            _offer_gini(sweep, feature, routed.nodes[at])


@inlined
def _offer_gini(sweep: Sweep, feature: int, node: int) -> None:
    state = _state(sweep, node)
    gain = view(sweep.gain, np.float64)  # Positive floats are in the order of their bits.
    left, right = state[RUNNING], state[BEST] - state[RUNNING]
    purity = sweep.squares[2 * node] / left + sweep.squares[2 * node + 1] / right
    if (sweep.gain[node] < 0 or purity > gain[node]) and _fits(sweep.routed, node, state):
        gain[node], sweep.cut[node] = purity, cut_code(feature, state[RANK])


@routine
def _find_moves(sweep: Sweep) -> None:
    """After `note_leads`: each node's cut with the largest sum of leads on one side."""
    routed, sums = sweep.routed, sweep.sums
    _start(sweep, -NEVER)
    for turn in range(sweep.n_features):
        feature = sweep.features[turn]
        if sweep.is_stopped[0]:
            return
        for at in range(_gather(sweep, feature)):
            entry = tail(sweep.entries, ENTRY * at)
            state = _state(sweep, node_in(entry))
            if entry[ROW_RANK] != state[RANK]:
                _offer_move(sweep, feature, node_in(entry), sums)
            state[RUNNING] += entry[AMOUNT]
            state[RANK] = entry[ROW_RANK]
        for at in range(routed.n_nodes):
            _offer_move(sweep, feature, routed.nodes[at], sums)


@inlined
def _offer_move(sweep: Sweep, feature: int, node: int, sums: Int64s) -> None:
    state = _state(sweep, node)
    gain = max(state[RUNNING], sums[node] - state[RUNNING])
    if gain > sweep.gain[node] and state[RANK] >= 0:
        sweep.gain[node] = gain
        sweep.cut[node] = cut_code(feature, state[RANK]) + MIRRORED * (gain > state[RUNNING])
