"""The worker process: takes tasks from a socket and answers with records."""

import ctypes
import gc
import os
import subprocess
import tempfile
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from time import perf_counter

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.execute import bare_record, execute
from cgbench.experiment.storage.record import Record

# The lifeline closes when the command dies, even by `kill -9`. A thread could not react while
# a learner holds the GIL, so a shell waits for it, and ends this process group: worker and CBC.
GUARD = 'read _; rm -rf -- "$1"; kill -9 0'
LARGE_TABLE_CELLS = 500_000


def serve(connection: Connection) -> None:
    """Each message holds the fields of a task, but its data set only if that is new."""
    dataset: Dataset | None = None
    while True:
        fields = connection.recv()
        dataset = fields["dataset"] = fields["dataset"] or dataset
        assert dataset is not None
        connection.send(_attempt(Task(**fields), connection))
        if dataset.rows.matrix.size > LARGE_TABLE_CELLS:
            _release_memory()


def _release_memory() -> None:
    """glibc keeps what a fit's threads have freed, where the next run's would not reuse it."""
    gc.collect()
    with suppress(AttributeError):  # Other C libraries have no such function.
        ctypes.CDLL(None).malloc_trim(0)


def _attempt(task: Task, connection: Connection) -> Record:
    start = perf_counter()
    try:
        return execute(task, connection.send)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        record = bare_record(task, "failed", perf_counter() - start, cause)
        record.details["traceback"] = traceback.format_exc()
        return record


def work(folder: str, socket: int, lifeline: int) -> None:
    """`folder` is for the worker's temporary files. `lifeline` is the guard's standard input."""
    guard = ["/bin/sh", "-c", GUARD, "guard", folder]
    subprocess.Popen(guard, stdin=lifeline, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    os.close(lifeline)
    os.set_inheritable(socket, False)
    os.environ["TMPDIR"] = tempfile.tempdir = folder
    np.random.seed()  # Else every fork would draw the same numbers.
    with suppress(EOFError, ConnectionError):
        serve(Connection(socket))
