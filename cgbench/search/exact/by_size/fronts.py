"""A subproblem's trees and bounds, slot by slot, and how two sides share a slot's splits."""

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import tail
from cgbench.search.exact.by_size.state import (
    CODE,
    DEEP,
    JOINT,
    JOINTS,
    ON_LEFT,
    ON_RIGHT,
    SHAPES,
    Front,
    Level,
    Search,
)
from cgbench.search.exact.state import EXHAUSTIVE


@routine
def offer(front: Front, slot: int, cost: int, tree: int) -> None:
    """Keep a tree wherever it is the best so far, from this slot on."""
    assert slot >= front.width or front.lower[slot] <= cost, "a tree beats a bound"
    while slot < front.width and cost < front.upper[slot]:
        front.upper[slot], front.tree[slot] = cost, tree
        slot += 1


@inlined
def goal_of(search: Search, front: Front, slot: int) -> int:
    """A tree is of interest only if it costs less. It is 0 once none can."""
    goal = min(front.limit[slot], front.upper[slot] & search.counted)
    return goal if front.lower[slot] < goal else 0


@routine
def is_open(search: Search, front: Front) -> bool:
    """Whether searching again might tell something new."""
    if front.breadth <= min(front.searched, EXHAUSTIVE - 1) and front.guide < 0:
        return False
    for slot in range(front.width):  # noqa: SIM110 (numba has no generators here)
        if goal_of(search, front, slot):
            return True
    return False


@routine
def set_goals(level: Level, front: Front) -> bool:
    """For the slots that hold trees of more than two levels. Says whether any is open."""
    level.n_goals = 0
    for slot in range(DEEP, front.width):
        level.goal[slot] = goal_of(level.search, front, slot)
        if level.goal[slot]:
            level.n_goals = slot + 1
    return level.n_goals > 0


@inlined
def shares_of(level: Level, slot: int) -> tuple[int, int]:
    """The left side's least slot, and the sum of both sides' slots.

    The left side's greatest slot is their difference.
    """
    most = level.cuts.width - 1
    both = min(slot - 1, 2 * most) if level.search.has_budget else 2 * most
    return max(0, both - most), both


@inlined
def give_up(search: Search, lacks: int) -> None:
    """End the search as if its work had run out, so that Python can make room."""
    search.lacks, search.worker.allowed = lacks, 0


@inlined
def join(search: Search, code: int, on_left: int, on_right: int) -> int:
    """The tree of a cut over two trees. On its way out, a search has spare joints left."""
    joint = tail(search.joints, JOINT * search.n_joints)
    joint[CODE], joint[ON_LEFT], joint[ON_RIGHT] = code, on_left, on_right
    search.n_joints += 1
    if search.n_joints >= search.most_joints:
        give_up(search, JOINTS)
    return (search.n_joints - 1) * SHAPES
