"""What a digest depends on."""

import cProfile
import importlib
import pkgutil
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from small_packages import edit, write_package

import cgbench.native
from cgbench.native.digests import digest_of
from cgbench.native.structs import numba_type

MODULES = {
    "settings": """
        import enum
        FACTOR, OFFSET, UNUSED = 3, 0.5, 7
        TABLE, NESTED = np.array([1, 2]), ((1, 2), 3)
        class Kind(enum.IntEnum):
            FIRST = 11
        class Made(NamedTuple):
            low: int
            high: int = 13
        class Given(NamedTuple):
            a: int; b: int
        class Inner(Struct):
            x: int; y: Int64s
        class Outer(Struct):
            inner: Inner
    """,
    "parts": """
        from numba.extending import intrinsic
        from tiny import settings
        @step
        def scaled(x, more=17):
            return x * settings.FACTOR + more if x < 9 else scaled(x - 1)
        @intrinsic
        def zero(typing):
            return settings.Given, lambda context, *_: context.get_constant(None, 19)
        def times(factor):
            return kernel(lambda x: factor * x)
        doubled = times(23)
        @kernel
        def unrelated(x):
            return x + 29
    """,
    "main": """
        from tiny.parts import doubled, scaled, zero
        from tiny.settings import NESTED, OFFSET, TABLE, Kind, Made
        @kernel
        def answer(given):
            many = [scaled(x) for x in TABLE if x in {1, 2}]
            return many, doubled(OFFSET), zero(), NESTED, Made(1), Kind.FIRST  # all kinds
    """,
    "other": "",
}


@pytest.fixture
def digest(monkeypatch):
    """Import the package afresh, and take the digest of its kernel."""
    write_package("tiny", **MODULES)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.split(".")[0] == "tiny"]:
            del sys.modules[name]

    def take(*first, afresh=True):
        if afresh:
            forget()
        names = *first, "settings", "main"
        *_, settings, main = (importlib.import_module(f"tiny.{name}") for name in names)
        given = numba.typeof((settings.Given(1, 2), 0.5))
        return digest_of(main.answer, (given, numba_type(settings.Outer)))

    yield take
    forget()


CHANGES = [
    ("settings", "= 3, 0.5", "= 4, 0.5"),
    ("settings", "= 3, 0.5", "= 3.0, 0.5"),
    ("settings", "0.5", "0.25"),
    ("settings", "np.array([1, 2])", "np.array([1, 3])"),
    ("settings", "((1, 2), 3)", "(1, (2, 3))"),
    ("settings", "11", "12"),
    ("settings", "13", "14"),
    ("settings", "low: int", "least: int"),
    ("settings", "a: int; b: int", "b: int; a: int"),
    ("settings", "x: int; y: Int64s", "y: Int64s; x: int"),
    ("settings", "y: Int64s", "y: Int16s"),
    ("parts", "+ more", "- more"),
    ("parts", "@step", "@kernel"),
    ("parts", "17", "18"),
    ("parts", "19", "20"),
    ("parts", "23", "24"),
    ("main", "{1, 2}", "{1, 3}"),
]


@pytest.mark.parametrize("change", CHANGES, ids=" ".join)
def test_an_edit_changes_the_digest_once_it_is_imported(digest, change):
    module, old, new = change
    before = digest()
    edit(f"tiny/{module}.py", old, new)
    assert digest(afresh=False) == before
    assert digest() not in (before, None)


def test_it_ignores_comments_unrelated_code_and_other_imports(digest):
    before = digest()
    edit("tiny/main.py", "@kernel", "# A comment moves the lines.\n@kernel")
    edit("tiny/parts.py", "29", "30")
    edit("tiny/settings.py", "0.5, 7", "0.5, 8")
    assert digest() == digest("other", "parts") == before is not None


def test_there_is_none_for_good_once_a_constant_has_changed_in_memory(digest):
    assert digest() is not None
    for table in (np.array([1, 3]), np.array([1, 2])):
        sys.modules["tiny.main"].TABLE = table
        assert digest(afresh=False) is None


def test_every_module_that_shapes_code_is_always_part_of_it():
    """Only the two that deal with files and locks may stay out."""
    names = {module.name for module in pkgutil.iter_modules(cgbench.native.__path__)}
    folder = Path(cgbench.native.__file__).parent
    noted = {n for n in names if "\nshapes_compiled_code()\n" in (folder / f"{n}.py").read_text()}
    assert names - noted == {"cache_folders", "compiling"}
    assert noted - {"code_cache", "digests"} == set(cgbench.native.__all__)


def test_a_profiler_does_not_change_it():
    """numba alters a kernel's code object when it calls it under a profiler."""
    doubled = numba.njit(lambda x: 2 * x)
    doubled(1)
    before = digest_of(doubled, ())
    cProfile.Profile().runcall(doubled, 1)
    assert digest_of(doubled, ()) == before is not None
