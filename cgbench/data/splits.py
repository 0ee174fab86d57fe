"""A data set's five splits: the paper's, or the folds of cross-validation."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import StratifiedKFold, train_test_split

from cgbench.data.dataset import Dataset
from cgbench.data.fills import fill_values
from cgbench.data.protocols import CV, N_SPLITS, PAPER, WHOLE
from cgbench.trees.terms import Term

SEED_STEPS = {"small": 1234, "large": 10, "wide": 1234, "mixed": 1234, "user": 1234}
CV_SEED = 0


@dataclass(frozen=True, eq=False)
class Split:
    """Training and test rows. `fills` holds what stands in for a missing value, if anything."""

    train_features: np.ndarray
    train_labels: np.ndarray
    test_features: np.ndarray
    test_labels: np.ndarray
    feature_names: tuple[str, ...]
    fills: dict[str, float]
    terms: tuple[Term, ...]


def split_rows(
    dataset: Dataset, index: int, protocol: str = PAPER
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the training and test rows of split `index`.

    The paper's protocol has half the rows for training and a quarter for testing, as the authors
    drew them.
    """
    if protocol == WHOLE:
        return np.arange(len(dataset.labels)), np.arange(0)
    if protocol == CV:
        folds = _stratified_folds(dataset.labels)
        # Shuffled like the paper's, since a learner's own folds may follow the order of the rows.
        rows = np.random.RandomState(CV_SEED).permutation(len(folds))
        return rows[folds[rows] != index], rows[folds[rows] == index]
    train, test = train_test_split(
        np.arange(len(dataset.labels)),
        train_size=0.5,
        test_size=0.25,
        random_state=SEED_STEPS[dataset.group] * index,
    )
    return train, test


def make_split(
    dataset: Dataset, index: int, protocol: str = PAPER, keep_gaps: bool = False
) -> Split:
    """Split `index` of a data set, with missing values filled from its training rows alone."""
    train_rows, test_rows = split_rows(dataset, index, protocol)
    train, test = dataset.features[train_rows], dataset.features[test_rows]
    is_filled = (np.isnan(train).any(axis=0) | np.isnan(test).any(axis=0)) & (not keep_gaps)
    fills = fill_values(train, dataset.one_hot, np.flatnonzero(is_filled))
    for part in () if keep_gaps else (train, test):
        np.copyto(part, fills, where=np.isnan(part))

    # Even as a column of zeros, a category that only test rows have would sway CART's tie-breaks.
    kept = np.ones(train.shape[1], dtype=bool)
    for block in dataset.one_hot if len(test) else ():
        kept[block] = (train[:, block] == 1).any(axis=0) | (fills[block] == 1)
    if not kept.all():
        train, test = train[:, kept], test[:, kept]
    names, terms = dataset.feature_names, dataset.terms
    return Split(
        train_features=train,
        train_labels=dataset.labels[train_rows],
        test_features=test,
        test_labels=dataset.labels[test_rows],
        feature_names=tuple(names[column] for column in np.flatnonzero(kept)),
        fills={names[column]: float(fills[column]) for column in np.flatnonzero(is_filled & kept)},
        terms=tuple(terms[column] for column in np.flatnonzero(kept)),
    )


def _stratified_folds(labels: np.ndarray) -> np.ndarray:
    """The fold that tests each row."""
    folds = np.empty(len(labels), dtype=int)
    if np.bincount(labels).max() < N_SPLITS:  # scikit-learn refuses these, so deal them out.
        rows = np.random.RandomState(CV_SEED).permutation(len(labels))
        folds[rows[np.argsort(labels[rows], kind="stable")]] = np.arange(len(labels)) % N_SPLITS
        return folds
    splitter = StratifiedKFold(N_SPLITS, shuffle=True, random_state=CV_SEED)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class|The number of unique classes")
        for fold, (_, test) in enumerate(splitter.split(labels, labels)):
            folds[test] = fold
    return folds
