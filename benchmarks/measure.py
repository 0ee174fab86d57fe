"""Run measurements in fresh single-threaded processes, watch their memory, and show them."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import psutil
from tabulate import tabulate

from cgbench.experiment.running.starter import ONE_THREAD

POLL_SECONDS = 0.05

Request = dict[str, Any]
Answer = dict[str, Any]


@dataclass(frozen=True)
class Bench:
    jobs: int
    time_limit: float

    def measure(
        self, what: str, instances: Sequence[tuple[str, int]], **terms: Any
    ) -> list[Answer]:
        terms = {"time_limit": self.time_limit, **terms}
        requests = [{"what": what, "dataset": d, "depth": k, **terms} for d, k in instances]
        with ThreadPoolExecutor(self.jobs) as threads:
            return list(threads.map(measure, requests))


def show(
    title: str, headers: Sequence[str], rows: Sequence[Sequence[Any]], style: str = ".2f"
) -> None:
    click.echo(f"\n## {title}\n\n{tabulate(rows, headers, 'github', floatfmt=style)}\n")


def measure(
    request: Request,
    job: Sequence[str] = ("-m", "benchmarks.job"),
    code: Path | None = None,
    watches: bool = True,
) -> Answer:
    """The job's answer, with `megabytes`: the peak resident memory of it and its CBC together.

    `code` is a folder whose `cgbench` the job imports. Watching takes some of a core, so a job that
    needs them all goes without.
    """
    command = [sys.executable, *job, json.dumps(request)]
    environment = os.environ | ONE_THREAD | ({"PYTHONPATH": str(code)} if code else {})
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as running:
        process = psutil.Process(running.pid)
        while True:
            with suppress(psutil.Error):
                # Until it has become CBC, a child shows its parent's memory.
                solvers = [child for child in process.children() if child.name() == "cbc"]
                peak = max(peak, sum(p.memory_info().rss for p in (process, *solvers)))
            with suppress(subprocess.TimeoutExpired):
                output, _ = running.communicate(timeout=POLL_SECONDS if watches else None)
                break
    if running.returncode:
        raise SystemExit(f"this measurement failed: {request}")
    return {**json.loads(output.splitlines()[-1]), "megabytes": round(peak / 1e6)}
