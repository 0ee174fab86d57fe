"""The cells that stand for a missing value: in any column, and among numbers."""

MISSING_WORDS = ("", "?", "NA", "N/A", "n/a", "#N/A", "NaN")
MISSING_NUMBERS = (*MISSING_WORDS, "nan", "NAN", "na", "null", "NULL", "None")
