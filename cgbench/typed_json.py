"""Rebuild dataclasses from parsed JSON, checking each value against its annotation."""

from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin


def build(kind: Any, value: Any, name: str = "the record") -> Any:
    """`value` as a `kind`. Raises `ValueError` if it is something else."""
    if kind is Any:
        return value
    if get_origin(kind) is UnionType:  # Only `X | None` occurs.
        return None if value is None else build(get_args(kind)[0], value, name)
    shape: Any = dict if is_dataclass(kind) else get_origin(kind) or kind
    accepted: Any = {float: (int, float), tuple: list}.get(shape, shape)
    if not isinstance(value, accepted):
        raise ValueError(f"{name} is not of type {shape.__name__}")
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
