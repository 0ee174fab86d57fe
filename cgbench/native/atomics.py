"""Counters that threads share. What a thread wrote before it changed one, the others then see."""

from typing import Any

from numba import types
from numba.extending import intrinsic

ORDER = "seq_cst"


@intrinsic
def read(typing: Any, counter: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load_atomic(given[0], ORDER, align=8)

    return types.int64(counter), build


@intrinsic
def add(typing: Any, counter: Any, amount: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.atomic_rmw("add", *given, ORDER)

    return types.int64(counter, types.int64), build


@intrinsic
def replace(typing: Any, counter: Any, old: Any, new: Any) -> Any:
    """Set the counter if it still holds `old`. Says whether it did."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.extract_value(builder.cmpxchg(*given, ORDER), 1)

    return types.boolean(counter, types.int64, types.int64), build
