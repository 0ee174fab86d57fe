"""Keep kernels and routines on disk under their digests, in place of numba's own cache.

numba's looks only at the function's own file, and at that file as it is on disk.
"""

import pickle
import sys
import warnings
import zlib
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from cgbench.native import cache_folders
from cgbench.native.digests import digest_of, shapes_compiled_code, short_hash
from cgbench.native.pointers import CHECKS_INDEXES

shapes_compiled_code()

# numba fills in such a call only between functions that it has compiled in the same process.
UNRESOLVED_CALL = b".numba.unresolved$"
NOT_KEPT = (
    "{} is compiled anew in every process: it reaches a kernel that calls itself through another, "
    "or with other types of arguments. A constant has a type of its own; write np.int64(0) for 0."
)


class CodeCache(NullCache):
    """For the `_cache` of a dispatcher or a C callback."""

    def __init__(self, function: Any) -> None:
        self._function = function
        plain = getattr(function, "py_func", function)
        self._label = f"{plain.__module__}.{plain.__qualname__}".replace("<", "").replace(">", "")
        self._source = Path(plain.__code__.co_filename).absolute().parent

    def load_overload(self, signature: Any, context: Any) -> Any:
        # A stored kernel needs only the runtime. numba sets up the rest when it has to compile.
        rtsys.initialize(context)
        if self._is_called_by_itself():
            return None
        name = self._file_name(signature, context)
        if name is None or (content := cache_folders.read(self._source, name)) is None:
            return None
        checksum, _, content = content.partition(b"\n")
        if checksum != _checksum(content):
            return None
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        name = self._file_name(signature, compiled.target_context)
        if name is None or compiled.library.has_dynamic_globals:  # addresses in this process
            return
        content = serialize.dumps(compiled._reduce())
        if UNRESOLVED_CALL in content:
            warnings.warn(NOT_KEPT.format(self._label), numba.NumbaWarning, stacklevel=1)
        else:
            cache_folders.write(self._source, name, _checksum(content) + b"\n" + content)

    def _is_called_by_itself(self) -> bool:
        """Whether numba asks while it compiles the same kernel for other types."""
        nesting = getattr(self._function, "_compiling_counter", None)
        return nesting is not None and nesting.counter > 1

    def _file_name(self, signature: Any, context: Any) -> str | None:
        arguments, returns = sigutils.normalize_signature(signature)
        if (digest := digest_of(self._function, (*arguments, returns))) is None:
            return None
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        modes = CHECKS_INDEXES, numba.config.BOUNDSCHECK, numba.config.OPT
        variant = short_hash((arguments, context.codegen().magic_tuple(), versions, modes))
        return f"{self._label}-{variant}.{digest}.nbc"


def _checksum(content: bytes) -> bytes:
    return b"%x" % zlib.crc32(content)
