"""A user's file as a `Dataset`, with an account of what was read."""

import hashlib
import json
import shlex
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from cgbench.data.dataset import Dataset, file_mark
from cgbench.data.limits import check_bytes, room_for_features
from cgbench.data.recipe import Recipe
from cgbench.data.user.columns.applying import EncodedColumn, tell_missing
from cgbench.data.user.columns.features import read_columns
from cgbench.data.user.columns.groups import note_repeating_identifier, read_groups
from cgbench.data.user.columns.labels import labelled_rows, read_labels, spellings
from cgbench.data.user.columns.leaks import note_leaks
from cgbench.data.user.columns.matrix import stack
from cgbench.data.user.columns.remarks import Refusal, Remedy
from cgbench.data.user.columns.roles import Roles, assign_roles, assumption
from cgbench.data.user.formats.detection import read_table
from cgbench.data.user.missing_words import FIRST_MISSING_WORDS, UNKNOWN
from cgbench.data.user.names import UnknownColumn, headings_of
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Declared, RawTable
from cgbench.data.user.unpacking.streams import Opener, of_bytes, of_file, watched
from cgbench.data.user.wording import explained, telling
from cgbench.errors import InputError, Tell, listed
from cgbench.trees.coded import Coded

HASHED_CELLS = 2**18  # at a time

OnProgress = Callable[[str, int, int], None]  # what, and how many bytes of how many


def load_file(
    path: Path, options: ReadOptions, tell: Tell, on_progress: OnProgress | None = None
) -> Dataset:
    """Read a table, and `tell` its shape and every conversion."""
    notes: list[str] = []
    with table_of_file(path, options, notes.append, on_progress) as table:
        dataset = _encode(_name(path), table, of_file(path), options, notes.append)
    del table
    return _announced(dataset, notes, tell)


def load_content(
    name: str,
    content: bytes,
    options: ReadOptions,
    tell: Tell,
    on_progress: OnProgress | None = None,
    declared: Declared | None = None,
) -> Dataset:
    """`declared` is what the content's source says of its columns."""
    notes: list[str] = []
    opener = of_bytes(content)
    with _table(name, opener, len(content), options, notes.append, on_progress) as table:
        table = replace(table, declared=table.declared.joined(declared or Declared()))
        dataset = _encode(name, table, opener, options, notes.append)
    del table
    return _announced(dataset, notes, tell)


@contextmanager
def table_of_file(
    path: Path, options: ReadOptions, tell: Tell, on_progress: OnProgress | None
) -> Iterator[RawTable]:
    """Within this, the file may be read again, and errors name it."""
    try:
        check_bytes(size := path.stat().st_size, str(path))
        reading = _table(_name(path), of_file(path), size, options, tell, on_progress)
        with _unchanged(path), reading as table:
            yield table
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def _name(path: Path) -> str:
    # A name that is not valid Unicode could not be stored in a record.
    return path.name.encode(errors="replace").decode()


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


@contextmanager
def _table(
    name: str,
    opener: Opener,
    size: int,
    options: ReadOptions,
    tell: Tell,
    on_progress: OnProgress | None,
) -> Iterator[RawTable]:
    report = partial(on_progress or (lambda *_: None), f"reading {name}")
    guesses: list[str] = []

    def note(message: str) -> None:
        tell(message)
        if "--encoding" in message or "--skip-rows" in message:
            guesses.append(message)

    try:
        yield read_table(watched(opener, lambda done: report(done, size)), options, note)
    except UnknownColumn as error:
        raise InputError("\n  ".join([f"{name}: {error}", *guesses])) from error
    except InputError as error:
        raise InputError(f"{name}: {explained(error)}") from error
    finally:
        report(size, size)


def _announced(dataset: Dataset, notes: list[str], tell: Tell) -> Dataset:
    pa.default_memory_pool().release_unused()  # The cells take more room than the numbers.
    rows, n_features = len(dataset.labels), dataset.rows.n_features
    classes = dataset.class_names
    assert dataset.recipe
    tell(
        f"{dataset.name}: {rows:,} rows, {n_features:,} features, "
        f"{len(classes)} classes ({listed(classes, 6)}), target {dataset.recipe.target!r}"
    )
    for note in notes:
        tell(f"  {note}")
    return dataset


def _encode(
    name: str, table: RawTable, opener: Opener, options: ReadOptions, tell: Tell
) -> Dataset:
    options = _with_exact_names(options, table)
    roles = assign_roles(table, options, tell)
    if roles.target in (options.group, options.time):
        raise InputError(f"{roles.target!r} is the target. Give --group or --time another column.")
    table, labels, classes, spelt = _read_target(table, roles, options, tell)
    columns = read_columns(table, roles.features, options, telling(tell))
    note_leaks([c for c in columns if c.reading.column not in options.keep], labels, telling(tell))
    _tell_missing_words(columns, options, tell)
    tell_missing(columns, tell)
    groups = read_groups(table, options.group, tell) if options.group else None
    times = _read_times(table, options.time, columns, options, tell) if options.time else None
    if options.drops_identifiers and not (options.group or options.time):
        note_repeating_identifier(table, roles.target, columns, labels, tell)
    with opener() as file, ThreadPoolExecutor(1) as hasher:
        hashing = hasher.submit(file_mark, file)
        rows = stack(columns, len(labels))
        mark = hashing.result()
    feature_names = tuple(name for column in columns for name in column.reading.feature_names)
    recipe = Recipe(
        readings=tuple(column.reading for column in columns),
        target=roles.target,
        labels=spelt,
        columns=tuple(table.names),
        has_header=table.has_header,
        separator=table.separator,
        missing=_further_missing_words(columns, options),
        first_index=table.first_index,
        not_missing=options.not_missing,
        empty_places=_empty_places(table, columns),
    )
    fingerprint = _fingerprint(mark, rows, labels, _as_spelt(columns, table), classes)
    whole = Dataset(name, "user", fingerprint, rows, labels, feature_names, tuple(classes), recipe)
    return replace(whole, row_groups=groups, row_times=times)


def _read_times(
    table: RawTable, name: str, features: list[EncodedColumn], options: ReadOptions, tell: Tell
) -> np.ndarray:
    """The column is read as a feature would be."""
    found = [column for column in features if column.reading.column == name]
    advice = "--time takes a column of dates or numbers."
    try:
        (column,) = found or read_columns(
            table, [name], replace(options, keep=(name,)), telling(tell)
        )
    except Refusal as refusal:
        if refusal.remark.remedy not in (Remedy.KEEP_ANY, Remedy.IGNORE):
            raise
        raise InputError(f"{name!r} is empty or holds text. {advice}") from refusal
    if column.reading.categories is not None or column.reading.is_time:
        kind = "times of day" if column.reading.is_time else "text"
        raise InputError(f"{name!r} holds {kind}. {advice}")
    if len(lines := table.lines[np.isnan(column.values)]):
        raise InputError(
            f"{len(lines):,} row(s) have no {name!r}, the first on line {lines[0]}. --time cannot "
            "tell whether they are earlier or later: fill them in, or remove those rows."
        )
    return column.values


def _empty_places(table: RawTable, columns: list[EncodedColumn]) -> tuple[int, ...]:
    """Only needed where new rows' columns must be told apart by their places."""
    headings = headings_of(table.names)
    if not table.has_header or all(headings[column.reading.column] for column in columns):
        return ()
    return tuple(at for at, name in enumerate(table.names_by_place) if not name)


def _tell_missing_words(columns: list[EncodedColumn], options: ReadOptions, tell: Tell) -> None:
    """In a column of text, `NA` may well be North America."""
    holders: dict[str, list[str]] = {}
    for column in columns:
        for word in sorted(set(column.missing_words) - {"", UNKNOWN, *options.missing}):
            holders.setdefault(word, []).append(column.reading.column)
    for word, names in holders.items():
        advice = f"--not-missing {shlex.quote(word)} keeps it as a category"
        tell(f"{word!r} counts as missing in {listed(names, 5)} ({advice})")


def _further_missing_words(columns: list[EncodedColumn], options: ReadOptions) -> tuple[str, ...]:
    """The user's, and those of the training rows that an older release would take for text."""
    seen = {word for column in columns for word in column.missing_words}
    return (*options.missing, *sorted(seen - {*FIRST_MISSING_WORDS, *options.missing}))


def _fingerprint(
    mark: str, rows: Coded, labels: np.ndarray, names: list[str], classes: list[str]
) -> str:
    """The file's own `mark` counts too: an edited file never shares runs with its former self."""
    digest = hashlib.sha256(mark.encode())
    if rows.blocks and rows.n_features <= room_for_features(len(rows)):
        step = max(1, HASHED_CELLS // rows.n_features)  # Stored runs know it by its one-hot matrix.
        for start in range(0, len(rows), step):
            digest.update(rows.take(slice(start, start + step)).one_hot().data)
    else:
        digest.update(rows.matrix.data)
    for part in (labels.data, json.dumps([names, classes]).encode()):
        digest.update(part)
    return digest.hexdigest()[: -len(mark)] + mark


def _as_spelt(columns: list[EncodedColumn], table: RawTable) -> list[str]:
    """The features' names with numpy's `#`, under which stored runs have them."""
    readings = (column.reading for column in columns)
    spelt = (replace(r, column=table.spelt.get(r.column, r.column)) for r in readings)
    return [name for reading in spelt for name in reading.feature_names]


def _with_exact_names(options: ReadOptions, table: RawTable) -> ReadOptions:
    def exact(wanted: tuple[str, ...], role: str) -> tuple[str, ...]:
        return tuple(table.find(spelling, role) for spelling in wanted)

    group = None if options.group is None else table.find(options.group, "group")
    time = None if options.time is None else table.find(options.time, "time")
    keep = exact(options.keep, "kept")
    return replace(
        options,
        ignore=(*exact(options.ignore, "ignored"), *filter(None, {group, time} - {*keep})),
        categorical=exact(options.categorical, "categorical"),
        keep=keep,
        group=group,
        time=time,
    )


def _read_target(
    table: RawTable, roles: Roles, options: ReadOptions, tell: Tell
) -> tuple[RawTable, np.ndarray, list[str], tuple[str, ...]]:
    """The rows that have a label, their class ranks, the classes, and their spellings."""
    assumed = assumption(table, roles) if roles.is_assumed else None
    cells = table.texts([roles.target])[roles.target]
    if assumed:
        tell(assumed)
    try:
        labelled = table.where(labelled_rows(cells, options, tell))
        if labelled is not table:
            cells = labelled.texts([roles.target])[roles.target]
        labels, classes = read_labels(cells, options, tell)
    except InputError as error:
        if not assumed:
            raise
        raise InputError(f"{error} So far {assumed}.") from error
    return labelled, labels, classes, spellings(cells, labels)
