"""What a `--dataset` stands for, and loading it."""

import re
from collections.abc import Iterable
from pathlib import Path

from cgbench.data.catalogue import (
    FURTHER_GROUPS,
    GROUPS,
    Entry,
    every_entry,
    find_entry,
    group_entries,
)
from cgbench.data.dataset import Dataset
from cgbench.data.sources import BUNDLED, CACHE, Sources
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, unknown
from cgbench.files import typed_path

Choice = Entry | Path | int  # a catalogue's set, a file, or an OpenML id

UNVERIFIED = "its encoding is a guess, so its figures may not compare with the paper's"


def choose(names: Iterable[str]) -> list[Choice]:
    """Each data set once.

    A name of the paper's wins over a file of that name; `./name` is the file. A file wins over
    `wide`, `mixed` and their sets, whose names are common words.
    """
    chosen: list[Choice] = []
    for name in names:
        chosen += [choice for choice in _expand(name) if choice not in chosen]
    return chosen


def named_entry(name: str) -> Entry | None:
    """The entry that `name` stands for as a `--dataset`, unless a file of that name wins."""
    entry = find_entry(name)
    return None if entry and not entry.is_papers and Path(name).is_file() else entry


def load(choice: Choice, sources: Sources, options: ReadOptions) -> Dataset:
    """Raises `Unavailable` if no source has it, and `InputError` for a user's unusable table."""
    if isinstance(choice, Entry):
        dataset, source = sources.load(choice)
        if source not in (BUNDLED, CACHE):
            sources.tell(f"{choice.name}: from {source}")
        if not choice.is_verified:
            sources.tell(f"{choice.name} is unverified: {UNVERIFIED}.")
        return dataset
    if isinstance(choice, int):
        return _load_openml(choice, sources, options)
    from cgbench.data.user.load import load_file

    return load_file(choice, options, sources.tell, sources.downloader.on_progress)


def check_reading_applies(options: ReadOptions, datasets: Iterable[Dataset]) -> None:
    if options != ReadOptions() and all(dataset.group != "user" for dataset in datasets):
        raise InputError("--target and the other reading options are for your own files only.")


def _load_openml(data_id: int, sources: Sources, options: ReadOptions) -> Dataset:
    from cgbench.data.user.formats.parquet import PARQUET, declared_by_types
    from cgbench.data.user.load import load_content
    from cgbench.data.user.table import Declared

    description, content = sources.load_openml(data_id)
    declared = Declared(tuple(filter(None, [description.target])), tuple(description.ignore))
    if content.startswith(PARQUET):
        declared = declared.joined(declared_by_types(content))
    name, on_progress = f"openml:{data_id}", sources.downloader.on_progress
    return load_content(name, content, options, sources.tell, on_progress, declared)


def _expand(name: str) -> list[Choice]:
    if name.casefold() in FURTHER_GROUPS and Path(name).is_file():
        return [Path(name)]
    if name.casefold() in GROUPS:
        return [*group_entries(name.casefold())]
    if entry := named_entry(name):
        return [entry]
    if name.casefold().startswith("openml:"):
        if not re.fullmatch(r"[1-9][0-9]{0,8}", name[7:]):
            raise InputError(f"{name!r} needs a data set's number, as in openml:61.")
        return [int(name[7:])]
    path = typed_path(name)
    if path.is_file():
        return [path]
    if name and path.is_dir():
        raise InputError(f"{name} is a folder. Give a data file.")
    if path.suffix or "/" in name:
        raise InputError(f"no such file: {name}. Check the path.")
    advice = "See 'cgbench datasets', or give a file or openml:<id>."
    raise unknown("data set", name, [*every_entry(), *GROUPS], advice)
