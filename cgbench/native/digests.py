"""Name a function's machine code by everything that goes into it.

A digest is taken from the objects in memory, never from files, which may have changed since they
were imported. It covers the function's bytecode, its arguments' types, the constants and functions
that it names, theirs in turn, and the code of this package. It does not cover what numba finds
without a name, so `@overload` and `@lower_builtin` belong in this package.
"""

import enum
import functools
import hashlib
import inspect
import sys
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # known by their versions
_PLAIN = (int, float, complex, str, bytes, range, slice, type(None), np.generic, np.dtype)


class _Reading(NamedTuple):
    """One value in words, and the functions that it names."""

    text: str
    functions: list[FunctionType]


_own_code: set[str] = set()
_first_readings: dict[FunctionType, _Reading | None] = {}


def shapes_compiled_code() -> None:
    """Make the calling module's code, as it is being run, part of every digest."""
    _own_code.add(_code_digest(sys._getframe(1).f_code))


def digest_of(function: Any, signature: Any) -> str | None:
    """None if something that it names has changed since numba may have compiled it."""
    start = _read((function, signature))
    texts, functions = [*sorted(_own_code), start.text], list(dict.fromkeys(start.functions))
    is_changed = False
    for reached in functions:  # It grows on the way.
        reading = _read_function(reached)
        if _first_readings.setdefault(reached, reading) != reading:
            _first_readings[reached], is_changed = None, True
        functions += [new for new in dict.fromkeys(reading.functions) if new not in functions]
        texts.append(f"{reading.text} {[functions.index(named) for named in reading.functions]}")
    return None if is_changed else short_hash(texts)


def short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _read_function(function: FunctionType) -> _Reading:
    code, known = function.__code__, function.__globals__
    names = _names(code)
    parts = (
        f"{function.__module__}.{function.__qualname__} {_code_digest(code)}",
        function.__defaults__,
        tuple((function.__kwdefaults__ or {}).items()),
        tuple(cell.cell_contents for cell in function.__closure__ or ()),
        tuple((name, known[name]) for name in names if name in known),
    )
    return _read(parts, names)


def _read(root: Any, names: tuple[str, ...] = ()) -> _Reading:
    """`names` are the attributes that may be asked of a module."""
    functions: list[FunctionType] = []
    modules: set[ModuleType] = set()

    def words(value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple):
            kind = "" if type(value) is tuple else words(type(value))
            return f"{kind}({','.join(map(words, value))})"
        if isinstance(value, np.ndarray):
            return short_hash((value.dtype, value.shape, value.strides, value.tobytes()))
        if isinstance(value, ModuleType):
            if _is_library(value.__name__) or value in modules:
                return value.__name__
            modules.add(value)
            return words(tuple((name, vars(value)[name]) for name in names if name in vars(value)))
        if (parts := _parts(value)) is not None:
            return words(parts)
        if isinstance(value, FunctionType) and not _is_library(value.__module__):
            functions.append(value)
        return _name(value)

    return _Reading(words(root), functions)


def _parts(value: Any) -> tuple[Any, ...] | None:
    """What compiled code takes from a value that is more than its name."""
    if isinstance(value, Dispatcher):
        return value.py_func, repr(sorted(value.targetoptions.items())), repr(value.locals)
    if isinstance(value, FunctionType | types.Type) and hasattr(value, "digested_as"):
        return (value.digested_as,)
    if isinstance(value, types.Dispatcher):
        return (value.dispatcher,)
    if isinstance(value, types.Type):  # Its name lacks the fields of a named tuple.
        key = value.key if isinstance(value.key, tuple) else (value.key,)
        return value.name, *(part for part in key if isinstance(part, types.Type | type | tuple))
    if isinstance(value, enum.Enum):
        return type(value), value.name
    if isinstance(value, enum.EnumType):
        members: Mapping[str, enum.Enum] = value.__members__
        return _name(value), *((name, member.value) for name, member in members.items())
    if isinstance(value, type) and hasattr(value, "_fields"):
        return _name(value), value._fields, value.__new__.__defaults__
    if not isinstance(value, FunctionType) and hasattr(value, "__wrapped__"):  # as an intrinsic
        return (value.__wrapped__,)
    return None


def _name(value: Any) -> str:
    named = value if hasattr(value, "__name__") else type(value)
    return f"{getattr(named, '__module__', '')}.{getattr(named, '__qualname__', named.__name__)}"


def _is_library(module: str | None) -> bool:
    return f"{module}.".startswith(f"{__package__}.") or f"{module}".split(".")[0] in LIBRARIES


@functools.cache
def _names(code: CodeType) -> tuple[str, ...]:
    """The globals and the attributes that this code names."""
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part))
    return tuple(sorted({*code.co_names, *inner}))


@functools.cache
def _code_digest(code: CodeType) -> str:
    """Without the file and the line numbers, so that a new comment recompiles nothing."""
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    # Under a profiler, numba clears this flag of a kernel that it calls.
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_flags | inspect.CO_OPTIMIZED
    constants = [_constant(part) for part in code.co_consts]
    return short_hash((code.co_code, code.co_exceptiontable, names, arguments, constants))


def _constant(value: Any) -> str:
    if isinstance(value, frozenset):  # Its order differs from process to process.
        return f"set {sorted(map(repr, value))}"
    return _code_digest(value) if isinstance(value, CodeType) else repr(value)


shapes_compiled_code()
