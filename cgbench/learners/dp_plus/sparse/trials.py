"""One cut of a node: pose its two sides, tell each what it must reach, and join their trees."""

from cgbench.learners.dp_plus.sparse.cuts import bounds_of, code_of
from cgbench.learners.dp_plus.sparse.fronts import join, offer, shares_of, slot_of
from cgbench.learners.dp_plus.sparse.memo import recall
from cgbench.learners.dp_plus.sparse.state import DEEP_LEAVES, LEFT, RIGHT, Front, Level
from cgbench.learners.dp_plus.state import EXHAUSTIVE, LEAF, NEVER, STUMP
from cgbench.learners.parameters import ANY_DEPTH
from cgbench.native.routines import inlined, routine


@inlined
def side_of(level: Level, side: int) -> Front:
    return level.right if side == RIGHT else level.left


@routine
def pose_sides(level: Level, front: Front, cut: int) -> None:
    """Give both sides their names, and all that is known of them."""
    search, cuts, rows = level.search, level.cuts, level.node.rows
    marks, mark, check = search.worker.table.marks, 0, 0
    for position in range(rows.start[cuts.feature[cut]], cuts.end[cut]):
        mark ^= marks[2 * rows.order[position]]
        check ^= marks[2 * rows.order[position] + 1]
    level.left.mark, level.left.check = mark, check
    level.right.mark, level.right.check = front.mark ^ mark, front.check ^ check
    search.worker.work += 100 + 2 * (cuts.end[cut] - rows.start[cuts.feature[cut]])
    for at in range(2):
        side = side_of(level, at)
        side.depth = front.depth - (front.depth != ANY_DEPTH)
        side.width, side.searched, side.has_shallow, side.guide = cuts.width, 0, False, LEAF
        for slot in range(cuts.width):
            side.lower[slot] = bounds_of(cuts, at, slot)[cut]
            side.upper[slot], side.tree[slot] = cuts.as_leaf[at * cuts.count + cut], LEAF
        if level.node.has_pairs:
            offer(side, slot_of(search, 2), cuts.as_stump[at * cuts.count + cut], STUMP)
        recall(search, side)


@routine
def set_limits(level: Level, cut: int, at: int) -> None:
    """What a side's slots must cost to rule out this cut, and the open ones that it stands for.

    A narrow search claims no bound, and wants each slot's best.
    """
    cuts, side, other = level.cuts, side_of(level, at), side_of(level, 1 - at)
    for slot in range(cuts.width):
        side.limit[slot] = NEVER if side.breadth < EXHAUSTIVE else 0
    far = level.last if at == LEFT else level.first  # where the other side is at its smallest
    fall = abs(cuts.weight[far] - cuts.weight[cut]) * level.search.worker.table.unit
    for slot in range(slot_of(level.search, DEEP_LEAVES), level.n_goals):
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
    for slot in range(slot_of(level.search, DEEP_LEAVES), level.n_goals):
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
