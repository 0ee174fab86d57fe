"""The file in which OpenML lists the training and test rows of a task's splits."""

import io

import numpy as np

from cgbench.data.arff_file import read_arff
from cgbench.data.dataset import Fold
from cgbench.errors import InputError

NUMBERS = ("rowid", "repeat", "fold")


def parse_folds(content: bytes) -> tuple[Fold, ...]:
    """By repeat, then by fold. The rows keep the file's order, and are numbered from 0."""
    import pandas as pd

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
        raise InputError("its file of splits is no table of type, rowid, repeat, fold") from error
    if set(lines["type"].unique()) != {"TRAIN", "TEST"} or lines["rowid"].min() < 0:
        raise InputError("its file of splits does not list TRAIN and TEST rows")
    folds = []
    for _, fold in lines.groupby(["repeat", "fold"]):
        rows, trains = fold["rowid"].to_numpy(), (fold["type"] == "TRAIN").to_numpy()
        folds.append((rows[trains], rows[~trains]))
    return tuple(folds)
