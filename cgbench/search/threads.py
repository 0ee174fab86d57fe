"""Threads for one fit, and a fit that ends at its time limit or at Ctrl-C."""

import itertools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from typing import TypeVar

import numpy as np

from cgbench.search.clock import Clock

Item = TypeVar("Item")
Result = TypeVar("Result")

WORTH_A_THREAD = 200_000  # elementary steps; waking a thread costs about half as many
POLL_SECONDS = 0.1
THREAD_NAME = "cgbench"


class Interrupted(Exception):
    """The fit's caller has stopped waiting for it."""


def available_cores() -> int:
    """The cores that this process may use, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Team:
    """`size` threads, the caller's among them. Compiled code polls `stop`."""

    def __init__(self, size: int, clock: Clock | None = None) -> None:
        self.size, self.clock = size, clock or Clock(math.inf)
        self.stop = np.zeros(64, np.int64)[32:33]  # on a cache line that nobody writes to
        self.is_abandoned = False
        self._helpers = ThreadPoolExecutor(size - 1, THREAD_NAME) if size > 1 else None
        self._jobs: dict[int, Future[object]] = {}

    @property
    def is_stopped(self) -> bool:
        return bool(self.stop[0])

    def each(self, do: Callable[[Item], object], items: Sequence[Item]) -> None:
        """Call `do` with each item, on whichever thread is free."""
        turns = itertools.count()

        def serve() -> None:
            while (turn := next(turns)) < len(items):
                if self.is_abandoned:
                    raise Interrupted
                do(items[turn])

        n_helpers = min(self.size, len(items)) - 1
        helping = [self._helpers.submit(serve) for _ in range(n_helpers) if self._helpers]
        try:
            serve()
        finally:
            helping = [helper for helper in helping if not helper.cancel()]
            wait(helping)  # They use memory that the caller may be about to free.
        for helper in helping:
            helper.result()

    def map(self, do: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Like `each`, with the results in order."""
        results: dict[int, Result] = {}
        self.each(lambda at: results.setdefault(at, do(items[at])), range(len(items)))
        return [results[at] for at in range(len(items))]

    def alone(self) -> "Team":
        """A team of one for a job of `each`. It stops with this one."""
        team = Team(1, self.clock)
        team.stop = self.stop
        return team

    def keep_busy(self, helper: int, job: Callable[[], object]) -> None:
        """Start a job without waiting for it, unless that helper's last one still runs."""
        if self._helpers and (helper not in self._jobs or self._jobs[helper].done()):
            self._jobs[helper] = self._helpers.submit(job)

    def shares(self, count: int, work: int) -> list[range]:
        """`range(count)` in a part for each thread, if there is enough work for them."""
        n_parts = max(1, min(self.size, count, work // WORTH_A_THREAD))
        ends = [count * part // n_parts for part in range(n_parts + 1)]
        return list(itertools.starmap(range, itertools.pairwise(ends)))

    def close(self) -> None:
        if self._helpers:
            self._helpers.shutdown(wait=False)


def in_own_thread(call: Callable[[], Result], daemon: bool = False) -> Future[Result]:
    """Start a call. What a library keeps for each thread ends with it."""
    result = Future[Result]()

    def run() -> None:
        try:
            result.set_result(call())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name=THREAD_NAME, daemon=daemon).start()
    return result


def supervised(fit: Callable[[Team], Result], n_threads: int, clock: Clock) -> Result:
    """Run a fit in a thread of its own, since compiled code heeds neither a signal nor a clock."""
    team = Team(n_threads, clock)

    def run() -> Result:
        with closing(team):
            return fit(team)

    with _abandoning(team):
        team.stop[0] = clock.remaining <= 0
        result = in_own_thread(run, daemon=True)
        while not result.done():
            wait([result], POLL_SECONDS if team.is_stopped else min(POLL_SECONDS, clock.remaining))
            team.stop[0] = clock.remaining <= 0
    return result.result()


def interruptibly(call: Callable[[], Result]) -> Result:
    """Make a long call into a library. Ctrl-C leaves it to end by itself."""
    return supervised(lambda _: call(), 1, Clock(math.inf))


@contextmanager
def _abandoning(team: Team) -> Iterator[None]:
    try:
        yield
    except BaseException:
        team.is_abandoned, team.stop[0] = True, True
        raise
