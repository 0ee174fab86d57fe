"""The test scores of a fit's trees of each size, for `fit --sizes`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cgbench.experiment.running.probability_scores import auc, brier_skill
from cgbench.trees import Tree

if TYPE_CHECKING:
    from cgbench.data.splits import Split

SIZES = "sizes"  # their key in a record's details


def size_scores(tree: Tree, split: Split) -> dict[str, Any]:
    probabilities = tree.class_probabilities()
    n_nodes, n_classes = probabilities.shape
    counts = np.zeros((n_nodes, n_classes))
    np.add.at(counts, (tree.with_fills(split.fill_values).apply(split.test), split.test_labels), 1)
    confusion = np.zeros((n_classes, n_classes), int)
    np.add.at(confusion.T, tree.label, counts.astype(int))
    return {
        "leaves": int(np.count_nonzero(tree.feature < 0)),
        "confusion": confusion.tolist(),
        "auc": auc(probabilities, counts),
        "skill": brier_skill(probabilities, counts, split.train_labels),
    }
