"""Tables as CSV and JSON, at full precision."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

from cgbench.report.table import Cell, Table

FORMAT = 1


def as_csv(tables: Sequence[Table]) -> str:
    """One table keeps its shape. Several become one long table, with a line for each cell."""
    lines: list[list[Any]]
    if len(tables) == 1 and tables[0].rows:
        entries = _entries(tables[0])
        lines = [list(entries[0]), *(list(entry.values()) for entry in entries)]
    else:
        lines = [["table", "row", "column", "value", "wins", "flag"]]
        for table in tables:
            for row in table.rows:
                key = " / ".join(cell.text for cell in row[: table.keys])
                lines += [
                    [table.name, key, column.full_name, cell.value, int(cell.wins), cell.flag]
                    for column, cell in list(zip(table.columns, row, strict=True))[table.keys :]
                    if cell.value is not None or cell.flag
                ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_csv_value, line) for line in lines)
    return text.getvalue()


def as_json(
    tables: Sequence[Table], findings: Sequence[str] = (), methods: Sequence[tuple[str, str]] = ()
) -> str:
    described = [
        {"name": t.name, "title": t.title, "notes": list(t.notes), "rows": _entries(t)}
        for t in tables
    ]
    report = {"format": FORMAT, "tables": described}
    if findings:
        report |= {"findings": list(findings), "methods": [list(each) for each in methods]}
    return json.dumps(report, ensure_ascii=False, indent=1) + "\n"


def _entries(table: Table) -> list[dict[str, Any]]:
    """Rows by column name. A table with marks gets the columns `wins` and `flags`."""
    names = [column.full_name for column in table.columns]
    appended = [column.full_name for column in table.columns if column.is_appended]
    has_wins, has_flags = table.has_wins, any(cell.flag for row in table.rows for cell in row)
    entries = []
    for row in table.rows:
        cells: dict[str, Cell] = dict(zip(names, row, strict=True))
        entry: dict[str, Any] = {name: cell.value for name, cell in cells.items()}
        if has_wins:
            entry["wins"] = "; ".join(name for name, cell in cells.items() if cell.wins)
        if has_flags:
            entry["flags"] = "; ".join(f"{name}: {c.flag}" for name, c in cells.items() if c.flag)
        for name in appended:
            entry[name] = entry.pop(name)
        entries.append(entry)
    return entries


def _csv_value(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6e}" if 0 < abs(value) < 1e-4 else f"{value:.6f}"
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
        return "'" * is_formula + value.replace("\r", " ")
    return value
