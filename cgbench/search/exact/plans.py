"""A tree of any depth as nested cuts, and the way to and from heaps and branches."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cgbench.search.exact import heap
from cgbench.search.exact.state import RANK_BITS
from cgbench.search.exact.table import Ranked
from cgbench.trees import Branch
from cgbench.trees.parting import midway


class Plan(NamedTuple):
    """A cut's code and its sides. `None` is a leaf."""

    code: int
    left: Plan | None
    right: Plan | None


def depth_of(plan: Plan | None) -> int:
    return 0 if plan is None else 1 + max(depth_of(plan.left), depth_of(plan.right))


def recoded(plan: Plan | None, code_of: Callable[[int], int]) -> Plan | None:
    if plan is None:
        return None
    return Plan(code_of(plan.code), recoded(plan.left, code_of), recoded(plan.right, code_of))


def of_heap(cuts: np.ndarray, node: int = 0) -> Plan | None:
    if cuts[node] < 0:
        return None
    return Plan(int(cuts[node]), of_heap(cuts, 2 * node + 1), of_heap(cuts, 2 * node + 2))


def fill_heap(cuts: np.ndarray, plan: Plan | None, node: int = 0) -> np.ndarray:
    if plan is not None:
        cuts[node] = plan.code
        fill_heap(cuts, plan.left, 2 * node + 1)
        fill_heap(cuts, plan.right, 2 * node + 2)
    return cuts


def of_branches(branch: Branch | None, ranked: Ranked, values: np.ndarray) -> Plan | None:
    if branch is None:
        return None
    is_reversed = bool(ranked.is_reversed[branch.feature])
    goes_left = (values[ranked.source, branch.feature] <= branch.threshold) != is_reversed
    rank = int(ranked.ranks[branch.feature][goes_left].max())
    sides = [of_branches(side, ranked, values) for side in (branch.left, branch.right)]
    return Plan((branch.feature << RANK_BITS) + rank, sides[is_reversed], sides[not is_reversed])


def to_branches(root: Plan | None, ranked: Ranked, values: np.ndarray) -> Branch | None:
    """Each threshold lies midway between its node's rows."""

    def read(plan: Plan | None, rows: np.ndarray) -> Branch | None:
        if plan is None:
            return None
        feature, rank = heap.split_of(plan.code)
        is_first = ranked.ranks[feature][rows] <= rank
        sides = [(plan.left, rows[is_first]), (plan.right, rows[~is_first])]
        low, high = sides[::-1] if ranked.is_reversed[feature] else sides
        if not (len(low[1]) and len(high[1])):
            return read(*(low if len(low[1]) else high))
        below = values[ranked.source[low[1]], feature].max()
        above = values[ranked.source[high[1]], feature].min()
        return Branch(feature, midway(below, above), read(*low), read(*high))

    return read(root, np.arange(len(ranked.source)))
