"""Turn an array, a sparse matrix or a DataFrame into coded rows. NaN is a missing value."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_X_y, validate_data

from cgbench.data.limits import check_cells
from cgbench.data.one_hot_room import too_wide, without
from cgbench.data.recipe import Reading
from cgbench.data.user.columns.features import read_columns, reread_columns
from cgbench.data.user.columns.matrix import stack
from cgbench.data.user.formats.frames import (
    as_columns,
    columns_of_times,
    holds_only_numbers,
    table_of_frame,
)
from cgbench.data.user.names import distinct_names
from cgbench.data.user.options import ReadOptions
from cgbench.errors import listed
from cgbench.estimators.wording import value_errors, warn
from cgbench.trees.coded import Coded

NUMBERS: dict[str, Any] = {
    "dtype": np.float64,
    "accept_sparse": ["csr", "csc", "coo"],
    "ensure_all_finite": "allow-nan",
}


def column_names(estimator: Any) -> list[str]:
    unnamed = (f"x{column}" for column in range(estimator.n_features_in_))
    return list(getattr(estimator, "feature_names_in_", unnamed))


def exported_names(estimator: Any, given: Any) -> list[str]:
    """The `given` names of the columns, or else their own, as a database would have them."""
    if given is None:
        own = column_names(estimator)
        return own if len(set(own)) == len(own) and all(own) else distinct_names(own)
    names = [given] if isinstance(given, str) else [*map(str, given)]
    if len(names) != (expected := estimator.n_features_in_):
        raise ValueError(
            f"feature_names has {len(names)} name(s), but the training rows had {expected} "
            "column(s). Give one name for each."
        )
    if len(set(names)) < len(names) or not all(names):
        raise ValueError("feature_names must all differ, and none may be empty.")
    return names


def training_rows(
    estimator: Any, X: Any, y: Any, needs_one_hot: bool
) -> tuple[Coded, np.ndarray, tuple[Reading, ...] | None]:
    """The rows, the labels, and how the columns were read unless all are numbers."""
    if not isinstance(X, pd.DataFrame) or X.empty or holds_only_numbers(X):
        X, y = validate_data(estimator, X, y, **NUMBERS)
        return _numbers(X), y, None
    validate_data(estimator, X, y, skip_check_array=True)
    y = check_X_y(np.zeros((len(X), 1)), y)[1]
    names = distinct_names(column_names(estimator))
    with value_errors():
        columns = read_columns(table_of_frame(X, names), names, ReadOptions(), warn)
        rows = stack(columns, len(X))
        reasons = too_wide(rows, [c.reading.column for c in columns]) if needs_one_hot else {}
    for reason in reasons.values():
        warnings.warn(reason, stacklevel=4)
    readings = tuple(column.reading for at, column in enumerate(columns) if at not in reasons)
    return without(rows, list(reasons)) if reasons else rows, y, readings


def new_rows(estimator: Any, X: Any, readings: tuple[Reading, ...] | None) -> Coded:
    if readings is None:
        # Estimators of earlier releases took an array of dates as its numbers.
        X = X if isinstance(X, np.ndarray) and X.dtype.kind in "mM" else as_columns(X)
        if isinstance(X, pd.DataFrame) and not holds_only_numbers(X):
            if times := columns_of_times(X):
                raise ValueError(f"{listed(times)} held numbers in training, not dates or times.")
            X = X.where(X.notna(), np.nan)  # pandas' own NA is no float.
        return _numbers(validate_data(estimator, X, reset=False, **NUMBERS))
    X = X.toarray() if sparse.issparse(X) else as_columns(X)
    if np.ndim(X) != 2:
        raise ValueError("Expected rows and columns. For one row, give X.iloc[[i]].")
    validate_data(estimator, X, reset=False, skip_check_array=True)
    table = table_of_frame(pd.DataFrame(X), distinct_names(column_names(estimator)))
    by_name = {reading.column: reading for reading in readings}
    with value_errors():
        columns = reread_columns(table, by_name, by_name, ReadOptions(), warn)
        return stack(list(columns.values()), len(table.lines))


def _numbers(X: Any) -> Coded:
    if not sparse.issparse(X):
        return Coded.of_numbers(X)
    with value_errors():
        check_cells(*X.shape)
    return Coded.of_numbers(X.toarray())
