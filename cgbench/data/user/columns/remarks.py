"""What the reader has to say of a column, as values. Each front end words them for its user."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from cgbench.errors import InputError

MOST_WORDS = 10  # that anybody would declare missing

Settings = Mapping[str, Sequence[str]]


class Concern(Enum):
    """How likely it is that the user meant something else."""

    NONE = auto()
    LEFT_OUT = auto()
    WARNING = auto()


class Remedy(Enum):
    """What the user can do about it."""

    NONE = auto()
    KEEP = auto()
    KEEP_ANY = auto()
    IGNORE = auto()
    MEND_CELL = auto()
    MEND_CELL_OR_COLUMN = auto()
    MEND_DATE = auto()
    STATE_DECIMAL_MARK = auto()
    STATE_DATE_ORDER = auto()


@dataclass(frozen=True)
class QuotedCell:
    """`place` counts a file's lines, or a DataFrame's rows, from 1."""

    place: int
    text: str


@dataclass(frozen=True)
class Remark:
    """`fact` is a sentence in parts, without its full stop. A `QuotedCell` stands for its place.

    Each of the `settings`, a reading option with its values, would alone carry out the `remedy`.
    """

    fact: tuple[str | QuotedCell, ...]
    concern: Concern = Concern.NONE
    remedy: Remedy = Remedy.NONE
    column: str = ""
    settings: Settings = field(default_factory=dict, compare=False)

    def worded(self, place: str, advice: Mapping[Remedy, str]) -> str:
        """`place` is the word for a cell's place. Advice may use `{column}`."""
        parts = (f"{place} {p.place}" if isinstance(p, QuotedCell) else p for p in self.fact)
        return "".join(parts) + advice[self.remedy].format(column=self.column)


Note = Callable[[Remark], None]


class Refusal(InputError):
    """A column cannot be read."""

    def __init__(
        self,
        *fact: str | QuotedCell,
        remedy: Remedy = Remedy.NONE,
        column: str = "",
        settings: Settings | None = None,
    ) -> None:
        self.remark = Remark(fact, Concern.WARNING, remedy, column, settings or {})
        super().__init__(self.remark.worded("row", {remedy: ""}))


def conversion(column: str, what: str) -> Remark:
    return Remark((f"column {column!r}: {what}",), column=column)


def warning(column: str, *fact: str | QuotedCell, remedy: Remedy = Remedy.NONE) -> Remark:
    return Remark((f"column {column!r} ", *fact), Concern.WARNING, remedy, column)


def left_out(column: str, why: str, remedy: Remedy = Remedy.NONE) -> Remark:
    return Remark((f"left out {column!r}: {why}",), Concern.LEFT_OUT, remedy, column)


def as_missing(words: Sequence[str]) -> dict[str, Sequence[str]]:
    """Advice to declare all these words missing. With fewer, the next one would be refused."""
    return {"missing": words} if len(words) <= MOST_WORDS else {}
