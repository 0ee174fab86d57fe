"""What runs are checked against: a `runs` table in CSV, or records with their trees."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from cgbench.data.protocols import PAPER
from cgbench.errors import InputError, Tell
from cgbench.experiment.storage import store
from cgbench.experiment.storage.places import read_place, reference_named
from cgbench.experiment.storage.record import FORMAT, Record
from cgbench.experiment.storage.run_rows import OF_STAKES, run_row

Row = dict[str, Any]  # a row of the `runs` table, and its `record` if that is at hand

ADVICE = "Make one with 'cgbench check --baseline FILE --update'."
_REQUIRED = {"dataset", "depth", "method", "split", "status", "train_correct", "test_accuracy"}
_FIGURES = (
    *("train_rows", "train_correct", "objective", "objective_bound", "seconds", "time_limit"),
    *("test_rows", "test_accuracy", "balanced_accuracy", "false_negatives"),
    *("test_auc", "test_brier_skill", "leaves", "all_leaves", "any_depth"),
    *OF_STAKES,
)


def holds_records(path: Path) -> bool:
    """Whether a baseline of this name is a file of records, and not a table."""
    return path.name.casefold().endswith((".jsonl", ".xz"))


def load_baseline(place: str, warn: Tell) -> list[Row]:
    """From a file, a folder of runs, or a reference."""
    path = Path(place)
    if reference_named(place) or path.is_dir():
        return rows_of(read_place(place, warn))
    if not holds_records(path):
        return read_baseline(path)
    faults: list[str] = []
    records = store.read_archive(path, faults.append) if path.exists() else []
    if faults or not records:  # A check against a part of it would say too little.
        cause = faults[0].removeprefix("skipped ") if faults else "it is missing or empty."
        raise InputError(f"cannot read the baseline {path}: {cause} {ADVICE}")
    return rows_of(records)


def read_baseline(path: Path) -> list[Row]:
    """From a `runs` table, which has no trees."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if absent := _REQUIRED - set(reader.fieldnames or ()):
                raise InputError(f"the baseline {path} lacks {', '.join(sorted(absent))}. {ADVICE}")
            rows = [_typed(row) for row in reader]
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read the baseline {path} ({error}). {ADVICE}") from error
    if any(row["format"] > FORMAT for row in rows):
        raise InputError(f"the baseline {path} has a newer format. Upgrade cgbench.")
    return rows


def rows_of(records: Iterable[Record]) -> list[Row]:
    """The oldest first."""
    by_age = sorted(records, key=lambda record: record.finished)
    return [run_row(record) | {"record": record} for record in by_age]


def newest(records: Iterable[Record]) -> list[Record]:
    """Without the runs that were repeated after their method had changed."""
    kept = {}
    for record in sorted(records, key=lambda record: record.finished):
        kept[replace(record.settings, method_version="").key] = record
    return sorted(kept.values(), key=lambda record: (str(record.settings), record.settings.key))


def _typed(row: Row) -> Row:
    """As `run_row` gave it. What an older table lacks is None."""
    numbers = {key: int(row[key]) for key in ("depth", "split")}
    for key, default in (("format", 1), ("seed", 0), ("disputed", 0)):
        numbers[key] = int(row.get(key) or default)
    figures = {key: float(row[key]) if row.get(key) else None for key in _FIGURES}
    if any(math.isnan(figure or 0) for figure in figures.values()) or any(
        math.isinf(figures[key] or 0) for key in _FIGURES if not key.startswith("objective")
    ):
        raise ValueError("a score is not a number")
    texts = {key: row.get(key) or None for key in ("fingerprint", "solver", "machine")}
    texts |= {key: _unquoted(row.get(key) or "") for key in ("dataset", "method_version")}
    return {**row, **numbers, **figures, **texts, "protocol": row.get("protocol") or PAPER}


def _unquoted(text: str) -> str:
    """Without the quote that keeps a spreadsheet from running it."""
    return re.sub(r"^'(?=\s*[=+@-])", "", text)
