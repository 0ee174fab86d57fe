"""Rows with a code for each category, which can be indexed like their one-hot matrix."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

UNSEEN = -1  # the code of a category that training did not have


@dataclass(frozen=True)
class Kind:
    """A column of numbers, or of `n_categories`. `order` has their codes from low to high."""

    n_categories: int = 0
    order: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Coded:
    """Each of `columns` has numbers, or its categories' codes from 0. A missing value is NaN.

    A tree's *features* are those of the one-hot matrix: one for each column of numbers, and one
    for each category.
    """

    columns: Sequence[np.ndarray] | np.ndarray
    kinds: tuple[Kind, ...]

    def __len__(self) -> int:
        return len(self.columns[0])

    def __getitem__(self, place: tuple[np.ndarray, int]) -> np.ndarray:
        """One feature of some rows."""
        rows, feature = place
        column = self.column_of(feature)
        if self.kinds[column].n_categories:
            return self.any_of(rows, [feature])
        return self.columns[column][rows]

    @cached_property
    def starts(self) -> np.ndarray:
        """Each column's first feature, and then the number of features."""
        return np.cumsum([0, *(kind.n_categories or 1 for kind in self.kinds)])

    def column_of(self, feature: int) -> int:
        return int(np.searchsorted(self.starts, feature, side="right")) - 1

    def any_of(self, rows: np.ndarray, features: Sequence[int]) -> np.ndarray:
        """The sum of some of one column's one-hot features: 1, 0, or NaN if it is missing."""
        column = self.column_of(features[0])
        codes = self.columns[column][rows]
        is_missing = np.isnan(codes)
        whole = np.where(is_missing, UNSEEN, codes).astype(np.intp)  # `isin` is faster on integers.
        return np.where(
            is_missing, np.nan, np.isin(whole, np.subtract(features, self.starts[column]))
        )

    @classmethod
    def of_numbers(cls, matrix: np.ndarray) -> "Coded":
        return cls(matrix.T, (Kind(),) * matrix.shape[1])

    def take(self, rows: np.ndarray | slice) -> "Coded":
        return Coded(self.matrix[rows].T, self.kinds)

    @property
    def matrix(self) -> np.ndarray:
        """By [row, column]."""
        return np.asarray(self.columns).T

    @property
    def n_features(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def blocks(self) -> dict[int, range]:
        """The features of each column of categories."""
        spans = itertools.starmap(range, itertools.pairwise(self.starts.tolist()))
        return {at: span for at, span in enumerate(spans) if self.kinds[at].n_categories}

    @property
    def is_plain(self) -> bool:
        """Whether it has only numbers, and no missing value."""
        return not (self.blocks or self.has_missing().any())

    def has_missing(self) -> np.ndarray:
        """Whether each column has a missing value."""
        return np.isnan(self.matrix.min(axis=0, initial=0))

    def one_hot(self) -> np.ndarray:
        """The matrix of features. A missing value is NaN in all of its column's features."""
        if not (blocks := self.blocks):
            return self.matrix
        matrix, features = self.matrix, np.zeros((len(self), self.n_features))
        numbers = np.setdiff1d(np.arange(len(self.kinds)), list(blocks))
        features[:, self.starts[numbers]] = matrix[:, numbers]
        for column, block in blocks.items():
            codes = matrix[:, column]
            known = np.flatnonzero(codes >= 0)
            features[known, block.start + codes[known].astype(np.intp)] = 1
            features[np.isnan(codes), block.start : block.stop] = np.nan
        return features

    @classmethod
    def of_one_hot(cls, features: np.ndarray, kinds: tuple[Kind, ...]) -> "Coded":
        """The rows must have no unseen category."""
        layout = cls((), kinds)
        matrix = np.ascontiguousarray(features[:, layout.starts[:-1]])
        for column, block in layout.blocks.items():
            matrix[:, column] = features[:, block.start : block.stop] @ np.arange(len(block))
        return cls(matrix.T, kinds)


Rows = np.ndarray | Coded
