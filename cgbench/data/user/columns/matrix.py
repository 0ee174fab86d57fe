"""Columns side by side as one matrix of features."""

import numpy as np

from cgbench.data.limits import MAX_FEATURES, check_cells
from cgbench.data.recipe import one_hot_blocks
from cgbench.data.user.columns.training import Column
from cgbench.errors import InputError

ROWS_PER_BLOCK = 2048


def stack(columns: list[Column], n_rows: int) -> tuple[np.ndarray, tuple[range, ...]]:
    """The feature matrix, and its one-hot blocks."""
    if not columns:
        raise InputError(
            "no feature is left: each column is empty or looks like an identifier (see --keep)."
        )
    widths = [len(column.reading.categories or [None]) for column in columns]
    if sum(widths) > MAX_FEATURES:
        widest = columns[int(np.argmax(widths))].reading.column
        raise InputError(
            f"one-hot encoding gives {sum(widths):,} features, over the limit of {MAX_FEATURES:,}. "
            f"Column {widest!r} has {max(widths):,} values; leave it out with --ignore {widest!r}."
        )
    check_cells(n_rows, sum(widths))
    features = np.empty((n_rows, sum(widths)))
    stops = np.cumsum(widths).tolist()
    places = [range(stop - width, stop) for stop, width in zip(stops, widths, strict=True)]
    for start in range(0, n_rows, ROWS_PER_BLOCK):  # A block of rows stays in the cache.
        rows = slice(start, start + ROWS_PER_BLOCK)
        for column, place in zip(columns, places, strict=True):
            _write(column, rows, features[rows, place.start : place.stop])
    return features, one_hot_blocks(column.reading for column in columns)


def _write(column: Column, rows: slice, block: np.ndarray) -> None:
    values = column.values[rows]
    if column.reading.categories is None:
        np.add(values, 0.0, out=block[:, 0])  # No zero is negative.
    else:
        block[:] = values[:, None] == np.arange(block.shape[1])
        block[np.isnan(values)] = np.nan
