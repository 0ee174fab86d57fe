"""Count the pairs on one side of a cut, from its rows or from a side that was counted before.

The cuts of one number have sides that lie within each other. A large side is therefore kept, and
a later one is counted only on the rows in which the two differ.
"""

from cgbench.native.lanes import LANES, load, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, tail
from cgbench.search.exact.depth_two.columns import SIZE, WEIGHT
from cgbench.search.exact.depth_two.pair_counts import (
    count,
    fill_plane,
    fill_words,
    list_runs,
    mix,
    plane_of,
    shared_weight,
    side_weight,
    take_the_rest,
    tally,
)
from cgbench.search.exact.state import Pairs, Scan, Worker

LARGE_SIDE = 8  # words of rows. Fewer are counted sooner than a kept side is found.


@routine
def count_side(pairs: Pairs, worker: Worker, feature: int, left: bool) -> None:
    """Count a side of the feature's cut into `scan.counts` and `scan.totals`, without its sizes.

    The work is always that of its own rows, so it does not depend on what this thread has kept.
    """
    scan, column = worker.scan, pairs.column_of[feature]
    value = left ^ pairs.is_flipped[feature]
    list_runs(pairs, worker, column, value, column, value)
    for plane in range(pairs.n_planes):
        first, stop = _runs_of(pairs, scan, plane)
        scan.totals[plane] = tally(pairs, worker, first, stop, WEIGHT)
    scan.has_sizes = scan.has_the_rest = False
    # Under a least leaf size, `turn_to` may want the sizes of these runs.
    if scan.n_words < LARGE_SIDE or worker.table.min_size > 1:
        _count_listed(pairs, scan)
        return
    if scan.kept_name != pairs.name or scan.kept_filling != pairs.n_fillings:
        scan.kept_name, scan.kept_filling, scan.n_kept = pairs.name, pairs.n_fillings, 0
    work = worker.work
    if not _count_from_kept(pairs, worker, column, value):
        _count_listed(pairs, scan)
    _keep(pairs, scan, column, value)
    worker.work = work


@routine
def turn_to(pairs: Pairs, worker: Worker, is_counted: bool, with_sizes: bool) -> None:
    """Make `scan.counts` and `scan.totals` those of the side that was counted, or of the other."""
    scan, last = worker.scan, pairs.n_planes
    if scan.has_the_rest == is_counted:
        take_the_rest(pairs, worker, scan.counts, scan.totals, 0, last + scan.has_sizes)
        scan.has_the_rest = not is_counted
    if with_sizes and not scan.has_sizes:
        into = plane_of(pairs, scan.counts, last)
        scan.totals[last], scan.has_sizes = count(pairs, worker, 0, scan.n_runs, SIZE, into), True
        take_the_rest(pairs, worker, scan.counts, scan.totals, last, last + scan.has_the_rest)


@inlined
def _runs_of(pairs: Pairs, scan: Scan, plane: int) -> tuple[int, int]:
    stop = scan.first_run[plane + 1] if pairs.n_planes > 1 else scan.n_runs
    return scan.first_run[plane], stop


@routine
def _count_listed(pairs: Pairs, scan: Scan) -> None:
    fill_words(pairs, scan)
    for plane in range(pairs.n_planes):
        first, stop = _runs_of(pairs, scan, plane)
        fill_plane(pairs, scan, first, stop, WEIGHT, plane_of(pairs, scan.counts, plane))


@routine
def _count_from_kept(pairs: Pairs, worker: Worker, column: int, value: int) -> bool:
    """Use the kept side that leaves the least weight to count. Says whether any spares some."""
    scan, own = worker.scan, side_weight(pairs, column, value)
    nearest, least, is_inside, holds_it = -1, own - own // 8, False, False
    for at in range(scan.n_kept):
        other, its = scan.kept_sides[at] >> 1, scan.kept_sides[at] & 1
        kept, both = side_weight(pairs, other, its), _weight_on_both(pairs, column, value, other)
        both = both if its else own - both
        between = pairs.weight - own - kept if both == 0 else abs(own - kept)
        if (both == 0 or both == min(own, kept)) and between < least:
            nearest, least, is_inside, holds_it = at, between, both == own, own > both == kept
    if nearest < 0:
        return False
    # The side is the kept one plus the rows between, or less them, or else all rows less both.
    other, its = scan.kept_sides[nearest] >> 1, scan.kept_sides[nearest] & 1
    list_runs(pairs, worker, column, value == holds_it, other, its == is_inside)
    _count_listed(pairs, scan)
    are_apart = not is_inside and not holds_it
    for plane in range(pairs.n_planes):
        into, base = plane_of(pairs, scan.counts, plane), _kept_plane(pairs, scan, nearest, plane)
        mix(pairs, worker, into, 1 if holds_it else -1, base, -1 if are_apart else 1)
        if are_apart:
            mix(pairs, worker, into, 1, plane_of(pairs, pairs.whole, plane), 1)
    return True


@inlined
def _weight_on_both(pairs: Pairs, column: int, value: int, other: int) -> int:
    """With `value` in `column`, and a one in the `other`."""
    ones = shared_weight(pairs, column, other)
    return ones if value else shared_weight(pairs, other, other) - ones


@inlined
def _kept_plane(pairs: Pairs, scan: Scan, at: int, plane: int) -> Int64s:
    return plane_of(pairs, scan.kept, at * pairs.n_planes + plane)


@inlined
def _keep(pairs: Pairs, scan: Scan, column: int, value: int) -> None:
    """As long as there is room."""
    length = pairs.n_planes * pairs.plane_blocks * pairs.count_bytes * (LANES // 8)
    if scan.n_kept < pairs.n_columns and (scan.n_kept + 1) * length <= scan.kept_room:
        into, counts = tail(scan.kept, scan.n_kept * length), scan.counts
        for block in range(length // LANES):
            store(into, block, load(counts, block))
        scan.kept_sides[scan.n_kept] = 2 * column + value
        scan.n_kept += 1
