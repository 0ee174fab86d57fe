"""Calls into libraries that act on the whole process, in which fits may overlap in threads.

`threadpool_limits` and `warnings.catch_warnings` each put back what they saw on entering. When two
threads overlap, the last to leave would put back the other's change.
"""

import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

from cgbench.search.threads import in_own_thread

MANY_CLASSES = "The number of unique classes"  # The estimator has warned of that already.

_calling, _counting = threading.RLock(), threading.Lock()
_holders: list[int] = []  # the threads inside `one_thread`
_limit_for_all = ExitStack()


@contextmanager
def in_library(*expected: str) -> Iterator[None]:
    """One thread at a time, for the calls of scikit-learn, pandas and numba that catch warnings.

    The `expected` warnings, given by their first words, are left out. Do not wait inside for a
    thread that enters too.
    """
    with _calling, ExitStack() as catching:
        if expected:
            catching.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "|".join(expected))
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread. Some have a limit for each thread, some one for all."""
    pools = ThreadpoolController()
    with _counting:
        if not _holders:
            _limit_for_all.enter_context(_held_by_a_keeper(pools))
        _holders.append(threading.get_ident())
    try:
        with pools.limit(limits=1):
            yield
    finally:
        with _counting:
            _holders.remove(threading.get_ident())
            if not _holders:
                _limit_for_all.close()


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
