"""Five kinds of proof, and the first compilation, in turn with an earlier release's."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean, median
from time import perf_counter
from typing import Any

import click
import numpy as np

from benchmarks.measure import Answer, Bench, show
from benchmarks.search_sparse import BUDGET_DEPTH, BUDGETS, PENALISED_BINARY, PENALTIES
from benchmarks.search_tables import BINARY, REAL, SYNTHETIC, WIDE, synthetic
from benchmarks.side_by_side import OURS, ROOT, release_code, stored
from cgbench.experiment.running.starter import ONE_THREAD

RELEASE = "5237ea2"
EFFORT = 12  # A problem counts only if both prove it with this.
PAIRS, LONG_SECONDS = 3, 1  # Slower fits are timed once.


def _problems() -> Iterator[tuple[str, str, dict[str, Any]]]:
    for name in BINARY:
        yield from (("binary", name, {"max_depth": depth}) for depth in (4, 5))
        for leaves in BUDGETS:
            yield "budget", name, {"max_depth": BUDGET_DEPTH, "max_leaves": leaves}
    yield from (("real", name, {"max_depth": 3}) for name in REAL)
    yield from (("wide", synthetic(WIDE, seed), {"max_depth": 4}) for seed in range(SYNTHETIC))
    for name in PENALISED_BINARY:
        n_rows = len(np.load(f"{stored(name)}-y.npy"))
        for share in PENALTIES:
            yield "penalty", name, {"max_depth": None, "leaf_penalty": share * n_rows}


def _worker(code: Path) -> subprocess.Popen[str]:
    command = [sys.executable, "-P", str(ROOT / "benchmarks/search_job.py")]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(code)}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True)


def _ask(worker: subprocess.Popen[str], name: str, terms: dict[str, Any]) -> Answer:
    assert worker.stdin and worker.stdout
    terms = terms | {"effort": EFFORT, "random_state": 0}
    request = {"classifier": OURS, "terms": terms, "table": stored(name), "scored_on": stored(name)}
    print(json.dumps(request), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def against_release(bench: Bench) -> None:
    seconds: dict[str, list[list[float]]] = {}
    with ExitStack() as stack:
        workers = [stack.enter_context(_worker(code)) for code in (release_code(RELEASE), ROOT)]
        for section, name, terms in _problems():
            pairs = [first := [_ask(worker, name, terms) for worker in workers]]
            if any(each["status"] != "optimal" for each in first):
                click.echo(f"Left out: {name} with {terms}, {[each['status'] for each in first]}")
                continue
            if first[0]["errors"] != first[1]["errors"]:
                raise SystemExit(f"{name} with {terms} differs from the release: {first}")
            while len(pairs) < PAIRS and first[0]["seconds"] < LONG_SECONDS:
                pairs.append([_ask(worker, name, terms) for worker in workers])
            by_side = zip(*pairs, strict=True)
            times = [median(answer["seconds"] for answer in side) for side in by_side]
            seconds.setdefault(section, []).append(times)
    rows = [
        [section, len(own), *np.sum(own, axis=0), geometric_mean(b / a for a, b in own)]
        for section, own in seconds.items()
    ]
    headers = ["section", "problems", "its seconds", "ours", "our time over its"]
    show(f"dp-plus beside release {RELEASE}, one fit at a time", headers, rows, ".3f")


def compiling(bench: Bench) -> None:
    """A first fit from a copy of the source without compiled code. It uses two cores."""
    fit = "from cgbench import DPTreeClassifier as D; D().fit([[0], [1]], [0, 1])"
    rows = []
    for name, code in ((RELEASE, release_code(RELEASE)), ("ours", ROOT)):
        with tempfile.TemporaryDirectory() as folder:
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(code / "cgbench", f"{folder}/cgbench", ignore=ignored)
            environment = os.environ | {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder}
            start = perf_counter()
            subprocess.run([sys.executable, "-c", fit], cwd=folder, env=environment, check=True)
            rows.append([name, perf_counter() - start])
    show("The first fit of dp-plus, with its compilation", ["code", "seconds"], rows)
