"""The records that the compiled search works on.

A tree's *cost* is a whole number: `RankTable.unit` for each unit of weight that it gets wrong, and
`RankTable.leaf` for each leaf. The lowest `TIE_BITS` bits count the leaves, so that of two equally
good trees the smaller one costs less.

A *cut* sends left the rows whose rank in one feature is at most the cut's. A tree is a list: its
length, then in preorder `LEAF`, `STUMP` or a cut from `cut_code`.

If leaves have a least size, more rows can make the best tree cheaper. Two easier problems give
bounds that do hold for more rows. The *relaxed* one has leaves of any size. In the *widened* one,
those further rows count toward the size of a leaf, but weigh nothing.
"""

from __future__ import annotations

from cgbench.native.routines import inlined
from cgbench.native.structs import Int8s, Int16s, Int32s, Int64s, Struct, tail

TIE_BITS = 11
WITHOUT_TIES = -1 << TIE_BITS
NEVER = 2**61  # above every cost
EXHAUSTIVE = 2**40  # the breadth that leaves nothing out

LEAF = -1
STUMP = -2  # the best single cut or leaf for these rows, to be found when the search is over
OVER_STUMPS = 2**62  # added to a cut both of whose sides are `STUMP`
RANK_BITS = 32
DIGITS = 63
WHOLE = -1  # in place of a cut: all rows go right
MOST_SHORT, MOST_INT = 2**15 - 1, 2**31 - 1  # the most weight that lanes of 16 and 32 bits hold


class RankTable(Struct):
    """The distinct training rows, in the order of their classes."""

    n_rows: int
    n_features: int
    n_classes: int
    ranks: Int32s  # [feature, row]
    labels: Int32s
    weights: Int64s
    sizes: Int64s  # how many training rows each stands for
    minority: Int64s  # its weight if an equal row of another class outweighs it, else 0
    marks: Int64s  # [row, 2]: random bits; their XOR names a set of rows
    unit: int
    leaf: int
    min_size: int
    x_log_x: Int32s
    seeds_midway: bool  # A feature's first cut halves it, which rules out low limits the soonest.
    counts_pairs: bool  # Its features are binary, and not too many. Then it has the next four.
    digits: Int64s  # [row]: a set of bits, whose weights and sizes add up to the row's
    digit_weights: Int64s  # [class, `DIGITS`]
    digit_sizes: Int64s
    n_digits: int  # those that are set, in all rows


class RowSet(Struct):
    """A set of rows, sorted by each feature and then by class.

    A feature's order leaves out the rows of its highest rank, so a sparse feature takes little
    room, a constant one none, and each run of one rank in it ends at a cut.
    """

    count: int
    members: Int32s  # ascending
    order: Int32s
    start: Int64s  # [feature + 1]: where its order begins


class SearchTask(Struct):
    """A subproblem, and what is known of it. Trees that cost `limit` or more are of no interest."""

    mark: int
    check: int  # the second half of its name
    depth: int
    breadth: int
    limit: int
    upper: int  # the cost of `tree`
    lower: int  # no allowed tree costs less
    relaxed: int  # no tree costs less, even with leaves that are too small
    searched: int  # the breadth that `tree` comes from
    tree: Int64s
    floors: Int64s  # [feature]: like `relaxed`, for the trees whose root cuts this feature
    # As a side of a cut: among the untried cuts around it, the lowest bound of this side, and the
    # most by which the side's cost can fall.
    far_bound: int
    far_fall: int
    widened: int  # like `lower`, but also for this side of those cuts that add rows to it


class Trial(Struct):
    """One cut of a node, or with `WHOLE` the node's rows uncut, and its two subproblems."""

    parent: Node
    child: Node
    feature: int
    cut: int
    below: int  # the nearest cuts that were tried, or -1
    above: int
    first: int  # the open cuts that it stands for
    last: int
    goal: int
    left: SearchTask
    right: SearchTask
    is_counted: bool  # whether the pairs of its smaller side have been counted
    small_minority: int  # the `minority_cost` of that side


class Node(Struct):
    """The workspace of one level of the search. A feature's cuts are numbered from its `start`."""

    worker: Worker
    rows: RowSet
    weights: Int64s  # the table's. For the solver of depth two, some may be set to 0.
    weight: int
    size: int
    leaf_cost: int
    minority_cost: int  # the equivalent-points bound: no tree gets its minority rows right
    cut_stop: Int64s  # [feature]
    cut_end: Int32s  # [cut]: the position in the order after its last row on the left
    cut_weight: Int64s  # [cut]: the weight on its left
    rating: Int64s  # [feature]: how promising its best cut is, lower being better; or `NEVER`
    rating_end: Int64s  # [feature]: the `cut_end` of that cut
    agenda: Agenda
    trial: Trial
    has_pairs: bool
    pairs: Pairs  # one of the next two
    counted: Pairs
    inherited: Pairs
    is_inherited: bool  # Then it has no rows, and its parent has weighed it.


class Agenda(Struct):
    """What a node of depth three or more knows of its cuts. With pairs, those are its columns."""

    n_tries: int  # 0 once the finalists have begun
    n_finalists: int
    child_breadth: int
    n_trials: int
    n_pending: int
    n_seeded: int
    wants_whole: bool
    whole_bound: int  # for a tree one level shallower on all of the node's rows
    whole_relaxed: int
    whole_value: int
    tried_bound: int  # the lowest bound of a tried cut, over allowed trees
    is_listed: Int8s  # [feature]
    seeded: Int64s  # the features that have had a trial and may have open cuts
    promise: Int64s  # [feature]: that of its best interval
    interval: Int64s  # [feature, 4]: its tried neighbours, and its first and last open cut
    left_bound: Int64s  # [cut]: over allowed trees
    right_bound: Int64s
    left_relaxed: Int64s  # [cut]: with leaves of any size. If all are allowed, the same arrays.
    right_relaxed: Int64s
    status: Int32s  # [cut]: `UNTRIED`, `BARRED`, or the number of its trial
    left_value: Int64s  # [cut], once tried: the cost that was found
    right_value: Int64s
    overlap: Int64s  # [cut]: the weight that it and the latest trial both send left
    n_known: int
    known: Int64s  # the columns whose sides were solved, here or before
    n_kept: int  # how many trials' floors are kept
    kept_cut: Int64s
    kept_feature: Int64s
    kept_floors: Int64s  # [trial, side, feature]


class Pairs(Struct):
    """A node of binary features. A *column* stands for the features that divide its rows alike."""

    name: int  # With the next, it tells these counts from all others of the search.
    n_fillings: int
    weight: int
    n_columns: int
    n_blocks: int
    n_planes: int  # one for each class, or a single signed one for two classes
    feature_of: Int64s
    column_of: Int64s
    marks: Int64s  # [column]: the name of its ones
    checks: Int64s
    is_flipped: Int8s  # [feature]: whether its left side is its column's zeros
    cells: Int32s  # [place, quad, lane]: a byte, 0 or 1, for each of four blocks of columns
    n_places: int
    by_column: Int8s  # [column, place]: the same
    n_groups: int  # A group has the rows of one class that have one digit set.
    groups: Int64s  # [group]: its end in `places`, its class, and its digit's weight and size
    places: Int32s
    most: int  # No count is larger.
    count_bytes: int  # 2, 4 or 8: the fewest that hold the counts
    plane_blocks: int
    whole: Int64s  # the planes. If leaves have a least size, one of sizes follows them.
    whole_totals: Int64s  # [plane]
    shared: Int64s  # a plane of the weight of all classes


class Scan(Struct):
    """The workspace of the solvers of depth two. A *place* numbers a node's rows from 0."""

    n_present: int
    n_steps: int
    n_cells: int
    class_stop: Int64s  # [class that is present]: where its places end
    class_code: Int32s
    steps: Int32s  # the order, as places
    rank_at: Int32s  # [position in one feature's order]
    label_at: Int32s
    boundaries: Int64s  # the bits that `cells` makes of those two
    ends_cell: Int16s  # [position]
    cell_kind: Int32s  # [cell]: twice its class, plus one if a stump may cut after it
    cut_of: Int32s  # [feature, place]: the first cut that sends the row left
    lane_feature: Int64s
    lane_cut: Int64s
    lane_first: Int64s  # [lane]: the cuts between its two neighbours
    lane_last: Int64s
    lane_bits: Int32s  # [place]: the lanes that send it left
    left_cost: Int64s  # [lane]
    right_cost: Int64s
    bounds: Int64s  # [side, lane]: the costs that the intervals go by
    least: int  # the rows that a leaf must have
    left_toll: int  # added to the cost of a stump on this side. `NEVER` keeps the side a leaf.
    right_toll: int
    amounts: Int64s  # [place, lane]
    sums: Int64s
    by_class: Int64s
    reached: Int64s  # [feature]: the lowest bound met at its cuts
    intervals: Int64s
    interval_mask: int
    first_interval: int
    last_interval: int
    batch: Int64s
    chosen: Int32s  # a short-lived list, of features, places or scores
    packed: Int32s  # the places that are being counted
    n_words: int
    words: Int32s  # [block, word, lane]: their cells, as bits
    n_runs: int
    runs: Int64s
    first_run: Int64s  # [class that is present]
    counts: Int64s  # like `Pairs.whole`, for a side of a cut
    totals: Int64s
    has_the_rest: bool  # whether those are of the side that was not counted
    has_sizes: bool
    kept: Int64s  # [side]: the planes of large sides of one node
    kept_room: int
    n_kept: int
    kept_sides: Int64s  # [side]: twice its column, plus its value there
    kept_name: int  # those of the node's `Pairs`
    kept_filling: int
    singles: Int64s  # [plane, column]: on its ones
    across: Int64s
    best_scores: Int64s
    best_column: int
    leaf_score: int


class Cache(Struct):
    """Remembered subproblems: a table for each depth, where a new entry replaces an old one."""

    words: Int64s
    offset: Int64s  # [depth]
    slot_mask: Int64s  # [depth]
    n_used: int
    used: Int64s  # an entry's place in `words` times 16, plus its depth


class Worker(Struct):
    """One thread's share of a search. It reads the `shared` cache and writes to its `own`."""

    table: RankTable
    work: int
    allowed: int
    stop: Int64s  # [1]: another thread sets it
    shared: Cache
    own: Cache
    is_taken: Int8s  # [row]
    masked_weights: Int64s  # [row]
    place: Int32s  # [row], short-lived
    totals: Int64s  # [class]
    running: Int64s  # [class]
    scan: Scan


@inlined
def goal_of(task: SearchTask) -> int:
    """A tree is of interest only if it costs less. A narrow search does not hunt for ties."""
    return min(task.limit, task.upper if task.breadth >= EXHAUSTIVE else task.upper & WITHOUT_TIES)


@inlined
def is_stopped(worker: Worker) -> bool:
    return worker.stop[0] != 0


@inlined
def is_spent(worker: Worker) -> bool:
    return (worker.work >= worker.allowed) | (worker.stop[0] != 0)


@inlined
def cut_code(feature: int, rank: int) -> int:
    return (feature << RANK_BITS) + rank


@inlined
def offer(task: SearchTask, cost: int, code: int) -> None:
    """Keep a tree of one entry if it is the best so far."""
    assert task.lower <= cost, "a tree beats a bound"
    if cost < task.upper:
        task.upper, task.tree[0], task.tree[1] = cost, 1, code


@inlined
def offer_tree(task: SearchTask, other: SearchTask) -> None:
    """Keep the tree of another task on the same rows if it is the best so far."""
    if other.upper < task.upper:
        task.upper = other.upper
        copy(other.tree, task.tree, other.tree[0] + 1)


@inlined
def offer_sides(task: SearchTask, code: int, left: SearchTask, right: SearchTask) -> None:
    """Keep the tree of a cut and its sides' trees if it is the best so far."""
    if left.upper + right.upper < task.upper:
        task.upper, task.tree[0] = left.upper + right.upper, 1 + left.tree[0] + right.tree[0]
        task.tree[1] = code
        copy(tail(left.tree, 1), tail(task.tree, 2), left.tree[0])
        copy(tail(right.tree, 1), tail(task.tree, 2 + left.tree[0]), right.tree[0])


@inlined
def pose(side: SearchTask, depth: int, mark: int, check: int) -> None:
    side.depth, side.mark, side.check = depth, mark, check
    side.upper, side.lower, side.relaxed, side.searched = NEVER, 0, 0, 0
    side.limit = side.widened = 0


@inlined
def raise_bounds(task: SearchTask, relaxed: int) -> None:
    task.relaxed, task.lower = max(task.relaxed, relaxed), max(task.lower, relaxed)


@inlined
def copy(source: Int64s, target: Int64s, length: int) -> None:
    for at in range(length):
        target[at] = source[at]
