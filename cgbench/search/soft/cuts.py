"""List a node's cuts from its histogram, and rate them.

Each column's slots are put in a few *orders*, and a cut sends left the first slots of one order.
Numbers have their missing values last, or first. Categories are sorted by their classes in the
node.
"""

from typing import NamedTuple

import numpy as np

from cgbench.native.kernels import inner_step, step
from cgbench.search.soft.histograms import BinTable
from cgbench.search.soft.objective import BARRED, CLASSES, WEIGHT, Objective, rate_leaves

MOST_ORDERS = 2
COLUMN, ORDER, N_LEFT, N_SLOTS = range(4)
POWER_STEPS = 3


class RatedCuts(NamedTuple):
    """Room for one node's cuts. Those of one order lie together."""

    cuts: np.ndarray  # [cut, 4]
    sums: np.ndarray  # [channel, leaf]: all left sides, all right sides, and the whole node
    found: np.ndarray  # [3, leaf]: the first row has the worth of each cut, then of the whole node
    whole: np.ndarray  # [channel]
    slots: np.ndarray  # one order
    keys: np.ndarray
    directions: np.ndarray  # [2, class]


def new_cuts(table: BinTable) -> RatedCuts:
    most, widest = MOST_ORDERS * int(table.start[-1]), int(np.diff(table.start).max())
    return RatedCuts(
        cuts=np.empty((most, 4), np.int32),
        sums=np.empty((CLASSES + table.n_classes, 2 * most + 1), np.int32),
        found=np.empty((3, 2 * most + 1), np.float32),
        whole=np.empty(CLASSES + table.n_classes, np.int32),
        slots=np.empty(widest, np.int32),
        keys=np.empty(widest),
        directions=np.empty((2, table.n_classes)),
    )


@step
def rate_cuts(table: BinTable, objective: Objective, histogram: np.ndarray, room: RatedCuts) -> int:
    """Returns the number of cuts. `room.found[0]` then has their worth, and that of no cut."""
    sums, cuts, slots, count = room.sums, room.cuts, room.slots, 0
    _sum_whole(table, histogram, room.whole)
    for column in range(len(table.is_nominal)):
        for order in range(MOST_ORDERS):
            n_slots = _put_in_order(table, histogram, column, order, room)
            if n_slots < 2:
                break
            for channel in range(len(sums)):
                running, into = 0, sums[channel, count:]
                for at in range(n_slots - 1):
                    running += histogram[np.uint32(slots[at]), channel]
                    into[at] = running
            for n_left in range(1, n_slots):
                cut = cuts[count]
                cut[COLUMN], cut[ORDER], cut[N_LEFT], cut[N_SLOTS] = column, order, n_left, n_slots
                count += 1
    for channel in range(len(sums)):
        whole, left, right = room.whole[channel], sums[channel, :count], sums[channel, count:]
        for at in range(count):
            right[at] = whole - left[at]
        right[count] = whole
    rate_leaves(objective, sums, table.n_classes, 2 * count + 1, room.found)
    worth, of_right = room.found[0], room.found[0, count:]
    for at in range(count):
        worth[at] += of_right[at]
    worth[count] = of_right[count]
    if objective.level_price:
        for at in range(count):
            worth[at] -= price_of(table, objective, cuts[at])
    if len(table.signs):
        _bar_wrong_ways(table, histogram, count, room)
    return count


@inner_step
def _bar_wrong_ways(table: BinTable, histogram: np.ndarray, count: int, room: RatedCuts) -> None:
    """The cuts whose sides' risks go against their column's direction."""
    weights, positives = room.sums[WEIGHT], room.sums[CLASSES + 1]
    for at in range(count):
        cut = room.cuts[at]
        has_missing = histogram[table.start[cut[COLUMN] + 1] - 1, WEIGHT] > 0
        only_parts_missing = has_missing and cut[N_LEFT] == (1 if cut[ORDER] else cut[N_SLOTS] - 1)
        on_left = np.int64(positives[at]) * weights[count + at]
        on_right = np.int64(positives[count + at]) * weights[at]
        if table.signs[cut[COLUMN]] * (on_right - on_left) < 0 and not only_parts_missing:
            room.found[0, at] = BARRED


@inner_step
def price_of(table: BinTable, objective: Objective, cut: np.ndarray) -> float:
    return objective.level_price * (cut[N_SLOTS] - 2) * table.is_nominal[cut[COLUMN]]


@step
def best_stump(
    table: BinTable, objective: Objective, histogram: np.ndarray, room: RatedCuts, cut: np.ndarray
) -> tuple[float, int]:
    """Its worth, and how many cuts were rated. `cut` becomes its cut, or has column -1."""
    count = rate_cuts(table, objective, histogram, room)
    worth, chosen = room.found[0], count
    best = max(worth[count], np.float32(BARRED))
    for at in range(count):
        if worth[at] > best:
            best, chosen = worth[at], at
    for part in range(len(cut)):
        cut[part] = room.cuts[chosen, part] if chosen < count else -1
    return float(best), count


@step
def mark_left(
    table: BinTable, histogram: np.ndarray, cut: np.ndarray, room: RatedCuts, goes_left: np.ndarray
) -> None:
    """For each bin of the cut's column: 1 if it goes left, 0 if right, and -1 if it has no rows."""
    _sum_whole(table, histogram, room.whole)
    n_slots = _put_in_order(table, histogram, cut[COLUMN], cut[ORDER], room)
    first = table.start[cut[COLUMN]]
    for at in range(table.start[cut[COLUMN] + 1] - first):
        goes_left[at] = -1
    for at in range(n_slots):
        goes_left[room.slots[at] - first] = at < cut[N_LEFT]


@inner_step
def _sum_whole(table: BinTable, histogram: np.ndarray, whole: np.ndarray) -> None:
    for channel in range(len(whole)):
        total = 0
        for slot in range(table.start[1]):
            total += histogram[slot, channel]
        whole[channel] = total


@step
def _put_in_order(
    table: BinTable, histogram: np.ndarray, column: int, order: int, room: RatedCuts
) -> int:
    """Fill `room.slots` with those that have rows. Returns how many, or 0 for no such order."""
    slots, first, missing = room.slots, table.start[column], table.start[column + 1] - 1
    is_nominal, count = table.is_nominal[column], 0
    if order and (table.n_classes == 2 if is_nominal else histogram[missing, WEIGHT] == 0):
        return 0
    if order and not is_nominal:
        slots[0], count, missing = missing, 1, missing - 1
    for slot in range(first, missing + 1):
        slots[np.uint32(count)] = slot
        count += histogram[np.uint64(slot), WEIGHT] > 0
    if count <= 2:
        return 0 if order else count
    if is_nominal:
        _sort_categories(histogram, order, count, room)
    return count


@step
def _sort_categories(histogram: np.ndarray, order: int, count: int, room: RatedCuts) -> None:
    """By the share of the node's heaviest class, or along the shares' principal direction.

    With two classes, the best set is a prefix of the first order (Breiman et al. 1984).
    """
    slots, keys, whole = room.slots, room.keys, room.whole
    if order == 0:
        heaviest = CLASSES
        for channel in range(CLASSES, len(whole)):
            heaviest = channel if whole[channel] > whole[heaviest] else heaviest
        for at in range(count):
            keys[at] = histogram[slots[at], heaviest] / histogram[slots[at], WEIGHT]
    else:
        _project(histogram, count, room)
    stride = 1
    while 3 * stride + 1 < count // 2:
        stride = 3 * stride + 1
    while stride:  # Shell's sort, which needs no memory
        for at in range(stride, count):
            key, slot, place = keys[at], slots[at], at
            while place >= stride and keys[place - stride] > key:
                keys[place], slots[place] = keys[place - stride], slots[place - stride]
                place -= stride
            keys[place], slots[place] = key, slot
        stride //= 3


@step
def _project(histogram: np.ndarray, count: int, room: RatedCuts) -> None:
    """Set the keys by power iteration, from a direction that treats no two classes alike."""
    direction, following, whole = room.directions[0], room.directions[1], room.whole
    for label in range(len(direction)):
        following[label] = (0.618034 * (label + 1)) % 1 - 0.5
    for _ in range(POWER_STEPS):
        centre = 0.0
        for label in range(len(direction)):
            direction[label], following[label] = following[label], 0
            centre += direction[label] * whole[CLASSES + label] / whole[WEIGHT]
        for at in range(count):
            own, key = histogram[room.slots[at]], 0.0
            for label in range(len(direction)):
                key += direction[label] * own[CLASSES + label]
            room.keys[at] = key = key / own[WEIGHT] - centre
            for label in range(len(direction)):
                following[label] += key * own[CLASSES + label]
