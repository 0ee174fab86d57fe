"""Time classifiers in turn on one table: ours, a peer's, or those of an earlier release."""

import atexit
import io
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import numpy as np

from benchmarks.measure import Answer, Bench, measure, show
from benchmarks.search_tables import table

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "7598bd5"
OURS = "cgbench:DPTreeClassifier"
PEER_SECONDS = 60

Row = list[Any]


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="cgbench-bench-")
    atexit.register(shutil.rmtree, folder)
    return Path(folder)


@cache
def stored(name: str) -> str:
    stem = _folder() / name.encode().hex()
    for part, array in zip("xy", table(name), strict=True):
        np.save(f"{stem}-{part}.npy", array)
    return str(stem)


@cache
def release_code(commit: str = RELEASE) -> Path:
    """Unpacked under `build/`, where its compiled code is kept for the next time."""
    folder = ROOT / "build" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"this section needs a git clone that has the commit {commit}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder


def fit(
    classifier: str,
    name: str,
    depth: int | None,
    *,
    code: Path = ROOT,
    scored_on: str | None = None,
    **terms: Any,
) -> Answer:
    if classifier == OURS:
        terms["random_state"] = 0
    if depth or classifier == OURS:
        terms["max_depth"] = depth
    request = {"classifier": classifier, "terms": terms}
    request |= {"table": stored(name), "scored_on": stored(scored_on or name)}
    job = ["-P", str(ROOT / "benchmarks/search_job.py")]
    return measure(request, job, code, watches="n_jobs" not in terms)


def grid_rows(
    bench: Bench, names: Sequence[str], depths: Iterable[int], row: Callable[[str, int], Row]
) -> list[Row]:
    return instance_rows(bench, [(name, depth) for depth in depths for name in names], row)


def instance_rows(
    bench: Bench, instances: Sequence[tuple[str, int]], row: Callable[[str, int], Row]
) -> list[Row]:
    """A row's measurements follow each other on one core, so that both meet the same load."""
    for name, _ in instances:
        stored(name)
    with ThreadPoolExecutor(bench.jobs) as threads:
        return list(threads.map(lambda instance: [*instance, *row(*instance)], instances))


def show_ratios(title: str, headers: Sequence[str], rows: list[Row], n_ratios: int = 1) -> None:
    show(title, ["data", "depth", *headers], rows, ".3f")
    for at in range(-n_ratios, 0):
        click.echo(f"Geometric mean, {headers[at]}: {geometric_mean(r[at] for r in rows):.2f}x.")
