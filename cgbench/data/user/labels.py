"""The target column."""

import numpy as np
import pandas as pd

from cgbench.data.limits import MAX_CLASSES, MIN_ROWS
from cgbench.data.user import numbers
from cgbench.data.user.columns import FEW_VALUES, Tell, as_text, factorize
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

OTHER = "Name the column of classes with --target"
MANY_CLASSES = 30
CLASS_SHARE = 0.15  # From this share of the rows on, a label such as NA is a class, not a gap.


def labelled_cells(cells: pd.Series, options: ReadOptions, tell: Tell) -> pd.Series:
    """The target's cells, without the rows that have no label."""
    cells = as_text(cells)
    absent = ["", *options.missing]
    if cells.name not in options.categorical:
        others = cells[~cells.isin((*absent, *numbers.MISSING_NUMBERS))]
        is_numeric = bool(numbers.possible_marks(others))
        words = numbers.MISSING_NUMBERS if is_numeric else (*numbers.MISSING_WORDS, "nan", "NULL")
        for word, count in cells[cells.isin(words)].value_counts().items():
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
    name = cells.name
    numeric = None if name in options.categorical else _numeric_classes(cells, tell)
    ranks, classes = numeric or factorize(cells, name, tell)
    n_classes = len(classes)
    if n_classes == 1:
        raise InputError(f"the target {name!r} has only one class, {classes[0]!r}. {OTHER}.")
    if n_classes > MAX_CLASSES:
        raise InputError(
            f"the target {name!r} has {n_classes:,} classes; the limit is {MAX_CLASSES}. {OTHER}."
        )
    if n_classes > 0.9 * len(cells):
        raise InputError(f"the target {name!r} has a different class in almost every row. {OTHER}.")
    return ranks.astype(np.int32), classes


def _numeric_classes(cells: pd.Series, tell: Tell) -> tuple[np.ndarray, list[str]] | None:
    """Ranks and names if the labels are plain numbers. Refuses measurements."""
    bare, unit = numbers.without_unit(numbers.plain(cells))
    if not (marks := numbers.possible_marks(bare)):
        return None
    distinct, ranks = np.unique(numbers.parse_numbers(bare, max(marks))[0], return_inverse=True)
    count = len(distinct)
    are_codes = count <= MAX_CLASSES and distinct[0] in (0, 1) and distinct[-1] <= count
    is_measured = bool(unit) or (distinct != distinct.round()).any() or count > len(cells) / 4
    if (count > FEW_VALUES and is_measured) or (count > MANY_CLASSES and not are_codes):
        raise InputError(
            f"the target {cells.name!r} looks continuous ({count:,} different numbers). "
            f"{OTHER}, or insist with --categorical {cells.name!r}."
        )
    if unit:
        return None
    if count > MANY_CLASSES:
        tell(f"warning: each of the target's {count} numbers is taken as a class")
    if cells.nunique() > count:
        tell("labels of equal value, as in 1 and 1.0, are one class (see --categorical)")
    return ranks, list(as_text(pd.Series(distinct)))
