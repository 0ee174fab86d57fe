"""Gather a grid's rows into columns: numbers where they are plain, and text for the rest."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from cgbench.data import limits
from cgbench.data.user.columns import numbers
from cgbench.data.user.layout.grid import (
    CELLS_PER_BATCH,
    CellGrid,
    MergedCells,
    RowBatch,
    with_merged_cells,
)
from cgbench.data.user.layout.placement import COMMENT, Placement, find_layout, odd_line
from cgbench.data.user.layout.plain_numbers import PlainNumbers
from cgbench.data.user.layout.short_rows import RowWidths
from cgbench.data.user.names import by_place, distinct_names, folded, headings_of, matching
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable, Verbatim
from cgbench.errors import Tell


def collect(grid: CellGrid, options: ReadOptions, tell: Tell) -> RawTable:
    layout = find_layout(grid, options, tell)
    width = layout.width
    candidates = np.setdiff1d(np.arange(width), _needed_as_text(grid, layout, options))
    max_rows = min(grid.max_rows, limits.MAX_CELLS // width)
    plain = PlainNumbers(layout.sample, candidates, max_rows, options)
    texts = _TextColumns(width, np.setdiff1d(np.arange(width), plain.columns))
    shape = _Shape(grid, layout)
    _parse_while_reading(map(shape.add, _data_rows(grid, layout, options, tell)), plain, texts)
    columns = _named_columns(layout, shape.is_used | _is_placed(layout, options))
    if grid.separator:
        n_used = np.flatnonzero(shape.is_used).max(initial=0) + 1
        target = max(_target_places(grid, columns, options), default=0)
        shape.widths.check(n_used, target, options, tell)
    if shape.has_repeated_tabs:
        tell("several tabs in a row count as one")
    if merged := _merged_in_data(grid, layout):
        tell(f"{len(merged):,} range(s) of merged cells have their value in each cell")

    kept = texts.result()

    def read_cells(names: Sequence[str]) -> dict[str, pa.ChunkedArray]:
        if absent := [columns[name] for name in names if columns[name] not in kept]:
            again = _TextColumns(width, absent)
            for rows in _data_rows(grid, layout, options, lambda _: None):
                again.add(_aligned(rows, layout).padded(width).cells)
            kept.update(again.result())
        return {name: kept[columns[name]] for name in names}

    parsed, lines = plain.result(), np.concatenate(shape.lines)
    fractions = tuple(name for name, at in columns.items() if at in grid.fraction_columns)
    header = _header(layout)
    first_named = _is_named(layout).argmax()
    first = layout.header[0] if layout.header else ""
    has_raw = grid.raw_rows is not None and not shape.has_repeated_tabs
    return RawTable(
        names=list(columns),
        lines=lines,
        numbers={name: parsed[at] for name, at in columns.items() if at in parsed},
        read_cells=read_cells,
        separator=grid.separator,
        declared=replace(grid.declared, fractions=fractions),
        unnamed=tuple(name for name, at in columns.items() if at < first_named),
        spelt={} if first == header[0] else {next(iter(columns)): first},
        places=columns,
        headings={name: header[at] for name, at in columns.items()},
        has_header=layout.header is not None,
        read_raw=partial(_read_verbatim, grid, layout, columns, lines) if has_raw else None,
    )


class _Shape:
    """Checks the rows' widths, and notes their lines and which columns are used at all."""

    def __init__(self, grid: CellGrid, layout: Placement) -> None:
        self._layout = layout
        self.widths = RowWidths(layout)
        self._n_rows = 0
        self.lines = [np.empty(0, int)]
        self.is_used = _is_named(layout) | (grid.names is not None)
        self.has_repeated_tabs = False

    def add(self, rows: RowBatch) -> pa.Array:
        """The rows' cells, as many in each as the table is wide."""
        width = self._layout.width
        self._n_rows += len(rows)
        limits.check_cells(self._n_rows, width)
        aligned = _aligned(rows, self._layout)
        padded = aligned.padded(width)
        if aligned is not rows:
            self.has_repeated_tabs |= not rows.padded(width).cells.equals(padded.cells)
        if padded is not aligned:
            overflows = aligned.count(aligned.is_filled) > padded.count(padded.is_filled)
            if overflows.any():
                at = overflows.argmax()
                raise odd_line(aligned.lines[at], aligned.widths[at], self._layout)
        self.widths.add(aligned)
        self.lines.append(padded.lines)
        if not self.is_used.all():
            self.is_used |= padded.is_filled.reshape(-1, width).any(axis=0)
        return padded.cells


class _TextColumns:
    def __init__(self, width: int, columns: Sequence[int] | np.ndarray) -> None:
        self._width = width
        self._columns = np.asarray(columns, np.int32)
        self._batches: list[pa.Array] = []

    def add(self, cells: pa.Array) -> None:
        """`cells` holds rows end to end. A batch holds our columns end to end."""
        starts = np.arange(0, len(cells), self._width, dtype=np.int32)
        self._batches.append(cells.take((self._columns[:, None] + starts).ravel()))

    def result(self) -> dict[int, pa.ChunkedArray]:
        found = {}
        for place, column in enumerate(self._columns):
            heights = (len(batch) // len(self._columns) for batch in self._batches)
            parts = [b.slice(place * n, n) for b, n in zip(self._batches, heights, strict=True)]
            found[int(column)] = pa.chunked_array(parts, pa.string())
        return found


def _parse_while_reading(
    batches: Iterable[pa.Array], plain: PlainNumbers, texts: _TextColumns
) -> None:
    """A second thread parses one batch's numbers while this one splits the next.

    Reading stays here, and with it the progress, the refusals and Ctrl-C.
    """
    with ThreadPoolExecutor(1) as parser:
        parsing = None
        for cells in batches:
            if parsing:  # No batches pile up.
                parsing.result()
            parsing = parser.submit(plain.add, cells)
            texts.add(cells)
        if parsing:
            parsing.result()


def _data_rows(
    grid: CellGrid, layout: Placement, options: ReadOptions, tell: Tell
) -> Iterator[RowBatch]:
    """The rows between the header and any footer. Empty ones count only among new rows."""
    kept_width = layout.width if options.recipe else -1
    batches: Iterator[RowBatch] = (rows.filled(kept_width) for rows in grid.batches(layout.above))
    batches = filter(len, layout.footer.skipped(batches, tell) if layout.footer else batches)
    merged = _merged_in_data(grid, layout)
    return with_merged_cells(batches, merged, layout.width) if merged else batches


def _merged_in_data(grid: CellGrid, layout: Placement) -> list[MergedCells]:
    return [cells for cells in grid.merged if cells.first_line > layout.above]


def _aligned(rows: RowBatch, layout: Placement) -> RowBatch:
    return rows.squeezed(layout.width) if layout.squeezes else rows


def _header(layout: Placement) -> list[str]:
    """A name for each column, without the `# ` that numpy writes before the first one."""
    header = [*(layout.header or [])]
    header += [""] * (layout.width - len(header))
    words = header[0].split()
    is_marked = len(words) == 2 and words[0] == COMMENT  # In `# of rooms` it is part of the name.
    if is_marked and numbers.fitting(layout.sample[:1], ".").all():
        header[0] = words[1]
    return header


def _is_named(layout: Placement) -> np.ndarray:
    return np.array(_header(layout), dtype=object) != ""


def _is_placed(layout: Placement, options: ReadOptions) -> bool:
    """Whether these are new rows whose columns are known by their places, even if empty."""
    if (recipe := options.recipe) is None:
        return False
    if layout.header is None:
        return layout.width <= len(recipe.columns)
    return recipe.has_header and "" in headings_of(recipe.columns).values()


def _named_columns(layout: Placement, is_used: np.ndarray) -> dict[str, int]:
    """The position of each column that has a name or a value."""
    header = _header(layout)
    used = np.flatnonzero(is_used).tolist()
    return dict(zip(distinct_names(header[at] for at in used), used, strict=True))


def _places(wanted: Iterable[str], columns: dict[str, int]) -> list[int]:
    names = by_place(columns)
    return [columns[name] for word in wanted for name in matching(word, names) if name]


def _target_places(grid: CellGrid, columns: dict[str, int], options: ReadOptions) -> list[int]:
    ignored = _places(options.ignore, columns)
    last = [name for name, at in columns.items() if at not in ignored][-1:]
    usual = [options.recipe.target] if options.recipe else grid.declared.targets or last
    return _places([options.target] if options.target else usual, columns)


def _needed_as_text(grid: CellGrid, layout: Placement, options: ReadOptions) -> list[int]:
    """The likely target and categories. A wrong guess here only costs a second reading."""
    columns = _named_columns(layout, _is_named(layout) | (layout.sample != "").any(axis=0))
    readings = options.recipe.readings if options.recipe else ()
    texts = [*options.categorical, *grid.declared.nominal, *grid.declared.text]
    texts += [reading.column for reading in readings if reading.categories]
    return _target_places(grid, columns, options) + _places(texts, columns)


def _read_verbatim(
    grid: CellGrid,
    layout: Placement,
    columns: Mapping[str, int],
    lines: np.ndarray,
    names: Sequence[str],
) -> dict[str, Verbatim]:
    """Read the columns again without trimming them. `lines` are those of the table's rows."""
    assert grid.raw_rows
    places = [columns[name] for name in names]
    wanted, header = set(lines.tolist()), [""] * layout.width
    parts: list[list[pa.Array]] = [[] for _ in names]
    held: list[list[str]] = []

    def store() -> None:
        for at, part in enumerate(parts):
            part.append(pa.array([row[at] for row in held], pa.string()))
        held.clear()

    for line, row in grid.raw_rows(layout.title_end):
        if line == layout.header_line:
            header[: len(row)] = row
        elif line in wanted:
            held.append([row[at] if at < len(row) else "" for at in places])
            if len(held) * len(places) >= CELLS_PER_BATCH:
                store()
    store()
    return {
        name: (header[at] if folded(header[at]) == folded(name) else name, pa.chunked_array(part))
        for name, at, part in zip(names, places, parts, strict=True)
    }
