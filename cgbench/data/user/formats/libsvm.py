"""LIBSVM's format: a label, then `index:value` for each feature that is not zero."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from cgbench.data.limits import check_cells, check_width
from cgbench.data.user.formats.text import Extent, Text, surveyed
from cgbench.data.user.names import distinct_names
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Declared, RawTable, as_cells, usable_numbers
from cgbench.errors import InputError, Tell

_NUMBER = r"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?>[eE][-+]?+\d++|)|(?i:nan|inf(?>inity|)))"
_LABEL = re.compile(_NUMBER)
# Several labels are LIBSVM's too, though we refuse them.
_ROW = re.compile(rf"{_NUMBER}(?>(?:,{_NUMBER})*)(?>\s++qid:\d++|)(?>(?:\s++\d++:{_NUMBER})+)")
_NAME = re.compile(r'"[^"]*+"|\S+')
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-4]):[0-5]\d")
_PLAIN_LABEL = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_INDEX = re.compile(r"\s(\d{1,18}):")


def is_libsvm(head: list[str], options: ReadOptions) -> bool:
    """Whether nearly all rows are a label with pairs, or a label alone, and no table's."""
    if options.separator_character not in (None, " "):
        return False
    rows = _rows(head)
    paired = [row.split() for row in rows if _ROW.fullmatch(row)]
    n_fitting = len(paired) + sum(bool(_LABEL.fullmatch(row)) for row in rows)
    if not paired or n_fitting <= 0.9 * len(rows):
        return False
    if options.recipe and options.recipe.first_index is not None:
        return True
    if len(paired) < n_fitting or len(set(map(len, paired))) > 1:
        return True
    return not (_is_header(rows[0], len(paired[0])) or _are_times(paired, options))


def _is_header(row: str, width: int) -> bool:
    """Above a table whose cells, such as scores of 3:1, happen to look like pairs."""
    names = row.split("\t") if "\t" in row else _NAME.findall(row)
    return len(names) == width and not (_LABEL.fullmatch(names[0]) or _ROW.fullmatch(row))


def _are_times(rows: list[list[str]], options: ReadOptions) -> bool:
    """Unlike the hours in a column, the indexes of full rows are the same all the way down."""
    if not all(_TIME_OF_DAY.fullmatch(cell) for row in rows for cell in row[1:]):
        return False
    hours = {tuple(cell.partition(":")[0] for cell in row[1:]) for row in rows}
    return len(hours) > 1 or options.recipe is not None


def read_libsvm(text: Text, head: list[str], options: ReadOptions, tell: Tell) -> RawTable:
    """The label is `column1`, and the features follow in the order of their indexes."""
    skipped = options.skip_rows or 0
    width = max(_last_index(row) for row in _rows(head))
    check_width(width + 1)
    text = surveyed(text, Extent(width + 1, skipped), options, tell)
    parts, n_rows = [], 0
    for first, passage in text.passages(skipped):
        parts.append(part := _parse(passage, first))
        n_rows, width = n_rows + len(part[1]), max(width, part[0].shape[1] - 1)
        check_width(width + 1)
        check_cells(n_rows, width + 1)
    if options.recipe:  # New rows may end in zeros, and lack index 0.
        width = max(width, len(options.recipe.columns) - 1)
    values = np.zeros((width + 2, n_rows))
    start = 0
    for features, labels in parts:
        rows = slice(start, start := start + len(labels))
        values[0, rows] = labels
        values[1 : features.shape[1] + 1, rows] = features.toarray().T
    counts_from_0 = any((features.indices == 0).any() for features, _ in parts)
    if options.recipe and options.recipe.first_index is not None:
        if counts_from_0 and options.recipe.first_index:
            raise InputError("it has the index 0, but the training file counted from 1.")
        counts_from_0 = not options.recipe.first_index
    used = [values[0], *values[1 if counts_from_0 else 2 :]]
    columns = dict(zip(distinct_names([""] * len(used)), used, strict=True))
    tell(f"LIBSVM format: column1 is the label, and column2 is index {int(not counts_from_0)}")
    spelt = _label_spellings(head)

    def read_cells(names: Sequence[str]) -> dict[str, pa.ChunkedArray]:
        return {n: as_cells(columns[n], spelt if n == "column1" else None) for n in names}

    numbers = usable_numbers(columns, options.missing)
    return RawTable(
        list(columns),
        np.arange(1, n_rows + 1),
        numbers,
        read_cells,
        declared=Declared(targets=("column1",)),
        has_header=False,
        first_index=int(not counts_from_0),
    )


def _label_spellings(head: list[str]) -> dict[float, str]:
    """How the file writes each label, so that `+1` keeps its sign."""
    labels = {row.split(None, 1)[0] for row in _rows(head)}
    return {float(label): label for label in sorted(labels) if _PLAIN_LABEL.fullmatch(label)}


def _rows(lines: Iterable[str]) -> list[str]:
    return [row for line in lines if (row := line.partition("#")[0].strip())]


def _last_index(row: str) -> int:
    return int(found[1]) if (found := _INDEX.match(f" {row.rsplit(None, 1)[-1]}")) else 0


def _parse(passage: str, first: int) -> tuple[Any, np.ndarray]:
    """A sparse matrix with a column for each index from 0, and the labels."""
    from sklearn.datasets import load_svmlight_file

    try:
        return load_svmlight_file(io.BytesIO(passage.encode()), zero_based=True)
    except (ValueError, OverflowError) as error:
        lines = passage.splitlines(keepends=True)
        if len(lines) == 1:
            raise InputError(f"line {first} is not valid LIBSVM ({error}). Mend it.") from error
        # The library does not say where, so halve the passage.
        half = len(lines) // 2
        _parse("".join(lines[:half]), first)
        _parse("".join(lines[half:]), first + half)
        raise InputError(f"not valid LIBSVM ({error}).") from error
