"""Records that Python and compiled code both read and write.

numba copies a tuple of arrays, and counts references to them, at every call. A `Struct` is passed
as one address, and its arrays are `pointers`.
"""

import functools
import mmap
from array import array
from typing import Annotated, Any, NamedTuple, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model

from cgbench.native.digests import shapes_compiled_code, short_hash
from cgbench.native.pointers import (
    POINTER_WORDS,
    address_of,
    bare,
    moved,
    pointer_to,
    pointer_words,
)

shapes_compiled_code()

Int8s = Annotated[Any, "int8"]
Int16s = Annotated[Any, "int16"]
Int32s = Annotated[Any, "int32"]
Int64s = Annotated[Any, "int64"]
Floats = Annotated[Any, "float64"]

CACHE_LINE = 128  # bytes. Where a line has 64, processors fetch them in pairs.


class Struct:
    """Subclasses declare fields: `int`, an array such as `Int32s`, or another `Struct`.

    The record keeps alive what Python puts into it. Python sees compiled code's changes to numbers
    and to the contents of arrays, but not to which array or record a field names.
    """

    def __init__(self, **values: Any) -> None:
        # The padding keeps two threads' records off one cache line.
        words = array("q", bytes(8 * POINTER_WORDS * len(_layout(type(self))) + CACHE_LINE))
        vars(self).update(_words=words, _as_parameter_=words.buffer_info()[0])  # as ctypes wants
        self._fill(values)

    def __setattr__(self, name: str, value: Any) -> None:
        self._fill({name: value})

    def _fill(self, values: dict[str, Any]) -> None:
        own, layout = vars(self), _layout(type(self))
        words = own["_words"]
        for name, value in values.items():
            place, kind, dtype = layout[name]
            if kind is types.int64:
                words[place] = int(value)
                continue
            own[name] = value
            if dtype is None:
                words[place] = value._as_parameter_
                continue
            for word in pointer_words(value, dtype, name):
                words[place] = word
                place += 1

    def __getattr__(self, name: str) -> Any:
        field = _layout(type(self)).get(name)
        if field is None or field.kind is not types.int64:
            raise AttributeError(name)
        return self._words[field.place]


def scratch(length: int, dtype: Any = np.int64) -> np.ndarray:
    """An unfilled array that shares no cache line at its end. It takes memory only where used."""
    return np.empty(length + CACHE_LINE, dtype)[:length]


def seldom_used(length: int, dtype: Any = np.int64) -> np.ndarray:
    """A `scratch` array of which little is used. numpy would back it with pages of 2 MB."""
    if (size := length * np.dtype(dtype).itemsize) < 2**20:
        return scratch(length, dtype)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype)


def aligned(length: int, dtype: Any = np.int64) -> np.ndarray:
    """A `scratch` array that starts on a cache line, as vectors like it."""
    room = scratch(length + CACHE_LINE, dtype)
    skipped = -address_of(room) % CACHE_LINE // room.itemsize
    return room[skipped : skipped + length]


class _Field(NamedTuple):
    place: int  # in words. Every field has room for a pointer.
    kind: Any
    dtype: np.dtype | None  # of an array


_layouts: dict[type, dict[str, _Field]] = {}


class _StructType(types.Type):
    def __init__(self, declared: type) -> None:
        self.declared = declared
        super().__init__(f"{declared.__module__}.{declared.__name__}")

    @property
    def key(self) -> type:
        return self.declared  # A module that is loaded again declares other records by these names.

    @property
    def digested_as(self) -> str:
        return _layouts_digest(self)


@functools.cache
def _layouts_digest(struct: _StructType) -> str:
    """Of this record, and of all that can be reached from it."""
    reached, fields = [struct], []
    for owner in reached:  # It grows on the way.
        for name, (place, kind, _) in _layout(owner.declared).items():
            if isinstance(kind, _StructType) and kind not in reached:
                reached.append(kind)
            target = reached.index(kind) if kind in reached else None
            fields.append((owner.name, name, place, kind.name, target))
    return short_hash(fields)


def numba_type(annotation: Any) -> Any:
    """What numba calls a field or an argument with this annotation."""
    if annotation in (int, bool):
        return types.int64
    if (dtype := dtype_of(annotation)) is not None:
        return pointer_to(getattr(types, dtype.name))
    return _StructType(annotation)


def _layout(declared: Any) -> dict[str, _Field]:
    """Worked out at first use, since a record may name one that is declared after it."""
    if declared not in _layouts:
        hints = get_type_hints(declared, include_extras=True)
        _layouts[declared] = {
            name: _Field(POINTER_WORDS * place, numba_type(hint), dtype_of(hint))
            for place, (name, hint) in enumerate(hints.items())
        }
    return _layouts[declared]


def dtype_of(annotation: Any) -> np.dtype | None:
    """None unless it is an array's."""
    return np.dtype(annotation.__metadata__[0]) if hasattr(annotation, "__metadata__") else None


register_model(_StructType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return _layout(struct.declared).get(name, (0, None))[1]


def _field(context: Any, builder: Any, struct: _StructType, address: Any, name: str) -> Any:
    place, kind, _ = _layout(struct.declared)[name]
    start = builder.gep(address, [ir.IntType(64)(8 * place)])
    return builder.bitcast(start, context.get_value_type(kind).as_pointer())


@lower_getattr_generic(_StructType)
def _read(context: Any, builder: Any, struct: _StructType, address: Any, name: str) -> Any:
    return builder.load(_field(context, builder, struct, address, name))


@lower_setattr_generic(_StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, arguments[1], given, _layout(struct.declared)[name][1])
    builder.store(value, _field(context, builder, struct, arguments[0], name))


@intrinsic
def tail(typing: Any, values: Any, start: Any) -> Any:
    """`values[start:]`"""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return moved(builder, given[0], builder.gep(bare(builder, given[0]), given[1:]))

    return values(values, types.int64), build


@intrinsic
def prefetch(typing: Any, values: Any) -> Any:
    """Ask for the memory of `values[0]`, which is about to be written."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_writing, to_be_kept, is_data = number(1), number(3), number(1)
        wanted = builder.bitcast(bare(builder, given[0]), address)
        builder.call(function, [wanted, for_writing, to_be_kept, is_data])
        return context.get_dummy_value()

    return types.none(values), build


@intrinsic
def view(typing: Any, values: Any, dtype: Any) -> Any:
    """`values.view(dtype)`. Another array may stand for its type."""
    viewed = pointer_to(dtype.dtype)

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = context.get_data_type(dtype.dtype).as_pointer()
        return moved(builder, given[0], builder.bitcast(bare(builder, given[0]), kind))

    return viewed(values, dtype), build


@intrinsic
def either(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice of two numbers without a jump, for conditions that no processor can predict."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        choice = builder.select(*given)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.int64(types.boolean, types.int64, types.int64), build
