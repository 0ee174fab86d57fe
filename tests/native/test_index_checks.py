"""`CGBENCH_CHECK_INDEXES=1` stops every kind of access just beyond either end, and no other."""

import signal
from pathlib import Path

import numpy as np
import pytest
from small_packages import cached_files, run, write_package

from cgbench.native.structs import Int32s, Struct

SOURCE = """
    class Box(Struct):
        values: Int64s

    @inlined
    def _read(values, at):
        return values[at]

    @routine
    def _write(values: Int64s, at: int) -> None:
        values[at] = 1

    @routine
    def access(box: Box, given: Int64s, way: int, at: int) -> int:
        if way == 0:
            return box.values[at]
        if way == 1:
            box.values[at] = 1
        if way == 2:
            return _read(tail(box.values, 30), at)
        if way == 3:
            _write(tail(given, 2), at)
        if way == 4:
            return largest(load(tail(box.values, 1), at))
        if way == 5:
            store(given, at, repeat(given, 1))
        if way == 6:
            return view(box.values, np.int16)[at]
        if way == 7:
            atomics.add(tail(box.values, at), 1)
        return 0

    @step
    def item(values, at):
        return values[at]
"""
# For each way, the first and the last index within 40 words.
INSIDE = [(0, 39), (0, 39), (-30, 9), (-2, 37), (0, 1), (0, 1), (0, 159), (0, 39)]
ARRAYS = """
import os, resource
os.cpu_count = lambda: 1
from tiny.main import *
values = np.arange(200)[80:120]
box = Box(values=values)
"""


def test_a_routine_is_stopped_just_beyond_either_end():
    write_package("tiny", main=SOURCE)
    script = f"""{ARRAYS}
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
access(box, values, 0, 0)
for way, (first, last) in enumerate({INSIDE}):
    for at in (first - 1, first, last, last + 1):
        if (child := os.fork()) == 0:
            os.dup2(os.open(f"said-{{way}}-{{at}}", os.O_WRONLY | os.O_CREAT), 2)
            access(box, values, way, at)
            os._exit(0)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    ends = [int(code) for code in run(script, CGBENCH_CHECK_INDEXES="1")]
    assert ends == [-signal.SIGABRT, 0, 0, -signal.SIGABRT] * len(INSIDE)
    said = Path("said-3-38").read_text()
    assert "_write" in said
    assert "reached outside an array: 8 bytes at byte 320 of 320" in said


def test_a_failed_assertion_ends_the_process_only_with_checks():
    source = """
    @inlined
    def _halved(number):
        assert 0 <= number <= 10 and number != 4, "out of range"
        return number // 2

    @routine
    def halved(number: int) -> int:
        for _ in range(2):
            assert number % 2 == 0 or number == 1
        return _halved(number)
"""
    write_package("tiny", main=source)
    script = """
import os, resource
os.cpu_count = lambda: 1
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
from tiny.main import halved
halved(0)
for number in (1, 3, 4, 6, 12, -2):
    if (child := os.fork()) == 0:
        os.dup2(os.open(f"said{number}", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
        os._exit(abs(halved(number)))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    assert [*map(int, run(script, CGBENCH_CHECK_INDEXES="0"))] == [0, 1, 2, 3, 6, 1]
    ended = -signal.SIGABRT
    assert [*map(int, run(script, CGBENCH_CHECK_INDEXES="1"))] == [0, ended, ended, 3, ended, ended]
    assert Path("said3").read_text() == "cgbench: an assertion failed in tiny.main.halved\n"
    assert Path("said12").read_text().endswith("tiny.main._halved: out of range\n")


def test_kernels_raise_and_each_mode_keeps_its_own_code():
    write_package("tiny", main=SOURCE)
    script = f"""{ARRAYS}
for at in (-41, 0, 39, 40):
    try:
        print(item(values, at))
    except IndexError:
        print("refused")
"""
    assert run(script) == ["79", "80", "119", "120"]
    assert run(script, CGBENCH_CHECK_INDEXES="1") == ["refused", "80", "119", "refused"]
    assert len(cached_files("tiny")) == 2


def test_a_record_refuses_an_array_that_compiled_code_would_misread():
    class Box(Struct):
        values: Int32s

    with pytest.raises(TypeError, match="values takes an array of int32"):
        Box(values=np.zeros(4, np.int64))
    with pytest.raises(TypeError, match="contiguous"):
        Box(values=np.zeros(4, np.int32)[::2])
