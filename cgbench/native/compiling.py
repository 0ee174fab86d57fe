"""Let one process at a time compile, and say so: the others then find its code in numba's cache."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

NOTICE = "Compiling cgbench's search. This takes about half a minute, once after installing."


class _NotCached(BaseException):
    """Not an `Exception`, which numba would take for a fault in the code that it compiles."""


class _AtFirstPass(event.Listener):
    """Acts when numba starts to compile something for the thread that made this."""

    def __init__(self, act: Callable[[], None]) -> None:
        self._pending = {threading.get_ident(): act}

    def on_start(self, _: Any) -> None:
        if act := self._pending.pop(threading.get_ident(), None):
            act()

    def on_end(self, _: Any) -> None:
        pass


def compile_once(use_kernels: Callable[[], object]) -> None:
    """Call a function that reaches every kernel that is needed. It may be called twice."""
    with suppress(_NotCached), event.install_listener("numba:run_pass", _AtFirstPass(_refuse)):
        use_kernels()
        return
    with Path(__file__).open("rb") as lock:  # Everyone who shares the cache can open this file.
        with suppress(ImportError, OSError):  # Not every system or file system has locks.
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        with event.install_listener("numba:run_pass", _AtFirstPass(_announce)):
            use_kernels()


def _refuse() -> None:
    raise _NotCached


def _announce() -> None:
    print(NOTICE, file=sys.stderr, flush=True)
