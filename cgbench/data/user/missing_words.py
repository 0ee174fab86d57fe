"""The cells that stand for a missing value: in any column, and among numbers."""

from collections.abc import Collection

# Model files of formats 1 and 2 take only these for granted in a column of text.
FIRST_MISSING_WORDS = ("", "?", "NA", "N/A", "n/a", "#N/A", "NaN")
MISSING_WORDS = (*FIRST_MISSING_WORDS, "NULL", "null", "\\N", "nan", "<NA>")
MISSING_NUMBERS = (*MISSING_WORDS, "NAN", "na", "None")
UNKNOWN = "?"  # It is hardly ever a category or a class, and among numbers it is no blank.


def missing_in_text(missing: Collection[str], not_missing: Collection[str]) -> tuple[str, ...]:
    """The words for a missing value in a column of text.

    For new rows, add the column's categories to `not_missing`: `NULL` may be one in an older model.
    """
    usual = (word for word in MISSING_WORDS if word not in not_missing)
    return tuple(dict.fromkeys((*usual, *missing)))
