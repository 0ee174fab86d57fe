"""Read ARFF as OpenML, Weka and KEEL write it.

`liac-arff` will not do: on a list of categories that lacks its closing brace, and on some valid
lists, its time doubles with each comma. The patterns here never go back over what they matched.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from cgbench.errors import InputError

MOST_LINES_ABOVE = 200
# Before Python 3.11.5, a possessive repeat of a group matches wrongly. An atomic group does not.
_QUOTED = r"""'(?>(?:\\.|[^'\\])*)'|"(?>(?:\\.|[^"\\])*)\""""
_NAME = r"""'(?>(?:\\.|[^'\\]|'(?![\s{]))*)'|"(?>(?:\\.|[^"\\]|"(?![\s{]))*)"|[^\s{]++"""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s++({_NAME})\s*+(.*)")
_KIND = re.compile(r"(?i)(numeric|real|integer|string|date|relational)\b|\{")
_ROLE = re.compile(r"(?i)@(input|output)s?\s++(.*)")
# Without a space before it, a percent sign may be a part of a value, as in 5%.
_BEFORE_COMMENT = re.compile(rf"""(?>(?:{_QUOTED}|[^'"%]++|(?<![\s}}'"])%)*)(?=%)""")
_VALUE = rf"""\s*+({_QUOTED}|(?!['"])[^,]*+)\s*+(,|\Z)"""
_DENSE, _SPARSE = re.compile(_VALUE), re.compile(rf"\s*+(\d{{1,18}}+)\s{_VALUE}")
_ESCAPE = re.compile(r"\\(?:([0-7]{1,3})|u([0-9a-fA-F]{4})|(.))")
_ESCAPED = dict(zip("tnrbf\\'\"%", "\t\n\r\b\f\\'\"%", strict=True))
_MISSING = frozenset(("", "?", "<null>"))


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


class _Invalid(Exception):
    """What is wrong with a line, worded to follow "line 5"."""


@dataclass(frozen=True)
class _Attribute:
    name: str
    is_number: bool = False
    categories: tuple[str, ...] | None = None

    @cached_property
    def _allowed(self) -> frozenset[str]:
        return frozenset(self.categories or ())

    @property
    def zero(self) -> str:
        """The value that a sparse row leaves out."""
        return self.categories[0] if self.categories else "0"

    def text(self, value: str) -> str:
        if value in _MISSING:
            return ""
        value = _unquoted(value)
        if self.is_number:
            try:
                return repr(float(value)).removesuffix(".0")
            except ValueError:
                raise _Invalid(f"has {value[:60]!r} for the number {self.name!r}") from None
        if self.categories is not None and value not in self._allowed:
            raise _Invalid(f"has {value[:60]!r}, which is no category of {self.name!r}")
        return value


def is_arff(lines: Iterable[str]) -> bool:
    """Whether a relation and then an attribute are declared. A table's cell may start alike."""
    top = itertools.islice(_statements(lines), MOST_LINES_ABOVE)
    declared = [line for _, line in top if line.startswith("@")]
    if not (declared and declared[0].lower().startswith("@relation")):
        return False
    return any(_KIND.match(found[2]) for found in map(_ATTRIBUTE.match, declared) if found)


def read_arff(lines: Iterable[str]) -> Arff:
    statements = _statements(lines)
    attributes: dict[str, _Attribute] = {}
    roles: dict[str, list[str]] = {"input": [], "output": []}
    for number, line in statements:
        if line.lower().startswith("@data") and attributes:
            break
        if role := _ROLE.match(line):
            roles[role[1].lower()] += role[2].split(",")
        elif line.lower().startswith("@attribute"):
            try:
                attribute = _attribute(line)
                if attributes.setdefault(attribute.name, attribute) is not attribute:
                    raise _Invalid(f"declares {attribute.name!r} a second time")
            except _Invalid as error:
                raise _refusal(number, error) from None
    else:
        raise InputError("not valid ARFF: it needs lines of @attribute, and then one of @data.")
    names, kinds = list(attributes), list(attributes.values())
    return Arff(
        names=names,
        nominal=[kind.name for kind in kinds if kind.categories is not None],
        strings=[kind.name for kind in kinds if kind.categories is None and not kind.is_number],
        inputs=_listed(roles["input"], names),
        outputs=_listed(roles["output"], names),
        header_lines=number,
        rows=_rows(statements, kinds),
    )


def _statements(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The lines that say anything, with their numbers and without their comments."""
    for number, line in enumerate(lines, start=1):
        if (line := line.strip().lstrip("\ufeff")) and not line.startswith("%"):
            found = _BEFORE_COMMENT.match(line) if "%" in line else None
            yield number, found[0].rstrip() if found else line


def _refusal(number: int, error: _Invalid) -> InputError:
    return InputError(f"not valid ARFF: line {number} {error}. Mend it.")


def _attribute(line: str) -> _Attribute:
    found = _ATTRIBUTE.match(line)
    if not (found and (kind := _KIND.match(found[2]))) or kind[0].lower() == "relational":
        raise _Invalid("needs a name, and then numeric, string, date or {categories}")
    name = found[1].strip("'\"")
    if kind[0] != "{":  # KEEL's range or a date's pattern may follow.
        return _Attribute(name, is_number=kind[0].lower() not in ("string", "date"))
    if not found[2].endswith("}"):
        raise _Invalid("does not end its categories with }")
    values = _values(found[2].strip("{}"))
    return _Attribute(name, categories=tuple("" if v in _MISSING else _unquoted(v) for v in values))


def _listed(parts: list[str], names: list[str]) -> list[str]:
    """The attributes in a list of KEEL's. It counts for nothing if it names what is none."""
    by_folded = {name.casefold(): name for name in names} | {name: name for name in names}
    wanted = [part.strip(" \t'\"") for part in parts if part.strip()]
    found = [by_folded.get(name) or by_folded.get(name.casefold()) for name in wanted]
    return [name for name in found if name] if all(found) else []


def _rows(
    statements: Iterable[tuple[int, str]], attributes: list[_Attribute]
) -> Iterator[tuple[int, list[str]]]:
    zeros = [attribute.zero for attribute in attributes]
    for number, line in statements:
        try:
            if line.startswith("{") and line.endswith("}"):
                yield number, _sparse_row(line[1:-1], attributes, zeros)
            else:
                yield number, _dense_row(line, attributes)
        except _Invalid as error:
            raise _refusal(number, error) from None


def _dense_row(line: str, attributes: list[_Attribute]) -> list[str]:
    values, width = _values(line), len(attributes)
    if len(values) < width or any(values[width:]):  # Weka lets commas trail.
        raise _Invalid(f"has {len(values)} values for {width} attributes")
    return list(map(_Attribute.text, attributes, values))


def _sparse_row(pairs: str, attributes: list[_Attribute], zeros: list[str]) -> list[str]:
    row = zeros.copy()
    for found in _items(_SPARSE, pairs) if pairs.strip() else ():
        if (at := int(found[1])) >= len(row):
            raise _Invalid(f"has an index beyond the {len(row)} attributes")
        row[at] = attributes[at].text(found[2].rstrip())
    return row


def _values(text: str) -> list[str]:
    """With their quotes, which tell `'?'` from a missing value."""
    if "'" in text or '"' in text:
        return [found[1].rstrip() for found in _items(_DENSE, text)]
    return list(map(str.strip, text.split(",")))


def _items(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """The pattern's last group is the comma that announces a further item."""
    at = 0
    while found := pattern.match(text, at):
        yield found
        if not found[pattern.groups]:
            return
        at = found.end()
    raise _Invalid(f"cannot be read from {text[at : at + 60]!r} on")


def _unquoted(value: str) -> str:
    if value[0] not in "'\"":
        return value
    if "\\" not in value:
        return value[1:-1]
    # Java escapes a rare character as two halves, and a half alone is no text.
    halves = _ESCAPE.sub(_unescaped, value[1:-1]).encode("utf-16", "surrogatepass")
    return halves.decode("utf-16", "replace")


def _unescaped(escape: re.Match[str]) -> str:
    octal, hexadecimal, letter = escape.groups()
    if letter:
        return _ESCAPED.get(letter, escape[0])
    return chr(int(octal, 8) if octal else int(hexadecimal, 16))
