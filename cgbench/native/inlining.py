"""Small functions that become part of the routines that call them.

numba would optimise each of them and generate its machine code, only to do both again in every
caller. These stay LLVM's intermediate code until a routine takes them in.
"""

import functools
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from cgbench.native.assertions import WithAssertions
from cgbench.native.digests import shapes_compiled_code
from cgbench.native.kernels import INLINED, OPTIONS, Function
from cgbench.native.pointers import CHECKS_INDEXES

shapes_compiled_code()

# numba's rewrites are for arrays, which routines do not have, and for the `raise` of an assertion.
ROUTINE_OPTIONS = OPTIONS | {"no_rewrites": not CHECKS_INDEXES}


class _OnlyLinked(JITCodeLibrary):
    """numba has no option for this. Were it to rename these methods, it would only take longer."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def inlined(function: Function) -> Function:
    """Only routines call it, without keywords. It is compiled for each set of types."""

    @functools.cache
    def compiled(given: tuple[Any, ...]) -> Any:
        typing, target, flags = cpu_target.typing_context, cpu_target.target_context, _flags()
        library = _OnlyLinked(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            typing, target, function, given, None, flags, {}, library, WithAssertions
        )

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
            return None if keywords else compiled(tuple(map(types.unliteral, given))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        callee = compiled(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, given)

    infer_global(function, types.Function(Typing))
    return function


def _flags() -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, ROUTINE_OPTIONS | INLINED | {"nopython": True})
    flags.no_compile = True
    return flags
