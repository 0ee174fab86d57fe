"""The tables on which the search is measured: the training rows of split 0, or synthetic ones."""

import re

import numpy as np
from sklearn.datasets import make_classification

from benchmarks.job import sources
from cgbench.data.catalogue import find_entry
from cgbench.data.splits import make_split

BINNED = ", binned"
MOST_BINARY_FEATURES = 100
MILLION = "1,000,000 x 30"
MILLION_SAMPLE = "its first 10,000"
# Synthetic tables of binary features: their rows, their columns of numbers, and the cuts of each
TALL, WIDE, SYNTHETIC = (45_000, 22, 3), (10_000, 20, 8), 8
BINARY = [
    *("breast", "chess", "housevotes"),
    *(name + BINNED for name in ("german", "hypothyroid", "marketing", "phoneme", "yeast")),
]
REAL = [
    *("banana", "glass", "ionosphere", "page-blocks", "phoneme", "segment"),
    *("vehicle", "vowel", "wdbc", "wine", "winequality-red", "yeast"),
]


def synthetic(shape: tuple[int, int, int], seed: int) -> str:
    return "{} x {} x {} cuts, seed {}".format(*shape, seed)


def _synthetic(
    n_rows: int, n_columns: int, n_cuts: int, seed: int, first: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The seed also chooses two or three classes, and the share of labels that are random."""
    terms = {"n_classes": 2 + seed % 4 // 3, "flip_y": (0.02, 0.1, 0.3)[seed % 3]}
    numbers, labels = make_classification(
        n_rows, n_columns, n_informative=n_columns // 2, random_state=seed, **terms
    )
    cuts = np.quantile(numbers, np.arange(1, n_cuts + 1) / (n_cuts + 1), axis=0)
    return np.hstack([numbers <= own for own in cuts])[:first] * 1.0, labels[:first]


def table(name: str) -> tuple[np.ndarray, np.ndarray]:
    if "cuts, seed" in name:
        return _synthetic(*map(int, re.findall(r"\d+", name)))
    if name in (MILLION, MILLION_SAMPLE):
        features, labels = make_classification(
            10**6, 30, n_informative=12, n_classes=3, random_state=0
        )
        rows = slice(None if name == MILLION else 10_000)
        return features[rows], labels[rows]
    entry = find_entry(name.removesuffix(BINNED))
    assert entry is not None
    split = make_split(sources().load(entry)[0], 0)
    labels = np.unique(split.train_labels, return_inverse=True)[1]
    return binned(split.train_features) if name.endswith(BINNED) else split.train_features, labels


def binned(features: np.ndarray) -> np.ndarray:
    """Binary features `x <= t`, at as many quantiles t, up to nine, as the limit allows."""
    for n_bins in range(10, 1, -1):
        columns = [
            column <= cut
            for column in features.T
            for cut in np.unique(np.quantile(column, np.arange(1, n_bins) / n_bins, method="lower"))
            if cut < column.max()
        ]
        if len(columns) <= MOST_BINARY_FEATURES:
            break
    return np.column_stack(columns).astype(np.float64)
