"""The reader's remarks in the terms of Python: a DataFrame's rows, dtypes, warnings and errors."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from cgbench.data.user.columns.remarks import Concern, Refusal, Remark, Remedy
from cgbench.errors import InputError

_RETYPE = ". Mend or drop the column, or give it the dtype that it should have."
ADVICE = {
    Remedy.NONE: "",
    Remedy.KEEP: ". To keep it, make it a column of categories.",
    Remedy.KEEP_ANY: ". To keep text that hardly repeats, make it a column of categories.",
    Remedy.IGNORE: ". To leave it out, drop the column.",
    Remedy.MEND_CELL: ". Mend it, or make it a missing value.",
    Remedy.MEND_CELL_OR_COLUMN: _RETYPE,
    Remedy.MEND_DATE: _RETYPE,
    Remedy.STATE_DECIMAL_MARK: ". Convert the column to numbers.",
    Remedy.STATE_DATE_ORDER: ". Convert the column to dates.",
}


def warn(remark: Remark) -> None:
    """Of the reader's remarks, those that may mean a mistake."""
    if remark.concern is not Concern.NONE:
        warnings.warn(remark.worded("row", ADVICE), stacklevel=2)


@contextmanager
def value_errors() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ValueError(refusal.remark.worded("row", ADVICE)) from None
    except InputError as error:
        raise ValueError(str(error)) from None
