"""Read some columns of a grid again, as other programs would get them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from cgbench.data.user.layout.grid import CELLS_PER_BATCH, Grid
from cgbench.data.user.layout.placement import Layout
from cgbench.data.user.names import folded
from cgbench.data.user.table import Verbatim


def read_verbatim(
    grid: Grid, layout: Layout, columns: Mapping[str, int], lines: np.ndarray, names: Sequence[str]
) -> dict[str, Verbatim]:
    """`columns` has each name's position, and `lines` are those of the table's rows."""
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
