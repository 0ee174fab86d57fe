"""Give a time limit to a peer that has none, and whose compiled code cannot be interrupted."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import TypeVar

from cgbench.learners.clock import Clock

Answer = TypeVar("Answer")


def answers_in_time(
    work: Callable[[], Iterator[Answer]], time_limit: float
) -> tuple[list[Answer], bool]:
    """What `work` yields in a forked process within the limit, and whether that was all."""
    clock, context = Clock(time_limit), multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_send_answers, args=(work, theirs))
    child.start()
    theirs.close()
    answers: list[Answer] = []
    try:
        while ours.poll(max(0, clock.remaining)):
            if isinstance(message := ours.recv(), StopIteration):
                return answers, True
            if isinstance(message, Exception):
                raise message
            answers.append(message)
        return answers, False
    except EOFError:
        child.join()
        code = child.exitcode or 0
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise RuntimeError(f"the peer's process died ({how})") from None
    finally:
        child.kill()
        child.join()
        ours.close()


def _send_answers(work: Callable[[], Iterator[Answer]], connection: Connection) -> None:
    try:
        for answer in work():
            connection.send(answer)
        connection.send(StopIteration())
    except Exception as error:
        connection.send(error)
