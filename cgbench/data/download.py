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
STALLED = "the reply stalled"
PATIENCE = 20  # times the usual wait, for a file that its server makes on demand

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
    """Remembers the hosts that failed as a whole, so that each costs one wait.

    A host counts once for each service, since a proxy may stand for several.
    """

    on_progress: OnProgress = lambda name, done, total: None
    faults: dict[tuple[str, str], str] = field(default_factory=dict)

    def check_host(self, url: str, service: str) -> None:
        if fault := self.faults.get((urlsplit(url).netloc, service)):
            raise DownloadError("not tried, since it stalled before" if fault == STALLED else fault)

    def give_up_on(self, url: str, service: str, fault: str) -> DownloadError:
        self.faults[urlsplit(url).netloc, service] = fault
        return DownloadError(fault)

    def get(self, url: str, name: str, service: str = "", is_made_on_demand: bool = False) -> bytes:
        """The whole body. Server errors and broken transfers are tried again."""
        self.check_host(url, service)
        to_connect, to_read = timeouts()
        if is_made_on_demand:
            to_read *= PATIENCE
            self.on_progress(name, 0, None)
        for attempt in range(ATTEMPTS):
            time.sleep(attempt * RETRY_PAUSE_SECONDS)
            try:
                with requests.get(url, stream=True, timeout=(to_connect, to_read)) as response:
                    if response.ok:
                        return self._body(response, name, to_read)
                    cause = f"HTTP {response.status_code}"
                    if response.status_code < 500 and response.status_code != 429:
                        break
            except (OSError, urllib3.exceptions.HTTPError) as error:  # requests' are OSErrors
                fault = host_fault(error, url)
                if fault == STALLED and is_made_on_demand:  # The host's other files may be ready.
                    raise DownloadError(
                        f"{name} did not come within {to_read:g} s. The server may still be making "
                        "that file: try again later, or raise CGBENCH_TIMEOUT"
                    ) from error
                if fault:
                    raise self.give_up_on(url, service, fault) from error
                cause = "the reply was cut off"
                if isinstance(error, (ValueError, requests.TooManyRedirects)):
                    raise DownloadError(f"a bad address ({error})") from error
        raise DownloadError(cause)

    def _body(self, response: requests.Response, name: str, to_read: float) -> bytes:
        length = response.headers.get("Content-Length", "")
        total = int(length) if length.isdigit() else None
        check_bytes(total or 0, "the download")
        body, start = bytearray(), time.monotonic()
        while chunk := response.raw.read1(2**16, decode_content=True):
            body += chunk
            check_bytes(len(body), "the download")
            if time.monotonic() - start > to_read + len(body) / MIN_BYTES_PER_SECOND:
                raise requests.ReadTimeout
            self.on_progress(name, len(body), total)
        return bytes(body)


def host_fault(error: BaseException, url: str) -> str | None:
    """The cause, if it would hit any other request to this host too, as a broken reply may not."""
    host = urlsplit(url).netloc
    inner = error.args[0] if error.args else None
    stalls = (requests.ReadTimeout, urllib3.exceptions.ReadTimeoutError)
    if isinstance(error, stalls) or isinstance(inner, stalls):
        return STALLED
    if isinstance(error, OSError) and "CA certificate bundle" in str(error):
        return "the file that REQUESTS_CA_BUNDLE (or CURL_CA_BUNDLE) names does not exist"
    if isinstance(error, requests.exceptions.SSLError):
        if "certificate" not in str(error).lower():
            return f"no secure (TLS) connection to {host}"
        return (
            f"the certificate of {host} cannot be verified. Behind a proxy that inspects traffic, "
            "set REQUESTS_CA_BUNDLE to the file of its certificate"
        )
    if isinstance(error, requests.ConnectionError) and isinstance(
        inner, urllib3.exceptions.MaxRetryError
    ):
        return f"no connection to {host}"
    return None
