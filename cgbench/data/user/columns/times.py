"""A column of times of day, such as `15:00` or `3:05 PM`, as hours since midnight."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.recipe import Reading
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Note, conversion
from cgbench.data.user.columns.text_kinds import FEW_VALUES

SPACE = "[ \xa0\u202f]"
HALF_OF_DAY = rf"[AaPp]\.?{SPACE}?[Mm]\.?"
_MINUTES = r"[0-5][0-9](:[0-5][0-9]([.,][0-9]+)?)?"
_TIME = (
    rf"(([01]?[0-9]|2[0-3])[:h]{_MINUTES}|24:00(:00)?"
    rf"|(0?[0-9]|1[0-2])([:.]{_MINUTES})?{SPACE}?{HALF_OF_DAY})"
)
_PARTS = (
    r"^(?P<hour>[0-9]+)(?:[:.h](?P<minute>[0-9]+)(?::(?P<second>[0-9.,]+))?)? ?(?P<half>[AaPp]?)"
)


def looks_like_time(cells: pd.Series) -> pd.Series:
    return cells.str.fullmatch(_TIME).astype(bool)


def decide(bare: Bare, note: Note) -> Reading | None:
    """None unless every word is a time of day."""
    words = bare.plain
    if words.empty or not (looks_like_time(words.head(1)).all() and looks_like_time(words).all()):
        return None
    if len(words) <= FEW_VALUES and words.str.fullmatch("1:[0-9]+").all():  # ratios, as in 1:20
        return None
    note(conversion(bare.name, "times of day, as hours since midnight"))
    return Reading(bare.name, is_time=True)


def values(bare: Bare) -> np.ndarray:
    if not (is_time := looks_like_time(bare.plain).to_numpy()).all():
        raise bare.changed_kind("times of day", ~is_time)
    found = pc.extract_regex(pa.array(bare.plain).cast(pa.string()), _PARTS)

    def number(part: str) -> np.ndarray:
        digits = pc.replace_substring(pc.struct_field(found, part), ",", ".")
        return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.float64()))

    half = np.asarray(pc.utf8_lower(pc.struct_field(found, "half")))
    hours = np.where(half == "", number("hour"), number("hour") % 12 + 12 * (half == "p"))
    return bare.known.spread((3600 * hours + 60 * number("minute") + number("second")) / 3600)
