"""Run measurements in fresh single-threaded processes, and watch their memory."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import psutil

from cgbench.experiment.worker import ONE_THREAD

POLL_SECONDS = 0.05

Request = dict[str, Any]
Answer = dict[str, Any]


def measure_all(requests: Sequence[Request], jobs: int) -> list[Answer]:
    with ThreadPoolExecutor(jobs) as threads:
        return list(threads.map(_measure, requests))


def _measure(request: Request) -> Answer:
    """The job's answer, with `megabytes`: the peak resident memory of it and its CBC together."""
    command = [sys.executable, "-m", "benchmarks.job", json.dumps(request)]
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | ONE_THREAD) as job:
        process = psutil.Process(job.pid)
        while True:
            with suppress(psutil.Error):
                # Until it has become CBC, a child shows its parent's memory.
                solvers = [child for child in process.children() if child.name() == "cbc"]
                peak = max(peak, sum(p.memory_info().rss for p in (process, *solvers)))
            with suppress(subprocess.TimeoutExpired):
                output, _ = job.communicate(timeout=POLL_SECONDS)
                break
    if job.returncode:
        raise SystemExit(f"this measurement failed: {request}")
    return {**json.loads(output), "megabytes": round(peak / 1e6)}
