"""What stands in for a missing value."""

from collections.abc import Iterable

import numpy as np

from cgbench.trees.coded import Coded


def fill_values(train: Coded, wanted: Iterable[int]) -> np.ndarray:
    """By feature: each number's median, and 1 for each text column's most frequent category.

    Medians take time, so a number whose column is not `wanted` gets 0.
    """
    fills, blocks = np.zeros(train.n_features), train.blocks
    for column in {*wanted, *blocks}:
        known = train.columns[column][~np.isnan(train.columns[column])]
        if column in blocks:
            fills[blocks[column][np.bincount(known.astype(np.intp), minlength=1).argmax()]] = 1.0
        elif len(known):
            fills[train.starts[column]] = np.median(known)
    return fills


def filled(rows: Coded, fills: np.ndarray) -> Coded:
    """With `fills`, which are by feature, in place of the missing values."""
    if not rows.has_missing().any():
        return rows
    by_column = Coded.of_one_hot(fills[None], rows.kinds).matrix
    return Coded(np.where(np.isnan(rows.matrix), by_column, rows.matrix).T, rows.kinds)
