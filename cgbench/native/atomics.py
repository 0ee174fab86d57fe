"""Counters that threads share. What a thread wrote before it changed one, the others then see."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cgbench.native.digests import shapes_compiled_code
from cgbench.native.pointers import item

shapes_compiled_code()

ORDER = "seq_cst"


def _first(context: Any, builder: Any, counter: Any) -> Any:
    return item(context, builder, counter, ir.IntType(64)(0))


@intrinsic
def read(typing: Any, counter: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load_atomic(_first(context, builder, given[0]), ORDER, align=8)

    return types.int64(counter), build


@intrinsic
def add(typing: Any, counter: Any, amount: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.atomic_rmw("add", _first(context, builder, given[0]), given[1], ORDER)

    return types.int64(counter, types.int64), build


@intrinsic
def replace(typing: Any, counter: Any, old: Any, new: Any) -> Any:
    """Set the counter if it still holds `old`. Says whether it did."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        outcome = builder.cmpxchg(_first(context, builder, given[0]), *given[1:], ORDER)
        return builder.extract_value(outcome, 1)

    return types.boolean(counter, types.int64, types.int64), build
