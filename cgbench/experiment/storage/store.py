"""A results folder: one JSON file for each run, named by its key."""

import lzma
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from cgbench.data.protocols import PAPER
from cgbench.errors import CgbenchError, InputError, Tell
from cgbench.experiment.storage.plausibility import check_plausible
from cgbench.experiment.storage.record import NewerFormat, Record, Settings
from cgbench.files import write_atomically

ARCHIVE = "records.jsonl.xz"  # many records in one file, as `report --format all` writes them


class NoRuns(InputError):
    """The folder holds no readable record."""


def record_path(folder: Path, settings: Settings) -> Path:
    """The words in the name are for people; the key alone identifies the run."""
    dataset, method = (
        re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "data"
        for text in (settings.dataset, settings.method)
    )
    split = f"{'s' if settings.protocol == PAPER else settings.protocol}{settings.split}"
    return folder / f"{dataset}_d{settings.depth}_{split}_{method}_{settings.key}.json"


def check_writable(folder: Path) -> None:
    """Find out before the first fit, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise CgbenchError(
            f"cannot write to {folder}: {error.strerror}. Choose another folder with --results."
        ) from error


def save(folder: Path, record: Record, warn: Tell) -> None:
    """Store a run. A failure never replaces a result, whichever command made that."""
    if record.status == "failed" and find_finished(folder, record.settings, warn):
        return
    try:
        write_atomically(record_path(folder, record.settings), record.to_json().encode())
    except OSError as error:
        raise CgbenchError(
            f"cannot store a run in {folder}: {error.strerror}. The runs stored so far are safe; "
            "make room and repeat the command to do the rest."
        ) from error


def find_finished(folder: Path, settings: Settings, warn: Tell) -> Record | None:
    """The stored run with these settings, unless it failed or is damaged."""
    path = record_path(folder, settings)
    record = _read(path, warn) if path.exists() else None
    if record and record.status != "failed" and record.settings.key == settings.key:
        return record
    return None


def load_all(folder: Path, warn: Tell) -> list[Record]:
    """Every readable record, once."""
    found = read_archive(folder / ARCHIVE, warn) if (folder / ARCHIVE).exists() else []
    for path in sorted(folder.glob("*.json")):
        # A report saved into the folder is not a damaged record.
        if path.name != "report.json" and (record := _read(path, warn)):
            found.append(record)
    if not found:
        raise NoRuns(
            f"no runs in {folder}. Make some with 'cgbench run --dataset magic4 --depth 3', "
            "or name their folder with --results."
        )
    return list({record.settings.key: record for record in found}.values())


def pack(records: Iterable[Record], compressed: bool = True) -> bytes:
    """The content of an `ARCHIVE`, or its plain lines."""
    lines = "".join(record.to_json() for record in records).encode()
    return lzma.compress(lines) if compressed else lines


def _read(path: Path, warn: Tell) -> Record | None:
    try:
        return _parse(path.read_bytes(), path)
    except (OSError, ValueError) as error:
        warn(f"skipped the damaged record {path} ({error}); running it again replaces it.")
        return None


def read_archive(path: Path, warn: Tell) -> list[Record]:
    try:
        content = path.read_bytes()
        lines = (lzma.decompress(content) if path.suffix.lower() == ".xz" else content).splitlines()
    except (OSError, lzma.LZMAError) as error:
        warn(f"skipped the damaged archive {path} ({error}).")
        return []
    records, faults = [], []
    for number, line in enumerate(lines, 1):
        try:
            records.append(_parse(line, path))
        except ValueError as error:
            faults.append(f"line {number}: {error}")
    if faults:
        warn(f"skipped {len(faults):,} record(s) of the damaged archive {path} ({faults[0]}).")
    return records


def _parse(content: bytes, path: Path) -> Record:
    try:
        record = Record.from_json(content)
    except NewerFormat as error:
        raise InputError(f"{path} has {error}. Upgrade cgbench, or move the file.") from error
    check_plausible(record)
    return record
