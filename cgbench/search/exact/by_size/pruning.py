"""The best parts of a given tree, for every size."""

from typing import NamedTuple

import numpy as np

from cgbench.search.exact import heap
from cgbench.search.exact.plans import Plan
from cgbench.search.exact.state import NEVER
from cgbench.search.exact.table import Ranked


class PricedPlan(NamedTuple):
    cost: int
    plan: Plan | None


def prunings(ranked: Ranked, root: Plan | None, width: int, step: int) -> list[PricedPlan]:
    """The best pruning for each slot, as far as they differ. See `by_size.state` for the slots.

    A cut with too small a side gives way to its other.
    """
    table = ranked.table

    def prune(plan: Plan | None, rows: np.ndarray) -> list[PricedPlan]:
        totals = np.bincount(table.labels[rows], table.weights[rows])
        best = [PricedPlan(int(totals.sum() - totals.max()) * table.unit + table.leaf, None)]
        if plan is None:
            return best
        feature, rank = heap.split_of(plan.code)
        goes_left = ranked.ranks[feature][rows] <= rank
        sides = rows[goes_left], rows[~goes_left]
        on_left, on_right = (table.sizes[side].sum() for side in sides)
        if min(on_left, on_right) < table.min_size:
            return prune(plan.left if on_left > on_right else plan.right, rows)
        lefts, rights = prune(plan.left, sides[0]), prune(plan.right, sides[1])
        best += [PricedPlan(NEVER, None)] * (min(width, len(lefts) + len(rights) - 1 + step) - 1)
        for start, left in enumerate(lefts, step):
            for slot, right in zip(range(start, width), rights, strict=False):
                if left.cost + right.cost < best[slot].cost:
                    best[slot] = PricedPlan(
                        left.cost + right.cost, Plan(plan.code, left.plan, right.plan)
                    )
        return best

    return prune(root, np.arange(table.n_rows))
