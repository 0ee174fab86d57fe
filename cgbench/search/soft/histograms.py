"""A table in bins, and each bin's channels summed over some rows.

A *slot* is one bin of one column, and a column's last slot holds its missing values. Amounts are
whole numbers, so that one side of a cut is exactly the node less the other side.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cgbench.native.kernels import step

QUAD = 4  # Channels are padded to a multiple of this, and added so many at a time.


class BinTable(NamedTuple):
    bins: np.ndarray  # [row, column]
    by_column: np.ndarray  # [column, row]: the same
    start: np.ndarray  # [column + 1]: its first slot
    is_nominal: np.ndarray  # [column]: whether its bins have no order
    amounts: np.ndarray  # [row, channel]
    n_classes: int
    signs: np.ndarray  # [column]: its direction, or 0. It is empty if no column has one.


@intrinsic
def _add_quad(typing: Any, target: Any, at: Any, source: Any, start: Any, sign: Any) -> Any:
    """`target.flat[at : at + QUAD] += sign * source.flat[start : start + QUAD]`"""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        quad = ir.VectorType(ir.IntType(32), QUAD)

        def place(array: int) -> Any:
            held = context.make_array(signature.args[array])(context, builder, given[array])
            return builder.bitcast(builder.gep(held.data, [given[array + 1]]), quad.as_pointer())

        added = builder.load(place(2), align=4)
        added = builder.select(given[4], added, builder.neg(added))
        builder.store(builder.add(builder.load(place(0), align=4), added), place(0), align=4)

    return types.none(target, types.int64, source, types.int64, types.boolean), build


@step
def add_rows(table: BinTable, rows: np.ndarray, adds: bool, histogram: np.ndarray) -> None:
    """Add the rows to `histogram[slot, channel]`, or else take them out of it."""
    bins, start, amounts = table.bins, table.start, table.amounts
    width, n_columns = amounts.shape[1], bins.shape[1]
    if width == QUAD:  # two classes, the usual case
        for row in rows:
            for column in range(n_columns):
                slot = start[column] + bins[row, column]
                _add_quad(histogram, slot * QUAD, amounts, row * QUAD, adds)
        return
    for row in rows:
        for first in range(0, width, QUAD):
            for column in range(n_columns):
                slot = start[column] + bins[row, column]
                _add_quad(histogram, slot * width + first, amounts, row * width + first, adds)


def histogram_of(table: BinTable, rows: np.ndarray) -> np.ndarray:
    histogram = np.zeros((table.start[-1], table.amounts.shape[1]), np.int32)
    add_rows(table, rows, True, histogram)
    return histogram


@step
def count_rows(table: BinTable, rows: np.ndarray, histogram: np.ndarray) -> None:
    """Make `histogram` that of the rows."""
    cells = histogram.reshape(-1)
    for at in range(len(cells)):
        cells[at] = 0
    add_rows(table, rows, True, histogram)


@step
def divide_rows(
    bins: np.ndarray, goes_left: np.ndarray, rows: np.ndarray, spare: np.ndarray
) -> int:
    """Put first the rows whose bin goes left. Returns their number."""
    n_left = n_right = 0
    for at in range(len(rows)):
        row = rows[at]
        rows[np.uint32(n_left)] = spare[np.uint32(n_right)] = row
        is_left = goes_left[bins[np.uint32(row)]]
        n_left += is_left
        n_right += 1 - is_left
    for at in range(n_right):
        rows[n_left + at] = spare[at]
    return n_left


@step
def divide_histogram(
    table: BinTable,
    rows: np.ndarray,
    n_left: int,
    histogram: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
) -> None:
    """Into that of the first `n_left` rows and that of the others. Only the fewer are counted."""
    is_left_small = 2 * n_left <= len(rows)
    small, large = (left, right) if is_left_small else (right, left)
    count_rows(table, rows[:n_left] if is_left_small else rows[n_left:], small)
    whole, part, rest = histogram.reshape(-1), small.reshape(-1), large.reshape(-1)
    for at in range(len(rest)):
        rest[at] = whole[at] - part[at]
