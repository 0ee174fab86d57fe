"""A tree laid out as a heap of cuts, where node j has the children 2j+1 and 2j+2."""

from collections.abc import Iterator

import numpy as np

from cgbench.search.exact.state import LEAF, OVER_STUMPS, RANK_BITS, STUMP, SearchTask


def new_heap(depth: int) -> np.ndarray:
    return np.full(2 ** (depth + 1) - 1, LEAF)


def split_of(code: int) -> tuple[int, int]:
    """A cut's feature and rank."""
    return divmod(int(code), 1 << RANK_BITS)


def graft(cuts: np.ndarray, top: int, task: SearchTask) -> None:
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


def of_task(task: SearchTask, depth: int) -> np.ndarray:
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
