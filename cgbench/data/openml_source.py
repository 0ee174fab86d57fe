"""OpenML: the `openml` package gives descriptions, and we download the files that they name."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from typing import Any

from cgbench.data import openml_queries
from cgbench.data.download import ATTEMPTS, STALLED, Downloader, DownloadError, timeouts
from cgbench.data.openml_queries import DATA, plain, server

SERVICE = "OpenML"
IMPORT_SECONDS = 60

Facts = dict[str, Any]  # as `openml_queries` gives them


@dataclass(frozen=True)
class Description:
    """`ignore` names the columns that OpenML marks as identifiers or as not for learning.

    Both it and `target` are as OpenML has them, where one entry may list several columns.
    """

    url: str
    md5: str | None
    target: str | None
    ignore: list[str]

    def fits(self, content: bytes) -> bool:
        return self.md5 in (None, hashlib.md5(content, usedforsecurity=False).hexdigest())


def ask_openml(kind: str, key: int | str, downloader: Downloader) -> Facts:
    """What OpenML says of a data set, a task or a suite."""
    downloader.check_host(server(), SERVICE)
    answer = _ask_child(kind, str(key))
    if "host_fault" in answer:
        raise downloader.give_up_on(server(), SERVICE, answer["host_fault"])
    if "error" in answer:
        raise DownloadError(answer["error"])
    return answer["facts"]


def fetch_openml(
    data_id: int, downloader: Downloader, known: Facts | None = None
) -> tuple[Description, bytes]:
    """A data set's description and its ARFF file, or failing that its Parquet file."""
    facts = known or ask_openml(DATA, data_id, downloader)
    description, name = Description(**facts["description"]), f"OpenML {data_id}"
    try:
        content = downloader.get(description.url, name, SERVICE)
        if not description.fits(content):
            raise DownloadError("a file that misses OpenML's own checksum")
    except DownloadError as error:
        if not (url := facts["parquet_url"]):
            raise
        return replace(description, url=url, md5=None), _parquet(url, name, downloader, error)
    return description, content


def _parquet(url: str, name: str, downloader: Downloader, arff_error: DownloadError) -> bytes:
    try:
        content = downloader.get(url, name, SERVICE)
        # OpenML has no checksum for it, and what is returned here gets cached.
        if not (content.startswith(b"PAR1") and content.endswith(b"PAR1")):
            raise DownloadError("something else in its place")
    except DownloadError as error:
        raise DownloadError(f"for the ARFF file, {arff_error}; for Parquet, {error}") from error
    return content


def _ask_child(kind: str, key: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="cgbench-") as cache:
        try:
            child = subprocess.run(
                [sys.executable, "-P", "-m", openml_queries.__name__, kind, key],
                env={**os.environ, "OPENML_CACHE_DIR": cache},
                capture_output=True,
                text=True,
                timeout=IMPORT_SECONDS + ATTEMPTS * sum(timeouts()),
            )
        except subprocess.TimeoutExpired:
            return {"host_fault": STALLED}
    if child.returncode:
        return {"error": plain(child.stderr.strip().rpartition("\n")[2]) or "the package died"}
    return json.loads(child.stdout)
