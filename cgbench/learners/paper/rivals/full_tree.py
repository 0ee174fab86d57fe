"""The complete tree that both models are written on. Node t has the children 2t+1 and 2t+2."""

from dataclasses import dataclass

import numpy as np

from cgbench.search.problem import Problem
from cgbench.trees import Tree
from cgbench.trees.tree import NO_SPLIT


@dataclass(frozen=True, eq=False)
class FullTree:
    """A row goes left at node t if its rank in `feature[t]` is below `cut[t]`.

    A node that does not split has the cut 0, and so sends every row right.
    """

    feature: np.ndarray
    cut: np.ndarray

    def leaf_matrix(self, ranks: np.ndarray) -> np.ndarray:
        """[row, leaf]: whether the row ends there. This is z."""
        n_nodes, rows = len(self.feature), np.arange(len(ranks))
        node = np.zeros(len(ranks), dtype=np.intp)
        for _ in range(n_nodes.bit_length()):
            node = 2 * node + 1 + (ranks[rows, self.feature[node]] >= self.cut[node])
        return node[:, None] == n_nodes + np.arange(n_nodes + 1)


def full_tree(problem: Problem, tree: Tree) -> FullTree:
    """The one that divides the training rows as `tree` does."""
    n_nodes = 2**problem.depth - 1
    full = FullTree(np.full(n_nodes, NO_SPLIT), np.zeros(n_nodes, dtype=np.int64))
    pending = [(0, tree.branches())]
    for node, branch in pending:
        if branch is not None:
            values = problem.features[:, branch.feature]
            full.feature[node] = branch.feature
            full.cut[node] = len(np.unique(values[values <= branch.threshold]))
            pending += [(2 * node + 1, branch.left), (2 * node + 2, branch.right)]
    return full


def level_of(node: int) -> int:
    return (node + 1).bit_length() - 1


def leaves_below(node: int, depth: int) -> tuple[slice, slice]:
    """L(t) and R(t): the leaves on the node's left, and those on its right."""
    level = level_of(node)
    half = 2 ** (depth - level - 1)
    first = 2 * half * (node + 1 - 2**level)
    return slice(first, first + half), slice(first + half, first + 2 * half)


def weights_by_class(problem: Problem) -> np.ndarray:
    """[class, row]: the row's weight under its own class, as solvers get it, and else zero."""
    is_of_class = problem.labels == np.arange(problem.n_classes)[:, None]
    return is_of_class * problem.weights / problem.weight_unit
