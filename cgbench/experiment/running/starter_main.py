"""The process behind a `Starter`: imports, and then forks a worker whenever it is asked to."""

import gc
import importlib
import os
import signal
import socket
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

from cgbench.experiment.methods import METHODS
from cgbench.experiment.running.starter import FORK, channel_of

FOR_EVERY_RUN = ("cgbench.experiment.running.worker_main", "cgbench.data.splits")


def import_ahead(methods: Sequence[str]) -> None:
    """Only cgbench's own methods: other code may start threads, which a fork would lose."""
    gc.disable()  # It would search the new objects again and again, and find no garbage.
    own = [METHODS[name] for name in methods if name in METHODS and not METHODS[name].extra]
    # A run imports again whatever fails here, and its record has any error.
    with suppress(Exception):
        for module in FOR_EVERY_RUN:
            importlib.import_module(module)
        for method in own:
            method.load()
    gc.freeze()  # A worker's collections then leave the shared pages alone.
    gc.enable()


def serve(connection: Connection) -> tuple[str, list[int]]:
    """Returns only in a new worker, with its folder and its descriptors."""
    exit_codes: dict[int, int | None] = {}
    while True:
        verb, argument = connection.recv()
        if verb != FORK:
            if exit_codes.setdefault(argument, -signal.SIGKILL) is None:
                ended, status = os.waitpid(argument, os.WNOHANG)
                exit_codes[argument] = os.waitstatus_to_exitcode(status) if ended else None
            connection.send(exit_codes[argument])
            continue
        with channel_of(connection) as channel:
            descriptors = socket.recv_fds(channel, 1, 2)[1]
        try:
            # pyarrow, if it is imported, has a thread that knows how to be forked.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                worker = os.fork()
        except OSError as error:
            connection.send(error)
        else:
            if not worker:
                return argument, descriptors
            exit_codes[worker] = None
            connection.send(worker)
        for descriptor in descriptors:
            os.close(descriptor)


def main() -> None:
    """The arguments are the socket's descriptor and the methods."""
    with Connection(int(sys.argv[1])) as connection:
        if sys.platform == "linux":  # The system libraries of macOS may not survive a fork.
            import_ahead(sys.argv[2:])
        try:
            folder, descriptors = serve(connection)
        except (EOFError, ConnectionError):
            return
    os.setsid()
    from cgbench.experiment.running.worker_main import work

    work(folder, *descriptors)


if __name__ == "__main__":
    main()
