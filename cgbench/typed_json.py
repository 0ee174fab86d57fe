"""Parse stored JSON and rebuild dataclasses from it, checking each value against its annotation."""

import json
import sys
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, NamedTuple, get_args, get_origin

DEEPEST_NESTING = 64
LARGEST = {int: 2**63 - 1, float: sys.float_info.max}  # whole numbers that numpy takes as such


def parse(content: str | bytes) -> Any:
    """Raises `ValueError` also for JSON that could not be copied or written out again."""
    try:
        parsed = json.loads(content)
        json.dumps(parsed, ensure_ascii=False).encode()
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error
    except UnicodeEncodeError as error:
        raise ValueError("its text is not valid Unicode") from error
    level = [parsed]
    for _ in range(DEEPEST_NESTING):
        groups = (v.values() if type(v) is dict else v for v in level if type(v) in (dict, list))
        if not (level := [value for group in groups for value in group]):
            return parsed
    raise ValueError("it is nested too deeply")


class _Annotation(NamedTuple):
    shape: Any  # `dict` for a dataclass
    accepted: Any  # the types that JSON gives for it
    parts: tuple[Any, ...]
    members: dict[str, Any] | None  # those of a dataclass


@cache
def _read(kind: Any) -> _Annotation:
    """Once for each, since this takes longer than checking a value."""
    if is_dataclass(kind):
        return _Annotation(dict, dict, (), {each.name: each.type for each in fields(kind)})
    shape = get_origin(kind) or kind
    accepted = {float: (int, float), tuple: list}.get(shape, shape)
    return _Annotation(shape, accepted, get_args(kind), None)


def build(kind: Any, value: Any, name: str = "the record") -> Any:
    """`value` as a `kind`. Raises `ValueError` if it is something else."""
    if kind is Any or (type(value) is kind and kind in (str, float, bool)):
        return value
    shape, accepted, parts, members = _read(kind)
    if shape is UnionType:  # Only `X | None` occurs.
        return None if value is None else build(parts[0], value, name)
    if not isinstance(value, accepted) or (isinstance(value, bool) and shape is not bool):
        raise ValueError(f"{name} is not of type {shape.__name__}")
    if shape in LARGEST and isinstance(value, int) and abs(value) > LARGEST[shape]:
        raise ValueError(f"{name} is too large")
    if members is not None:
        try:
            return kind(
                **{key: build(members[key], value[key], key) for key in members if key in value}
            )
        except TypeError as error:
            raise ValueError(f"{name} is incomplete") from error
    if shape is list:
        return [build(parts[0], item, name) for item in value]
    if shape is tuple:  # Its items are of one type.
        if ... not in parts and len(value) != len(parts):
            raise ValueError(f"{name} has the wrong length")
        return tuple(build(parts[0], item, name) for item in value)
    if shape is dict:
        return {key: build(parts[1], item, name) for key, item in value.items()}
    return value
