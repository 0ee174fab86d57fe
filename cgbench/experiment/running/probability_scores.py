"""How good a model's probabilities are: AUC and Brier skill, both in percent.

Rows that get the same probabilities may come as one group, such as a tree's leaf.
`probabilities` and `counts`, the test rows, are both [group, class].
"""

import numpy as np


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
