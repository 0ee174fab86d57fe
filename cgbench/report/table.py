"""A table, before it has a format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from cgbench.trees.phrases import printable

WINS_NOTE = "the best of its row at that depth, ties included."
OTHER_MACHINE = "other machine"  # a flag on seconds


@dataclass(frozen=True)
class Column:
    """`group` is a heading over several columns. Text wraps at `width` characters, if that is set.

    CSV and JSON have the `name`, and people see any `remark` beside it. A column that is
    `for_machines` appears in CSV and JSON only. One that `is_appended` stands there behind the
    columns `wins` and `flags`, so that these keep their places.
    """

    name: str
    group: str = ""
    width: int | None = None
    for_machines: bool = False
    remark: str = ""
    is_appended: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.group} {self.name}".strip()


@dataclass(frozen=True)
class Cell:
    """`style` is the format of a float. `flag` marks an incomplete mean, as the notes explain.

    `paper` is the published figure, which people see in brackets beside the value.
    """

    value: str | int | float | None = None
    style: str = ".1f"
    wins: bool = False
    flag: str = ""
    paper: int | float | None = None

    @property
    def text(self) -> str:
        if isinstance(self.value, float):
            return format(self.value, self.style)
        if self.value is None:
            return "" if self.paper is None else "-"
        return printable(str(self.value))

    @property
    def paper_text(self) -> str:
        return "" if self.paper is None else f"({Cell(self.paper, self.style).text})"


def plain_cells(*values: str | int | float | None) -> list[Cell]:
    return [Cell(value) for value in values]


@dataclass(frozen=True)
class Table:
    """The first `keys` columns say what a row is about. If it `has_total`, that is its last row.

    If it has `views`, people see those in its place, and only CSV and JSON have the table itself.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    keys: int = 1
    has_total: bool = False
    views: Sequence["Table"] = ()

    def only(self, kept: Sequence[int]) -> "Table":
        """With just these columns."""
        columns = [self.columns[at] for at in kept]
        return replace(self, columns=columns, rows=[[row[at] for at in kept] for row in self.rows])

    def for_people(self) -> "Table":
        """With remarks in the headings. A column from another machine says so once, at its top."""
        table = self.only([at for at, column in enumerate(self.columns) if not column.for_machines])
        columns, rows = [], [list(row) for row in table.rows]
        for at, column in enumerate(table.columns):
            remark = column.remark
            figures = [row[at] for row in rows if isinstance(row[at].value, float)]
            if figures and all(OTHER_MACHINE in cell.flag for cell in figures):
                remark = OTHER_MACHINE
                for row in rows:
                    flags = [flag for flag in row[at].flag.split(",") if flag != OTHER_MACHINE]
                    row[at] = replace(row[at], flag=",".join(flags))
            name = f"{column.name} ({remark})" if remark else column.name
            columns.append(replace(column, name=name, remark=""))
        return replace(table, columns=columns, rows=rows)

    def groups(self) -> list[tuple[str, list[int]]]:
        """Each run of columns under one heading."""
        runs = groupby(range(len(self.columns)), key=lambda at: self.columns[at].group)
        return [(group, list(members)) for group, members in runs]

    def is_numeric(self, at: int) -> bool:
        cells = (row[at] for row in self.rows)
        return any(isinstance(cell.value, (int, float)) or cell.paper_text for cell in cells)

    def footnotes(self, win_mark: str) -> list[str]:
        """The notes, after a legend for wins if there are any."""
        return [f"{win_mark}: {WINS_NOTE}"] * self.has_wins + list(self.notes)

    @property
    def has_wins(self) -> bool:
        return any(cell.wins for row in self.rows for cell in row)


def shown(tables: Iterable[Table]) -> list[Table]:
    """What people see of these tables."""
    return [view.for_people() for table in tables for view in table.views or [table]]
