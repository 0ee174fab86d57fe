"""Read Weka's ARFF format, which OpenML serves."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import arff

from cgbench.errors import InputError

_ATTRIBUTE = r"""(?im)((?:^|\r)[ \t]*@attribute\s+(?:'[^']*'|"[^"]*"|\S+)[ \t]+)"""


class Arff(NamedTuple):
    """`rows` are read as they are asked for, all as text. A missing value is empty."""

    names: list[str]
    nominal: list[str]
    rows: Iterator[list[str]]


def read_arff(text: str) -> Arff:
    # The library cuts the decimals off an `integer`, which Weka keeps, and does not know `date`.
    text = re.sub(_ATTRIBUTE + r"integer\b", r"\1numeric", text)
    text = re.sub(_ATTRIBUTE + r"date\b[^\r\n]*", r"\1string", text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline=None)
    with _explaining_errors():
        parsed = arff.load(lines, return_type=arff.DENSE_GEN)
    attributes = parsed["attributes"]
    nominal = [name for name, kind in attributes if isinstance(kind, list)]
    return Arff([name for name, _ in attributes], nominal, _rows(parsed["data"]))


def _rows(data: Iterable[list[Any]]) -> Iterator[list[str]]:
    with _explaining_errors():
        for row in data:
            yield [_as_text(cell) for cell in row]


@contextmanager
def _explaining_errors() -> Iterator[None]:
    try:
        yield
    except arff.ArffException as error:
        # `str(error)` fails if the offending value holds a percent sign.
        where = f"line {error.line}" if error.line > 0 else "the data"
        cause = re.sub(r"line %d", where, error.message or type(error).__name__)
        raise InputError(f"not valid ARFF: {cause}") from error
    except ValueError as error:
        raise InputError(f"not valid ARFF: {error}") from error


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)
