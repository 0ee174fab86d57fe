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
from cgbench.data.user.table import Declared, Table, as_cells, usable_numbers
from cgbench.errors import InputError, Tell

_ROW = re.compile(r"[-+]?[\d.][\d.,eE+-]*(\s+qid:\d+)?(\s+\d+:[^\s:,;]+)*")
_PLAIN_LABEL = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_INDEX = re.compile(r"\s(\d{1,18}):")


def is_libsvm(head: list[str]) -> bool:
    rows = _rows(head)
    n_rows_with_pairs = sum(":" in row for row in rows)
    return n_rows_with_pairs > 0 and sum(map(_is_row, rows)) > 0.9 * len(rows)


def read_libsvm(text: Text, head: list[str], options: ReadOptions, tell: Tell) -> Table:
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
    return Table(
        list(columns),
        np.arange(1, n_rows + 1),
        numbers,
        read_cells,
        declared=Declared(targets=("column1",)),
        has_header=False,
        first_index=int(not counts_from_0),
    )


def _label_spellings(head: list[str]) -> dict[float, str]:
    """As in `+1`."""
    labels = {row.split(None, 1)[0] for row in _rows(head)}
    return {float(label): label for label in sorted(labels) if _PLAIN_LABEL.fullmatch(label)}


def _rows(lines: Iterable[str]) -> list[str]:
    return [row for line in lines if (row := line.partition("#")[0].strip())]


def _is_row(row: str) -> bool:
    return bool(_ROW.fullmatch(row))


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
