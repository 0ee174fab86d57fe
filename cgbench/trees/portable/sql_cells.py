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
from cgbench.sql_dialects import STANDARD, Dialect
from cgbench.trees.portable.cleaning import Cleaning
from cgbench.trees.short_numbers import spelt

EXACT_DIGITS = 15  # DuckDB rounds a longer DECIMAL wrongly when it compares it with a DOUBLE.
ISO_DATE = "____-__-__%"
ISO_LAYOUT = {"Y": "1970", "M": "-01", "D": "-01", "h": " 00", "m": ":00", "s": ":00"}

Sql = Any  # one of sqlglot's expressions


@dataclass(frozen=True)
class Cell:
    """A row's value in one column."""

    column: str
    cleaning: Cleaning
    dialect: Dialect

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
        for layout in self.cleaning.layouts:
            pattern = re.sub("[YMDhmsf]", "_", layout)
            case = case.when(self._like(text, pattern), self._in_iso_order(text, layout))
        if self.cleaning.has_zones and self.dialect.in_utc:
            has_offset = exp.or_(*(self._like(text, f"%:%{sign}%") for sign in "+-"))
            case = case.when(has_offset, self._filled(self.dialect.in_utc, text))
        iso = self._replaced(text, [("T", " "), ("Z", "")])
        # Cut to the digits of a threshold: SQL Server writes one more.
        iso = self._part(iso, 0, 26) if self.dialect.name == "tsql" else iso
        return self._filled(self.dialect.exact, case.when(self._like(text, ISO_DATE), iso))

    def literal(self, value: Any) -> Sql:
        return literal(value, self.dialect)

    def _filled(self, template: str, argument: Sql) -> Sql:
        return parse_one(template, read=self.dialect.name).transform(
            lambda node: (
                argument.copy() if isinstance(node, exp.Column) and node.name == "x" else node
            )
        )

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
        parts: list[Sql] = []
        for letter, if_absent in ISO_LAYOUT.items():
            width = layout.count(letter)
            if letter == "h" and layout[-1] in "ap":
                hour = self._part(text, layout.index(letter), width)
                parts += self.literal(" "), self._of_24_hours(hour, layout[-1] == "p")
                continue
            if before := if_absent[: len(if_absent) - width]:  # A single digit keeps the 0.
                parts.append(self.literal(before))
            if width:
                parts.append(self._part(text, layout.index(letter), width))
        return _joined(parts)

    def _of_24_hours(self, hour: Sql, is_afternoon: bool) -> Sql:
        """In two digits, which the hundred sees to."""
        hours = self._filled(f"CAST(x AS INTEGER) % 12 + {100 + 12 * is_afternoon}", hour)
        return self._part(self._filled(self.dialect.text, hours), 1, 2)


def literal(value: Any, dialect: Dialect) -> Sql:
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


def _string(text: str, dialect: Dialect) -> Sql:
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
