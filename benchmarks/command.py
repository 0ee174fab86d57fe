"""Whole commands, with their start: `run` and `fit` beside an earlier release, and `--sizes`."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter
from typing import Any

import click

from benchmarks.measure import Bench, show
from benchmarks.side_by_side import RELEASE, ROOT, release_code

COMMAND = "run --dataset magic4 --depth 3"
FIT = "fit --output model.txt --dataset"
SIZED = ("wine", "pima", "vehicle", "german", "segment", "phoneme", "spambase", "magic4")
PAIRS = 3


@dataclass(frozen=True)
class Outcome:
    """`trees` has each run's tests, by its method and split."""

    seconds: float
    cpu_seconds: float
    trees: dict[tuple[str, int], Any]


def whole_command(bench: Bench) -> None:
    codes = release_code(), ROOT
    for code in codes:  # Compile first.
        _timed(code, bench.jobs, f"{COMMAND} --split 0")
    pairs = [[_timed(code, bench.jobs) for code in codes] for _ in range(PAIRS)]
    rows = [
        [
            *(theirs.seconds, ours.seconds, theirs.seconds / ours.seconds),
            *(theirs.cpu_seconds, ours.cpu_seconds, theirs.cpu_seconds / ours.cpu_seconds),
            sum(ours.trees[run] == tree for run, tree in theirs.trees.items()),
        ]
        for theirs, ours in pairs
    ]
    headers = [
        "its seconds",
        "ours",
        "ratio",
        "its CPU seconds",
        "ours",
        "ratio",
        "same trees of 15",
    ]
    show(f"cgbench {COMMAND} --jobs {bench.jobs}, beside release {RELEASE}", headers, rows)
    by_clock, by_cpu = (geometric_mean(row[at] for row in rows) for at in (2, 5))
    click.echo(f"Geometric means: {by_clock:.2f}x by the clock, {by_cpu:.2f}x in CPU time.")


def small_fit(bench: Bench) -> None:
    codes, line = (release_code(), ROOT), f"{FIT} wine"
    # The first pair compiles.
    _, *pairs = [
        [_timed(code, bench.jobs, line).seconds for code in codes] for _ in range(1 + PAIRS)
    ]
    rows = [[theirs, ours, theirs / ours] for theirs, ours in pairs]
    show(f"fit on 178 rows, beside release {RELEASE}", ["its seconds", "ours", "ratio"], rows)
    click.echo(f"Geometric mean: {geometric_mean(row[-1] for row in rows):.2f}x.")


def all_sizes(bench: Bench) -> None:
    _timed(ROOT, bench.jobs, f"{FIT} iris")
    rows: list[list[Any]] = []
    for name in SIZED:
        line = f"{FIT} {name} --depth 4"
        plain, sized = (_timed(ROOT, bench.jobs, line + more) for more in ("", " --sizes"))
        rows.append([name, plain.seconds, sized.seconds, sized.seconds / plain.seconds])
    show("fit at depth 4: seconds", ["data", "with its estimate", "with --sizes", "ratio"], rows)
    click.echo(f"Geometric mean: {geometric_mean(row[-1] for row in rows):.2f}x.")


def _timed(code: Path, jobs: int, line: str = COMMAND) -> Outcome:
    arguments = [sys.executable, "-P", "-m", "cgbench", *line.split(), "--jobs", str(jobs)]
    # Without its bytecode, our code would be compiled anew by every process.
    environment = os.environ | {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory(prefix="cgbench-bench-") as folder:
        start, cpu_start = perf_counter(), _children_seconds()
        done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True)
        seconds, cpu_seconds = perf_counter() - start, _children_seconds() - cpu_start
        if done.returncode:
            raise SystemExit(f"the command failed with the code in {code}:\n{done.stderr.decode()}")
        records = [json.loads(path.read_text()) for path in Path(folder).rglob("*.json")]
    return Outcome(seconds, cpu_seconds, dict(map(_tree_of, records)))


def _tree_of(record: dict[str, Any]) -> tuple[tuple[str, int], Any]:
    settings, tree = record["settings"], record["tree"]
    tests = [tree[part] for part in ("feature", "threshold", "left", "right")]
    return (settings["method"], settings["split"]), (tests, record["scores"])


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system
