"""Let one process at a time compile, and say so: the others then find its code in the cache."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from numba.core import event

from cgbench.native.cache_folders import LOCK, writable_folder

NOTICE = "Compiling {}. This takes up to half a minute, and only the first time that it is used."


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


def compile_once(use_kernels: Callable[[], object], name: str) -> None:
    """Call a function that reaches every kernel that `name` needs. It may be called twice."""
    with suppress(_NotCached), event.install_listener("numba:run_pass", _AtFirstPass(_refuse)):
        use_kernels()
        return
    announce = partial(print, NOTICE.format(name), file=sys.stderr, flush=True)
    with _locked(), event.install_listener("numba:run_pass", _AtFirstPass(announce)):
        use_kernels()


@contextmanager
def _locked() -> Iterator[None]:
    """Where there is no lock, several processes compile the same. That only wastes time."""
    with ExitStack() as held:
        if folder := writable_folder(Path(__file__).parent):
            with suppress(ImportError, OSError):
                import fcntl

                lock = _open_lock(folder / LOCK)
                held.callback(os.close, lock)
                fcntl.flock(lock, fcntl.LOCK_EX)
                held.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # A forked child has it open too.
        yield


def _open_lock(path: Path) -> int:
    """NFS locks only a file that is open for writing. A local disk locks another user's too."""
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        return os.open(path, os.O_RDONLY)


def _refuse() -> None:
    raise _NotCached
