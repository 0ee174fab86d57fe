"""The worker process: takes tasks from a socket and answers with records."""

import ctypes
import gc
import os
import subprocess
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from time import perf_counter

from cgbench.data.dataset import Dataset
from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.execute import bare_record, execute
from cgbench.experiment.storage.record import Record

# Standard input closes when the parent dies, even by `kill -9`. A thread could not react while
# a learner holds the GIL, so a shell waits for it, and ends this process group: worker and CBC.
GUARD = 'read _; rm -rf -- "$1"; kill -9 0'
LARGE_TABLE_CELLS = 500_000


def serve(connection: Connection) -> None:
    """Each message holds a run's settings, threads and parcel, and its data set if that is new."""
    dataset: Dataset | None = None
    while True:
        settings, n_threads, parcel, new_dataset = connection.recv()
        dataset = new_dataset or dataset
        assert dataset is not None
        connection.send(_attempt(Task(settings, dataset, n_threads, parcel), connection))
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


def main() -> None:
    """The arguments are the socket's descriptor and the worker's own temporary folder."""
    guard = ["/bin/sh", "-c", GUARD, "guard", sys.argv[2]]
    subprocess.Popen(guard, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    with suppress(EOFError, ConnectionError):
        serve(connection)


if __name__ == "__main__":
    main()
