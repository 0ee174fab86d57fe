"""What the training rows add to a learner's tree, so that its rules can be read rightly."""

from dataclasses import replace

import numpy as np

from cgbench.trees.coded import Coded, Rows
from cgbench.trees.node_tests import AS_FILLED
from cgbench.trees.tree import NO_SPLIT, Tree


def described(tree: Tree, rows: Rows, labels: np.ndarray, unfilled: Coded) -> Tree:
    """With its `margins`, and with `counts` and `isolates_gaps` where they are needed.

    `rows` are as the learner got them, and `unfilled` are the same rows before imputation.
    """
    counts, isolates_gaps = np.zeros(tree.weights.shape, int), np.zeros(len(tree.feature), bool)
    margins, has_missing = np.zeros((len(tree.feature), 2)), unfilled.has_missing().any()
    for node, reached in tree.visits(rows):
        counts[node] = np.bincount(labels[reached], minlength=len(counts[node]))
        if tree.feature[node] == NO_SPLIT:
            continue
        test = tree.test(node)
        margins[node] = test.margins(rows, reached)
        if has_missing and test.gaps == AS_FILLED:
            is_filled = np.isnan(test.values(unfilled, reached))
            if is_filled.any():
                goes_left = test.goes_left(rows, reached)
                isolates_gaps[node] = is_filled[goes_left == goes_left[is_filled][0]].mean() > 0.5
    return replace(
        tree,
        margins=margins,
        counts=None if np.array_equal(counts, tree.weights) else counts,
        isolates_gaps=isolates_gaps if isolates_gaps.any() else None,
    )
