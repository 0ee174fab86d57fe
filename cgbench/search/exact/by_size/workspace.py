"""Allocate the records of the search for sparse trees."""

import numpy as np

from cgbench.native.lanes import LANES
from cgbench.native.structs import scratch, seldom_used
from cgbench.search.exact import workspace
from cgbench.search.exact.by_size.agenda import INTERVAL
from cgbench.search.exact.by_size.memo import new_memo
from cgbench.search.exact.by_size.state import JOINT, Cuts, Front, Level, Search
from cgbench.search.exact.state import Node, RowSet
from cgbench.search.exact.table import Ranked
from cgbench.search.goal import ANY_DEPTH

MOST_LEVELS = ANY_DEPTH - 2  # The last one still makes trees of two levels.
MOST_JOINTS = 2**22  # 100 MB
MOST_BOUNDS = 2**21  # for each side of a level's cuts


def new_search(ranked: Ranked, width: int, has_budget: bool, stop: np.ndarray) -> Search:
    spare = 2 * MOST_LEVELS * width + 2 * ranked.table.n_rows  # for the way out, and for a guide
    return Search(
        worker=workspace.new_worker(ranked.table, int(ranked.rows.start[-1]), stop),
        has_budget=has_budget,
        memo=new_memo(width),
        joints=seldom_used(JOINT * (MOST_JOINTS + spare)),
        most_joints=MOST_JOINTS,
        task=workspace.new_task(ranked.table, 2),
    )


def new_front(width: int) -> Front:
    limit, lower, upper, tree = np.empty((4, width), np.int64)
    return Front(limit=limit, lower=lower, upper=upper, tree=tree)


def new_level(search: Search, ranked: Ranked, width: int, n_cuts: int, is_root: bool) -> Level:
    table = ranked.table
    room = max(n_cuts, min(n_cuts * width, MOST_BOUNDS))
    cuts = Cuts(
        room=room,
        first=scratch(table.n_features + 1),
        **{name: seldom_used(n_cuts, np.int32) for name in ("feature", "end")},
        **{name: seldom_used(n_cuts, np.int8) for name in ("is_closed", "is_barred")},
        **{name: seldom_used(n_cuts + LANES) for name in ("weight", "minority", "overlap")},
        **{name: seldom_used(2 * n_cuts) for name in ("as_leaf", "as_stump")},
        lower=seldom_used(2 * room),
    )
    level = Level(
        search=search,
        node=_new_node(search, ranked, is_root),
        cuts=cuts,
        left=new_front(width),
        right=new_front(width),
        goal=scratch(width),
        dropped=scratch(width),
        intervals=seldom_used(INTERVAL * (n_cuts + 1)),
    )
    if table.counts_pairs:
        level.inherited = workspace.new_counts(table)
        level.places = scratch(table.n_rows + 1, np.int32)
    return level


def _new_node(search: Search, ranked: Ranked, is_root: bool) -> Node:
    table, n_steps = ranked.table, int(ranked.rows.start[-1])
    if table.counts_pairs and not is_root:
        rating, rating_end = np.empty((2, table.n_features), np.int64)  # It inherits the rest.
        return Node(worker=search.worker, rows=RowSet(), rating=rating, rating_end=rating_end)
    node = workspace.new_node(search.worker, n_steps, 2)
    node.rows = ranked.rows if is_root else workspace.new_rows(table, n_steps)
    if table.counts_pairs:
        node.pairs = workspace.new_pairs(table)
    return node
