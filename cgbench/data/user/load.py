"""A user's file as a `Dataset`, with an account of what was read."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from cgbench.data.dataset import Dataset, file_mark
from cgbench.data.limits import MAX_FEATURES, check_cells, read_file
from cgbench.data.user.columns import Column, Tell, read_columns
from cgbench.data.user.formats import read_grid
from cgbench.data.user.header import find_column, find_table
from cgbench.data.user.labels import labelled_cells, read_labels
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError


def load_file(path: Path, options: ReadOptions, tell: Tell) -> Dataset:
    try:
        content = read_file(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    # A name that is not valid Unicode could not be stored in a record.
    return load_content(path.name.encode(errors="replace").decode(), content, options, tell)


def load_content(name: str, content: bytes, options: ReadOptions, tell: Tell) -> Dataset:
    """Read a table, and `tell` its shape and every conversion."""
    notes: list[str] = []
    try:
        dataset, target = _read(name, content, options, notes.append)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    pa.default_memory_pool().release_unused()  # The cells take more room than the numbers.
    rows, n_features = dataset.features.shape
    classes = dataset.class_names
    listed = ", ".join(map(repr, classes[:6])) + ", ..." * (len(classes) > 6)
    tell(
        f"{name}: {rows:,} rows, {n_features:,} features, "
        f"{len(classes)} classes ({listed}), target {target!r}"
    )
    for note in notes:
        tell(f"  {note}")
    return dataset


def _read(name: str, content: bytes, options: ReadOptions, tell: Tell) -> tuple[Dataset, str]:
    grid = read_grid(content, options, tell)
    table = find_table(grid, options, tell)
    names = list(table.columns)
    ignored = [find_column(wanted, names, "ignored") for wanted in options.ignore]
    kept = [column for column in names if column not in ignored]
    if len(kept) < 2:
        raise InputError("a table needs a target and at least one feature column.")
    target = find_column(options.target, names, "target") if options.target else kept[-1]
    categorical = tuple(find_column(wanted, names, "categorical") for wanted in options.categorical)
    options = replace(options, categorical=categorical)
    if ignored:
        tell(f"left out {', '.join(map(repr, ignored))}")

    labelled = labelled_cells(table[target], options, tell)
    labels, classes = read_labels(labelled, options, tell)
    table = table[[column for column in kept if column != target]]
    if len(labelled) < len(table):
        table = table.loc[labelled.index]
    nominal = [column for column in grid.nominal if column in table]
    options = replace(options, categorical=(*categorical, *nominal))
    columns = read_columns(table, options, grid.separator, tell)
    if gaps := {c.name: n for c in columns if (n := int(np.isnan(c.values).sum()))}:
        where = ", ".join(f"{count:,} in {column!r}" for column, count in gaps.items())
        tell(f"{sum(gaps.values()):,} missing value(s), filled from the training rows: {where}")
    features, feature_names, one_hot = _stack(columns, len(labels))

    # The file's own bytes count too: an edited file never shares runs with its former self.
    mark = file_mark(content)
    digest = hashlib.sha256(mark.encode())
    for part in (features.data, labels.data, json.dumps([feature_names, classes]).encode()):
        digest.update(part)
    fingerprint = digest.hexdigest()[: -len(mark)] + mark
    dataset = Dataset(
        name, "user", fingerprint, features, labels, feature_names, tuple(classes), one_hot
    )
    return dataset, target


def _stack(
    columns: list[Column], n_rows: int
) -> tuple[np.ndarray, tuple[str, ...], tuple[range, ...]]:
    """The feature matrix, its column names, and its one-hot blocks."""
    if not columns:
        raise InputError("no feature column has a value.")
    widths = [len(column.categories or [None]) for column in columns]
    if sum(widths) > MAX_FEATURES:
        widest = columns[int(np.argmax(widths))].name
        raise InputError(
            f"one-hot encoding gives {sum(widths):,} features, over the limit of {MAX_FEATURES:,}. "
            f"Column {widest!r} has {max(widths):,} values; leave it out with --ignore {widest!r}."
        )
    check_cells(n_rows, sum(widths))
    features = np.empty((n_rows, sum(widths)))
    names: list[str] = []
    one_hot = []
    for column, width in zip(columns, widths, strict=True):
        block = features[:, len(names) : len(names) + width]
        if column.categories is None:
            block[:, 0] = column.values + 0.0
            names.append(column.name)
        else:
            block[:] = column.values[:, None] == np.arange(width)
            block[np.isnan(column.values)] = np.nan
            one_hot.append(range(len(names), len(names) + width))
            names += [f"{column.name}={category}" for category in column.categories]
    return features, tuple(names), tuple(one_hot)
