"""Real processes compile tiny packages, whose sources change under them."""

import os
import shutil
import time
from pathlib import Path

import pytest
from helpers import ROOT
from small_packages import cached_files, edit, run, start, write_package

from cgbench.native import cache_folders
from cgbench.native.compiling import NOTICE

# It prints the routine's answer, the kernel's, and whether anything had to be compiled.
USE = """
from numba.core import event
from tiny import main, records
with event.install_recorder("numba:run_pass") as passes:
    print(main.difference(records.Pair(first=5, second=2)), main.total(3), bool(passes.buffer))
"""


@pytest.fixture
def tiny():
    write_package(
        "tiny",
        records="""
            class Pair(Struct):
                first: int; second: int
            FACTOR = 10
        """,
        parts="""
            from tiny.records import FACTOR, Pair
            @inner_step
            def scaled(x):
                return FACTOR * x
            @routine
            def first_of(pair: Pair) -> int:
                return FACTOR * pair.first
        """,
        main="""
            from tiny.parts import first_of, scaled
            from tiny.records import Pair
            @step
            def total(n):
                return scaled(n) + total(n - 1) if n else 0
            @routine
            def difference(pair: Pair) -> int:
                return first_of(pair) - pair.second
        """,
    )


def editing(path, old, new):
    """A line of a script."""
    return f"s = open({path!r}).read(); open({path!r}, 'w').write(s.replace({old!r}, {new!r}))\n"


def test_edits_under_a_running_process_reach_only_later_ones(tiny):
    """The second compiler, too, imports the new source while its parent has the old."""
    edits = (
        editing("tiny/records.py", "first: int; second: int", "second: int; first: int")
        + editing("tiny/records.py", "= 10", "= 100")
        + editing("tiny/main.py", "else 0", "else 1")
    )
    waits_for_second = (
        "import os, subprocess; os.cpu_count = lambda: 2\n"
        "subprocess.Popen.kill = lambda second: print(second.wait())\n"
    )
    assert run(f"import tiny.main\n{waits_for_second}{edits}{USE}") == ["0", "48", "60", "True"]
    assert len([name for name in cached_files("tiny") if "first_of" in name]) == 2
    assert run(USE) == ["498", "601", "True"]
    assert run(USE) == ["498", "601", "False"]


def test_an_edit_between_two_imports_leaves_nothing_stale(tiny):
    edits = editing("tiny/records.py", "= 10", "= 100") + editing("tiny/parts.py", "* x", "+ x")
    assert run(f"import tiny.records\n{edits}{USE}") == ["48", "36", "True"]
    assert run(USE) == ["498", "306", "True"]


def test_a_callee_compiled_before_its_constant_changed_is_not_stored_as_the_new_one(tiny):
    script = """
        from numba import int64
        from tiny import main, parts
        parts.scaled.compile((int64,))
        parts.FACTOR = 100
        print(main.total(3))
    """
    assert run(script) == ["60"]
    edit("tiny/records.py", "= 10", "= 100")
    assert run("from tiny import main; print(main.total(3))") == ["600"]


def test_only_what_an_edit_or_a_damaged_file_touches_is_compiled_again(tiny):
    write_package("other", main="@kernel\ndef one():\n    return 1")
    assert run(f"import other.main; other.main.one(){USE}") == ["48", "60", "True"]
    edit("other/main.py", "return 1", "return 2")
    assert run(f"{USE}import other.main; print(other.main.one())") == ["48", "60", "False", "2"]
    for path in Path("tiny").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:-100])
    assert run(USE) == ["48", "60", "True"]


def test_an_edit_to_the_compiler_itself_reaches_only_later_processes():
    shutil.copytree(ROOT / "cgbench/native", "cgbench/native", ignore=lambda *_: ["__pycache__"])
    Path("cgbench/__init__.py").touch()
    source = """
        @routine
        def combined(values: Int64s) -> int:
            return largest(repeat(values, 5) + repeat(values, 2))
    """
    write_package("tiny", main=source)
    use = "print(main.combined(main.np.zeros(1, int)))"
    change = editing("cgbench/native/lanes.py", "ir.IRBuilder.add", "ir.IRBuilder.mul")
    alone = "import os; os.cpu_count = lambda: 1; from tiny import main\n"
    assert run(alone + change + use) == ["7"]
    assert run(alone + use) == ["10"]


def test_a_kernel_that_calls_itself_with_other_types_works_in_every_process():
    source = """
        @kernel
        def halvings(x, so_far):
            if x < 1:
                return so_far
            return halvings(x / 2, so_far + 1)
    """
    write_package("tiny", main=source)
    for _ in "12":
        printed, errors = start("from tiny.main import *; print(halvings(8, 0))").communicate()
        assert printed == "4\n"
        assert "halvings is compiled anew in every process" in errors


def test_a_read_only_install_is_compiled_into_the_users_folder(tiny, tmp_path):
    Path("tiny/__pycache__").touch()  # Unlike permissions, this stops root too.
    home = {"XDG_CACHE_HOME": str(tmp_path / "user/cache"), "HOME": str(tmp_path / "user")}
    assert [run(USE, **home)[2] for _ in "12"] == ["True", "False"]
    assert len(cached_files("user")) == 4


def test_code_is_read_from_a_folder_that_is_not_writable_and_nothing_fails_without_one(monkeypatch):
    source = Path.cwd()
    cache_folders.write(source, "f.1.nbc", b"code")
    monkeypatch.setattr(cache_folders, "_is_writable", lambda _: False)
    cache_folders.write(source, "f.2.nbc", b"other")
    assert [cache_folders.read(source, f"f.{n}.nbc") for n in "12"] == [b"code", None]


def test_old_versions_and_unused_files_are_cleared_out():
    source, day = Path.cwd(), 24 * 3600
    folder = cache_folders.writable_folder(source)
    ages = {"f.1.nbc": 4, "f.2.nbc": 3, "f.3.nbc": 2, "g.1.nbc": 20, "gone.1.nbc": 40, "a.tmp": 40}
    for name, days in (ages | {"lock": 40}).items():
        (folder / name).touch()
        os.utime(folder / name, (time.time() - days * day,) * 2)
    cache_folders.read(source, "f.1.nbc")
    cache_folders.write(source, "f.4.nbc", b"")
    kept = {"f.1.nbc", "f.3.nbc", "f.4.nbc", "g.1.nbc", "lock"}
    assert {path.name for path in folder.iterdir()} == kept


def test_two_processes_compile_once_and_say_so_under_the_rules_of_nfs(tmp_path):
    """Neither goes on before both have asked for the lock."""
    write_package("tiny", main="twice = kernel(lambda x: 2 * x)")
    Path("asked").mkdir()
    script = """
        import errno, fcntl, os, time
        from cgbench.native.compiling import compile_once
        from tiny.main import twice

        def flock_on_nfs(file, operation, flock=fcntl.flock):
            open(f"asked/{os.getpid()}", "w").close()
            while len(os.listdir("asked")) < 2:
                time.sleep(0.01)
            if fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                raise OSError(errno.EBADF, "not open for writing")
            flock(file, operation)

        fcntl.flock = flock_on_nfs
        compile_once(lambda: twice(1), "twice")
        print(len(twice.stats.cache_hits))
    """
    started = [start(script, NUMBA_CACHE_DIR=str(tmp_path / "shared")) for _ in "12"]
    said = sorted(process.communicate(timeout=300) for process in started)
    assert said == [("0\n", NOTICE.format("twice") + "\n"), ("1\n", "")]
    assert len(cached_files("shared")) == 1
