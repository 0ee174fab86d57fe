"""A table, before it has a format."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from cgbench.trees.export import printable

WINS_NOTE = "the best of its row at that depth, ties included."


@dataclass(frozen=True)
class Column:
    """`group` is a heading over several columns. Text wraps at `width` characters, if that is set.

    A column that is `for_machines` appears in CSV and JSON only.
    """

    name: str
    group: str = ""
    width: int | None = None
    for_machines: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()


@dataclass(frozen=True)
class Cell:
    """`style` is the format of a float. `flag` marks an incomplete mean, as the notes explain."""

    value: str | int | float | None = None
    style: str = ".1f"
    wins: bool = False
    flag: str = ""

    @property
    def text(self) -> str:
        if isinstance(self.value, float):
            return format(self.value, self.style)
        return "" if self.value is None else printable(str(self.value))


def plain_cells(*values: str | int | float | None) -> list[Cell]:
    return [Cell(value) for value in values]


@dataclass(frozen=True)
class Table:
    """The first `keys` columns say what a row is about."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    keys: int = 1

    def only(self, kept: Sequence[int]) -> "Table":
        """With just these columns."""
        columns = [self.columns[at] for at in kept]
        rows = [[row[at] for at in kept] for row in self.rows]
        return Table(self.name, self.title, columns, rows, self.notes, self.keys)

    def for_people(self) -> "Table":
        return self.only([at for at, column in enumerate(self.columns) if not column.for_machines])

    def groups(self) -> list[tuple[str, list[int]]]:
        """Each run of columns under one heading."""
        runs = groupby(range(len(self.columns)), key=lambda at: self.columns[at].group)
        return [(group, list(members)) for group, members in runs]

    def is_numeric(self, at: int) -> bool:
        return any(isinstance(row[at].value, (int, float)) for row in self.rows)

    def footnotes(self, win_mark: str) -> list[str]:
        """The notes, after a legend for wins if there are any."""
        return [f"{win_mark}: {WINS_NOTE}"] * self.has_wins + list(self.notes)

    @property
    def has_wins(self) -> bool:
        return any(cell.wins for row in self.rows for cell in row)
