"""A process that does runs, and that can be stopped or can crash without harm to the others."""

import math
import os
import shutil
import signal
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, Pipe
from time import perf_counter, sleep

from cgbench.data.dataset import Dataset
from cgbench.experiment.foreign.arguments import TIME_LIMIT
from cgbench.experiment.methods import METHODS, used_up
from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.execute import FITTING, bare_record
from cgbench.experiment.running.starter import Starter
from cgbench.experiment.storage.record import Record, Settings

UNTIMED_SECONDS = 600.0  # for importing, compiling and scoring, which are not part of a fit
BACKSTOP_SECONDS = 60.0  # beyond the limit, for a method that should have returned by itself
POLL_SECONDS = 0.002


@dataclass
class _Process:
    pid: int
    connection: Connection
    lifeline: Connection
    folder: str
    dataset: Dataset | None = None


class WorkerProcess:
    """Starts its process when first needed, and again after that has died or been stopped."""

    def __init__(self, starter: Starter) -> None:
        self.starter = starter
        self._process: _Process | None = None
        self._lock = threading.Lock()
        self._closed = False

    def run(self, task: Task) -> Record:
        """Always returns a record: `failed` after a crash, `time-limit` after an overrun."""
        start, stage, allowed = perf_counter(), "starting", UNTIMED_SECONDS
        try:
            process = self._running_process()
            is_new = process.dataset is not task.dataset
            process.connection.send(vars(task) | {"dataset": task.dataset if is_new else None})
            process.dataset = task.dataset
            while process.connection.poll(allowed):
                message = process.connection.recv()
                if isinstance(message, Record):
                    return _with_timeout_status(message, stage, perf_counter() - start)
                stage, allowed = message, max(UNTIMED_SECONDS, task.settings.time_limit)
                if stage == FITTING:
                    start, allowed = perf_counter(), _fit_allowance(task.settings)
        except (EOFError, OSError) as error:
            seconds = perf_counter() - start
            code = self._end(patience=1.0)
            record = bare_record(task, "failed", seconds, _cause(code, error))
            has_exited = code is not None and code >= 0  # A signal is a crash at any time.
            return _with_timeout_status(record, stage, seconds) if has_exited else record
        self._end()
        status = "time-limit" if stage == FITTING else "failed"
        cause = f"stopped while {stage}, after {allowed:.0f} s, without a result"
        return bare_record(task, status, perf_counter() - start, cause)

    def close(self) -> None:
        """End the process now, with its CBC and its files. Any thread may call this."""
        self._closed = True
        self._end()

    def _running_process(self) -> _Process:
        if (process := self._process) and self.starter.exit_code(process.pid) is None:
            return process
        self._end()
        # Not under the lock, since the starter may still be importing when `close` is called.
        process = _start(self.starter)
        with self._lock:
            self._process = process
        if self._closed:
            self._end()
            raise EOFError
        return process

    def _end(self, patience: float = 0.0) -> int | None:
        """Returns the exit code; with `patience`, that of a process which is already dying."""
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return None
            with suppress(ProcessLookupError, PermissionError):
                if self._wait(process, patience) is None:
                    os.kill(process.pid, signal.SIGKILL)  # It may not have its group yet.
                os.killpg(process.pid, signal.SIGKILL)
            code = self._wait(process, math.inf)
            process.lifeline.close()
            shutil.rmtree(process.folder, ignore_errors=True)
            return code

    def _wait(self, process: _Process, seconds: float) -> int | None:
        deadline = perf_counter() + seconds
        while (code := self.starter.exit_code(process.pid)) is None and perf_counter() < deadline:
            sleep(POLL_SECONDS)
        return code


def _start(starter: Starter) -> _Process:
    (ours, theirs), (guarded, lifeline) = Pipe(), Pipe(duplex=False)
    folder = tempfile.mkdtemp(prefix="cgbench-")
    try:
        with theirs, guarded:
            pid = starter.fork(folder, [theirs.fileno(), guarded.fileno()])
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return _Process(pid, ours, lifeline, folder)


def _with_timeout_status(record: Record, stage: str, seconds: float) -> Record:
    """Some learners say that their time has run out by raising an error, or by exiting."""
    settings, method = record.settings, METHODS.get(record.settings.method)
    may_quit = method.may_quit_at_limit if method else _keeps_time(settings)
    if stage == FITTING and may_quit and used_up(settings.time_limit, seconds):
        cause = f"gave up at the time limit, without a result: {record.error}"
        return replace(record, status="time-limit", error=cause)
    return record


def _keeps_time(settings: Settings) -> bool:
    method = METHODS.get(settings.method)
    return method.keeps_time if method else bool(settings.parameters.get(TIME_LIMIT.key))


def _fit_allowance(settings: Settings) -> float:
    if _keeps_time(settings):
        return 1.05 * settings.time_limit + BACKSTOP_SECONDS
    return settings.time_limit + 1.0


def _cause(code: int | None, error: Exception) -> str:
    if code is None:
        return f"could not start a worker process: {str(error) or 'it ended at once'}"
    if code == -signal.SIGKILL:
        return "the worker process was killed (SIGKILL), perhaps for lack of memory"
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the worker process died ({how})"
