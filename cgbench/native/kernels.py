"""Compiled functions of arrays, numbers and named tuples. They may call each other across files."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cgbench.native.code_cache import CodeCache
from cgbench.native.digests import shapes_compiled_code
from cgbench.native.pointers import CHECKS_INDEXES

shapes_compiled_code()

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "boundscheck": CHECKS_INDEXES}
INLINED = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the result on disk. The kernel releases the GIL."""
    compiled = numba.njit(nogil=True, **OPTIONS, **options)(function)
    compiled._cache = CodeCache(compiled)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count the references to its arrays.

    The counts are atomic, and cost more than the work of a short function.
    """
    return kernel(function, _nrt=False)


def inner_step(function: Function) -> Function:
    """A `step` that becomes part of the kernel that calls it. Python must not call it."""
    return kernel(function, _nrt=False, **INLINED)
