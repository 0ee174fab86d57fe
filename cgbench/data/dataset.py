"""An encoded table, and its fingerprint."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any, cast

import numpy as np

from cgbench.data.protocols import N_SPLITS
from cgbench.data.recipe import Recipe, terms_of
from cgbench.trees.coded import Coded
from cgbench.trees.terms import Term

Fold = tuple[np.ndarray, np.ndarray]  # the numbers of the training rows and of the test rows


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table that is ready to be split.

    `rows` are float64, with NaN for a missing value. `labels` index `class_names`.
    `group` is `small` or `large` for the paper's sets, `wide` or `mixed`, else `user`.
    `left_out` says which of the table's columns a method has to do without, and why.
    An OpenML task brings its own `folds`, which are its splits under the protocol `cv`.
    `fit` makes them from `row_groups` or `row_times`, which have a number for each row.
    If it `is_binned`, each split has binary features instead, cut at its training rows' quantiles.
    """

    name: str
    group: str
    fingerprint: str
    rows: Coded
    labels: np.ndarray
    feature_names: tuple[str, ...]
    class_names: tuple[str, ...]
    recipe: Recipe | None = None
    left_out: tuple[str, ...] = ()
    folds: tuple[Fold, ...] = ()
    row_groups: np.ndarray | None = None
    row_times: np.ndarray | None = None
    is_binned: bool = False

    @property
    def n_splits(self) -> int:
        return len(self.folds) or N_SPLITS

    @cached_property
    def is_binary(self) -> bool:
        """Whether no feature of a split has more than two values."""
        rows = self.rows
        numbers = (
            own[~np.isnan(own)] for at, own in enumerate(rows.columns) if at not in rows.blocks
        )
        return self.is_binned or all(len(np.unique(column)) <= 2 for column in numbers)

    @property
    def features(self) -> np.ndarray:
        """The one-hot matrix. It is made anew each time."""
        return self.rows.one_hot()

    @property
    def one_hot(self) -> tuple[range, ...]:
        """The ranges of features that each stand for one text column."""
        return tuple(self.rows.blocks.values())

    @property
    def terms(self) -> list[Term]:
        """What each feature stands for."""
        return terms_of(self.recipe.readings) if self.recipe else [*map(Term, self.feature_names)]


def fingerprint(features: np.ndarray, labels: np.ndarray) -> str:
    """SHA-256 of the unrounded features as float32, then the class ranks as int32."""
    # Adding 0.0 turns a negative zero into a positive one.
    digest = hashlib.sha256((features + 0.0).astype("<f4").tobytes())
    digest.update(labels.astype("<i4").tobytes())
    return digest.hexdigest()


def file_mark(file: IO[bytes]) -> str:
    """How the fingerprint of a user's table ends, so that a file finds its runs unparsed."""
    return hashlib.file_digest(cast(Any, file), "sha256").hexdigest()[:16]
