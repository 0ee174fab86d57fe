"""A command in the tests' own process is checked as strictly as one in a process of its own."""

import subprocess
import sys
import threading
import warnings

import pytest
from helpers import cgbench


def in_a_child():
    subprocess.run([sys.executable, "-S", "-c", "1 / 0"], check=False)


def in_a_thread():
    thread = threading.Thread(target=lambda: 1 / 0)
    thread.start()
    thread.join()


def as_the_command(monkeypatch, action):
    monkeypatch.setattr("helpers.main", lambda: sys.exit(action()))


@pytest.mark.parametrize("fail", [in_a_child, in_a_thread])
def test_a_traceback_fails_the_test(fail, monkeypatch):
    as_the_command(monkeypatch, fail)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        cgbench("")


def test_a_warning_is_part_of_stderr(monkeypatch):
    as_the_command(monkeypatch, lambda: warnings.warn("mind this", stacklevel=1))
    assert "UserWarning: mind this" in cgbench("").stderr
