"""Follow printed rules as a reader would, in decimal arithmetic and with none of our code."""

import json
import re
from datetime import datetime
from decimal import Decimal

REMARK = r"missing: yes|missing: no|unseen: no|this mostly picks out the missing values"
QUESTION = re.compile(rf"(.+?) (<=|<|is one of|is) (.+?)(?: \(((?:(?:{REMARK})(?:; )?)+)\))?")
NAME = re.compile(r"""("(?:[^"\\]|\\.)*"|[^,]+)(?:, |$)""")


def follow(text, row):
    """The class that the rules give a row of cells by column. A missing value is None."""
    first, *rest = text.splitlines()
    if not rest:
        return json.JSONDecoder().raw_decode(first.removeprefix("predict "))[0]
    column, relation, value, remarks = QUESTION.fullmatch(first).groups("")
    no = next(at for at, line in enumerate(rest) if line.startswith("`- no:"))
    if (relation, value) == ("is", "missing"):
        is_yes = row[column] is None
    elif row[column] is None:
        is_yes = "missing: yes" in remarks
    else:
        is_yes = _holds(row[column], relation, value)
    return follow("\n".join(line[8:] for line in (rest[:no] if is_yes else rest[no:])), row)


def _holds(cell, relation, value):
    if relation.startswith("is"):
        names = [value] if relation == "is" else NAME.findall(value)
        return cell in [json.loads(name) if name.startswith('"') else name for name in names]
    parse = datetime.fromisoformat if re.match(r"\d{4}-\d\d-", value) else Decimal
    return parse(cell) < parse(value) if relation == "<" else parse(cell) <= parse(value)
