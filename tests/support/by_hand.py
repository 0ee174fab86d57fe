"""Follow printed rules as a reader would, in decimal arithmetic and with none of our code."""

import re
from datetime import datetime
from decimal import Decimal

QUESTION = re.compile(r"(.+?) (<=|<|is) (.+?)(?: \(missing: (yes|no)\))?")


def follow(text, row):
    """The class that the rules give a row of cells by column. A missing value is None."""
    first, *rest = text.splitlines()
    if not rest:
        return first.rpartition(" (")[0]
    column, relation, value, if_missing = QUESTION.fullmatch(first).groups()
    no = next(at for at, line in enumerate(rest) if line.startswith("`- no:"))
    is_yes = if_missing == "yes" if row[column] is None else _holds(row[column], relation, value)
    return follow("\n".join(line[8:] for line in (rest[:no] if is_yes else rest[no:])), row)


def _holds(cell, relation, value):
    if relation == "is":
        return cell == value
    parse = datetime.fromisoformat if re.match(r"\d{4}-\d\d-", value) else Decimal
    return parse(cell) < parse(value) if relation == "<" else parse(cell) <= parse(value)
