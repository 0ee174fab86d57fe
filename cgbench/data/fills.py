"""What stands in for a missing value."""

from collections.abc import Iterable

import numpy as np


def fill_values(train: np.ndarray, one_hot: Iterable[range], wanted: Iterable[int]) -> np.ndarray:
    """Each number's median, and each text column's most frequent category.

    Medians take time, so a number that is not `wanted` gets 0.
    """
    fills = np.zeros(train.shape[1])
    for column in wanted:
        known = train[~np.isnan(train[:, column]), column]
        if len(known):
            fills[column] = np.median(known)
    for block in one_hot:
        fills[block] = 0.0
        fills[block[np.nansum(train[:, block], axis=0).argmax()]] = 1.0
    return fills
