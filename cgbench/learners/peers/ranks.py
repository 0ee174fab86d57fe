"""Give a peer ranks for values, and turn the tree that it finds back into one on values.

The peers compute in single precision or with a tolerance, so they cannot part close values, and
would prove a tree optimal that is not. Ranks allow the same partitions, and lie one apart.
"""

from collections.abc import Sequence

import numpy as np

from cgbench.search.problem import Problem
from cgbench.trees import Branch, Tree

Cut = tuple[int, float]  # a feature, and a threshold on its ranks


def dense_ranks(values: np.ndarray) -> np.ndarray:
    """Each value's place among the distinct ones: 0, 1, and so on."""
    return np.unique(values, return_inverse=True)[1]


def feature_ranks(problem: Problem) -> np.ndarray:
    return np.column_stack([dense_ranks(column) for column in problem.features.T])


def above_cuts(ranks: np.ndarray, cuts: Sequence[Cut]) -> np.ndarray:
    """A column for each cut, for a peer that takes only binary features."""
    return np.column_stack([ranks[:, feature] > rank for feature, rank in cuts])


def on_ranks(root: Branch | None, cuts: Sequence[Cut]) -> Branch | None:
    """A tree on the columns of `above_cuts` as one on the ranks."""
    if root is None:
        return None
    return Branch(*cuts[root.feature], on_ranks(root.left, cuts), on_ranks(root.right, cuts))


def tree_on_values(problem: Problem, ranks: np.ndarray, root: Branch | None) -> Tree:
    """The tree that routes the training rows as `root` routes their ranks.

    Each threshold lies halfway between the node's nearest rows on either side.
    """

    def convert(branch: Branch | None, rows: np.ndarray) -> Branch | None:
        if branch is None:
            return None
        goes_left = ranks[rows, branch.feature] <= branch.threshold
        if goes_left.all() or not goes_left.any():
            return convert(branch.left if goes_left.all() else branch.right, rows)
        values = problem.features[rows, branch.feature]
        below, above = values[goes_left].max(), values[~goes_left].min()
        # Halfway between neighbouring floats may round up to the upper one.
        threshold = min((below + above) / 2, np.nextafter(above, below))
        left, right = convert(branch.left, rows[goes_left]), convert(branch.right, rows[~goes_left])
        return Branch(branch.feature, float(threshold), left, right)

    return problem.tree(convert(root, np.arange(len(ranks))))
