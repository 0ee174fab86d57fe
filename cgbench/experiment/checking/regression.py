"""Compare stored runs with a baseline: the `runs` table of an earlier experiment, as CSV."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cgbench.data.protocols import PAPER
from cgbench.errors import InputError
from cgbench.experiment.storage.record import FORMAT, Record
from cgbench.experiment.storage.run_rows import run_row

UNPROVED_TOLERANCE = 0.1  # points of training accuracy, for rounding that differs between machines
LEAST_TEST_ROWS = 2
TOLERANCES = (
    "Training counts must be equal for proved runs, and within "
    f"{UNPROVED_TOLERANCE} points for others. Test accuracy may move by one standard error of the "
    f"baseline's, or by {LEAST_TEST_ROWS} rows if that is more."
)
_REQUIRED = {"dataset", "depth", "method", "split", "status", "train_correct", "test_accuracy"}

Row = dict[str, Any]


@dataclass(frozen=True)
class Change:
    run: str
    what: str
    baseline: str
    now: str


@dataclass(frozen=True)
class Outcome:
    """`uncompared` counts the runs that have no counterpart, or whose counterpart was cut short."""

    compared: int
    uncompared: int
    changes: list[Change]
    version_notes: list[str]


def read_baseline(path: Path) -> list[Row]:
    advice = "Make one with 'cgbench report --table runs --format csv'."
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if absent := _REQUIRED - set(reader.fieldnames or ()):
                raise InputError(f"the baseline {path} lacks {', '.join(sorted(absent))}. {advice}")
            rows = [_typed(row) for row in reader]
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"cannot read the baseline {path} ({error}). {advice}") from error
    if any(row["format"] > FORMAT for row in rows):
        raise InputError(f"the baseline {path} has a newer format. Upgrade cgbench.")
    return rows


def baseline_of(records: Sequence[Record]) -> list[Row]:
    """What `read_baseline` would give for the `runs` table of these records."""
    return [
        _typed({name: "" if value is None else str(value) for name, value in run_row(r).items()})
        for r in records
    ]


def compare(records: Sequence[Record], baseline: Sequence[Row]) -> Outcome:
    """A run meets the baseline's run of the same rows, depth, method, parameters and seed."""
    by_instance = defaultdict(list)
    for row in baseline:
        by_instance[row["depth"], row["split"], row["method"]].append(row)
    changes: list[Change] = []
    version_notes: dict[str, None] = {}
    compared = uncompared = 0
    for record in records:
        now, run = run_row(record), str(record.settings)
        same = [r for r in by_instance[now["depth"], now["split"], now["method"]] if _match(r, now)]
        if record.status == "failed":
            changes.append(Change(run, "failed", "", record.error or ""))
        elif not same:
            uncompared += 1
        else:
            compared += 1
            then = min(same, key=lambda row: row.get("solver") != (now["solver"] or ""))
            changes += [Change(run, *moved) for moved in _differences(then, now)]
            version_notes |= dict.fromkeys(_version_differences(then, now))
    return Outcome(compared, uncompared, changes, list(version_notes))


def _typed(row: Row) -> Row:
    numbers = {key: int(row[key]) for key in ("depth", "split")}
    for key, default in (("format", 1), ("seed", 0)):
        numbers[key] = int(row.get(key) or default)
    scores = {
        key: float(row[key]) if row.get(key) else None
        for key in ("train_correct", "test_accuracy", "objective")
    }
    if not all(math.isfinite(score or 0) for score in scores.values()):
        raise ValueError("a score is not a number")
    return {**row, **numbers, **scores}


def _match(then: Row, now: Row) -> bool:
    """A new default or a new version of a method must not slip past, so neither ends a match."""
    data = "fingerprint" if then.get("fingerprint") else "dataset"
    return (
        then["status"] in ("optimal", "done")
        and None not in (then["train_correct"], then["test_accuracy"])
        and then.get("disputed") != "1"
        and (then[data], then["seed"]) == (now[data], now["seed"])
        and (then.get("protocol") or PAPER) == now["protocol"]
        and any(then.get(key, "{}") == now[key] for key in ("parameters", "non_default"))
    )


def _differences(then: Row, now: Row) -> Iterator[tuple[str, str, str]]:
    if now["status"] not in (then["status"], "optimal"):
        yield "status", then["status"], now["status"]
    if now["train_rows"] is None:
        return
    # Under weights, equally good trees can differ in their count of rows.
    is_weighted = then["objective"] is not None and now["objective"] != now["train_correct"]
    score = "objective" if is_weighted else "train_correct"
    allowed = 1e-6 if then["status"] == "optimal" else UNPROVED_TOLERANCE / 100 * now["train_rows"]
    if abs(now[score] - then[score]) > allowed:
        yield score, f"{then[score]:.10g}", f"{now[score]:.10g}"
    share, rows = min(max(then["test_accuracy"] / 100, 0), 1), now["test_rows"]
    allowed = 100 * max(math.sqrt(share * (1 - share) / rows), LEAST_TEST_ROWS / rows)
    if abs(now["test_accuracy"] - then["test_accuracy"]) > allowed + 1e-4:
        baseline = f"{then['test_accuracy']:.2f} +- {allowed:.2f}"
        yield "test_accuracy", baseline, f"{now['test_accuracy']:.2f}"


def _version_differences(then: Row, now: Row) -> Iterator[str]:
    before, after = (
        dict(pair.partition("=")[::2] for pair in row.get("versions", "").split())
        for row in (then, now)
    )
    for name in before:
        if after.get(name, before[name]) != before[name]:
            yield f"{name} is {after[name]}, the baseline's was {before[name]}"
