"""Spread runs over a dask.distributed cluster. Nothing is shared but the connection."""

import logging
import threading
from collections.abc import Generator, Sequence
from typing import Any

from cgbench.data.dataset import Dataset
from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.execute import bare_record
from cgbench.experiment.plan import Task
from cgbench.experiment.record import Record, Settings
from cgbench.experiment.worker import Worker

CONNECT_SECONDS = 10
_on_this_thread = threading.local()


def run_on_cluster(tasks: Sequence[Task], address: str) -> Generator[Record, None, None]:
    """Like `run_locally`. The scheduler gives a lost worker's runs to the others."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs the extra 'cluster': pip install distributed"
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CgbenchError(
            f"no dask scheduler answers at {address}. Start one with 'dask scheduler'."
        ) from error
    with client:
        # Unlike scattered data, a task's result is made again when the worker that held it dies.
        datasets = {id(task.dataset): task.dataset for task in tasks}
        held = {key: client.submit(_hold, data, pure=False) for key, data in datasets.items()}
        futures = {
            client.submit(_run, t.settings, held[id(t.dataset)], pure=False, priority=-place): t
            for place, t in enumerate(tasks)
        }
        for future in distributed.as_completed(list(futures), loop=client.loop):
            yield _record(future, futures.pop(future), address)


def _record(future: Any, task: Task, address: str) -> Record:
    try:
        return future.result()
    except Exception as error:
        if future.cancelled():
            raise CgbenchError(
                f"lost the scheduler at {address}. Repeat the command to do the remaining runs."
            ) from error
        return bare_record(task, "failed", 0.0, f"{type(error).__name__}: {error}")


def _hold(dataset: Dataset) -> Dataset:
    return dataset


def _run(settings: Settings, dataset: Dataset) -> Record:
    """On a dask worker: each of its threads keeps one `Worker`, as a local run has."""
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker()
    return _on_this_thread.worker.run(Task(settings, dataset))
