"""Carry out a `Cleaning` in SQL, as sqlglot's expressions.

Each starts from the cell's text, because one file's column can be text in one database and a
number, a truth value or a date in the next.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlglot import exp, parse_one

from cgbench.errors import InputError
from cgbench.sql_dialects import STANDARD, SqlDialect
from cgbench.trees.portable.cleaning import Cleaning
from cgbench.trees.short_numbers import spelt

EXACT_DIGITS = 15  # DuckDB rounds a longer DECIMAL wrongly when it compares it with a DOUBLE.
ISO_DATE = "____-__-__%"
TO_MICROSECONDS = len("1970-01-01 00:00:00.000000")
ISO_LAYOUT = {"Y": "1970", "M": "-01", "D": "-01", "h": " 00", "m": ":00", "s": ":00"}

Sql = Any  # one of sqlglot's expressions


@dataclass(frozen=True)
class SqlCell:
    """A row's value in one column."""

    column: str
    cleaning: Cleaning
    dialect: SqlDialect

    @property
    def raw(self) -> Sql:
        _check(self.column)
        if self.dialect.name == "sqlite":  # It takes an unknown name in double quotes for a string.
            return exp.Var(this=f"`{self.column.replace('`', '``')}`")
        return exp.column(exp.Identifier(this=self.column, quoted=True))

    @property
    def text(self) -> Sql:
        return exp.Trim(this=self._filled(self.dialect.text, self.raw))

    def is_among(self, texts: Iterable[str], in_any_case: bool = False) -> Sql:
        """NULL counts as the empty text."""
        text = exp.Coalesce(this=self.text, expressions=[self.literal("")])
        text = self._filled(self.dialect.exact, exp.Lower(this=text) if in_any_case else text)
        listed = [*map(self.literal, texts)]
        return exp.In(this=text, expressions=listed) if listed else self.literal(1).eq(0)

    def number(self) -> Sql:
        """Of a cell that is not missing. As a double, since the tree compares those."""
        cleaning, case = self.cleaning, exp.Case()
        for word, code in cleaning.codes.items():
            case = case.when(self.is_among([word], in_any_case=True), self.literal(code))
        # PostgreSQL casts no truth value to a double, not even in a branch that is never taken.
        number = self._double(self.text if cleaning.codes else self.raw)
        if cleaning.replacements:
            marks = [pair for pair in cleaning.replacements if pair[0] != "."]
            # Untrimmed, since DuckDB trims spaces that its cast does not take.
            exact = self._filled(self.dialect.exact, self.text.this)
            is_marked = exp.NEQ(this=exact, expression=self._replaced(self.text, marks))
            case = case.when(is_marked, self._double(self._replaced(self.text)))
        return case.else_(number) if case.args.get("ifs") else number

    def moment(self) -> Sql:
        """As ISO text with a space, which sorts as the moments do. NULL if it is no date."""
        text, case = self._replaced(self.text), exp.Case()
        layouts = self.cleaning.layouts
        if self.dialect.name == "tsql" and "hh:mm:ss" in layouts:
            layouts += ("hh:mm:ss.fffffff",)  # its type TIME
        for layout in layouts:
            pattern = re.sub("[YMDhmsfzw]", "_", layout)
            case = case.when(self._like(text, pattern), self._in_iso_order(text, layout))
        if self.cleaning.has_zones and self.dialect.takes_offset_apart:
            for digits, minutes in (("__:__", ""), ("__", ":00")):
                length = exp.Length(this=text.copy()) - (len(digits) + 1)
                local = exp.Substring(this=text.copy(), start=self.literal(1), length=length)
                offset = exp.Substring(this=text.copy(), start=self.literal(-len(digits) - 1))
                offset = _joined([offset, self.literal(minutes)]) if minutes else offset
                case = case.when(self._has_offset(text, digits), self._in_utc(local, offset))
        elif self.cleaning.has_zones and self.dialect.in_utc:
            case = case.when(self._has_offset(text, "%"), self._filled(self.dialect.in_utc, text))
        case = case.when(self._like(text, ISO_DATE), self._replaced(text, [("T", " "), ("Z", "")]))
        return self._filled(self.dialect.exact, self._part(case, 0, TO_MICROSECONDS))

    def literal(self, value: Any) -> Sql:
        return literal(value, self.dialect)

    def _filled(self, template: str, x: Sql, zone: Sql = None) -> Sql:
        arguments = {"x": x, "zone": zone}
        return parse_one(template, read=self.dialect.name).transform(
            lambda node: arguments[node.name].copy() if isinstance(node, exp.Column) else node
        )

    def _has_offset(self, text: Sql, digits: str) -> Sql:
        return exp.or_(*(self._like(text, f"{ISO_DATE}:%{sign}{digits}") for sign in "+-"))

    def _in_utc(self, local: Sql, offset: Sql) -> Sql:
        """Standard SQL cannot apply the offset."""
        if self.dialect.in_utc is None:
            return local
        x = local if self.dialect.takes_offset_apart else _joined([local, offset])
        return self._filled(self.dialect.in_utc, x, offset)

    def _double(self, value: Sql) -> Sql:
        standard = exp.DataType(this=exp.DataType.Type.USERDEFINED, kind="DOUBLE PRECISION")
        kind = standard if self.dialect is STANDARD else exp.DataType.build("DOUBLE")
        return exp.Cast(this=value, to=kind)

    def _replaced(self, text: Sql, pairs: Iterable[tuple[str, str]] | None = None) -> Sql:
        for old, new in self.cleaning.replacements if pairs is None else pairs:
            text = exp.func("REPLACE", text, self.literal(old), self.literal(new))
        return text

    def _like(self, text: Sql, pattern: str) -> Sql:
        return exp.Like(this=text.copy(), expression=self.literal(pattern))

    def _part(self, text: Sql, start: int, length: int) -> Sql:
        return exp.Substring(
            this=text.copy(), start=self.literal(start + 1), length=self.literal(length)
        )

    def _in_iso_order(self, text: Sql, layout: str) -> Sql:
        fraction = {"f": "." + "0" * layout.count("f")} if "f" in layout else {}
        local = self._rearranged(text, layout, ISO_LAYOUT | fraction)
        if "z" not in layout:
            return local
        sign = layout[layout.index("z") - 1]
        return self._in_utc(local, self._rearranged(text, layout, {"z": f"{sign}00", "w": ":00"}))

    def _rearranged(self, text: Sql, layout: str, pieces: dict[str, str]) -> Sql:
        """`pieces` has the result's part for each letter, as it is if the layout lacks that."""
        parts: list[Sql] = []
        fixed = ""
        for letter, if_absent in pieces.items():
            if not (width := layout.count(letter)):
                fixed += if_absent
                continue
            digits = self._part(text, layout.index(letter), width)
            if letter == "h" and ("a" in layout or "p" in layout):
                digits, width = self._of_24_hours(digits, "p" in layout), 2
            parts += fixed + if_absent[:-width], digits  # A single digit keeps the 0 before it.
            fixed = ""
        parts = [*filter(None, [*parts, fixed])]
        return _joined(self.literal(part) if isinstance(part, str) else part for part in parts)

    def _of_24_hours(self, hour: Sql, is_afternoon: bool) -> Sql:
        """Adding 100 and dropping the first digit pads the hour to two digits."""
        hours = self._filled(f"CAST(x AS INTEGER) % 12 + {100 + 12 * is_afternoon}", hour)
        return self._part(self._filled(self.dialect.text, hours), 1, 2)


def literal(value: Any, dialect: SqlDialect) -> Sql:
    if isinstance(value, bool):
        return exp.Boolean(this=value)
    if isinstance(value, int | float):
        digits = spelt(value) if isinstance(value, float) else str(value)
        is_long = isinstance(value, float) and sum(map(str.isdigit, digits)) > EXACT_DIGITS
        return exp.Literal(this=digits + "e0" * (is_long and "e" not in digits), is_string=False)
    _check(text := str(value))
    if dialect is STANDARD or dialect.has_escapes:
        return _string(text, dialect)
    # Editors and clients change the line breaks in a string.
    return _joined(
        exp.Chr(expressions=[exp.Literal.number(ord(part))])
        if part in ("\r", "\n")
        else _string(part, dialect)
        for part in re.findall("[\r\n]|[^\r\n]+", text) or [""]
    )


def _string(text: str, dialect: SqlDialect) -> Sql:
    """Two dialects would read letters beyond ASCII in some other character set."""
    if text.isascii() or dialect.name not in ("tsql", "mysql"):
        return exp.Literal.string(text)
    if dialect.name == "tsql":
        return exp.National(this=text)
    return exp.Introducer(this="_utf8mb4", expression=exp.Literal.string(text))


def _joined(parts: Iterable[Sql]) -> Sql:
    whole, *others = parts
    for part in others:
        whole = exp.DPipe(this=whole, expression=part)
    return whole


def _check(text: str) -> None:
    if "\0" in text:
        raise InputError(f"SQL cannot hold the NUL character in {text!r}. Remove it and fit again.")
