"""The file in which OpenML lists the training and test rows of a task's splits."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cgbench.data.arff_file import read_arff
from cgbench.data.dataset import Fold
from cgbench.errors import InputError

NUMBERS = ("rowid", "repeat", "fold")
TESTS_EVERY_ROW = ("crossvalidation", "leaveoneout")  # OpenML's procedures
LISTS_EVERY_ROW = (*TESTS_EVERY_ROW, "holdout", "holdout_ordered")
CUT_OFF = "OpenML's file may be cut off, and is not kept. Try again later"


def parse_folds(content: bytes, task: Mapping[str, Any]) -> tuple[Fold, ...]:
    """By repeat, then by fold. The rows keep the file's order, and are numbered from 0."""
    try:
        header = read_arff(io.TextIOWrapper(io.BytesIO(content), "utf-8"))
        # The file may have millions of lines, which `header.rows` would take minutes to read.
        lines = pd.read_csv(
            io.BytesIO(content),
            names=header.names,
            skiprows=header.header_lines,
            comment="%",
            quotechar="'",
            skipinitialspace=True,
            dtype={"type": "category"} | dict.fromkeys(NUMBERS, np.int64),
        )[["type", *NUMBERS]]
    except (InputError, ValueError, KeyError, OverflowError) as error:
        fault = "its file of splits is no table of type, rowid, repeat, fold"
        raise InputError(f"{fault}. {CUT_OFF}") from error
    if set(lines["type"].unique()) != {"TRAIN", "TEST"} or lines["rowid"].min() < 0:
        raise InputError(f"its file of splits does not list TRAIN and TEST rows. {CUT_OFF}")
    _check_counts(lines.groupby("repeat")["fold"].nunique().tolist(), task)
    folds = []
    for _, fold in lines.groupby(["repeat", "fold"]):
        rows, trains = fold["rowid"].to_numpy(), (fold["type"] == "TRAIN").to_numpy()
        folds.append((rows[trains], rows[~trains]))
    return tuple(folds)


def check_folds(folds: Sequence[Fold], n_rows: int, procedure: str) -> None:
    """Raises `InputError` unless the folds divide this many rows as the procedure does."""
    for number, (train, test) in enumerate(folds):
        if not (len(train) and len(test)):
            raise InputError(f"its split {number} has no training rows or no test rows")
        if np.isin(test, train).any():
            raise InputError(f"its split {number} tests on rows that it trains on")
        n_listed = np.count_nonzero(np.bincount(np.append(train, test)))
        if procedure in LISTS_EVERY_ROW and n_listed < n_rows:
            raise InputError(
                f"its split {number} lists only {n_listed:,} of its {n_rows:,} rows. {CUT_OFF}"
            )
    n_tests = np.bincount(np.concatenate([test for _, test in folds]), minlength=n_rows)
    if procedure in TESTS_EVERY_ROW and n_tests.min() < n_tests.max():
        raise InputError(f"its splits do not test every row equally often. {CUT_OFF}")


def _check_counts(folds_by_repeat: list[int], task: Mapping[str, Any]) -> None:
    """Compare them with the task's. A task that an earlier release cached states none."""
    counts = [("repeat", len(folds_by_repeat), task.get("n_repeats"))]
    if task["procedure"] == "crossvalidation":  # The others have one fold, or one for each row.
        counts += [("fold", found, task.get("n_folds")) for found in folds_by_repeat]
    for what, found, stated in counts:
        if stated and found != stated:
            fault = f"its file of splits has {found:,} {what}(s), but the task has {stated:,}"
            raise InputError(f"{fault}. {CUT_OFF}")
