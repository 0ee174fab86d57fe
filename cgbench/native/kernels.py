"""Compile a kernel once, and keep the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use. The kernel releases the GIL.

    numba caches beside the source, or in the user's cache folder if the install is read-only.
    It notices an edit only in a kernel's own file, so kernels that call each other share a file.
    """
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable: compile in every process.
        compiled = numba.njit(**options)(function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count the references to its arrays.

    The counts are atomic, and cost more than the work of a short function.
    """
    return kernel(function, _nrt=False)


def inner_step(function: Function) -> Function:
    """A `step` that becomes part of the kernel that calls it. Python must not call it."""
    without_wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return kernel(function, _nrt=False, forceinline=True, **without_wrappers)
