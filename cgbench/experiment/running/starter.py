"""Start workers quickly: one process imports what they need, and each worker is a fork of it.

Importing takes longer than most fits. This module imports nothing heavy, so that a command can
launch that process first, and read its data in the meantime.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

# One thread each, so that timings compare. LightGBM and joblib ask loky how many cores there are.
ONE_THREAD = {
    f"{library}_NUM_THREADS": "1"
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
} | {"VECLIB_MAXIMUM_THREADS": "1", "LOKY_MAX_CPU_COUNT": "1"}
COMMAND = (sys.executable, "-P", "-m", "cgbench.experiment.running.starter_main")
FORK, POLL = "fork", "poll"
READY_SECONDS = 600.0


class Starter:
    """Begins at once to import what these methods need. Any thread may use it."""

    def __init__(self, methods: Iterable[str] = ()) -> None:
        self._talking, self._launching = threading.Lock(), threading.Lock()
        self._process: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._closed = False
        with suppress(OSError):  # `fork` tries again, and then a run's record has the cause.
            self._launch(sorted(set(methods)))

    def fork(self, folder: str, descriptors: Sequence[int]) -> int:
        """The id of a new worker, which leads a process group of its own."""
        with self._talking:
            with suppress(EOFError, OSError):
                return self._ask(FORK, folder, descriptors)
            self._launch([])  # An import may have ended the last one.
            return self._ask(FORK, folder, descriptors)

    def exit_code(self, worker: int) -> int | None:
        """None while it runs. One that has lost its parent counts as killed."""
        with self._talking, suppress(EOFError, OSError):
            return self._ask(POLL, worker)
        return -signal.SIGKILL

    def close(self) -> None:
        """This also ends the wait of a thread in `fork`."""
        with self._launching:
            self._closed = True
            self._stop()

    def _ask(self, verb: str, argument: Any, descriptors: Sequence[int] = ()) -> Any:
        if (process := self._process) is None:
            raise EOFError
        connection = process[1]
        connection.send((verb, argument))
        if descriptors:
            with channel_of(connection) as channel:
                socket.send_fds(channel, [b"."], descriptors)
        if not connection.poll(READY_SECONDS):
            raise TimeoutError("importing takes too long")
        if isinstance(answer := connection.recv(), OSError):
            raise answer
        return answer

    def _launch(self, methods: Sequence[str]) -> None:
        with self._launching:
            if self._closed:
                raise EOFError
            self._stop()
            ours, theirs = Pipe()
            with theirs:
                popen = subprocess.Popen(
                    [*COMMAND, str(theirs.fileno()), *methods],
                    stdin=subprocess.DEVNULL,
                    stdout=2,  # What a learner prints must not end up in the tables.
                    pass_fds=[theirs.fileno()],
                    env=os.environ | ONE_THREAD,
                    start_new_session=True,
                )
            self._process = popen, ours

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process[0].kill()
            process[0].wait()


def channel_of(connection: Connection) -> socket.socket:
    """The connection as a socket, which can pass descriptors."""
    channel = socket.fromfd(connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM)
    channel.setblocking(True)  # whatever `socket.setdefaulttimeout` says
    return channel
