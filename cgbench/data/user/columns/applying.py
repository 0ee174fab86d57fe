"""Turn a column's cells into numbers by its `Reading`, for training rows and new rows alike."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cgbench.data.recipe import Reading
from cgbench.data.user.columns import categories, dates, percentages, quantities, times
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note
from cgbench.data.user.missing_words import missing_in_text
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Numbers
from cgbench.errors import Tell
from cgbench.trees.coded import UNSEEN

MOST_LISTED = 20

Source = Numbers | Bare  # A column as the table has it: already parsed, or as text.


@dataclass(frozen=True, eq=False)
class EncodedColumn:
    """`values` are numbers, or positions in the reading's categories; NaN where missing.

    `missing_words` are those that a column of text has for a missing value.
    """

    reading: Reading
    values: np.ndarray
    missing_words: tuple[str, ...] = ()
    n_unseen: int | None = None  # rows of another category; the values of ticks do not show them


def apply(reading: Reading, source: Source, options: ReadOptions, note: Note) -> EncodedColumn:
    """The reading must have been decided for these cells, or adapted to them."""
    if reading.categories is None:
        values = _numbers(reading, source)
        percentages.check_scale(reading, source, values, note)
        return EncodedColumn(reading, np.nan_to_num(values) if reading.is_tick else values)
    assert isinstance(source, Bare)
    missing = missing_in_text(options.missing, {*options.not_missing, *reading.categories})
    codes = categories.values(reading.categories, source.cells, missing, note)
    values = (codes == 0).astype(float) if reading.is_tick else codes
    n_unseen = int(np.count_nonzero(codes == UNSEEN))
    return EncodedColumn(reading, values, tuple(source.cells.among(missing)), n_unseen)


def _numbers(reading: Reading, source: Source) -> np.ndarray:
    if isinstance(source, Numbers):
        return source.values
    if source.is_empty:
        return source.known.spread([])
    if reading.dates:
        return dates.values(reading.dates, source)
    return times.values(source) if reading.is_time else quantities.values(reading, source)


def tell_missing(columns: Iterable[EncodedColumn], tell: Tell, outcome: str = "") -> None:
    counts = {c.reading.column: int(np.isnan(c.values).sum()) for c in columns}
    if where := [f"{count:,} in {name!r}" for name, count in counts.items() if count]:
        shown = ", ".join(where[:MOST_LISTED]) + ", ..." * (len(where) > MOST_LISTED)
        tell(f"{sum(counts.values()):,} missing value(s){outcome}: {shown}")
