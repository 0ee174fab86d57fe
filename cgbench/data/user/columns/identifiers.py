"""Whether a column only tells the rows apart, by its values and by its name."""

import re

import numpy as np

from cgbench.data.user.columns.applying import Column
from cgbench.data.user.columns.text_kinds import DISTINCT_SHARE, FEW_VALUES
from cgbench.data.user.names import name_words

_OWNER = "user|cust(omer)?|client|patient|member|emp(loyee)?|row|record|order|item|product|case"
_SURE_NAME = re.compile(
    rf"(.* )?(id|uid|uuid|guid|identifier|({_OWNER})id)( .*)?|(.* )?(key|no|nr)"
    rf"|index|idx|row|serial|number|(.* )?({_OWNER}|serial|code) ?(number|num|index)"
)
_SAMPLE = 1000


def has_identifying_values(column: Column) -> bool:
    """Text that hardly repeats, or whole numbers that do and count the rows or are named so."""
    values, reading = column.values, column.reading
    if reading.categories is not None:
        n_known = int(np.count_nonzero(~np.isnan(values)))
        return 2 * n_known > len(values) and len(reading.categories) > DISTINCT_SHARE * n_known
    if (
        reading.is_scaled
        or reading.is_time
        or any(reading.unit)
        or (values[:_SAMPLE] % 1 > 0).any()
    ):
        return False
    known = values[~np.isnan(values)]
    if len(known) <= max(FEW_VALUES, len(values) / 2):
        return False
    words = name_words(reading.column)
    is_named = _SURE_NAME.fullmatch(words) or words.endswith((" number", " index"))
    if not is_named and (reading.dates or not _counts_rows(column)):
        return False
    fewest = DISTINCT_SHARE * len(known)
    is_possible = np.ptp(known) + 1 >= fewest and (known == known.round()).all()
    return bool(is_possible and len(np.unique(known)) >= fewest)


def has_identifying_name(column: Column) -> bool:
    """A `price index` or `Reynolds number` is measured, so such names need more of the values."""
    words = name_words(column.reading.column)
    if column.reading.dates:
        return False
    if words.endswith(" number"):
        known = column.values[~np.isnan(column.values)]
        have_one_length = len(f"{known.min():.0f}") == len(f"{known.max():.0f}")
        if have_one_length or (np.diff(known) >= 0).all():
            return True
    is_vague = words.endswith((" number", " index"))
    return bool(_SURE_NAME.fullmatch(words)) or (is_vague and _counts_rows(column))


def _counts_rows(column: Column) -> bool:
    return bool(np.nanmax(column.values) - np.nanmin(column.values) < 1.1 * len(column.values))
