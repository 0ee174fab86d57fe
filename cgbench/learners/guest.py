"""A fit is a guest in its process: fits may overlap in threads, and leave it as they found it.

`threadpool_limits` and `warnings.catch_warnings` act on the whole process, and each puts back what
it saw on entering. When two threads overlap, the last to leave puts back the other's change.
"""

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

THREAD_NAME = "cgbench"  # The names of the threads that a fit starts begin with this.

# What scikit-learn, pandas and numba set for a moment, inside their own `catch_warnings`.
PASSING_FILTERS = {
    ("error", "ComplexWarning"),
    ("error", "VisibleDeprecationWarning"),
    ("always", "DeprecationWarning"),
    ("always", "NumbaWarning"),
    ("ignore", "BytesWarning"),
    ("ignore", "RuntimeWarning"),
    ("ignore", "UserWarning"),
}


class _Visit:
    """Lasts from when the first thread enters until the last has left."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._threads: set[int] = set()
        self._at_end = ExitStack()

    @contextmanager
    def joined(self, arrive: Callable[[ExitStack, bool], object]) -> Iterator[None]:
        """`arrive` gets a stack that is closed at the visit's end, and whether this begins it."""
        with self._lock:
            if not self._inside:
                self._threads.clear()
            self._threads.add(threading.get_ident())
            arrive(self._at_end, not self._inside)
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._at_end.close()

    @property
    def was_shared(self) -> bool:
        return len(self._threads) > 1


_limits_visit, _warnings_visit = _Visit(), _Visit()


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


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread. Some have a limit for each thread, some one for all."""
    pools = ThreadpoolController()

    def hold_for_all(at_end: ExitStack, is_first: bool) -> None:
        if is_first:
            at_end.enter_context(_held_by_a_keeper(pools))

    with _limits_visit.joined(hold_for_all), pools.limit(limits=1):
        yield


@contextmanager
def _held_by_a_keeper(pools: ThreadpoolController) -> Iterator[None]:
    """threadpoolctl lets only the thread that has set OpenBLAS's limit lift it."""
    is_held, is_over = Future[None](), threading.Event()

    def keep() -> None:
        with pools.limit(limits=1):
            is_held.set_result(None)
            is_over.wait()

    keeper = in_own_thread(keep, daemon=True)
    try:
        wait([is_held, keeper], return_when=FIRST_COMPLETED)
        yield
    finally:
        is_over.set()
        keeper.result()


class _ByThread(type):
    def __subclasscheck__(cls, _: type) -> bool:
        return threading.current_thread().name.startswith(THREAD_NAME)


class _InOurThreads(Warning, metaclass=_ByThread):
    """As a filter's category, it matches any warning in a fit's own threads, and none elsewhere."""


_QUIET = ("ignore", None, _InOurThreads, re.compile("sklearn"), 0)


@contextmanager
def tidy_warnings() -> Iterator[None]:
    """Around calls into libraries: remove the warning filters that they leave by overlapping.

    Meanwhile scikit-learn does not warn in a fit's own threads, where its models are only a step.
    """
    with _warnings_visit.joined(_quieten):
        yield


def _quieten(at_end: ExitStack, is_first: bool) -> None:
    filters: Any = warnings.filters
    if is_first:
        at_end.callback(_tidy, list(filters), getattr(warnings, "_showwarnmsg_impl", None))
    if filters[:1] != [_QUIET]:
        filters.insert(0, _QUIET)
        at_end.callback(_remove_quiet, filters)


def _remove_quiet(filters: Any) -> None:
    filters[:] = [entry for entry in filters if entry != _QUIET]


def _tidy(before: list[Any], show: object) -> None:
    """Filters that the user has set meanwhile stay."""
    filters: Any = warnings.filters  # By now this may be a library's copy.
    _remove_quiet(filters)
    if _warnings_visit.was_shared:
        added = [entry for entry in filters if entry not in before and not _is_passing(*entry)]
        filters[:] = added + [entry for entry in before if entry in filters]
        if show:  # While it compiles, numba diverts all warnings to a list.
            vars(warnings)["_showwarnmsg_impl"] = show


def _is_passing(action: str, message: object, category: type, module: object, _: int) -> bool:
    return (
        not (message or module) and (action, getattr(category, "__name__", "")) in PASSING_FILTERS
    )
