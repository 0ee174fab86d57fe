"""Sixteen integers that are worked on at once. LLVM picks the machine's vector instructions.

They take `+ - * & | ^ << >>`. The comparisons `<=` and `==` give all ones or zero in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from cgbench.native.digests import shapes_compiled_code
from cgbench.native.pointers import item

shapes_compiled_code()

LANES = 16

Lanes = Any


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _vector(lanes.dtype))


def _vector(dtype: Any) -> Any:
    return ir.VectorType(ir.IntType(dtype.bitwidth), LANES)


def _llvm(builder: Any, name: str, returns: Any, *given: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in given])
    name = f"llvm.{name}.v{given[0].type.count}{given[0].type.element}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)


@intrinsic
def load(typing: Any, array: Any, block: Any) -> Any:
    """The values from `array[LANES * block]` on."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(
            item(context, builder, given[0], given[1], _vector(array.dtype)), align=1
        )

    return _LanesType(array.dtype)(array, types.int64), build


@intrinsic
def store(typing: Any, array: Any, block: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(
            given[2], item(context, builder, given[0], given[1], _vector(array.dtype)), align=1
        )

    return types.none(array, types.int64, _LanesType(array.dtype)), build


@intrinsic
def bit_of_lane(typing: Any, like: Any) -> Any:
    """1, 2, 4 and so on, as the type of the array `like`."""
    bits = _vector(like.dtype)([1 << lane for lane in range(LANES)])
    return _LanesType(like.dtype)(like), lambda *_: bits


@intrinsic
def repeat(typing: Any, like: Any, value: Any) -> Any:
    """`value` in every lane, as the type of the array `like`."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        blank, index = _vector(like.dtype)(ir.Undefined), ir.IntType(32)
        first = builder.insert_element(blank, given[1], index(0))
        return builder.shuffle_vector(first, blank, ir.VectorType(index, LANES)(None))

    return _LanesType(like.dtype)(like, like.dtype), build


@intrinsic
def converted(typing: Any, lanes: Any, like: Any) -> Any:
    """The same numbers, as the type of the array `like`, which must hold them."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        convert = builder.trunc if like.dtype.bitwidth < lanes.dtype.bitwidth else builder.sext
        return convert(given[0], _vector(like.dtype))

    return _LanesType(like.dtype)(lanes, like), build


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    return a(a, a), lambda _, builder, __, given: _llvm(builder, "smax", given[0].type, *given)


@intrinsic
def smaller(typing: Any, a: Any, b: Any) -> Any:
    return a(a, a), lambda _, builder, __, given: _llvm(builder, "smin", given[0].type, *given)


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _llvm(builder, "abs", given[0].type, given[0], ir.IntType(1)(0))

    return lanes(lanes), build


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    """The largest of the lanes, as one number."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _llvm(builder, "vector.reduce.smax", given[0].type.element, *given)

    return lanes.dtype(lanes), build


@intrinsic
def larger_by_twos(typing: Any, a: Any, b: Any) -> Any:
    """The larger of each two neighbouring lanes: first those of `a`, then those of `b`."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        places = (_vector(types.int32)(list(range(odd, 2 * LANES, 2))) for odd in (0, 1))
        halves = [builder.shuffle_vector(*given, own) for own in places]
        return _llvm(builder, "smax", given[0].type, *halves)

    return a(a, a), build


@intrinsic
def as_bits(typing: Any, lanes: Any) -> Any:
    """A number with a bit for each lane in which a comparison holds. The first is the lowest."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        holds = builder.icmp_signed("<", given[0], given[0].type(None))
        return builder.zext(builder.bitcast(holds, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(lanes), build


@intrinsic
def ones_by_byte(typing: Any, lanes: Any) -> Any:
    """Each byte replaced by the number of its bits that are set."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        as_bytes = ir.VectorType(ir.IntType(8), LANES * lanes.dtype.bitwidth // 8)
        counts = _llvm(builder, "ctpop", as_bytes, builder.bitcast(given[0], as_bytes))
        return builder.bitcast(counts, given[0].type)

    return lanes(lanes), build


def _define(symbol: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    @infer_global(symbol)
    class Typing(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            is_ours = isinstance(given[0], _LanesType) and given[0] == given[1]
            return given[0](*given) if is_ours else None

    lower_builtin(symbol, _LanesType, _LanesType)(
        lambda _, builder, __, given: build(builder, *given)
    )


_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.lshr)
_define(operator.le, lambda builder, a, b: builder.sext(builder.icmp_signed("<=", a, b), a.type))
_define(operator.eq, lambda builder, a, b: builder.sext(builder.icmp_signed("==", a, b), a.type))
