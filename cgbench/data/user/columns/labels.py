"""The target column."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cgbench.data.limits import MAX_CLASSES, MIN_ROWS
from cgbench.data.user.columns import categories, numbers
from cgbench.data.user.columns.text_kinds import DISTINCT_SHARE, FEW_VALUES
from cgbench.data.user.missing_words import MISSING_NUMBERS, MISSING_WORDS, UNKNOWN
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import MISSING, TEXT, Texts, as_text
from cgbench.data.user.wording import flag, telling
from cgbench.errors import InputError, Tell, listed
from cgbench.trees.coded import UNSEEN

OTHER = "Name the column of classes with --target"
MANY_CLASSES = 30
CLASS_SHARE = 0.15  # From this share of the rows on, a label such as NA is a class, not missing.


def labelled_rows(cells: Texts, options: ReadOptions, tell: Tell) -> np.ndarray:
    """Which rows have a label."""
    absent, series = ["", *options.missing], cells.series
    if cells.name not in options.categorical:
        others = cells.without((*absent, *MISSING_NUMBERS)).series
        is_numeric = bool(numbers.possible_marks(others))
        # A null result is a class.
        usual = MISSING_NUMBERS if is_numeric else set(MISSING_WORDS) - {"null"}
        is_doubtful = (series.isin(usual) & ~series.isin(options.not_missing)).to_numpy()
        for word, count in zip(series[is_doubtful], cells.counts[is_doubtful], strict=True):
            if is_numeric or word == UNKNOWN or count < CLASS_SHARE * len(cells.codes):
                absent.append(word)
            elif word not in absent:
                tell(f"the label {word!r} is frequent, so it is a class (--missing drops it)")
    is_labelled = cells.without(absent).codes != MISSING
    n_rows = int(is_labelled.sum())
    if n_dropped := len(is_labelled) - n_rows:
        seen = listed(list(series[series.isin(absent)]))
        tell(f"dropped {n_dropped:,} row(s) without a label ({seen})")
        if words := [w for w in cells.among(absent) if w not in ("", UNKNOWN, *options.missing)]:
            tell(f"{flag('not_missing', words[0])} keeps that label as a class")
    if n_rows < MIN_ROWS:
        raise InputError(f"too few rows: {n_rows} with a label, and the splits need {MIN_ROWS}.")
    return is_labelled


def read_labels(cells: Texts, options: ReadOptions, tell: Tell) -> tuple[np.ndarray, list[str]]:
    """Each row's class rank, and the classes' names. Numbers are ranked by value."""
    name = cells.name
    numeric = None if name in options.categorical else _numeric_classes(cells, tell)
    ranks, classes = numeric or _text_classes(cells, name not in options.categorical, tell)
    n_classes = len(classes)
    if n_classes == 1:
        raise InputError(f"the target {name!r} has only one class, {classes[0]!r}. {OTHER}.")
    if n_classes > MAX_CLASSES:
        raise InputError(
            f"the target {name!r} has {n_classes:,} classes; the limit is {MAX_CLASSES}. {OTHER}."
        )
    if n_classes > DISTINCT_SHARE * len(cells.codes):
        raise InputError(f"the target {name!r} has a different class in almost every row. {OTHER}.")
    return np.array(ranks, np.int32)[cells.codes], classes


def spellings(cells: Texts, labels: np.ndarray) -> tuple[str, ...]:
    """Each class as the file spells it most often."""
    ranks = np.empty(len(cells.words), int)
    ranks[cells.codes] = labels
    words = cells.words.to_pylist()
    spelt = {ranks[at]: words[at] for at in np.argsort(cells.counts, kind="stable")}
    return tuple(spelt[rank] for rank in range(len(spelt)))


def reread_labels(
    cells: Texts, classes: Sequence[str], options: ReadOptions, tell: Tell
) -> np.ndarray:
    """Each new row's position among a model's classes: `UNSEEN` for another, and NaN for none."""
    kept = {*classes, *options.not_missing}
    known = cells.without([word for word in (*MISSING_WORDS, *options.missing) if word not in kept])
    words = known.words.to_pylist()
    positions = categories.positions_among(words, classes).astype(float)
    # `None` is the class `none` if there is one, and else no label.
    is_blank = [word in MISSING_NUMBERS and word not in kept for word in words]
    positions[(positions == UNSEEN) & np.array(is_blank, bool)] = np.nan
    if (is_unseen := positions == UNSEEN).any():
        trained = _values(pd.Series(classes, dtype=TEXT))
        by_value = {value: at for at, value in enumerate(trained)}
        values = _values(known.series[~np.isnan(positions)])
        if len(by_value) == len(classes) and len(values):  # Training took equal numbers as one.
            found = np.array([by_value.get(value, UNSEEN) for value in values])
            positions[is_unseen] = found[is_unseen[~np.isnan(positions)]]
    if unseen := [word for word, at in zip(words, positions, strict=True) if at == UNSEEN]:
        rows = f"{known.counts[positions == UNSEEN].sum():,} row(s)"
        said = f"{rows} have a class that training had not: {listed(unseen, 5)}"
        tell(f"warning: {said}; they count as wrong")
    return known.spread(positions)


def _values(words: pd.Series) -> np.ndarray:
    """Empty unless all are plain numbers."""
    marks = numbers.possible_marks(words := numbers.plain(words))
    return numbers.parse_numbers(words, max(marks)) if marks else np.empty(0)


def _text_classes(cells: Texts, joins: bool, tell: Tell) -> tuple[list[int], list[str]]:
    """Each word's rank, and the names. If it `joins`, `big.` is `big` where both occur."""
    words = cells.words.to_pylist()
    present = set(words) if joins else set()
    stems = [stem if (stem := categories.without_stop(w)) in present else w for w in words]
    if joined := [(word, stem) for word, stem in zip(words, stems, strict=True) if word != stem]:
        example = " and ".join(map(repr, joined[0]))
        tell(f"labels that differ by a full stop, as {example}, are one class (see --categorical)")
    classes = categories.distinct(cells.name, stems, telling(tell))
    return categories.positions_among(stems, classes).tolist(), list(classes)


def _numeric_classes(cells: Texts, tell: Tell) -> tuple[list[int], list[str]] | None:
    """Each word's rank, and the names, if the labels are plain numbers. Refuses measurements."""
    bare = numbers.Bare(cells)
    if not bare.marks:
        return None
    values = numbers.parse_numbers(bare.words, max(bare.marks))
    distinct, ranks = np.unique(values, return_inverse=True)
    unit, n_rows = any(bare.unit), len(cells.codes)
    count = len(distinct)
    are_codes = count <= MAX_CLASSES and distinct[0] in (0, 1) and distinct[-1] <= count
    is_measured = unit or (distinct != distinct.round()).any() or count > n_rows / 4
    if (count > FEW_VALUES and is_measured) or (count > MANY_CLASSES and not are_codes):
        may_insist = len(cells.words) <= min(MAX_CLASSES, DISTINCT_SHARE * n_rows)
        insist = f", or insist with {flag('categorical', cells.name)}" * may_insist
        raise InputError(
            f"the target {cells.name!r} looks continuous ({count:,} different numbers). "
            f"{OTHER}{insist}."
        )
    if unit:
        return None
    if count > MANY_CLASSES:
        tell(f"warning: each of the target's {count} numbers is taken as a class")
    if len(cells.words) > count:
        tell("labels of equal value, as in 1 and 1.0, are one class (see --categorical)")
    return ranks.tolist(), [as_text(value) for value in distinct]
