"""Turn a column's cells into numbers by its `Reading`, for training rows and new rows alike."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from cgbench.data.recipe import Reading
from cgbench.data.user.columns import categories, dates, quantities
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note
from cgbench.data.user.table import Numbers

MOST_LISTED = 20

Source = Numbers | Bare  # A column as the table has it: already parsed, or as text.


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are numbers, or positions in the reading's categories; NaN where missing."""

    reading: Reading
    values: np.ndarray


def apply(reading: Reading, source: Source, missing: Collection[str], note: Note) -> np.ndarray:
    """Each row's value. The reading must have been decided for these cells, or adapted to them."""
    if isinstance(source, Numbers):
        return source.values
    if reading.categories is not None:
        return categories.values(reading.categories, source.cells, missing, note)
    if source.is_empty:
        return source.known.spread([])
    if reading.dates:
        return dates.values(reading.dates, source)
    return quantities.values(reading, source)


def gap_counts(columns: Iterable[Column]) -> tuple[int, str] | None:
    """How many values are missing, and where; None if none is."""
    counts = ((c.reading.column, int(np.isnan(c.values).sum())) for c in columns)
    if not (gaps := {name: count for name, count in counts if count}):
        return None
    where = [f"{count:,} in {name!r}" for name, count in gaps.items()]
    return sum(gaps.values()), ", ".join(where[:MOST_LISTED]) + ", ..." * (len(where) > MOST_LISTED)
