"""Parse the columns that hold plain numbers in a sample: all together, and checking every cell.

A column drops out at its first cell that is anything else. It is then read again, as text.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.user.columns import numbers
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import LARGEST, Numbers

_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_CASTABLE = r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


class PlainNumbers:
    """Parses, batch by batch, those of `columns` that hold only numbers in the `sample` rows."""

    def __init__(
        self, sample: np.ndarray, columns: np.ndarray, max_rows: int, options: ReadOptions
    ) -> None:
        missing = (*MISSING_NUMBERS, *options.missing)
        self._missing = pa.array(missing, pa.string())
        self._may_end_missing = np.isin(np.arange(256), [w.encode()[-1] for w in missing if w])
        self._width = sample.shape[1]
        sample = sample[:, columns]
        is_missing = numbers.is_among(sample, missing)
        fits = {mark: (numbers.fitting(sample, mark) | is_missing).all(axis=0) for mark in ".,"}
        self._mark = options.decimal or ("," if fits[","].sum() > fits["."].sum() else ".")
        is_taken = fits[self._mark]
        self.columns = columns[is_taken]
        self._is_certain = ~(fits["."] & fits[","])[is_taken]
        self._is_plain = np.ones(len(self.columns), bool)
        self._n_marked = np.zeros(len(self.columns), int)
        self._values = np.empty((len(self.columns), max_rows))
        self._n_rows = 0

    def add(self, cells: pa.Array) -> None:
        """`cells` holds whole rows, end to end."""
        rows = slice(self._n_rows, self._n_rows + len(cells) // self._width)
        self._n_rows = rows.stop
        places = np.flatnonzero(self._is_plain)
        if not len(places):
            return
        columns = self.columns[places]
        is_missing = self._which_are_missing(cells).reshape(-1, self._width)
        is_parsed = ~is_missing & np.isin(np.arange(self._width), columns)
        cells = _respelt(cells, is_parsed, self._mark)
        needs_marks = self._mark == "," or not self._is_certain[places].all()
        if needs_marks and b"." in cells.buffers()[2].to_pybytes():
            is_marked = self._matrix(pc.match_substring(cells, ".").fill_null(False))
            self._n_marked[places] += is_marked.sum(axis=0)[columns]
        try:
            floats = cells.cast(pa.float64())
        except pa.ArrowInvalid:  # The odd cells become NaN, and so their columns drop out.
            is_castable = pc.match_substring_regex(cells, _CASTABLE)
            floats = pc.if_else(is_castable, cells, None).cast(pa.float64())
        values = self._matrix(floats).T[columns]
        # pyarrow also takes `inf`, and spellings of `nan` that are not ours.
        is_usable = (values <= LARGEST) & (values >= -LARGEST)
        if np.count_nonzero(is_usable) < np.count_nonzero(is_parsed):
            self._is_plain[places] = is_usable.sum(axis=1) == is_parsed.sum(axis=0)[columns]
        self._values[places, rows] = values

    def result(self) -> dict[int, Numbers]:
        found = {}
        for place in np.flatnonzero(self._is_plain):
            values, n_marked = self._values[place, : self._n_rows], self._n_marked[place]
            has_unmarked = n_marked < np.count_nonzero(values == values)
            found[int(self.columns[place])] = Numbers(
                values, self._mark, n_marked > 0, has_unmarked, self._is_certain[place]
            )
        return found

    def _which_are_missing(self, cells: pa.Array) -> np.ndarray:
        """Looking a cell up is slow, and needless if no missing word ends as it does."""
        _, offsets, letters = cells.buffers()
        ends = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
        is_missing = ends[1:] == ends[:-1]
        if not is_missing.all():
            last_bytes = np.frombuffer(letters, np.uint8).take(ends[1:] - 1)
            doubtful = np.flatnonzero(self._may_end_missing.take(last_bytes))
            is_missing[doubtful] = pc.is_in(cells.take(doubtful), self._missing).to_numpy(False)
        return is_missing

    def _matrix(self, cells: pa.Array) -> np.ndarray:
        return cells.to_numpy(zero_copy_only=False).reshape(-1, self._width)


def _respelt(cells: pa.Array, is_parsed: np.ndarray, mark: str) -> pa.Array:
    """With nulls for all cells that are not parsed, and a point for the decimal mark."""
    _, offsets, letters = cells.buffers()
    offsets = offsets.slice(4 * cells.offset)
    if mark == ",":
        letters = pa.py_buffer(letters.to_pybytes().translate(_SWAP_MARKS))
    is_valid = pa.py_buffer(np.packbits(is_parsed, bitorder="little"))
    return pa.Array.from_buffers(cells.type, len(cells), [is_valid, offsets, letters])
