"""Whether `1.200` is one and a fifth, or twelve hundred."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from cgbench.data.user.columns import numbers
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import Refusal, Remedy
from cgbench.data.user.table import Numbers
from cgbench.errors import InputError


@dataclass(frozen=True)
class Evidence:
    """What tells a column's decimal mark, besides its own cells.

    `given` is `--decimal`, and `certain` are the marks that other columns need.
    `is_as_in_training` says that the training file had this `separator` too.
    """

    given: str | None
    certain: set[str]
    separator: str | None
    is_as_in_training: bool = True

    @property
    def binding(self) -> str | None:
        """The mark that every column must have. None in a file that needs both."""
        return self.given if len(self.certain) < 2 else None


def certain_marks(columns: Iterable[Numbers | Bare]) -> set[str]:
    certain = set()
    for column in columns:
        if isinstance(column, Numbers):
            certain |= {column.mark} if column.is_certain else set()
        elif len(column.marks) == 1:
            certain |= column.marks
    return certain


def decimal_mark(bare: Bare, words: pd.Series, marks: set[str], evidence: Evidence) -> str:
    """One of the `marks` that fit: by `--decimal`, the other columns, or else the separator."""
    given, certain, separator = evidence.given, evidence.certain, evidence.separator
    if evidence.binding and given and given not in marks:  # Only the command has this option.
        cell = bare.first(~numbers.fits(words, given).to_numpy())
        raise InputError(
            f"column {bare.name!r}: {cell.text!r} on line {cell.place} "
            f"does not fit --decimal {given}"
        )
    if given or len(marks) == 1:
        return given if given and given in marks else min(marks)
    is_marked = words.str.contains("[.,]").to_numpy(bool)
    if (marked := words[is_marked]).empty or separator is None:
        return "."
    if len(certain) == 1:
        return min(certain)
    # No program writes both 950 and 1.200 if it means decimals.
    looks_grouped = len(marked) < len(words) and marked.str.contains(r"\.\d\d0$").any()
    is_customary = separator == "," or (separator != ";" and "." in marked.iloc[0])
    if not certain and is_customary and not looks_grouped:
        return "."
    cell = bare.first(is_marked)
    fact = f"column {bare.name!r}: {cell.text!r} on ", cell
    doubt = " could have a decimal mark or a thousands separator"
    raise Refusal(*fact, doubt, remedy=Remedy.STATE_DECIMAL_MARK, column=bare.name)


def are_settled(doubtful: Sequence[Numbers], evidence: Evidence) -> bool:
    """Whether `decimal_mark` is bound to choose the mark that these were parsed with."""
    if not doubtful or evidence.given:
        return True
    mark = doubtful[0].mark
    if evidence.separator is None:
        return mark == "."
    if evidence.certain:
        return evidence.certain == {mark}
    return mark == "." and evidence.separator != ";" and not any(c.has_unmarked for c in doubtful)
