"""Allocate the search's records. All are sized for the worst case, and mostly stay untouched."""

import itertools

import numpy as np

from cgbench.native.lanes import LANES
from cgbench.native.structs import aligned, scratch, seldom_used
from cgbench.search.exact.depth_two import bisection, cells, columns, pair_counts, stumps
from cgbench.search.exact.state import (
    DIGITS,
    Agenda,
    Node,
    Pairs,
    RankTable,
    RowSet,
    Scan,
    SearchTask,
    Trial,
    Worker,
)

KEPT_FLOORS = 2**18  # numbers for each side, at each node
KEPT_COUNTS = 2**21  # words for the pair counts of sides, in each thread

_pair_names = itertools.count(1)


def new_rows(table: RankTable, n_steps: int) -> RowSet:
    """`n_steps` is the length of all the table's orders together."""
    return RowSet(
        members=scratch(table.n_rows + 1, np.int32),
        order=scratch(n_steps + 1, np.int32),
        start=scratch(table.n_features + 1),
    )


def new_task(table: RankTable, depth: int) -> SearchTask:
    return SearchTask(tree=scratch(2**depth), floors=scratch(table.n_features))


def new_trial(table: RankTable, depth: int, parent: Node) -> Trial:
    trial = Trial(parent=parent, left=new_task(table, depth - 1), right=new_task(table, depth - 1))
    del vars(trial)["parent"]  # The address stays. A circle would hold the arrays after the search.
    return trial


def new_node(worker: Worker, n_steps: int, depth: int) -> Node:
    """A node for subproblems of at most this depth, without its rows and its trial."""
    table = worker.table
    node = Node(
        worker=worker,
        weights=table.weights,
        cut_stop=scratch(table.n_features),
        cut_end=seldom_used(n_steps + 1, np.int32),
        cut_weight=seldom_used(n_steps + 1),
        rating=scratch(table.n_features),
        rating_end=scratch(table.n_features),
    )
    if depth > 2:
        node.agenda = _new_agenda(table, n_steps)
        if table.counts_pairs:
            node.pairs = node.counted = new_pairs(table)
    return node


def new_descent(worker: Worker, n_steps: int, depth: int) -> Node:
    """A node with all the nodes below it."""
    node = new_node(worker, n_steps, depth)
    node.rows = new_rows(worker.table, n_steps)
    if depth > 2:
        if worker.table.counts_pairs:
            node.inherited = new_counts(worker.table)
        node.trial = new_trial(worker.table, depth, node)
        node.trial.child = new_descent(worker, n_steps, depth - 1)
    return node


def new_worker(table: RankTable, n_steps: int, stop: np.ndarray) -> Worker:
    return Worker(
        table=table,
        stop=stop,
        masked_weights=scratch(table.n_rows * (table.min_size > 1)),
        is_taken=scratch(table.n_rows, np.int8),
        place=scratch(table.n_rows, np.int32),
        totals=scratch(table.n_classes),
        running=scratch(table.n_classes),
        scan=_new_scan(table, n_steps),
    )


def _new_agenda(table: RankTable, n_steps: int) -> Agenda:
    n_features, n_kept = table.n_features, max(16, min(4096, KEPT_FLOORS // table.n_features))
    by_cut = ("left_bound", "right_bound", "left_value", "right_value", "overlap")
    agenda = Agenda(
        **{name: seldom_used(n_steps) for name in by_cut},
        status=seldom_used(n_steps, np.int32),
        is_listed=scratch(n_features, np.int8),
        seeded=scratch(n_features),
        known=scratch(2 * n_features),
        promise=scratch(n_features),
        interval=scratch(4 * n_features),
        n_kept=n_kept,
        kept_cut=scratch(n_kept),
        kept_feature=scratch(n_kept),
        kept_floors=seldom_used(2 * n_kept * n_features),
    )
    agenda.left_relaxed, agenda.right_relaxed = agenda.left_bound, agenda.right_bound
    if table.min_size > 1:
        agenda.left_relaxed, agenda.right_relaxed = seldom_used(n_steps), seldom_used(n_steps)
    return agenda


def new_pairs(table: RankTable) -> Pairs:
    n_features, n_rows = table.n_features, table.n_rows
    pairs = new_counts(table)
    pairs.feature_of, pairs.column_of = scratch(n_features), scratch(n_features)
    pairs.is_flipped = scratch(n_features, np.int8)
    pairs.cells = aligned((n_rows + 1) * -(-n_features // (columns.QUAD * LANES)) * LANES, np.int32)
    pairs.by_column = seldom_used(n_rows * n_features, np.int8)
    return pairs


def new_counts(table: RankTable) -> Pairs:
    """Pairs that will inherit their columns and their cells."""
    width = _padded(table.n_features)
    return Pairs(
        name=next(_pair_names),
        groups=scratch(columns.GROUP * (DIGITS * table.n_classes + 1)),
        places=scratch(table.n_digits + 1, np.int32),
        whole=_new_planes(table, table.n_classes + 1),
        whole_totals=scratch(table.n_classes + 1),
        marks=scratch(width),
        checks=scratch(width),
        shared=_new_planes(table, 1),
    )


def _new_planes(table: RankTable, count: int) -> np.ndarray:
    width = _padded(table.n_features)
    return aligned(count * width * (width + LANES) // 2)


def _new_scan(table: RankTable, n_steps: int) -> Scan:
    n_rows, n_features, n_classes = _padded(table.n_rows), table.n_features, table.n_classes
    n_intervals = 1 << (4 * n_features + 4 * bisection.SPARE_INTERVALS).bit_length()
    by_lane = ("lane_feature", "lane_cut", "lane_first", "lane_last", "left_cost", "right_cost")
    scan = Scan(
        **{name: scratch(LANES) for name in by_lane},
        class_stop=scratch(n_classes),
        class_code=scratch(n_classes, np.int32),
        steps=scratch(n_steps, np.int32),
        rank_at=scratch(n_rows + cells.WORD, np.int32),
        label_at=scratch(n_rows + cells.WORD, np.int32),
        boundaries=scratch((n_rows // cells.WORD + 1) * cells.PER_WORD),
        ends_cell=scratch(n_steps + cells.WORD, np.int16),
        cell_kind=scratch(n_steps + 1, np.int32),
        cut_of=aligned(n_features * n_rows, np.int32),
        lane_bits=aligned(n_rows, np.int32),
        bounds=scratch(2 * LANES),
        amounts=aligned((3 if table.min_size > 1 else 1) * n_rows * LANES),
        sums=aligned(stumps.N_SUMS * LANES),
        by_class=aligned(n_classes * stumps.PER_CLASS * LANES),
        reached=scratch(n_features),
        intervals=scratch(n_intervals * bisection.INTERVAL),
        interval_mask=n_intervals - 1,
        batch=scratch(LANES * bisection.INTERVAL),
        chosen=scratch(n_rows + 2 * n_features, np.int32),
    )
    if table.counts_pairs:
        width = _padded(n_features)
        n_words = table.n_digits // pair_counts.WORD_BITS + DIGITS * n_classes + 2
        scan.packed = scratch(n_words * pair_counts.WORD_BITS, np.int32)
        scan.words = aligned(n_words * width, np.int32)
        scan.runs, scan.first_run = scratch(n_words * columns.GROUP), scratch(n_classes + 2)
        scan.counts, scan.totals = _new_planes(table, n_classes + 1), scratch(n_classes + 1)
        scan.kept_room = min(KEPT_COUNTS, n_features * len(scan.counts))
        scan.kept, scan.kept_sides = seldom_used(scan.kept_room), scratch(n_features)
        scan.singles = aligned((n_classes + 1) * width)
        scan.across, scan.best_scores = aligned(2 * LANES * width), aligned(4 * width)
    return scan


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES
