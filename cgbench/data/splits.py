"""A data set's splits: the paper's five, or the folds of cross-validation."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sklearn.model_selection import StratifiedKFold, train_test_split

from cgbench.data.binned import above, quantile_cuts
from cgbench.data.dataset import Dataset
from cgbench.data.fills import fill_values, filled
from cgbench.data.protocols import CV, N_SPLITS, PAPER, WHOLE
from cgbench.trees.coded import UNSEEN, Coded, Kind
from cgbench.trees.terms import Term

SEED_STEPS = {"small": 1234, "large": 10, "wide": 1234, "mixed": 1234, "user": 1234}
CV_SEED = 0


@dataclass(frozen=True, eq=False)
class Split:
    """Training and test rows, not yet imputed. Only categories that training has are features.

    `fill_values` stand in for missing values, by feature. The `..._features` are one-hot matrices,
    made when first asked for, and imputed unless the split `keeps_missing`. `test_rows` are the
    test rows' numbers in the data set.
    """

    train: Coded
    train_labels: np.ndarray
    test: Coded
    test_labels: np.ndarray
    feature_names: tuple[str, ...]
    terms: tuple[Term, ...]
    fill_values: np.ndarray
    keeps_missing: bool
    test_rows: np.ndarray
    train_groups: np.ndarray | None

    @cached_property
    def train_features(self) -> np.ndarray:
        return self._matrix(self.train)

    @cached_property
    def test_features(self) -> np.ndarray:
        return self._matrix(self.test)

    @property
    def fills(self) -> dict[str, float]:
        """By name, for the features that have missing values."""
        has_missing = (self.train.has_missing() | self.test.has_missing()) & (
            not self.keeps_missing
        )
        features = np.flatnonzero(np.repeat(has_missing, np.diff(self.train.starts)))
        return {self.feature_names[at]: float(self.fill_values[at]) for at in features}

    def _matrix(self, rows: Coded) -> np.ndarray:
        return (rows if self.keeps_missing else filled(rows, self.fill_values)).one_hot()


def split_rows(
    dataset: Dataset, index: int, protocol: str = PAPER
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the training and test rows of split `index`.

    The paper's protocol has half the rows for training and a quarter for testing, as the authors
    drew them.
    """
    if protocol == WHOLE:
        return np.arange(len(dataset.labels)), np.arange(0)
    if dataset.folds:
        return dataset.folds[index]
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
    dataset: Dataset, index: int, protocol: str = PAPER, keep_missing: bool = False
) -> Split:
    """Split `index` of a data set. Its fills come from its training rows alone."""
    train_rows, test_rows = split_rows(dataset, index, protocol)
    train, test = dataset.rows.take(train_rows), dataset.rows.take(test_rows)
    fills = fill_values(train, np.flatnonzero(train.has_missing() | test.has_missing()))

    # Even as a column of zeros, a category that only test rows have would sway CART's tie-breaks.
    is_kept, kinds = np.ones(train.n_features, dtype=bool), list(train.kinds)
    for column, block in train.blocks.items() if len(test) else ():
        is_kept[block] = np.isin(range(len(block)), train.columns[column]) | (fills[block] == 1)
        kinds[column] = _renumber(is_kept[block], kinds[column], train, test, column=column)
    kept, names, terms = np.flatnonzero(is_kept), dataset.feature_names, dataset.terms
    split = Split(
        train=Coded(train.columns, tuple(kinds)),
        train_labels=dataset.labels[train_rows],
        test=Coded(test.columns, tuple(kinds)),
        test_labels=dataset.labels[test_rows],
        feature_names=tuple(names[feature] for feature in kept),
        terms=tuple(terms[feature] for feature in kept),
        fill_values=fills[kept],
        keeps_missing=keep_missing,
        test_rows=test_rows,
        train_groups=None if dataset.row_groups is None else dataset.row_groups[train_rows],
    )
    return _binned(replace(split, keeps_missing=False)) if dataset.is_binned else split


def _binned(split: Split) -> Split:
    cuts = quantile_cuts(split.train_features)
    names = tuple(
        split.feature_names[feature] + f">{cut:.15g}" * (split.terms[feature].category is None)
        for feature, cut in cuts
    )
    return replace(
        split,
        train=Coded.of_numbers(above(split.train_features, cuts)),
        test=Coded.of_numbers(above(split.test_features, cuts)),
        feature_names=names,
        terms=tuple(map(Term, names)),
        fill_values=np.zeros(len(cuts)),
    )


def _renumber(is_kept: np.ndarray, kind: Kind, *parts: Coded, column: int) -> Kind:
    """Make the column's other categories unseen, in place. Returns its new kind."""
    new_codes = np.where(is_kept, np.cumsum(is_kept) - 1, UNSEEN)
    for codes in (part.columns[column] for part in parts):
        is_known = ~np.isnan(codes)
        codes[is_known] = new_codes[codes[is_known].astype(np.intp)]
    order = kind.order and tuple(int(new_codes[code]) for code in kind.order if is_kept[code])
    return Kind(int(is_kept.sum()), order)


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
