"""Spread runs over this machine's cores."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue

from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.starter import Starter
from cgbench.experiment.running.worker import WorkerProcess
from cgbench.experiment.storage.record import Record


def run_locally(
    tasks: Sequence[Task], jobs: int, starter: Starter | None = None
) -> Generator[Record, None, None]:
    """Start the tasks in order and yield each record as it comes.

    Closing this ends all work, and closes a `starter` that was made ahead of time.
    """
    starter = starter or Starter(task.settings.method for task in tasks)
    workers = [WorkerProcess(starter) for _ in range(max(1, min(jobs, len(tasks))))]
    idle: SimpleQueue[WorkerProcess] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(task: Task) -> Record:
        worker = idle.get()
        try:
            return worker.run(task)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([threads.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.close()
        starter.close()
