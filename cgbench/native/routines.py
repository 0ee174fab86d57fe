"""Compiled functions that call each other by address.

numba copies a callee into each caller and optimises it again, which is slow for a large program,
and it cannot keep functions that call each other in a circle. A `routine` is compiled once, on its
own. Small functions that should be copied into their callers are `inlined`. Neither kind may use
`:=`, which numba fails to type.
"""

import ctypes
import functools
import hashlib
import inspect
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
from llvmlite import binding, ir
from numba import types
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import lower_builtin

from cgbench.native.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

_waiting: list[Callable[[], bool]] = []
_modules: dict[str, Path] = {}
_loading = threading.Lock()


def inlined(function: Function) -> Function:
    """A function that only compiled code calls."""
    _modules[function.__module__] = Path(inspect.getfile(function))
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def routine(function: Function) -> Function:
    """A function of numbers and `Struct`s for Python and compiled code. It releases the GIL."""
    _modules[function.__module__] = Path(inspect.getfile(function))
    hints = get_type_hints(function, include_extras=True)
    returns = types.none if hints["return"] is type(None) else types.int64
    signature = returns(*(numba_type(hints[name]) for name in hints if name != "return"))
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * len(signature.args))
    entry = ctypes.c_void_p()
    loaded: list[Any] = []

    def load() -> bool:
        """Says whether it had to be compiled."""
        compiled = _compile(function, signature)
        entry.value = compiled.address
        loaded[:] = prototype(compiled.address), compiled, entry  # The last two must stay alive.
        return not compiled.cache_hits

    @functools.wraps(function)
    def call(*given: Any) -> Any:
        if _waiting:
            load_routines()
        return loaded[0](*given)

    _call_through(entry, call, signature)
    _waiting.append(load)
    return cast(Function, call)


def load_routines() -> None:
    """Read all routines from numba's cache, or compile them."""
    with _loading, ExitStack() as cleanup:
        wants_help = (os.cpu_count() or 1) > 1
        while _waiting:
            if _waiting[-1]() and wants_help:
                wants_help = False
                with suppress(OSError):
                    cleanup.callback(cleanup.enter_context(_second_compiler()).kill)
            _waiting.pop()


def _second_compiler() -> subprocess.Popen[bytes]:
    """A process that fills the cache from the other end, which halves the wait."""
    script = (
        f"import sys; sys.path = {list(map(str, sys.path))!r}; import {', '.join(_modules)}\n"
        f"for load in sys.modules[{__name__!r}]._waiting: load()"
    )
    quiet = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, "-c", script], stdin=quiet, stdout=quiet, stderr=quiet)


def _compile(function: Any, signature: Any) -> Any:
    # numba notices an edit only in a function's own file, so the name stands for all the others.
    function.__qualname__ = f"{function.__name__}_{_digest()}"
    try:
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)
    except RuntimeError:  # No folder is writable: compile in every process.
        return numba.cfunc(signature, error_model="numpy")(function)


@functools.cache
def _digest() -> str:
    files = sorted({*_modules.values(), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


def _call_through(entry: ctypes.c_void_p, function: Any, signature: Any) -> None:
    """Let compiled code call `function` at whatever address `entry` holds by then."""
    symbol = f"{function.__module__}.{function.__name__}.entry"
    binding.add_symbol(symbol, ctypes.addressof(entry))
    infer_global(function, types.Function(make_concrete_template(symbol, function, [signature])))

    @lower_builtin(function, *signature.args)
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        returns = context.get_value_type(signature.return_type)
        pointer = ir.FunctionType(returns, [value.type for value in given]).as_pointer()
        slot = builder.module.globals.get(symbol)
        slot = slot or ir.GlobalVariable(builder.module, pointer, symbol)
        return builder.call(builder.load(slot), given)
