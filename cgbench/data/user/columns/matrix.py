"""Columns side by side as one matrix of features."""

from collections.abc import Collection

import numpy as np

from cgbench.data import limits
from cgbench.data.recipe import one_hot_blocks
from cgbench.data.user.columns.applying import Column
from cgbench.data.user.columns.remarks import Note, Refusal, Remedy, left_out

ROWS_PER_BLOCK = 2048


def encodable(columns: list[Column], wanted: Collection[str], note: Note) -> list[Column]:
    """Without the text columns of most values, as far as the matrix would pass a limit.

    Those that are `wanted` stay, so that `stack` refuses them.
    """
    if not columns:
        return []
    room = min(limits.MAX_FEATURES, limits.MAX_CELLS // len(columns[0].values))
    excess, dropped = sum(map(_width, columns)) - room, set()
    for column in sorted(columns, key=_width, reverse=True):
        name, width = column.reading.column, _width(column)
        if excess > 0 and column.reading.categories and name not in wanted:
            why = f"its {width:,} different texts are too many to encode"
            note(left_out(name, f"{why}, with room for {room:,} features in all"))
            excess -= width
            dropped.add(name)
    return [column for column in columns if column.reading.column not in dropped]


def stack(columns: list[Column], n_rows: int) -> tuple[np.ndarray, tuple[range, ...]]:
    """The feature matrix, and its one-hot blocks."""
    if not columns:
        kinds = "is empty, looks like an identifier or has too many different texts"
        raise Refusal(f"no feature is left: each column {kinds}", remedy=Remedy.KEEP_ANY)
    widths = [*map(_width, columns)]
    if sum(widths) > limits.MAX_FEATURES:
        widest = max(columns, key=_width).reading.column
        raise Refusal(
            f"one-hot encoding gives {sum(widths):,} features, over the limit of "
            f"{limits.MAX_FEATURES:,}. Column {widest!r} has {max(widths):,} values",
            remedy=Remedy.IGNORE,
            column=widest,
        )
    limits.check_cells(n_rows, sum(widths))
    features = np.empty((n_rows, sum(widths)))
    stops = np.cumsum(widths).tolist()
    places = [range(stop - width, stop) for stop, width in zip(stops, widths, strict=True)]
    for start in range(0, n_rows, ROWS_PER_BLOCK):  # A block of rows stays in the cache.
        rows = slice(start, start + ROWS_PER_BLOCK)
        for column, place in zip(columns, places, strict=True):
            _write(column, rows, features[rows, place.start : place.stop])
    return features, one_hot_blocks(column.reading for column in columns)


def _width(column: Column) -> int:
    return len(column.reading.categories or [None])


def _write(column: Column, rows: slice, block: np.ndarray) -> None:
    values = column.values[rows]
    if column.reading.categories is None:
        np.add(values, 0.0, out=block[:, 0])  # No zero is negative.
    else:
        block[:] = values[:, None] == np.arange(block.shape[1])
        block[np.isnan(values)] = np.nan
