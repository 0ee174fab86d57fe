"""The whole of `cgbench run --dataset magic4 --depth 3`, beside an earlier release."""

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
from benchmarks.side_by_side import ROOT, release_code

RELEASE = "7598bd5"
COMMAND = "run --dataset magic4 --depth 3"
PAIRS = 3


@dataclass(frozen=True)
class Outcome:
    """`trees` has each run's tests, by its method and split."""

    seconds: float
    cpu_seconds: float
    trees: dict[tuple[str, int], Any]


def whole_command(bench: Bench) -> None:
    codes = release_code(RELEASE), ROOT
    for code in codes:  # Compile first.
        _timed(code, bench.jobs, "--split", "0")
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


def _timed(code: Path, jobs: int, *more: str) -> Outcome:
    arguments = [sys.executable, "-P", "-m", "cgbench", *COMMAND.split(), "--jobs", str(jobs)]
    # Without its bytecode, our code would be compiled anew by every process.
    environment = os.environ | {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory(prefix="cgbench-bench-") as folder:
        start, cpu_start = perf_counter(), _children_seconds()
        done = subprocess.run([*arguments, *more], cwd=folder, env=environment, capture_output=True)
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
