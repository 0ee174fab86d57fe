"""Find the table in a grid: skip a title, decide whether there is a header, name the columns."""

import unicodedata
from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from cgbench.data.user.dates import looks_like_date
from cgbench.data.user.grid import Grid
from cgbench.data.user.numbers import MISSING_NUMBERS, looks_like_number
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, unknown

SAMPLE_ROWS = 1000
MAX_TITLE_ROWS = 30


def find_table(grid: Grid, options: ReadOptions, tell: Callable[[str], None]) -> pd.DataFrame:
    """The data rows under distinct column names."""
    if grid.names is not None:
        return grid.cells.set_axis(_distinct(grid.names), axis=1)
    cells = _without_empty_columns(grid.cells)
    n_titles = max(_count_title_rows(cells), _count_odd_lines(grid, options))
    if options.skip_rows is None and n_titles:
        tell(f"skipped {n_titles} title line(s) above the table, from {_text(cells.iloc[0])!r}")
        cells = _without_empty_columns(cells.iloc[n_titles:])
    if grid.widths is not None:
        _check_widths(grid.widths[cells.index], cells)
    if not (_has_header(cells, options) if options.header is None else options.header):
        tell("there is no header, so the columns are named column1, column2, ...")
        return cells.set_axis(_distinct([""] * cells.shape[1]), axis=1)
    return cells.iloc[1:].set_axis(_distinct(list(cells.iloc[0])), axis=1)


def find_column(wanted: str, names: list[str], role: str) -> str:
    """A column by its name, in any letter case, or by its number from 1."""
    if wanted in names:
        return wanted
    matches = [name for name in names if folded(name) == folded(wanted)]
    if len(matches) > 1:
        raise InputError(f"{wanted!r} could be any of {matches}. Give the exact spelling.")
    if matches:
        return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    listed = ", ".join(map(repr, names[:30])) + ", ..." * (len(names) > 30)
    raise unknown(f"{role} column", wanted, names, f"The columns are {listed}.")


def folded(name: str) -> str:
    """Without the differences of case, spacing and character width that people overlook."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _text(row: pd.Series) -> str:
    return " ".join(filter(None, row))[:60]


def _distinct(names: list[str]) -> list[str]:
    distinct: dict[str, None] = {}
    for number, name in enumerate(names, start=1):
        name = unicodedata.normalize("NFC", name).strip() or f"column{number}"
        while name in distinct:
            name = f"{name} ({number})"
        distinct[name] = None
    return list(distinct)


def _without_empty_columns(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.loc[:, (cells != "").any()]


def _count_title_rows(cells: pd.DataFrame) -> int:
    """Leading rows of text that end before the table's last column and leave most cells empty."""
    body = _without_empty_columns(cells.iloc[min(MAX_TITLE_ROWS, len(cells) // 2) :])
    for count, (_, row) in enumerate(cells.head(MAX_TITLE_ROWS).iterrows()):
        filled = row[row != ""]
        is_short = len(filled) <= max(2, body.shape[1] // 2) and len(filled) < body.shape[1]
        ends_early = not row[body.columns[-1]] or len(filled) == 1
        if not (is_short and ends_early) or looks_like_number(filled).iloc[0]:
            return count
    return 0


def _count_odd_lines(grid: Grid, options: ReadOptions) -> int:
    """Leading lines with another number of fields than the table's, if a header follows them."""
    if grid.widths is None:
        return 0
    is_usual = grid.widths == grid.widths.mode().iloc[0]
    count = int(is_usual.head(MAX_TITLE_ROWS).argmax())
    with suppress(InputError):
        if count and _has_header(_without_empty_columns(grid.cells.iloc[count:]), options):
            return count
    return 0


def _check_widths(widths: pd.Series, cells: pd.DataFrame) -> None:
    """A line with too few or too many fields has its values in the wrong columns."""
    usual = widths.mode().iloc[0]
    last_filled = max(column for column in cells.columns if column < usual)
    beyond = cells.loc[:, cells.columns >= usual]
    odd = widths[(widths <= last_filled) | (beyond != "").any(axis=1)]
    if len(odd):
        raise InputError(
            f"line {odd.index[0]} has {odd.iloc[0]} fields, but most lines have {usual}. "
            "Mend that line, or use --separator or --skip-rows."
        )


def _is_numbered(first: pd.Series, body: pd.DataFrame) -> bool:
    """Whether the features are named 0, 1, 2, ..., as pandas names them."""
    *features, last = first
    if len(features) < 3 or features != [str(number) for number in range(len(features))]:
        return False
    return last not in set(body.iloc[:, -1])


def _has_header(cells: pd.DataFrame, options: ReadOptions) -> bool:
    """A header has words above numbers, and names that do not recur among categories."""
    first, body = cells.iloc[0], cells.iloc[1 : SAMPLE_ROWS + 1]
    names_target = options.target and not options.target.isdecimal()
    if names_target and folded(options.target or "") in map(folded, first):
        return True
    if _is_numbered(first, body):
        return True
    above_numbers, above_categories = [], []
    first_is_value = looks_like_number(first) | looks_like_date(first)
    for column, top in first.items():
        known = body[column][~body[column].isin(MISSING_NUMBERS)]
        if top in (*MISSING_NUMBERS, *options.missing) or known.empty:
            continue
        if (looks_like_number(known) | looks_like_date(known)).mean() > 0.9:
            above_numbers.append(not first_is_value[column])
        elif known.nunique() <= len(known) / 2:
            above_categories.append(not (cells[column].iloc[1:] == top).any())
    votes = above_numbers + above_categories
    if len(body) < 2 or (votes and sum(votes) > 0.6 * len(votes)):
        return True
    if votes and not any(above_numbers) and sum(above_categories) <= len(above_categories) / 2:
        return False
    raise InputError(
        f"cannot tell whether line {cells.index[0]} ({_text(first)!r}) is a header. "
        "Say so with --header or --no-header."
    )
