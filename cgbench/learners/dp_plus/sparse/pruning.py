"""The best parts of a given tree, for every size."""

from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_plus import heap
from cgbench.learners.dp_plus.plans import Plan
from cgbench.learners.dp_plus.state import NEVER
from cgbench.learners.dp_plus.table import Ranked


class Priced(NamedTuple):
    cost: int
    plan: Plan | None


def prunings(ranked: Ranked, root: Plan | None, width: int, step: int) -> list[Priced]:
    """The best pruning for each slot, as far as they differ. See `sparse.state` for the slots.

    A cut with too small a side gives way to its other.
    """
    table = ranked.table

    def prune(plan: Plan | None, rows: np.ndarray) -> list[Priced]:
        totals = np.bincount(table.labels[rows], table.weights[rows])
        best = [Priced(int(totals.sum() - totals.max()) * table.unit + table.leaf, None)]
        if plan is None:
            return best
        feature, rank = heap.split_of(plan.code)
        goes_left = ranked.ranks[feature][rows] <= rank
        sides = rows[goes_left], rows[~goes_left]
        on_left, on_right = (table.sizes[side].sum() for side in sides)
        if min(on_left, on_right) < table.min_size:
            return prune(plan.left if on_left > on_right else plan.right, rows)
        lefts, rights = prune(plan.left, sides[0]), prune(plan.right, sides[1])
        best += [Priced(NEVER, None)] * (min(width, len(lefts) + len(rights) - 1 + step) - 1)
        for start, left in enumerate(lefts, step):
            for slot, right in zip(range(start, width), rights, strict=False):
                if left.cost + right.cost < best[slot].cost:
                    best[slot] = Priced(
                        left.cost + right.cost, Plan(plan.code, left.plan, right.plan)
                    )
        return best

    return prune(root, np.arange(table.n_rows))
