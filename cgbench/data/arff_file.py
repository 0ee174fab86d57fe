"""Read ARFF as OpenML, Weka and KEEL write it. Each line is tidied for the stricter `liac-arff`."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import arff

from cgbench.errors import InputError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_SIMPLE_KIND = re.compile(r"(?i)(numeric|real|integer|string|date)\b")
_ROLE = re.compile(r"(?i)@(input|output)s?\s+(.*)")
# Without a space before it, a percent sign may be a part of a value, as in 5%.
_BEFORE_COMMENT = re.compile(rf"""((?:{_QUOTED}|[^'"])*?)(?:\s|(?<=[}}'"]))%""")
_KEEL_MISSING = re.compile(r"(^|,)\s*<null>\s*(?=,|$)")


@dataclass(frozen=True)
class Arff:
    """`rows` are read as they are asked for, with their lines, as text. A missing value is empty.

    `inputs` and `outputs` are KEEL's.
    """

    names: list[str]
    nominal: list[str]
    strings: list[str]
    inputs: list[str]
    outputs: list[str]
    header_lines: int
    rows: Iterator[tuple[int, list[str]]]


def read_arff(lines: Iterable[str]) -> Arff:
    tidy = _TidyLines(lines)
    with tidy.explaining_errors():
        parsed = arff.load(iter(tidy), return_type=arff.DENSE_GEN)
    kinds = dict(parsed["attributes"])
    return Arff(
        names=list(kinds),
        nominal=[name for name, kind in kinds.items() if isinstance(kind, list)],
        strings=[name for name, kind in kinds.items() if kind == "STRING"],
        inputs=_attributes(tidy.roles["input"], list(kinds)),
        outputs=_attributes(tidy.roles["output"], list(kinds)),
        header_lines=tidy.number,
        rows=_rows(parsed["data"], tidy),
    )


class _TidyLines:
    """`number` is the line that was last handed out."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = lines
        self._width = 0
        self._row = ""
        self.number = 0
        self.roles = {"input": "", "output": ""}

    def __iter__(self) -> Iterator[str]:
        in_header = True
        for line in self._lines:
            self.number += 1
            if not (line := line.strip()) or line.startswith("%"):
                continue
            if "%" in line and (found := _BEFORE_COMMENT.match(line)):
                line = found[1].rstrip()
            yield self._declaration(line) if in_header else self._data(line)
            in_header = in_header and not line.lower().startswith("@data")

    def _declaration(self, line: str) -> str:
        if line.lower().startswith("@relation"):
            return "@relation unused"
        if role := _ROLE.match(line):
            self.roles[role[1].lower()] += f",{role[2]}"
        if not (found := _ATTRIBUTE.match(line)):
            return line
        self._width += 1
        name, kind = found.groups()
        if simple := _SIMPLE_KIND.match(kind):  # KEEL's range or a date's pattern may follow.
            # The library cuts the decimals off an `integer`, which Weka keeps, and lacks `date`.
            kind = "string" if simple[1].lower() in ("string", "date") else "numeric"
        return f"@attribute {name} {kind}"

    def _data(self, line: str) -> str:
        if "<null>" in line:
            line = _KEEL_MISSING.sub(r"\1?", line)
        while line.endswith(",") and _count_values(line) > self._width:
            line = line[:-1].rstrip()
        self._row = line
        return line

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except arff.BadDataFormat as error:
            cause = f"has {_count_values(self._row)} values for {self._width} attributes"
            if self._row.startswith("{"):
                cause = f"has an index beyond the {self._width} attributes"
            raise InputError(f"not valid ARFF: line {self.number} {cause}. Mend it.") from error
        except arff.ArffException as error:
            # `str(error)` fails if the offending value holds a percent sign.
            cause = (error.message or type(error).__name__).replace(
                "line %d", f"line {self.number}"
            )
            raise InputError(f"not valid ARFF: {cause}") from error
        except (ValueError, IndexError) as error:
            raise InputError(f"not valid ARFF: {error}, at line {self.number}.") from error


def _count_values(row: str) -> int:
    return re.sub(_QUOTED, "", row).count(",") + 1


def _attributes(listed: str, names: list[str]) -> list[str]:
    """Those in a list of KEEL's. It counts for nothing if it names what is no attribute."""
    by_folded = {name.casefold(): name for name in names} | {name: name for name in names}
    wanted = [part.strip(" \t'\"") for part in listed.split(",") if part.strip()]
    found = [by_folded.get(name) or by_folded.get(name.casefold()) for name in wanted]
    return [name for name in found if name] if all(found) else []


def _rows(data: Iterable[list[Any]], lines: _TidyLines) -> Iterator[tuple[int, list[str]]]:
    with lines.explaining_errors():
        for row in data:
            yield lines.number, [_as_text(cell) for cell in row]


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)
