"""What `--results` can name: a folder of runs, or a reference that comes with cgbench.

Imports nothing heavy, since the command line checks these names.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from cgbench.errors import CgbenchError, InputError, Tell, unknown
from cgbench.files import shipped, typed_path
from cgbench.wording import counted

if TYPE_CHECKING:
    from cgbench.experiment.storage.record import Record

Place = str | os.PathLike[str]

DEFAULT_FOLDER = "results/runs"
PREFIX = "reference:"
REFERENCES = {
    "reference:paper": "results/reference",
    "reference:wide": "results/reference/compare",
    "reference:mixed": "results/reference/mixed",
    "reference:misses": "results/reference/misses",
    "reference:solvers": "results/reference/solvers",
}


@dataclass(frozen=True)
class Gathered:
    """Each run once. `references` has, by a run's key, the reference that it was taken from."""

    records: list[Record]
    references: dict[str, str]


def reference_named(place: Place) -> str | None:
    """None for a folder. One that exists stays a folder, whatever its name."""
    name = os.fspath(place)
    if not name.casefold().startswith(PREFIX) or Path(name).is_dir():
        return None
    if name.casefold() not in REFERENCES:
        raise unknown("reference", name, REFERENCES)
    return name.casefold()


@cache
def shipped_runs(group: str) -> list[Record]:
    """Those of the references that have runs on a group of data sets."""
    names = {"small": ["paper"], "large": ["paper"], "wide": ["wide", "solvers"], "mixed": [group]}
    records = []
    for name in names.get(group, ()):
        with suppress(CgbenchError):  # Whoever names it hears that it is missing.
            records += read_place(PREFIX + name, lambda warning: None)
    return records


def folder_to_fill(place: Place) -> Path:
    """The folder in which new runs are to be stored."""
    if reference := reference_named(place):
        raise InputError(
            f"{reference} can only be read. Store your runs in a folder, and compare them with "
            f"'cgbench report --results FOLDER --results {reference}'."
        )
    return _folder(place)


def read_place(place: Place, warn: Tell) -> list[Record]:
    """Every readable record of one place."""
    from cgbench.experiment.storage import store

    if (reference := reference_named(place)) is None:
        return store.load_all(_folder(place), warn)
    archive = shipped(REFERENCES[reference]) / store.ARCHIVE
    if not (archive.exists() and (records := store.read_archive(archive, warn))):
        raise CgbenchError(f"the runs of {reference} are not in {archive}. Install cgbench again.")
    return records


def gather(places: Iterable[Place], warn: Tell) -> Gathered:
    """The runs of all these places. A run that several of them hold counts once."""
    copies: dict[str, list[tuple[Record, str | None]]] = defaultdict(list)
    for place in dict.fromkeys(places):
        reference = reference_named(place)
        for record in read_place(place, warn):
            copies[record.settings.key].append((record, reference))
    differing = [
        held[0][0].settings
        for held in copies.values()
        if any(a.scores and b.scores and a.scores != b.scores for a, _ in held for b, _ in held)
    ]
    if differing:
        warn(
            f"the copies of {counted(len(differing), 'run')} differ in their scores, as for "
            f"{differing[0]}. Each run counts once: yours before a reference's, then the newest."
        )
    kept = {key: max(held, key=lambda copy: _worth(*copy)) for key, held in copies.items()}
    references = {key: reference for key, (_, reference) in kept.items() if reference}
    return Gathered([record for record, _ in kept.values()], references)


def _worth(record: Record, reference: str | None) -> tuple[bool, bool, bool, str]:
    """A copy with more measures wins, so that a failure or an old record hides no result."""
    is_scored = record.scores is not None
    return is_scored, not record.predates_probabilities, reference is None, record.finished


def _folder(place: Place) -> Path:
    folder = Path(place) if Path(place).exists() else typed_path(os.fspath(place))
    if folder.is_file():
        raise InputError(f"{folder} is a file, but runs are kept in a folder. Name the folder.")
    return folder
