"""Compiled functions that call each other by address.

numba copies a callee into each caller and optimises it again, which is slow for a large program,
and it cannot keep functions that call each other in a circle. A `routine` is compiled once, on its
own. Small functions that should be copied into their callers are `inlined`. Neither kind may use
`:=`, which numba fails to type.
"""

import ctypes
import functools
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, cast, get_type_hints

from llvmlite import binding, ir
from numba import types
from numba.core.ccallback import CFunc
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import lower_builtin

from cgbench.native.assertions import WithAssertions
from cgbench.native.code_cache import CodeCache
from cgbench.native.digests import shapes_compiled_code
from cgbench.native.inlining import ROUTINE_OPTIONS, inlined
from cgbench.native.kernels import Function
from cgbench.native.pointers import CHECK_VARIABLE, CHECKS_INDEXES, POINTER_WORDS, pointer_words
from cgbench.native.structs import dtype_of, numba_type

shapes_compiled_code()

__all__ = ["inlined", "load_routines", "routine"]

_waiting: list[Callable[[], bool]] = []
_modules: list[str] = []
_loading = threading.Lock()


def routine(function: Function) -> Function:
    """A function of numbers, arrays and `Struct`s, for Python too. It releases the GIL."""
    _modules.append(function.__module__)
    hints = get_type_hints(function, include_extras=True)
    returns = types.none if hints.pop("return") is type(None) else types.int64
    signature = returns(*map(numba_type, hints.values()))
    dtypes = {name: dtype_of(hint) for name, hint in hints.items()}
    n_arrays = sum(dtype is not None for dtype in dtypes.values())
    n_words = len(dtypes) + n_arrays * (POINTER_WORDS - 1)
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * n_words)
    entry = ctypes.c_void_p()
    loaded: list[Any] = []

    def load() -> bool:
        """Says whether it had to be compiled."""
        compiled: Any = CFunc(
            function, (signature.args, returns), {}, dict(ROUTINE_OPTIONS), WithAssertions
        )
        compiled._cache = CodeCache(function)
        compiled.compile()
        entry.value = compiled.address
        loaded[:] = prototype(compiled.address), compiled, entry  # The last two must stay alive.
        return not compiled.cache_hits

    @functools.wraps(function)
    def call(*given: Any) -> Any:
        if _waiting:
            load_routines()
        return loaded[0](*(_as_words(given, dtypes) if n_arrays else given))

    _call_through(entry, call, signature)
    _waiting.append(load)
    return cast(Function, call)


def _as_words(given: tuple[Any, ...], dtypes: dict[str, Any]) -> list[Any]:
    words: list[Any] = []
    for value, (name, dtype) in zip(given, dtypes.items(), strict=True):
        words += (value,) if dtype is None else pointer_words(value, dtype, name)
    return words


def load_routines() -> None:
    """Read all routines from the cache, or compile them."""
    with _loading, ExitStack() as cleanup:
        wants_help = (os.cpu_count() or 1) > 1
        while _waiting:
            if _waiting[-1]() and wants_help:
                wants_help = False
                with suppress(OSError):
                    cleanup.callback(cleanup.enter_context(_second_compiler()).kill)
            _waiting.pop()


def _second_compiler() -> subprocess.Popen[bytes]:
    """A process that fills the cache from the other end, which halves the wait.

    If the source has changed since this process read it, that one writes under other digests.
    """
    modules = ", ".join(dict.fromkeys(_modules))
    script = (
        f"import gc, sys; gc.disable(); sys.path = {list(map(str, sys.path))!r}; import {modules}\n"
        f"for load in sys.modules[{__name__!r}]._waiting: load()"
    )
    quiet, mode = subprocess.DEVNULL, {CHECK_VARIABLE: str(int(CHECKS_INDEXES))}
    return subprocess.Popen(
        [sys.executable, "-c", script],
        stdin=quiet,
        stdout=quiet,
        stderr=quiet,
        env=os.environ | mode,
    )


def _call_through(entry: ctypes.c_void_p, function: Any, signature: Any) -> None:
    """Let compiled code call `function` at whatever address `entry` holds by then."""
    symbol = f"{function.__module__}.{function.__name__}.entry"
    function.digested_as = symbol, signature.return_type, signature.args  # all that a caller knows
    binding.add_symbol(symbol, ctypes.addressof(entry))
    infer_global(function, types.Function(make_concrete_template(symbol, function, [signature])))

    @lower_builtin(function, *signature.args)
    def build(context: Any, builder: Any, _: Any, given: Any) -> Any:
        returns = context.get_value_type(signature.return_type)
        pointer = ir.FunctionType(returns, [value.type for value in given]).as_pointer()
        slot = builder.module.globals.get(symbol)
        slot = slot or ir.GlobalVariable(builder.module, pointer, symbol)
        return builder.call(builder.load(slot), given)
