"""The arrays of routines are bare pointers: there is no `len`, and no check of an index.

With `CGBENCH_CHECK_INDEXES=1`, a pointer also carries the two ends of the array that it came from.
A read or write beyond them ends the process with a message, since a routine cannot raise.
"""

import ctypes
import operator
import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from cgbench.native.digests import shapes_compiled_code

shapes_compiled_code()

CHECK_VARIABLE = "CGBENCH_CHECK_INDEXES"
CHECKS_INDEXES = os.environ.get(CHECK_VARIABLE, "") not in ("", "0")
POINTER_WORDS = 3 if CHECKS_INDEXES else 1
OVERRUN = "cgbench: %s reached outside an array: %lld bytes at byte %lld of %lld\n"

_WORD, _INT, _TEXT = ir.IntType(64), ir.IntType(32), ir.IntType(8).as_pointer()
_NO_BYTES = ctypes.c_char * 0


class _CheckedPointer(types.CPointer):
    pass


@register_model(_CheckedPointer)
class _Model(models.StructModel):
    def __init__(self, manager: Any, pointer: _CheckedPointer) -> None:
        ends = [("start", types.int64), ("stop", types.int64)]
        super().__init__(manager, pointer, [("at", types.CPointer(pointer.dtype)), *ends])


pointer_to = _CheckedPointer if CHECKS_INDEXES else types.CPointer


def address_of(values: Any) -> int:
    """Of a writable array. A fit asks for hundreds, and numpy's `ctypes.data` is slow."""
    return ctypes.addressof(_NO_BYTES.from_buffer(values))


def pointer_words(values: np.ndarray, dtype: np.dtype, name: str) -> tuple[int, ...]:
    """The array as compiled code takes it, for the field or argument of this name."""
    if values.dtype != dtype or not values.flags.c_contiguous:
        raise TypeError(f"{name} takes an array of {dtype} that is contiguous")
    start = address_of(values)
    return (start, start, start + values.nbytes) if CHECKS_INDEXES else (start,)


def bare(builder: Any, pointer: Any) -> Any:
    return builder.extract_value(pointer, 0) if CHECKS_INDEXES else pointer


def moved(builder: Any, pointer: Any, address: Any) -> Any:
    """A pointer into the same array, at this address and of its type."""
    if not CHECKS_INDEXES:
        return address
    return cgutils.make_anonymous_struct(builder, [address, *_ends(builder, pointer)])


def item(context: Any, builder: Any, pointer: Any, index: Any, kind: Any = None) -> Any:
    """The address of `pointer[index]`, which is about to be used. `kind` is the items' type."""
    first = bare(builder, pointer)
    address = builder.gep(builder.bitcast(first, kind.as_pointer()) if kind else first, [index])
    if CHECKS_INDEXES:
        size = _WORD(context.get_abi_sizeof(address.type.pointee))
        where = builder.ptrtoint(address, _WORD), size, *_ends(builder, pointer)
        builder.call(_checker(context, builder.module), where)
    return address


def abort(context: Any, builder: Any, template: str, *values: Any) -> None:
    """Print to standard error, as `printf` would, and end the process."""
    module, printing = builder.module, ir.FunctionType(_INT, [_INT, _TEXT], var_arg=True)
    dprintf = cgutils.get_or_insert_function(module, printing, "dprintf")
    builder.call(dprintf, [_INT(2), context.insert_const_string(module, template), *values])
    ending = ir.FunctionType(ir.VoidType(), [])
    builder.call(cgutils.get_or_insert_function(module, ending, "abort"), [])


def _ends(builder: Any, pointer: Any) -> tuple[Any, Any]:
    return builder.extract_value(pointer, 1), builder.extract_value(pointer, 2)


def _checker(context: Any, module: Any) -> Any:
    """One for each compiled function. Copied to every access, it would be slow to compile."""
    if "check_access" in module.globals:
        return module.globals["check_access"]
    checker = ir.Function(module, ir.FunctionType(ir.VoidType(), [_WORD] * 4), "check_access")
    checker.linkage = "internal"
    checker.attributes.add("noinline")
    builder = ir.IRBuilder(checker.append_basic_block())
    address, size, start, stop = checker.args
    offset, length = builder.sub(address, start), builder.sub(stop, start)
    is_before = builder.icmp_signed("<", offset, _WORD(0))
    is_after = builder.icmp_signed(">", offset, builder.sub(length, size))
    with builder.if_then(builder.or_(is_before, is_after), likely=False):
        name = context.insert_const_string(module, module.name)
        abort(context, builder, OVERRUN, name, size, offset, length)
    builder.ret_void()
    return checker


@lower_builtin(operator.getitem, _CheckedPointer, types.Integer)
def _read(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.load(item(context, builder, *given))


@lower_builtin(operator.setitem, _CheckedPointer, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, given: Any) -> None:
    builder.store(given[2], item(context, builder, *given[:2]))
