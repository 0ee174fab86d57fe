"""A tree laid out as a heap of cuts, where node j has the children 2j+1 and 2j+2."""

from collections.abc import Iterator

import numpy as np

from cgbench.learners.dp_plus.state import LEAF, OVER_STUMPS, RANK_BITS, STUMP, Task
from cgbench.learners.dp_plus.table import Ranked
from cgbench.trees import Branch
from cgbench.trees.parting import midway


def new_heap(depth: int) -> np.ndarray:
    return np.full(2 ** (depth + 1) - 1, LEAF)


def split_of(code: int) -> tuple[int, int]:
    """A cut's feature and rank."""
    return divmod(int(code), 1 << RANK_BITS)


def graft(cuts: np.ndarray, top: int, task: Task) -> None:
    """Put the task's tree at the node `top`."""
    codes = iter(task.tree[1 : 1 + task.tree[0]].tolist())
    pending = [top]
    for code in codes:
        node = pending.pop()
        if code >= OVER_STUMPS:
            cuts[node], cuts[2 * node + 1 : 2 * node + 3] = code - OVER_STUMPS, STUMP
        else:
            cuts[node] = code
            pending += [2 * node + 2, 2 * node + 1] if code >= 0 else []


def of_task(task: Task, depth: int) -> np.ndarray:
    cuts = new_heap(depth)
    graft(cuts, 0, task)
    return cuts


def levels_below(cuts: np.ndarray, top: int) -> Iterator[slice]:
    """The nodes of the subtree at `top`, a level at a time."""
    first, width = top, 1
    while first < len(cuts):
        yield slice(first, first + width)
        first, width = 2 * first + 1, 2 * width


def mirror(cuts: np.ndarray, node: int) -> None:
    """Let the node's subtrees change places."""
    for level in levels_below(cuts, node):
        cuts[level] = np.roll(cuts[level], (level.stop - level.start) // 2)


def promote(cuts: np.ndarray, node: int) -> None:
    """Put the node's subtree in its parent's place."""
    levels = [cuts[level].copy() for level in levels_below(cuts, node)]
    for level, codes in zip(levels_below(cuts, (node - 1) // 2), [*levels, LEAF], strict=True):
        cuts[level] = codes


def from_branches(
    root: Branch | None, depth: int, ranked: Ranked, values: np.ndarray
) -> np.ndarray:
    cuts = new_heap(depth)

    def put(branch: Branch | None, node: int) -> None:
        if branch is not None:
            is_reversed = bool(ranked.is_reversed[branch.feature])
            goes_left = (values[ranked.source, branch.feature] <= branch.threshold) != is_reversed
            rank = int(ranked.ranks[branch.feature][goes_left].max())
            cuts[node] = (branch.feature << RANK_BITS) + rank
            put(branch.left, 2 * node + 1 + is_reversed)
            put(branch.right, 2 * node + 2 - is_reversed)

    put(root, 0)
    return cuts


def to_branches(cuts: np.ndarray, ranked: Ranked, values: np.ndarray) -> Branch | None:
    """Each threshold lies midway between its node's rows."""

    def read(node: int, rows: np.ndarray) -> Branch | None:
        if cuts[node] < 0:
            return None
        feature, rank = split_of(cuts[node])
        is_first = ranked.ranks[feature][rows] <= rank
        sides = [(2 * node + 1, rows[is_first]), (2 * node + 2, rows[~is_first])]
        low, high = sides[::-1] if ranked.is_reversed[feature] else sides
        if not (len(low[1]) and len(high[1])):
            return read(*(low if len(low[1]) else high))
        below = values[ranked.source[low[1]], feature].max()
        above = values[ranked.source[high[1]], feature].min()
        return Branch(feature, midway(below, above), read(*low), read(*high))

    return read(0, np.arange(len(ranked.source)))
