"""A node's *front*: the worth of its best tree with no split, with one, and so on.

Where sizes do not matter, a front has one entry, for the best tree of any size.
"""

import numpy as np

from cgbench.learners.soft_search.objective import BARRED
from cgbench.native.kernels import step


@step
def start_front(front: np.ndarray, leaf_worth: float) -> None:
    for size in range(len(front)):
        front[size] = BARRED
    front[0] = leaf_worth


@step
def join_fronts(left: np.ndarray, right: np.ndarray, price: float, front: np.ndarray) -> None:
    """Raise `front` to the trees that have these two sides, under a split of this price."""
    own = int(len(front) > 1)
    for size in range(len(left)):
        if left[size] > BARRED / 2:
            for more in range(min(len(right), len(front) - size - own)):
                worth = left[size] + right[more] - price
                front[size + more + own] = max(front[size + more + own], worth)
