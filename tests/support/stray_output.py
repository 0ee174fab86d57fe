"""What a command in the tests' own process would have written to stderr in a process of its own.

That is what its workers write, and what Python reports of warnings and of errors in threads.
"""

import os
import sys
import tempfile
import threading
import warnings
from contextlib import contextmanager
from unittest.mock import patch

HIDDEN_BY_DEFAULT = DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning

# One for all tests, since the shared starter keeps the descriptor that it was launched with.
_log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115


@contextmanager
def logging_children():
    """The processes that are started inside write their stderr to the log."""
    before = os.dup(2)
    os.dup2(_log.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(before, 2)
        os.close(before)


@contextmanager
def stray_output():
    """Adds it to `sys.stderr`."""
    start = os.fstat(_log.fileno()).st_size
    with (
        logging_children(),
        patch("threading.excepthook", threading.__excepthook__),
        patch("sys.unraisablehook", sys.__unraisablehook__),
        patch("warnings.showwarning", _show),
    ):
        try:
            yield
        finally:
            length = os.fstat(_log.fileno()).st_size - start
            sys.stderr.write(os.pread(_log.fileno(), length, start).decode(errors="replace"))
            sys.stderr.flush()


def _show(message, category, filename, lineno, *_):
    if not issubclass(category, HIDDEN_BY_DEFAULT):
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno))
