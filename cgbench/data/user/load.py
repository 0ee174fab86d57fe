"""A user's file as a `Dataset`, with an account of what was read."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from cgbench.data.dataset import Dataset, file_mark
from cgbench.data.limits import check_bytes
from cgbench.data.user.columns import Column, read_columns
from cgbench.data.user.formats import read_table
from cgbench.data.user.labels import labelled_rows, read_labels
from cgbench.data.user.matrix import stack
from cgbench.data.user.names import find_column
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.roles import Roles, assign_roles, assumption
from cgbench.data.user.streams import Opener, of_bytes, of_file, watched
from cgbench.data.user.table import Declared, Table
from cgbench.errors import InputError, Tell, listed

MOST_LISTED = 20

OnProgress = Callable[[str, int, int], None]  # what, and how many bytes of how many


def load_file(
    path: Path, options: ReadOptions, tell: Tell, on_progress: OnProgress | None = None
) -> Dataset:
    # A name that is not valid Unicode could not be stored in a record.
    name = path.name.encode(errors="replace").decode()
    try:
        check_bytes(size := path.stat().st_size, str(path))
        with _unchanged(path):
            return _load(name, of_file(path), size, options, tell, on_progress, Declared())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def load_content(
    name: str,
    content: bytes,
    options: ReadOptions,
    tell: Tell,
    on_progress: OnProgress | None = None,
    declared: Declared | None = None,
) -> Dataset:
    """`declared` is what the content's source says of its columns."""
    opener = of_bytes(content)
    return _load(name, opener, len(content), options, tell, on_progress, declared or Declared())


@contextmanager
def _unchanged(path: Path) -> Iterator[None]:
    """A change between two readings outweighs their result, or the error that it caused."""
    before = path.stat()
    try:
        yield
    finally:
        after = path.stat()
        if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
            raise InputError(f"{path} changed while it was read. Try again once it is complete.")


def _load(
    name: str,
    opener: Opener,
    size: int,
    options: ReadOptions,
    tell: Tell,
    on_progress: OnProgress | None,
    declared: Declared,
) -> Dataset:
    """Read a table, and `tell` its shape and every conversion."""
    notes: list[str] = []
    report = partial(on_progress or (lambda *_: None), f"reading {name}")
    try:
        table = read_table(watched(opener, lambda done: report(done, size)), options, notes.append)
        table = replace(table, declared=table.declared.joined(declared))
        dataset, target = _encode(name, table, opener, options, notes.append)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    finally:
        report(size, size)
    del table
    pa.default_memory_pool().release_unused()  # The cells take more room than the numbers.
    rows, n_features = dataset.features.shape
    classes = dataset.class_names
    tell(
        f"{name}: {rows:,} rows, {n_features:,} features, "
        f"{len(classes)} classes ({listed(classes, 6)}), target {target!r}"
    )
    for note in notes:
        tell(f"  {note}")
    return dataset


def _encode(
    name: str, table: Table, opener: Opener, options: ReadOptions, tell: Tell
) -> tuple[Dataset, str]:
    options = _with_exact_names(options, table.names)
    roles = assign_roles(table, options, tell)
    table, labels, classes = _read_target(table, roles, options, tell)
    columns = read_columns(table, roles.features, options, tell)
    _tell_gaps(columns, tell)
    features, one_hot = stack(columns, len(labels))
    feature_names = tuple(name for column in columns for name in column.reading.feature_names)

    fingerprint = _fingerprint(opener, features, labels, _as_spelt(columns, table), classes)
    dataset = Dataset(
        name, "user", fingerprint, features, labels, feature_names, tuple(classes), one_hot
    )
    return dataset, roles.target


def _fingerprint(
    opener: Opener, features: np.ndarray, labels: np.ndarray, names: list[str], classes: list[str]
) -> str:
    """The file's own bytes count too: an edited file never shares runs with its former self."""
    with opener() as file:
        mark = file_mark(file)
    digest = hashlib.sha256(mark.encode())
    for part in (features.data, labels.data, json.dumps([names, classes]).encode()):
        digest.update(part)
    return digest.hexdigest()[: -len(mark)] + mark


def _as_spelt(columns: list[Column], table: Table) -> list[str]:
    """The features' names with numpy's `#`, under which stored runs have them."""
    readings = (column.reading for column in columns)
    spelt = (replace(r, column=table.spelt.get(r.column, r.column)) for r in readings)
    return [name for reading in spelt for name in reading.feature_names]


def _with_exact_names(options: ReadOptions, names: list[str]) -> ReadOptions:
    def exact(wanted: tuple[str, ...], role: str) -> tuple[str, ...]:
        return tuple(find_column(spelling, names, role) for spelling in wanted)

    return replace(
        options,
        ignore=exact(options.ignore, "ignored"),
        categorical=exact(options.categorical, "categorical"),
        keep=exact(options.keep, "kept"),
    )


def _read_target(
    table: Table, roles: Roles, options: ReadOptions, tell: Tell
) -> tuple[Table, np.ndarray, list[str]]:
    """The rows that have a label, their class ranks, and the classes."""
    assumed = assumption(table, roles) if roles.is_assumed else None
    cells = table.texts([roles.target])[roles.target]
    if assumed:
        tell(assumed)
    labelled = table.where(labelled_rows(cells, options, tell))
    if labelled is not table:
        cells = labelled.texts([roles.target])[roles.target]
    try:
        return labelled, *read_labels(cells, options, tell)
    except InputError as error:
        if not assumed:
            raise
        raise InputError(f"{error} So far {assumed}.") from error


def _tell_gaps(columns: list[Column], tell: Tell) -> None:
    counts = ((c.reading.column, np.count_nonzero(np.isnan(c.values))) for c in columns)
    if gaps := {name: count for name, count in counts if count}:
        where = [f"{count:,} in {name!r}" for name, count in gaps.items()]
        shown = ", ".join(where[:MOST_LISTED]) + ", ..." * (len(where) > MOST_LISTED)
        tell(f"{sum(gaps.values()):,} missing value(s), filled from the training rows: {shown}")
