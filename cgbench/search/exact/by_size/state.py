"""The records that the compiled search for sparse trees works on.

Costs are those of `exact.state`. A subproblem has a *slot* for each size: slot j is about the
trees of at most j splits. Without a budget the slot `DEEP` is the last, and takes any size.

A tree is one number, so that it is kept and passed on at no cost. It is `LEAF`, `STUMP`, or a
multiple of `SHAPES` plus its shape. That is a cut's code with a `STUMP` on one side or both, or the
place of a `JOINED` tree in `Search.joints`.
"""

from __future__ import annotations

from cgbench.native.structs import Int8s, Int32s, Int64s, Struct
from cgbench.search.exact.state import Node, Pairs, SearchTask, Worker

JOINED, STUMP_ON_LEFT, STUMP_ON_RIGHT, TWO_STUMPS, SHAPES = range(5)
CODE, ON_LEFT, ON_RIGHT, JOINT = range(4)  # A joint is a cut's code and the trees of its sides.
LEFT, RIGHT = range(2)
NOTHING, LEVELS, JOINTS = range(3)  # what a search can run out of
DEEP = 3  # the first slot that holds trees of more than two levels


class Front(Struct):
    """A subproblem, and what is known of each of its slots."""

    mark: int
    check: int
    depth: int
    width: int  # the number of slots
    breadth: int
    searched: int  # the breadth that the trees come from
    guide: int  # a `JOINED` tree whose cuts are tried first, or `LEAF`
    shallow: int  # No tree of two levels costs less.
    limit: Int64s  # [slot]: trees that cost this or more are of no interest
    lower: Int64s  # [slot]: no tree costs less
    upper: Int64s  # [slot]: the cost of `tree`
    tree: Int64s


class Memo(Struct):
    """Remembered fronts, one after another in `words`, and a hash table of where they are."""

    words: Int64s
    n_words: int
    most_words: int
    index: Int64s
    index_mask: int
    n_entries: int


class Search(Struct):
    """What all levels share."""

    worker: Worker
    has_budget: bool
    counted: int  # the bits of a cost that are being improved
    memo: Memo
    joints: Int64s
    n_joints: int
    most_joints: int
    lacks: int
    task: SearchTask  # for the solver of depth two


class Cuts(Struct):
    """A node's cuts, by feature and then by rank, and what is known of their sides."""

    count: int
    stride: int  # how many there were before the hopeless ones were dropped
    width: int  # the slots of a side
    n_held: int  # those that `lower` holds. The last of them stands for all the others.
    room: int  # in `lower`, for each side
    first: Int64s  # [feature + 1]
    feature: Int32s
    end: Int32s  # the position in the order after its last row on the left
    weight: Int64s  # on the left
    minority: Int64s  # the cost of the minority rows on the left
    is_closed: Int8s
    is_barred: Int8s  # No best tree starts with it.
    as_leaf: Int64s  # [side, cut]: costs
    as_stump: Int64s
    lower: Int64s  # [side, slot, cut]
    overlap: Int64s  # the weight that it and the latest trial both send left


class Level(Struct):
    """The workspace of one level of the search."""

    search: Search
    node: Node
    # Once a node has counted its pairs, those below it keep its columns and its places.
    ancestor: Node
    pairs: Pairs  # the node's own, or the `inherited`
    inherited: Pairs
    places: Int32s  # those of the node's rows
    cuts: Cuts
    has_below: bool
    is_last: bool  # There will be no level below it.
    below: Level
    left: Front
    right: Front
    front: Front  # the one whose cuts are being tried
    n_goals: int  # The slots from here on are settled.
    goal: Int64s  # [slot]: the cost to beat, or 0
    dropped: Int64s  # [slot]: the lowest bound of a cut that was dropped
    n_trials: int
    first: int  # the open cuts that the latest trial stands for
    last: int
    n_intervals: int
    intervals: Int64s
