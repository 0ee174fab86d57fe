"""The target column."""

import numpy as np
import pandas as pd

from cgbench.data.limits import MAX_CLASSES, MIN_ROWS
from cgbench.data.user import numbers
from cgbench.data.user.columns import FEW_VALUES, Tell, as_text, factorize
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

CLASS_SHARE = 0.15  # From this share of the rows on, a label such as NA is a class, not a gap.


def labelled_cells(cells: pd.Series, options: ReadOptions, tell: Tell) -> pd.Series:
    """The target's cells, without the rows that have no label."""
    cells = as_text(cells)
    absent = ["", *options.missing]
    if cells.name not in options.categorical:
        words = cells[cells.isin(numbers.MISSING_WORDS[1:])].value_counts()
        is_numeric = numbers.possible_marks(cells[~cells.isin((*absent, *words.index))])
        for word, count in words.items():
            if is_numeric or word == "?" or count < CLASS_SHARE * len(cells):
                absent.append(word)
            elif word not in absent:
                tell(f"the label {word!r} is frequent, so it is a class (--missing drops it)")
    unlabelled = cells.isin(absent)
    if unlabelled.any():
        seen = ", ".join(repr(word) for word in cells[unlabelled].unique())
        tell(f"dropped {unlabelled.sum():,} row(s) without a label ({seen})")
    if (n_rows := int((~unlabelled).sum())) < MIN_ROWS:
        raise InputError(f"too few rows: {n_rows} with a label, and the splits need {MIN_ROWS}.")
    return cells[~unlabelled]


def read_labels(cells: pd.Series, options: ReadOptions, tell: Tell) -> tuple[np.ndarray, list[str]]:
    """Each row's class rank, and the classes' names. Numbers are ranked by value."""
    name, as_written = cells.name, cells.name in options.categorical
    marks = set() if as_written else numbers.possible_marks(numbers.plain(cells))
    is_fractional = False
    if marks:
        values, _ = numbers.parse_numbers(numbers.plain(cells), max(marks))
        distinct, ranks = np.unique(values, return_inverse=True)
        classes = list(as_text(pd.Series(distinct[: MAX_CLASSES + 1])))
        n_classes, is_fractional = len(distinct), bool((distinct != distinct.round()).any())
    else:
        ranks, classes = factorize(cells, name, tell)
        n_classes = len(classes)
    other = "Name the column of classes with --target"
    if n_classes == 1:
        raise InputError(f"the target {name!r} has only one class, {classes[0]!r}. {other}.")
    is_spread = n_classes > FEW_VALUES and (is_fractional or n_classes > len(cells) / 4)
    if marks and (is_spread or n_classes > MAX_CLASSES):
        raise InputError(
            f"the target {name!r} looks continuous ({n_classes:,} different numbers; the limit is "
            f"{MAX_CLASSES} classes). {other}, or insist with --categorical {name!r}."
        )
    if n_classes > MAX_CLASSES:
        raise InputError(
            f"the target {name!r} has {n_classes:,} classes; the limit is {MAX_CLASSES}. {other}."
        )
    if n_classes > 0.9 * len(cells):
        raise InputError(f"the target {name!r} has a different class in almost every row. {other}.")
    return ranks.astype(np.int32), classes
