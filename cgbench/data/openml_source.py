"""OpenML: the `openml` package describes a data set, and we download the file that it names.

The package sets no timeout, is slow to import, and is not safe for two processes with one cache.
So it runs in a process of its own (this module as a script) with a private cache.
"""

import functools
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass

import requests

from cgbench.data.download import (
    ATTEMPTS,
    RETRY_PAUSE_SECONDS,
    Downloader,
    DownloadError,
    is_unreachable,
    timeouts,
)

IMPORT_SECONDS = 60
UNREACHABLE_EXIT_CODE = 3


@dataclass(frozen=True)
class Description:
    """`ignore` names the columns that OpenML marks as identifiers or as not for learning."""

    url: str
    md5: str | None
    target: str | None
    ignore: list[str]


def server() -> str:
    base = os.environ.get("CGBENCH_OPENML_URL") or "https://www.openml.org"
    return f"{base.rstrip('/').removesuffix('/api/v1/xml')}/api/v1/xml"


def fetch_openml(data_id: int, downloader: Downloader) -> tuple[Description, bytes]:
    """A data set's description and its ARFF file."""
    description = _describe_in_child(data_id, downloader)
    content = downloader.get(description.url, f"OpenML {data_id}")
    if description.md5 not in (None, hashlib.md5(content, usedforsecurity=False).hexdigest()):
        raise DownloadError("a file that misses OpenML's own checksum")
    return description, content


def _describe_in_child(data_id: int, downloader: Downloader) -> Description:
    downloader.check_reachable(server())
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
            raise DownloadError("the reply stalled") from None
    if child.returncode == UNREACHABLE_EXIT_CODE:
        raise downloader.mark_unreachable(server())
    if child.returncode:
        raise DownloadError(child.stderr.strip().rpartition("\n")[2] or "the openml package died")
    return Description(**json.loads(child.stdout))


def _describe(data_id: int) -> Description:
    """In the child process. Exits with the cause if there is no description."""
    import openml

    request = functools.partialmethod(requests.Session.request, timeout=timeouts())
    requests.Session.request = request  # type: ignore[method-assign,assignment]
    openml.config.server = server()
    openml.config.set_root_cache_directory(os.environ["OPENML_CACHE_DIR"])
    openml.config.set_retry_policy("robot", n_retries=1)
    for attempt in range(ATTEMPTS):
        time.sleep(attempt * RETRY_PAUSE_SECONDS)
        try:
            found = openml.datasets.get_dataset(data_id, download_data=False)
        except requests.ReadTimeout:
            sys.exit("the reply stalled")
        except openml.exceptions.OpenMLServerException as error:
            sys.exit(f"OpenML says: {' '.join(error.message.split())}")
        except Exception as error:
            if is_unreachable(error):
                sys.exit(UNREACHABLE_EXIT_CODE)
            cause = f"no usable description ({' '.join(str(error).split())[:200]})"
        else:
            ignore = [found.row_id_attribute, *(found.ignore_attribute or ())]
            target = found.default_target_attribute
            return Description(found.url, found.md5_checksum, target, list(filter(None, ignore)))
    sys.exit(cause)


if __name__ == "__main__":
    print(json.dumps(asdict(_describe(int(sys.argv[1])))))
