"""What an export does to a column's cells before it tests them, and where that falls short.

`cell_readers.py` carries a `Cleaning` out in Python, and `sql_cells.py` in SQL.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from cgbench.trees.terms import Term

# Why an export can differ from `predict`. Model files store these words.
SQL_FORM, PYTHON_FORM = "sql form", "python form"  # It cannot read the cell.
ZONE_IGNORED, SESSION_ZONE = "zone ignored", "session zone"
RETYPED = "retyped"  # A loader takes a category for a missing value, or for another type.
CARRIAGE_RETURN = "carriage return"
ZONE_ASSUMED = "zone assumed"  # A loader gives the session's zone to a time that has none.
DATE_ORDER = "date order"  # A loader swaps day and month.


@dataclass(frozen=True)
class Doubt:
    """The training rows that get another class, and another leaf, for one `cause`."""

    cause: str
    classes: int
    leaves: int
    example: str = ""


@dataclass(frozen=True)
class Cleaning:
    """A cell is taken as text without its outer spaces, whatever type it has in the table.

    - It is missing if that text is in `missing`. Among numbers and dates, letter case is ignored.
    - `spellings` has the category that a text stands for, if that is not the text itself.
    - `codes` has the number that a word, in small letters, stands for.
    - `replacements` turn a text into a plain number or date, in their order. A point is replaced
      only in a text that has something else to replace, since `1.5` may be a parsed `1,5`.
    - `layouts`, such as `D.MM.YYYY h:mm p`, are those of the dates that are not ISO 8601. `a` and
      `p` are what is left of AM and PM, `f` is a second's fraction, and `+zz:ww` is the offset from
      UTC. A time of day is taken as a moment of 1 January 1970.

    `header` is how the training file spells the column's name, if in another way.
    `doubts` is None if the cleaning was not tried on the training rows.
    """

    missing: tuple[str, ...] = ("",)
    spellings: dict[str, str] = field(default_factory=dict)
    codes: dict[str, float] = field(default_factory=dict)
    replacements: tuple[tuple[str, str], ...] = ()
    layouts: tuple[str, ...] = ()
    has_zones: bool = False
    header: str | None = None
    doubts: tuple[Doubt, ...] | None = None

    def suits(self, term: Term) -> bool:
        """Whether it has only what such a column takes."""
        if term.category is not None:
            return not (self.codes or self.replacements or self.layouts)
        if term.is_date or term.is_time:
            return not (self.spellings or self.codes) and all(self.layouts)
        return not (self.spellings or self.layouts)


class Export(NamedTuple):
    """The `code`, and the `warnings` that its user must see. Its comment has them too."""

    code: str
    warnings: list[str]
