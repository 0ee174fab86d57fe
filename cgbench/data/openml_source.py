"""OpenML: the `openml` package describes a data set, and we download the file that it names.

The package sets no timeout, is slow to import, and is not safe for two processes with one cache.
So it runs in a process of its own (this module as a script) with a private cache.
"""

import functools
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, replace
from typing import Any
from xml.parsers.expat import ExpatError

import requests

from cgbench.data.download import (
    ATTEMPTS,
    RETRY_PAUSE_SECONDS,
    STALLED,
    Downloader,
    DownloadError,
    host_fault,
    timeouts,
)

SERVICE = "OpenML"
IMPORT_SECONDS = 60
TRY_LATER = 107  # OpenML's code for an overloaded database


@dataclass(frozen=True)
class Description:
    """`ignore` names the columns that OpenML marks as identifiers or as not for learning.

    Both it and `target` are as OpenML has them, where one entry may list several columns.
    """

    url: str
    md5: str | None
    target: str | None
    ignore: list[str]


def server() -> str:
    base = os.environ.get("CGBENCH_OPENML_URL") or "https://www.openml.org"
    return f"{base.rstrip('/').removesuffix('/api/v1/xml')}/api/v1/xml"


def fetch_openml(data_id: int, downloader: Downloader) -> tuple[Description, bytes]:
    """A data set's description and its ARFF file, or failing that its Parquet file."""
    downloader.check_host(server(), SERVICE)
    answer = _ask_child(data_id)
    if "host_fault" in answer:
        raise downloader.give_up_on(server(), SERVICE, answer["host_fault"])
    if "error" in answer:
        raise DownloadError(answer["error"])
    description, name = Description(**answer["description"]), f"OpenML {data_id}"
    try:
        content = downloader.get(description.url, name, SERVICE)
        if description.md5 not in (None, hashlib.md5(content, usedforsecurity=False).hexdigest()):
            raise DownloadError("a file that misses OpenML's own checksum")
    except DownloadError as error:
        if not (url := answer["parquet_url"]):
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


def _ask_child(data_id: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="cgbench-") as cache:
        try:
            child = subprocess.run(
                [sys.executable, "-P", "-m", __name__, str(data_id)],
                env={**os.environ, "OPENML_CACHE_DIR": cache},
                capture_output=True,
                text=True,
                timeout=IMPORT_SECONDS + ATTEMPTS * sum(timeouts()),
            )
        except subprocess.TimeoutExpired:
            return {"host_fault": STALLED}
    if child.returncode:
        return {"error": _plain(child.stderr.strip().rpartition("\n")[2]) or "the package died"}
    return json.loads(child.stdout)


def describe(data_id: int, cache: str) -> dict[str, Any]:
    """For the child process: a `description` and `parquet_url`, an `error`, or a `host_fault`."""
    import openml

    request = functools.partialmethod(requests.Session.request, timeout=timeouts())
    requests.Session.request = request  # type: ignore[method-assign,assignment]
    openml.config.server = server()
    openml.config.set_root_cache_directory(cache)
    openml.config.set_retry_policy("robot", n_retries=1)
    for attempt in range(ATTEMPTS):
        time.sleep(attempt * RETRY_PAUSE_SECONDS)
        try:
            found = openml.datasets.get_dataset(data_id, download_data=False)
        except openml.exceptions.OpenMLServerException as error:
            cause = f"OpenML says: {_plain(error.message)}"
            if error.code != TRY_LATER:
                break
        except openml.exceptions.OpenMLPrivateDatasetError as error:
            return {"error": f"OpenML says: {_plain(str(error))}"}
        except Exception as error:
            if fault := host_fault(error, server()):
                return {"host_fault": fault}
            cause = f"no usable description ({_cause(error)})"
        else:
            ignore = list(filter(None, [found.row_id_attribute, *(found.ignore_attribute or ())]))
            target = found.default_target_attribute
            description = Description(found.url, found.md5_checksum, target, ignore)
            return {"description": asdict(description), "parquet_url": found._parquet_url}
    return {"error": cause}


def _cause(error: Exception) -> str:
    if status := re.search(r"Status code: (\d+)", str(error)):
        return f"HTTP {status[1]}"
    if isinstance(error, requests.RequestException):
        return "the reply was cut off"
    if isinstance(error, (ExpatError, KeyError)) or isinstance(error.__cause__, ExpatError):
        return "the reply is not OpenML's XML; is the service down?"
    return _plain(str(error)) or type(error).__name__


def _plain(message: str) -> str:
    """One line, without the markup that the package quotes or the `None` that it appends."""
    words = re.split(r"<[A-Za-z!?/]", message)[0].split()
    return " ".join(words).removesuffix("- None").rstrip(" -:")[:200]


if __name__ == "__main__":
    print(json.dumps(describe(int(sys.argv[1]), os.environ["OPENML_CACHE_DIR"])))
