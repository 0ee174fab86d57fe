"""Scores beyond the rows that are right. AUC and Brier skill are in percent.

Rows that get the same probabilities may come as one group, such as a tree's leaf.
`probabilities` and `counts`, the test rows, are both [group, class].
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from cgbench.trees import Tree

if TYPE_CHECKING:
    from cgbench.data.splits import Split

SIZES = "sizes"  # the key of `size_scores` in a record's details
ANSWERS, TEST_ROWS = "answers", "test_rows"  # those of the test rows' classes and numbers


def auc(probabilities: np.ndarray, counts: np.ndarray) -> float | None:
    """Each class against the rest, weighted by its rows. None unless two classes have rows."""
    by_class, by_group = counts.sum(axis=0), counts.sum(axis=1)
    present = np.flatnonzero(by_class)
    if len(present) < 2:
        return None
    areas = [_area(probabilities[:, c], counts[:, c], by_group - counts[:, c]) for c in present]
    return 100 * float(np.average(areas, weights=by_class[present]))


def brier_skill(
    probabilities: np.ndarray, counts: np.ndarray, train_labels: np.ndarray
) -> float | None:
    """The part of the training shares' squared error that is saved. None if they have none."""
    shares = np.bincount(train_labels, minlength=counts.shape[1]) / len(train_labels)
    plain = _squared_error(shares[None], counts.sum(axis=0)[None])
    return 100 * (1 - _squared_error(probabilities, counts) / plain) if plain else None


def _area(scores: np.ndarray, positives: np.ndarray, negatives: np.ndarray) -> float:
    """The chance that a positive row scores above a negative one. A tie counts half."""
    _, level = np.unique(scores, return_inverse=True)
    positives, negatives = np.bincount(level, positives), np.bincount(level, negatives)
    below = np.cumsum(negatives) - negatives / 2
    return float(positives @ below / (positives.sum() * negatives.sum()))


def _squared_error(probabilities: np.ndarray, counts: np.ndarray) -> float:
    others = counts.sum(axis=1, keepdims=True) - counts
    return float((counts * (1 - probabilities) ** 2 + others * probabilities**2).sum())


def size_scores(tree: Tree, split: "Split") -> dict[str, Any]:
    """The test scores of one of a fit's trees of each size, for `fit --sizes`."""
    probabilities = tree.class_probabilities()
    n_nodes, n_classes = probabilities.shape
    counts = np.zeros((n_nodes, n_classes))
    leaves = tree.with_fills(split.fill_values).apply(split.test)
    np.add.at(counts, (leaves, split.test_labels), 1)
    return {
        "leaves": int(np.count_nonzero(tree.feature < 0)),
        ANSWERS: tree.label.astype(np.min_scalar_type(n_classes))[leaves],
        "auc": auc(probabilities, counts),
        "skill": brier_skill(probabilities, counts, split.train_labels),
    }
