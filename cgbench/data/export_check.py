"""Try the exports' cleaning on the training rows, and count those that reach another leaf."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.export_cleaning import (
    ISO,
    NUMBER,
    TRUTH_TEXTS,
    TRUTHS,
    as_loaded_number,
    cleaning_of,
)
from cgbench.data.recipe import Reading
from cgbench.trees import Tree
from cgbench.trees.coded import UNSEEN, Coded
from cgbench.trees.portable import cleaning as causes
from cgbench.trees.portable.as_python import arguments_of, reader_of
from cgbench.trees.portable.cell_readers import as_text, in_iso_order, replaced
from cgbench.trees.portable.cleaning import Cleaning, Doubt
from cgbench.trees.portable.conditions import DAY, EPOCH, HOUR

# Those of `read_csv` and `read_excel`, by their documentation.
PANDAS_MISSING = {
    *("", "#N/A", "#N/A N/A", "#NA", "-1.#IND", "-1.#QNAN", "-NaN", "-nan", "1.#IND", "1.#QNAN"),
    *("<NA>", "N/A", "NA", "NULL", "NaN", "None", "n/a", "nan", "null"),
}
FURTHEST_ZONES = (-14, 14)  # in hours from UTC
UNREADABLE = np.inf  # No column holds it.
UNKNOWN = "\0"  # No category is spelt so.
# What a loader may take for a date, a time or a hexadecimal number.
_RESPELT = re.compile(r"0[xX][\da-fA-F]+|\d\d?:\d\d[\d:.]*|\d+([-/.])\d\d?\1\d+([T ]\d.*)?")
_PLAIN_DATE = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d)?$"
_AS_SHOWN = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?|\d\d:\d\d:\d\d")


@dataclass(frozen=True)
class Training:
    """The `tree` has a side for every missing value. `rows` need only the columns that it uses.

    `missing` and `not_missing` are the recipe's. If it `is_file`, loaders guess the types.
    """

    tree: Tree
    rows: Coded
    missing: Sequence[str] = ()
    not_missing: Sequence[str] = ()
    is_file: bool = False

    @cached_property
    def leaves(self) -> np.ndarray:
        return self.tree.apply(self.rows)

    def leaves_with(self, column: int, values: np.ndarray) -> np.ndarray:
        """With other values in one column. -1 where a test meets an unreadable one."""
        is_unreadable = values == UNREADABLE
        columns = [*self.rows.columns]
        columns[column] = np.where(is_unreadable, np.nan, values)
        rows, leaves = Coded(columns, self.rows.kinds), np.zeros(len(values), int)
        is_lost = np.zeros(len(values), bool)
        for node, reached in self.tree.visits(rows):
            leaves[reached] = node
            if rows.column_of(self.tree.feature[node]) == column:
                is_lost[reached] |= is_unreadable[reached]
        return np.where(is_lost, -1, leaves)


def checked_cleaning(
    training: Training, column: int, reading: Reading, cells: pd.Series
) -> Cleaning:
    """`cells` are the column's training rows, as their user holds them."""
    values = np.asarray(training.rows.columns[column])
    rows = _rows_to_try(reading, cells, values)
    codes, distinct = _factorized(cells.iloc[rows])
    texts = [*map(as_text, distinct)]
    pairs = pd.DataFrame({"code": codes, "value": values[rows]}).drop_duplicates()
    seen = [(texts[code], value) for code, value in pairs.itertuples(index=False)]
    cleaning = cleaning_of(reading, training.missing, training.not_missing, seen)
    doubts, label = [], np.append(training.tree.label, -1)
    for cause, *variants in _outcomes(reading, cleaning, distinct, training.is_file):
        is_moved, is_relabelled = np.zeros((2, len(values)), bool)
        for by_cell in variants:
            changed = values.copy()
            changed[rows] = np.array(by_cell, float)[codes]
            if np.array_equal(changed, values, equal_nan=True):
                continue
            leaves = training.leaves_with(column, changed)
            if cause == causes.PYTHON_FORM:  # It reads every column first, and raises an error.
                leaves[changed == UNREADABLE] = -1
            is_moved |= leaves != training.leaves
            is_relabelled |= label[leaves] != label[training.leaves]
        if is_moved.any():
            example = texts[codes[is_moved[rows].argmax()]]
            doubts.append(Doubt(cause, int(is_relabelled.sum()), int(is_moved.sum()), example))
    return replace(cleaning, doubts=tuple(doubts))


def _rows_to_try(reading: Reading, cells: pd.Series, values: np.ndarray) -> np.ndarray:
    """Not those of plain numbers and ISO dates, which need no cleaning: a file has millions."""
    if reading.categories or reading.is_time:
        return np.arange(len(values))
    texts = pc.utf8_trim(pa.array(cells.astype("string[pyarrow]")), " ")
    if reading.dates:
        is_iso = pc.match_substring_regex(texts, _PLAIN_DATE).fill_null(False)
        is_tried = ~is_iso.to_numpy(zero_copy_only=False) | np.isnan(values)
        # Beside times with a zone, those without one are in doubt too.
        may_have_zones = pc.any(pc.match_substring(texts.filter(pa.array(is_tried)), ":")).as_py()
        return np.flatnonzero(is_tried | bool(may_have_zones))
    plain = pc.if_else(pc.match_substring_regex(texts, f"^{NUMBER}$"), texts, None)
    return np.flatnonzero(plain.cast(pa.float64()).to_numpy(zero_copy_only=False) != values)


def _factorized(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Objects go by their text: 1, 1.0 and True are equal, and a list has no hash."""
    keys = cells.map(repr) if cells.dtype == object else cells
    codes, _ = pd.factorize(keys, use_na_sentinel=False)
    return codes, [*cells.iloc[np.unique(codes, return_index=True)[1]]]


def _outcomes(
    reading: Reading, cleaning: Cleaning, cells: Sequence[Any], is_file: bool
) -> Iterator[tuple[Any, ...]]:
    """Each cause of a difference, with the values that the cells may then get."""
    reader, arguments = reader_of(reading.terms[0]), arguments_of(cleaning)
    places = {name: at for at, name in enumerate(reading.categories or ())}

    def value(cell: Any, **changes: Any) -> float:
        try:
            return _as_value(reader(cell, **arguments | changes), reading, places)
        except (ValueError, TypeError, OverflowError):
            return UNREADABLE

    texts, in_python = [*map(as_text, cells)], np.array([*map(value, cells)])
    yield causes.PYTHON_FORM, in_python
    if reading.categories:
        yield causes.SQL_FORM, in_python
        if is_file:
            yield causes.RETYPED, *([*map(value, loaded)] for loaded in _as_loaded(texts))
        # Such a text then matches no cell.
        yield (
            causes.CARRIAGE_RETURN,
            np.where(["\r" in t for t in texts], value(UNKNOWN), in_python),
        )
        return
    # A database is stricter than Python.
    is_moment = reading.dates or reading.is_time
    plain = [
        in_iso_order(replaced(text, cleaning.replacements), cleaning.layouts) for text in texts
    ]
    found = [re.fullmatch(ISO if is_moment else NUMBER, text) for text in plain]
    words = {*cleaning.missing, *cleaning.codes}
    is_read = [bool(f) or text.lower() in words for f, text in zip(found, texts, strict=True)]
    yield causes.SQL_FORM, np.where(is_read, in_python, UNREADABLE)
    if any("\r" in text for text in texts):
        yield causes.CARRIAGE_RETURN, np.where(["\r" in t for t in texts], UNREADABLE, in_python)
    # Dots mean day first to everyone.
    if is_file and any(re.match("(D+[-/]M|M+[-/.]D)", layout) for layout in cleaning.layouts):
        layouts = [layout.translate(str.maketrans("DM", "MD")) for layout in cleaning.layouts]
        if UNREADABLE not in (swapped := [value(cell, layouts=layouts) for cell in cells]):
            yield causes.DATE_ORDER, swapped
    if cleaning.has_zones:
        local = [value(f[0].removesuffix(f["zone"] or "")) if f else np.nan for f in found]
        has_zone = np.array([bool(f and f["zone"]) for f in found])
        yield causes.ZONE_IGNORED, np.where(has_zone, local, in_python)
        for cause, shifts in ((causes.SESSION_ZONE, has_zone), (causes.ZONE_ASSUMED, ~has_zone)):
            yield cause, *(in_python + shifts * hours / 24 for hours in FURTHEST_ZONES)


def _as_value(cleaned: Any, reading: Reading, places: Mapping[str, int]) -> float:
    """What a cell's reader gave, as `Coded` rows hold it."""
    if cleaned is None:
        return np.nan
    if isinstance(cleaned, datetime):
        return (cleaned - EPOCH) / (HOUR if reading.is_time else DAY)
    if isinstance(cleaned, str):
        return float(cleaned in places) if reading.is_tick else places.get(cleaned, UNSEEN)
    return float(cleaned)


def _as_loaded(texts: Sequence[str]) -> list[list[str]]:
    """Each form that a column of categories may have after a loader has guessed its type."""
    texts = ["" if text in PANDAS_MISSING else text for text in texts]
    known = [*filter(None, texts)]
    if all(text.lower() in TRUTHS for text in known):
        pairs = zip(TRUTH_TEXTS["true"], TRUTH_TEXTS["false"], strict=True)
        return [[t and pair[TRUTHS[t.lower()] == "false"] for t in texts] for pair in pairs]
    if all(_RESPELT.fullmatch(text) for text in known):
        return [[text if not text or _AS_SHOWN.fullmatch(text) else UNKNOWN for text in texts]]
    if not all(map(as_loaded_number, known)):
        return [texts]
    are_whole = all(re.fullmatch("[-+]?[0-9]+", text) for text in texts)
    return [[text and str(int(text) if are_whole else float(text)) for text in texts]]
