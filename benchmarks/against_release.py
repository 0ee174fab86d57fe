"""The proofs of `binary`, `real`, `penalty` and `budget`, in turn with an earlier release's."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np

from benchmarks.measure import Answer, Bench, show
from benchmarks.search import BINARY, REAL
from benchmarks.search_sparse import BUDGET_DEPTH, BUDGETS, PENALISED_BINARY, PENALTIES
from benchmarks.side_by_side import OURS, ROOT, release_code, stored
from cgbench.experiment.running.starter import ONE_THREAD

RELEASE = "5237ea2"
EFFORT = 3  # Longer proofs are cut short, after the same work on both sides.
PAIRS = 3


def _problems() -> Iterator[tuple[str, str, dict[str, Any]]]:
    for name in BINARY:
        yield from (("binary", name, {"max_depth": depth}) for depth in (4, 5))
        for leaves in BUDGETS:
            yield "budget", name, {"max_depth": BUDGET_DEPTH, "max_leaves": leaves}
    yield from (("real", name, {"max_depth": 3}) for name in REAL)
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
            pairs = [[_ask(worker, name, terms) for worker in workers] for _ in range(PAIRS)]
            if len({(each["errors"], each["status"]) for each in pairs[0]}) > 1:
                raise SystemExit(f"{name} with {terms} differs from the release: {pairs[0]}")
            by_side = zip(*pairs, strict=True)
            times = [median(answer["seconds"] for answer in side) for side in by_side]
            seconds.setdefault(section, []).append(times)
    rows = [
        [section, len(own), *np.sum(own, axis=0), geometric_mean(b / a for a, b in own)]
        for section, own in seconds.items()
    ]
    headers = ["section", "problems", "its seconds", "ours", "our time over its"]
    show(f"dp-plus beside release {RELEASE}, one fit at a time", headers, rows, ".3f")
