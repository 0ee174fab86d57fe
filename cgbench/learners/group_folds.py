"""Folds that keep each group's rows together."""

import numpy as np
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

from cgbench.search.libraries import MANY_CLASSES, in_library

MOST_STRATIFIED = 2000  # groups. Each takes time, and among so many chance balances the classes.

Fold = tuple[np.ndarray, np.ndarray]


def group_folds(labels: np.ndarray, groups: np.ndarray, n_folds: int, seed: int) -> list[Fold]:
    """The numbers of each fold's training and held-out rows. Too few groups give fewer folds."""
    n_groups = len(np.unique(groups))
    if (n_folds := min(n_folds, n_groups)) < 2:
        return []
    with in_library("The least populated class", MANY_CLASSES):
        if n_groups <= MOST_STRATIFIED and np.bincount(labels).max() >= n_folds:
            splitter = StratifiedGroupKFold(n_folds, shuffle=True, random_state=seed)
            folds = list(splitter.split(labels, labels, groups))
            if all(len(held_out) for _, held_out in folds):
                return folds
        splitter = GroupKFold(n_folds, shuffle=True, random_state=seed)
        return list(splitter.split(labels, labels, groups))
