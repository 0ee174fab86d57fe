"""What a `--dataset` stands for, and loading or fetching it."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from cgbench.data import binned, catalogue
from cgbench.data.catalogue import Entry
from cgbench.data.dataset import Dataset
from cgbench.data.protocols import SUITE_PREFIX, TASK_PREFIX, brings_own_splits
from cgbench.data.sources import BUNDLED, CACHE, Sources, Unavailable
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, unknown
from cgbench.files import typed_path

NUMBER = r"[1-9][0-9]{0,8}"
UNVERIFIED = "its encoding is a guess, so its figures may not compare with the paper's"


@dataclass(frozen=True)
class OpenmlTask:
    number: int

    def __str__(self) -> str:
        return f"{TASK_PREFIX}{self.number}"


@dataclass(frozen=True)
class OpenmlSuite:
    """`key` is its number or its alias."""

    key: str

    def __str__(self) -> str:
        return f"{SUITE_PREFIX}{self.key}"


@dataclass(frozen=True)
class Binned:
    """A set of the group `wide`, with binary features in place of its own."""

    entry: Entry

    def __str__(self) -> str:
        return self.entry.name + binned.SUFFIX


# An int is an OpenML data set's number.
Choice = Entry | Binned | Path | int | OpenmlTask | OpenmlSuite


def stored_name(choice: Choice) -> str:
    """The name under which its runs are stored."""
    if isinstance(choice, Entry | Path):
        return choice.name
    return f"openml:{choice}" if isinstance(choice, int) else str(choice)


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
    entry = catalogue.find_entry(name)
    return None if entry and not entry.is_papers and Path(name).is_file() else entry


def members(choice: Choice, sources: Sources) -> list[Choice]:
    """A suite's tasks, or else the choice itself."""
    if isinstance(choice, OpenmlSuite):
        return [*map(OpenmlTask, sources.load_openml_suite(choice.key))]
    return [choice]


def load(
    choice: Choice, sources: Sources, options: ReadOptions, with_folds: bool = False
) -> Dataset:
    """Raises `Unavailable` if no source has it, and `InputError` for an unusable table or task.

    A task takes no reading options. Only `with_folds` does it keep its own splits.
    """
    if isinstance(choice, Entry):
        dataset, source = sources.load(choice)
        if source not in (BUNDLED, CACHE):
            sources.tell(f"{choice.name}: from {source}")
        if not choice.is_verified:
            sources.tell(f"{choice.name} is unverified: {UNVERIFIED}.")
        return dataset
    if isinstance(choice, Binned):
        dataset = load(choice.entry, sources, options)
        mark = hashlib.sha256((dataset.fingerprint + binned.SUFFIX).encode()).hexdigest()
        return replace(dataset, name=str(choice), fingerprint=mark, is_binned=True)
    if isinstance(choice, OpenmlSuite):
        raise InputError(f"{choice} is a group. Name one of its tasks, as in {TASK_PREFIX}31.")
    if isinstance(choice, Path):
        from cgbench.data.user.load import load_file

        return load_file(choice, options, sources.tell, sources.downloader.on_progress)
    from cgbench.data.openml_tasks import load_task, read_openml

    if isinstance(choice, OpenmlTask):
        return load_task(str(choice), choice.number, sources, with_folds)
    return read_openml(f"openml:{choice}", *sources.load_openml(choice), sources, options)


def fetch(choice: Choice, sources: Sources) -> None:
    """Put it into the cache, and say so. Raises `Unavailable` if no source has it."""
    if isinstance(choice, Entry):
        _, source = sources.load(choice)
        check = "fingerprint met" if choice.is_verified else "unverified"
        sources.tell(f"{choice.name}: ready from {source}, {check}")
        sources.tell(f"  {choice.attribution}")
    elif isinstance(choice, Binned):
        fetch(choice.entry, sources)
    elif isinstance(choice, int):
        sources.load_openml(choice)
        sources.tell(f"openml:{choice}: ready")
    elif isinstance(choice, OpenmlTask):
        sources.tell(_fetch_task(choice, sources))
    else:
        raise InputError(f"{choice} is a file; there is nothing to fetch.")


def _fetch_task(choice: OpenmlTask, sources: Sources) -> str:
    """Its splits are checked against its rows now, while they can still be downloaded again."""
    from cgbench.data.openml_tasks import UnusableSplits

    task, _ = sources.load_openml_task(choice.number)
    if "other_kind" in task:
        return f"{choice}: skipped, since it is no classification task"
    sources.load_openml(task["data_id"], task["data"])
    try:
        load(choice, replace(sources, tell=lambda note: None), ReadOptions(), with_folds=True)
    except UnusableSplits as error:
        raise Unavailable(str(error)) from error
    except InputError as error:
        return f"warning: fetched, but it cannot run. {error}"
    return f"{choice}: ready"


def check_reading_applies(options: ReadOptions, datasets: Iterable[Dataset]) -> None:
    are_fixed = (data.group != "user" or brings_own_splits(data.name) for data in datasets)
    if options != ReadOptions() and all(are_fixed):
        raise InputError("--target and the other reading options are for your own files only.")


def _expand(name: str) -> list[Choice]:
    if name.casefold() in catalogue.FURTHER_GROUPS and Path(name).is_file():
        return [Path(name)]
    if name.casefold() in catalogue.GROUPS:
        return [*catalogue.group_entries(name.casefold())]
    if entry := named_entry(name):
        return [entry]
    if name.casefold().startswith("openml:") or brings_own_splits(name):
        return [_of_openml(name)]
    path = typed_path(name)
    if path.is_file():
        return [path]
    if name.casefold().endswith(binned.SUFFIX):
        entry = catalogue.find_entry(name[: -len(binned.SUFFIX)])
        if entry is None or entry.size != catalogue.WIDE:
            raise InputError(f"only the sets of wide have a form {binned.SUFFIX}, not {name}.")
        return [Binned(entry)]
    if name and path.is_dir():
        raise InputError(f"{name} is a folder. Give a data file.")
    if path.suffix or "/" in name:
        raise InputError(f"no such file: {name}. Check the path.")
    advice = "See 'cgbench datasets', or give a file, openml:<id> or openml-task:<id>."
    raise unknown("data set", name, [*catalogue.every_entry(), *catalogue.GROUPS], advice)


def _of_openml(name: str) -> Choice:
    key = name.partition(":")[2]
    if name.casefold().startswith(SUITE_PREFIX):
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", key):
            raise InputError(f"{name!r} needs a suite's number or alias, as in {SUITE_PREFIX}99.")
        return OpenmlSuite(key)
    is_task = name.casefold().startswith(TASK_PREFIX)
    if not re.fullmatch(NUMBER, key):
        whose, example = ("task", f"{TASK_PREFIX}31") if is_task else ("data set", "openml:61")
        raise InputError(f"{name!r} needs a {whose}'s number, as in {example}.")
    return OpenmlTask(int(key)) if is_task else int(key)
