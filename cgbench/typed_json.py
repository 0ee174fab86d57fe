"""Parse stored JSON and rebuild dataclasses from it, checking each value against its annotation."""

import json
import sys
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin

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


def build(kind: Any, value: Any, name: str = "the record") -> Any:
    """`value` as a `kind`. Raises `ValueError` if it is something else."""
    if kind is Any or (kind in (str, float, bool) and type(value) is kind):
        return value
    if get_origin(kind) is UnionType:  # Only `X | None` occurs.
        return None if value is None else build(get_args(kind)[0], value, name)
    shape: Any = dict if is_dataclass(kind) else get_origin(kind) or kind
    accepted: Any = {float: (int, float), tuple: list}.get(shape, shape)
    if not isinstance(value, accepted) or (isinstance(value, bool) and shape is not bool):
        raise ValueError(f"{name} is not of type {shape.__name__}")
    if shape in LARGEST and isinstance(value, int) and abs(value) > LARGEST[shape]:
        raise ValueError(f"{name} is too large")
    if is_dataclass(kind) and isinstance(kind, type):
        known = {declared.name: declared.type for declared in fields(kind)}
        try:
            return kind(
                **{key: build(known[key], value[key], key) for key in known if key in value}
            )
        except TypeError as error:
            raise ValueError(f"{name} is incomplete") from error
    if shape is list:
        return [build(get_args(kind)[0], item, name) for item in value]
    if shape is tuple:  # Its items are of one type.
        if ... not in get_args(kind) and len(value) != len(get_args(kind)):
            raise ValueError(f"{name} has the wrong length")
        return tuple(build(get_args(kind)[0], item, name) for item in value)
    if shape is dict:
        return {key: build(get_args(kind)[1], item, name) for key, item in value.items()}
    return value
