"""Spread runs over a dask.distributed cluster. Nothing is shared but the connection."""

import logging
import threading
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from cgbench.data.dataset import Dataset
from cgbench.errors import CgbenchError, InputError, Tell
from cgbench.experiment.foreign.parcels import Parcel
from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.execute import bare_record
from cgbench.experiment.running.starter import Starter
from cgbench.experiment.running.worker import WorkerProcess
from cgbench.experiment.storage.record import Record, Settings

CONNECT_SECONDS = 10
CLOSE_SECONDS = 2
IDLE_SECONDS = 10
WATCH_SECONDS = 2
_workers: dict[tuple[str, int], WorkerProcess] = {}  # on a dask worker, by client and thread
_idle_timers: dict[tuple[str, int], threading.Timer] = {}


def run_on_cluster(
    tasks: Sequence[Task], address: str, tell: Tell = lambda message: None
) -> Generator[Record, None, None]:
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
    with client, _telling_of_no_workers(client, address, tell):
        futures = _submit(client, tasks)
        try:
            for future in distributed.as_completed(list(futures), loop=client.loop):
                yield _record(future, futures.pop(future), address)
        finally:
            with suppress(Exception):  # The scheduler may be gone.
                client.cancel(list(futures))
                client.run(_end_processes, client.id, callback_timeout=CLOSE_SECONDS)


@contextmanager
def _telling_of_no_workers(client: Any, address: str, tell: Tell) -> Iterator[None]:
    """Says so at the start, and whenever the last worker has left."""
    ended = threading.Event()

    def watch() -> None:
        had_workers = True
        with suppress(Exception):  # The runs' futures report a lost scheduler.
            while not ended.is_set():
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    tell(
                        f"waiting for workers: the cluster at {address} has none. "
                        f"Start one with 'dask worker {address}'."
                    )
                had_workers = has_workers
                ended.wait(WATCH_SECONDS)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _submit(client: Any, tasks: Sequence[Task]) -> dict[Any, Task]:
    # Unlike scattered data, a task's result is made again when the worker that held it dies.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        datasets = dict.fromkeys(task.dataset for task in tasks)
        held = {dataset: client.submit(_hold, dataset, pure=False) for dataset in datasets}
    return {
        client.submit(
            _run,
            client.id,
            task.settings,
            held[task.dataset],
            task.parcel,
            pure=False,
            priority=-place,
        ): task
        for place, task in enumerate(tasks)
    }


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


def _run(client_id: str, settings: Settings, dataset: Dataset, parcel: Parcel | None) -> Record:
    """On a dask worker: each of its threads keeps one `WorkerProcess`, as a local run has."""
    key = client_id, threading.get_ident()
    if timer := _idle_timers.pop(key, None):
        timer.cancel()
        timer.join()
    try:
        if key not in _workers:
            _workers[key] = WorkerProcess(Starter([settings.method]))
        return _workers[key].run(Task(settings, dataset, parcel=parcel))
    finally:
        # A client that is killed cannot say that it is done.
        _idle_timers[key] = timer = threading.Timer(IDLE_SECONDS, _end_process, [key])
        timer.daemon = True
        timer.start()


def _end_process(key: tuple[str, int]) -> None:
    if worker := _workers.pop(key, None):
        worker.close()
        worker.starter.close()


def _end_processes(client_id: str) -> None:
    for key in [key for key in list(_workers) if key[0] == client_id]:
        _end_process(key)
