"""Whether 45% is 45, as text has it, or 0.45, as a workbook stores it."""

import numpy as np
import pandas as pd

from cgbench.data.recipe import Reading
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note, warning
from cgbench.data.user.table import Numbers, as_text

SIGN = "%"


def has_sign(bare: Bare) -> np.ndarray:
    return bare.plain.str.endswith(SIGN).to_numpy(bool)


def as_fractions(words: pd.Series) -> pd.Series:
    """With an exponent for the sign: `7e-2` is the stored 0.07, and 7 times 0.01 is not."""
    return words.str.replace(f" ?{SIGN}$", "e-2", regex=True)


def check_scale(reading: Reading, source: Numbers | Bare, values: np.ndarray, note: Note) -> None:
    """Warn if the numbers that lack the sign seem to be on the other scale."""
    if not reading.is_fraction and reading.unit[1].strip() != SIGN:
        return
    if isinstance(source, Bare):
        values = values[source.known.spread(has_sign(source)) == 0]
    if not len(sizes := np.abs(values[~np.isnan(values) & (values != 0)])):
        return
    if reading.is_fraction and np.median(sizes) > 1:
        number, percentage = as_text(sizes.max()), f"{100 * sizes.max():g}"
    elif not reading.is_fraction and sizes.max() <= 1 and sizes.min() < 1:
        number = percentage = as_text(sizes.min())
    else:
        return
    fact = f"is one of percentages, so its plain number {number} is read as {percentage}%"
    note(warning(reading.column, f"{fact}. If that is wrong, write the numbers as percentages"))
