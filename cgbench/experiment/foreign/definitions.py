"""A digest of a class that was defined in a notebook or a script, with all that it uses there.

Its pickle will not do: that holds a random number and the names of the cells, so no stored run
would be found again after a restart.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

from cgbench.experiment.foreign.loading import class_version

PLAIN = (type(None), bool, int, float, complex, str)
# What Python adds to a class by itself, and what depends on where the class stands.
INCIDENTAL = {"_abc_impl", "__dict__", "__weakref__", "__slotnames__", "__firstlineno__"}
INCIDENTAL |= {"__annotations__", "__annotations_cache__"}  # made when they are first asked for


def is_importable(value: Any) -> bool:
    """Whether another process would find this class or function under its name."""
    module = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    if getattr(module, "__spec__", None) is None:
        return False
    with suppress(AttributeError):
        return reduce(getattr, value.__qualname__.split("."), module) is value
    return False


def definition_digest(value: Any, within: tuple[int, ...] = ()) -> str:
    """`within` are the objects that hold this one, since it may refer back to them."""
    if id(value) in within:
        return f"again {within.index(id(value))}"
    digest = hashlib.sha256(type(value).__name__.encode())
    if type(value) in PLAIN:
        digest.update(repr(value).encode())
    elif isinstance(value, (bytes, bytearray)):
        digest.update(value)
    else:
        parts = [definition_digest(part, (*within, id(value))) for part in _parts(value)]
        digest.update(
            " ".join(sorted(parts) if isinstance(value, (set, frozenset)) else parts).encode()
        )
    return digest.hexdigest()


def _parts(value: Any) -> Any:
    if isinstance(value, ModuleType):
        return value.__name__, class_version(value)
    if isinstance(value, (type, FunctionType)) and is_importable(value):
        return value.__module__, value.__qualname__, class_version(value)
    if isinstance(value, type):
        own = {name: member for name, member in vars(value).items() if name not in INCIDENTAL}
        return value.__name__, value.__bases__, sorted(own.items())
    if isinstance(value, FunctionType):
        names = sorted(set(_global_names(value.__code__)) & set(value.__globals__))
        used = [value.__globals__[name] for name in names]
        return value.__code__, value.__defaults__, value.__kwdefaults__, used, [*_enclosed(value)]
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, (staticmethod, classmethod)):
        return (value.__func__,)
    if isinstance(value, property):
        return value.fget, value.fset, value.fdel
    if isinstance(value, cached_property):
        return (value.func,)
    if type(value) in (list, tuple) or isinstance(value, (set, frozenset)):
        return value
    return value.items() if isinstance(value, Mapping) else _as_pickle_sees(value)


def _as_pickle_sees(value: Any) -> list[Any]:
    # A decorated function, such as numba's or a cached one, stands for the plain one.
    if isinstance(inner := getattr(value, "__wrapped__", None), FunctionType):
        return [inner]
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        return []
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _global_names(code: CodeType) -> Iterator[str]:
    steps = dis.get_instructions(code)
    yield from (step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _enclosed(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            yield cell.cell_contents
