"""Compile a kernel once, and keep the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. The kernel releases the GIL.

    numba caches beside the source, or in the user's cache folder if the install is read-only.
    It notices an edit only in a kernel's own file, so kernels that call each other share a file.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # No folder is writable: compile in every process.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)
