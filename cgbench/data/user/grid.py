"""The cells of a file, whatever its format."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.data.limits import MAX_FEATURES, check_cells
from cgbench.errors import InputError

TEXT = pd.StringDtype("pyarrow")
CELLS_PER_BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells` holds trimmed text or floats, without empty rows, indexed by line number.

    `names` is set if the format declares them, and `nominal` to those that it declares to be
    categories. Delimited text has a `separator`, and `widths`: the number of fields on each line.
    """

    cells: pd.DataFrame
    names: list[str] | None = None
    separator: str | None = None
    widths: pd.Series | None = None
    nominal: Sequence[str] = ()


def collect(rows: Iterable[tuple[int, Sequence[str]]]) -> tuple[pd.DataFrame, pd.Series]:
    """Numbered rows as cells and widths. Batches keep a large file from becoming Python strings."""
    filled = ((line, row) for line, row in rows if any(map(str.strip, row)))
    frames, widths = [], []
    n_rows, width = 0, 1
    while batch := list(itertools.islice(filled, min(1 + n_rows, 1 + CELLS_PER_BATCH // width))):
        lines, fields = zip(*batch, strict=True)
        n_rows, width = n_rows + len(batch), max(width, *map(len, fields))
        check_width(width)
        check_cells(n_rows, width)
        columns = enumerate(itertools.zip_longest(*fields, fillvalue=""))
        frame = pd.DataFrame({at: trimmed(pd.Series(cells, dtype=TEXT)) for at, cells in columns})
        frames.append(frame.set_axis(np.array(lines)))
        widths.append(pd.Series(list(map(len, fields)), index=lines))
    if not frames:
        raise InputError("the file is empty.")
    return pd.concat(frames).fillna("").astype(TEXT), pd.concat(widths)


def trimmed(cells: pd.Series) -> pd.Series:
    return cells.str.strip()


def check_width(columns: int) -> None:
    if columns > MAX_FEATURES + 1:
        raise InputError(
            f"{columns:,} columns is over the limit of {MAX_FEATURES:,} features. Use fewer."
        )
