"""A table with only binary features, for the solvers that take no others."""

from collections.abc import Sequence

import numpy as np

SUFFIX = "-binned"
MOST_FEATURES, MOST_BINS = 100, 10


def quantile_cuts(features: np.ndarray) -> list[tuple[int, float]]:
    """Each feature's cuts at as many quantiles, up to nine, as keep all within `MOST_FEATURES`."""
    for n_bins in range(MOST_BINS, 1, -1):
        shares = np.arange(1, n_bins) / n_bins
        cuts = [
            (feature, float(cut))
            for feature, column in enumerate(features.T)
            for cut in np.unique(np.quantile(column, shares, method="lower"))
            if cut < column.max()
        ]
        if len(cuts) <= MOST_FEATURES:
            break
    return cuts


def above(features: np.ndarray, cuts: Sequence[tuple[int, float]]) -> np.ndarray:
    return np.column_stack([features[:, feature] > cut for feature, cut in cuts]).astype(float)
