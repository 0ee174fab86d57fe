"""One cut of a node: pose its two sides, tell each what it must reach, and join their trees."""

from cgbench.native.routines import inlined, routine
from cgbench.search.exact.by_size.columns import name_column
from cgbench.search.exact.by_size.cuts import bounds_of, code_of
from cgbench.search.exact.by_size.fronts import join, offer, shares_of
from cgbench.search.exact.by_size.memo import recall
from cgbench.search.exact.by_size.state import DEEP, LEFT, RIGHT, Front, Level
from cgbench.search.exact.state import EXHAUSTIVE, LEAF, NEVER, STUMP, is_stopped
from cgbench.search.goal import ANY_DEPTH

LATE_SLOTS = 128  # After the time limit, only these and the last still get trees.


@inlined
def side_of(level: Level, side: int) -> Front:
    return level.right if side == RIGHT else level.left


@routine
def pose_sides(level: Level, front: Front, cut: int) -> None:
    """Give both sides their names, and all that is known of them."""
    search, cuts, left = level.search, level.cuts, level.left
    if level.node.has_pairs:
        name_column(level, cut)
    else:
        _name_threshold(level, cut)
    level.right.mark, level.right.check = front.mark ^ left.mark, front.check ^ left.check
    search.worker.work += 200
    for at in range(2):
        side = side_of(level, at)
        side.depth = front.depth - (front.depth != ANY_DEPTH)
        side.width, side.searched, side.shallow, side.guide = cuts.width, 0, 0, LEAF
        for slot in range(cuts.width):
            side.lower[slot] = bounds_of(cuts, at, slot)[cut]
            side.upper[slot], side.tree[slot] = cuts.as_leaf[at * cuts.stride + cut], LEAF
        if level.node.has_pairs:
            offer(side, 1, cuts.as_stump[at * cuts.stride + cut], STUMP)
        recall(search, side)


@inlined
def _name_threshold(level: Level, cut: int) -> None:
    """Give the left side its name."""
    rows, marks, mark, check = level.node.rows, level.search.worker.table.marks, 0, 0
    start, stop = rows.start[level.cuts.feature[cut]], level.cuts.end[cut]
    for position in range(start, stop):
        mark ^= marks[2 * rows.order[position]]
        check ^= marks[2 * rows.order[position] + 1]
    level.left.mark, level.left.check = mark, check
    level.search.worker.work += 2 * (stop - start)


@routine
def set_limits(level: Level, cut: int, at: int) -> None:
    """What a side's slots must cost to rule out this cut, and the open ones that it stands for.

    A narrow search claims no bound, and wants each slot's best.
    """
    cuts, side, other = level.cuts, side_of(level, at), side_of(level, 1 - at)
    for slot in range(cuts.width):
        is_used = level.search.has_budget or slot == DEEP
        side.limit[slot] = NEVER if is_used and side.breadth < EXHAUSTIVE else 0
    far = level.last if at == LEFT else level.first  # where the other side is at its smallest
    fall = abs(cuts.weight[far] - cuts.weight[cut]) * level.search.worker.table.unit
    for slot in range(DEEP, level.n_goals):
        if is_stopped(level.search.worker):
            break
        least, both = shares_of(level, slot)
        for own in range(least, both - least + 1 if level.goal[slot] else 0):
            here = other.lower[both - own]
            rest = min(here, max(bounds_of(cuts, 1 - at, both - own)[far], here - fall))
            side.limit[own] = max(side.limit[own], level.goal[slot] - rest)
    level.search.worker.work += 30 + 3 * level.n_goals * cuts.width


@routine
def join_sides(level: Level, front: Front, cut: int) -> int:
    """Offer each slot the best tree that the sides make. Returns a guess at the largest's cost."""
    left, right, guess = level.left, level.right, NEVER
    for slot in range(DEEP, level.n_goals):
        if LATE_SLOTS <= slot < level.n_goals - 1 and is_stopped(level.search.worker):
            continue
        least, both = shares_of(level, slot)
        best, lowest, guess = least, NEVER, NEVER
        for own in range(least, both - least + 1):
            cost = left.upper[own] + right.upper[both - own]
            if cost < lowest:
                best, lowest = own, cost
            guess = min(guess, _guess(left, own) + _guess(right, both - own))
        if lowest < front.upper[slot]:
            tree = join(level.search, code_of(level, cut), left.tree[best], right.tree[both - best])
            offer(front, slot, lowest, tree)
    return guess


@inlined
def _guess(side: Front, slot: int) -> int:
    return side.lower[slot] if side.lower[slot] >= side.limit[slot] else side.upper[slot]
