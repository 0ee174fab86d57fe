"""Download one file, with timeouts, few retries and a size limit."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import requests
import urllib3

from cgbench.data.limits import check_bytes
from cgbench.errors import CgbenchError, InputError

ATTEMPTS = 3
RETRY_PAUSE_SECONDS = 0.5
MIN_BYTES_PER_SECOND = 2_000  # A reply that trickles never trips the read timeout.

OnProgress = Callable[[str, int, int | None], None]


class DownloadError(CgbenchError):
    """A source gave nothing usable."""


def timeouts() -> tuple[float, float]:
    """Seconds to wait for a connection, and for the next bytes. `CGBENCH_TIMEOUT` sets both."""
    chosen = os.environ.get("CGBENCH_TIMEOUT")
    try:
        if chosen and not 0 < float(chosen) < 1e6:
            raise ValueError
    except ValueError:
        raise InputError(f"CGBENCH_TIMEOUT must be a number of seconds, not {chosen!r}.") from None
    return (float(chosen), float(chosen)) if chosen else (3.0, 15.0)


@dataclass
class Downloader:
    """Remembers the hosts that it could not reach, so that being offline costs one wait each."""

    on_progress: OnProgress = lambda name, done, total: None
    unreachable: set[str] = field(default_factory=set)

    def check_reachable(self, url: str) -> None:
        if (host := urlsplit(url).netloc) in self.unreachable:
            raise DownloadError(f"no connection to {host}")

    def mark_unreachable(self, url: str) -> DownloadError:
        self.unreachable.add(host := urlsplit(url).netloc)
        return DownloadError(f"no connection to {host}")

    def get(self, url: str, name: str) -> bytes:
        """The whole body. Server errors and broken transfers are tried again."""
        self.check_reachable(url)
        for attempt in range(ATTEMPTS):
            time.sleep(attempt * RETRY_PAUSE_SECONDS)
            try:
                with requests.get(url, stream=True, timeout=timeouts()) as response:
                    if response.ok:
                        return self._body(response, name)
                    cause = f"HTTP {response.status_code}"
                    if response.status_code < 500 and response.status_code != 429:
                        break
            except (requests.ReadTimeout, urllib3.exceptions.ReadTimeoutError):
                raise DownloadError("the reply stalled") from None
            except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
                if is_unreachable(error):
                    raise self.mark_unreachable(url) from error
                cause = "the reply was cut off"
                if isinstance(error, (ValueError, requests.TooManyRedirects)):
                    raise DownloadError(f"a bad address ({error})") from error
        raise DownloadError(cause)

    def _body(self, response: requests.Response, name: str) -> bytes:
        length = response.headers.get("Content-Length", "")
        total = int(length) if length.isdigit() else None
        check_bytes(total or 0, "the download")
        body, start = bytearray(), time.monotonic()
        while chunk := response.raw.read1(2**16, decode_content=True):
            body += chunk
            check_bytes(len(body), "the download")
            if time.monotonic() - start > timeouts()[1] + len(body) / MIN_BYTES_PER_SECOND:
                raise DownloadError("the reply stalled")
            self.on_progress(name, len(body), total)
        return bytes(body)


def is_unreachable(error: BaseException) -> bool:
    """Whether no connection came about, as opposed to one that broke."""
    return isinstance(error, requests.ConnectionError) and isinstance(
        error.args[0], urllib3.exceptions.MaxRetryError
    )
