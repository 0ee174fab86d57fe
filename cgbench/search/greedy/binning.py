"""Sort each feature once and cut it into bins, for growing many greedy trees on one table."""

from typing import NamedTuple

import numpy as np

MAX_BINS = 128
MAX_HISTOGRAM_CELLS = 20_000_000


class Binned(NamedTuple):
    """A table in float32, as scikit-learn sees it. A slot is one bin of one feature."""

    values: np.ndarray  # [feature, row]
    order: np.ndarray  # [feature, position]: the rows by ascending value
    bins: np.ndarray  # [row, feature]
    first_slot: np.ndarray  # [feature + 1]
    slot_start: np.ndarray  # [slot]: the slot's positions in `order`
    slot_stop: np.ndarray
    slot_top: np.ndarray  # [slot]: its largest value
    slot_mixed: np.ndarray  # [slot]: whether it holds several values
    labels: np.ndarray
    weights: np.ndarray
    histogram: np.ndarray  # [slot, class]: the weight of all rows
    least_weight: float


def bin_table(
    features: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_classes: int, depth: int
) -> Binned:
    """Prepare a table for `grow`. The number of bins affects speed and memory, never a split."""
    n_rows, n_features = features.shape
    affordable = MAX_HISTOGRAM_CELLS // (2**depth * n_features * n_classes)
    n_bins = max(2, min(MAX_BINS, affordable, max(16, int(n_rows**0.5))))
    values = np.array(features.T, dtype=np.float32, order="C")
    order = np.empty(values.shape, np.int32)
    bins = np.empty(values.shape, np.uint8)
    slots, histograms = [], []
    for feature, column in enumerate(values):
        order[feature] = np.argsort(column)
        ascending = column[order[feature]]
        stop = _bin_stops(ascending, n_bins)
        start = np.append(0, stop[:-1])
        bins[feature, order[feature]] = np.repeat(np.arange(len(stop)), stop - start)
        slots.append((start, stop, ascending[stop - 1], ascending[start] < ascending[stop - 1]))
        cells = bins[feature].astype(np.intp) * n_classes + labels
        histograms.append(np.bincount(cells, weights, len(stop) * n_classes))
    start, stop, top, mixed = map(np.concatenate, zip(*slots, strict=True))
    return Binned(
        values=values,
        order=order,
        bins=np.array(bins.T, order="C"),
        first_slot=np.cumsum([0, *(len(slot[0]) for slot in slots)]),
        slot_start=start,
        slot_stop=stop,
        slot_top=top,
        slot_mixed=mixed,
        labels=labels.astype(np.int32),
        weights=weights.astype(np.float64),
        histogram=np.concatenate(histograms).reshape(-1, n_classes),
        least_weight=float(weights.min()),
    )


def _bin_stops(ascending: np.ndarray, n_bins: int) -> np.ndarray:
    """Where each bin ends. A value that many rows share gets a bin of its own."""
    stops = np.append(np.flatnonzero(ascending[1:] > ascending[:-1]) + 1, len(ascending))
    if len(stops) <= n_bins:
        return stops
    chosen = np.searchsorted(stops, np.linspace(0, len(ascending), n_bins + 1)[1:])
    distinct, hits = np.unique(chosen, return_counts=True)
    return stops[np.union1d(distinct, np.maximum(distinct[hits > 1] - 1, 0))]
