"""An ARFF file as a grid."""

import itertools
from collections.abc import Iterator

from cgbench.data.arff_file import read_arff
from cgbench.data.limits import check_width
from cgbench.data.user.formats.text import Extent, Text, surveyed
from cgbench.data.user.layout.grid import CellGrid, RowBatch, batched
from cgbench.data.user.names import distinct_names
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Declared
from cgbench.errors import Tell


def arff_grid(text: Text, options: ReadOptions, tell: Tell) -> CellGrid:
    guess = read_arff(text.lines())
    check_width(len(guess.names))
    text = surveyed(text, Extent(len(guess.names), guess.header_lines), options, tell)
    arff = read_arff(text.lines())
    names = dict(zip(arff.names, distinct_names(arff.names), strict=True))
    unused = [name for name in names if arff.inputs and name not in (*arff.inputs, *arff.outputs)]
    declared = Declared(
        targets=tuple(names[name] for name in arff.outputs),
        ignore=tuple(names[name] for name in unused),
        nominal=tuple(names[name] for name in arff.nominal),
        text=tuple(names[name] for name in arff.strings),
    )

    def batches(after: int) -> Iterator[RowBatch]:
        rows = read_arff(text.lines()).rows
        return batched(itertools.dropwhile(lambda row: row[0] <= after, rows))

    return CellGrid(batches, text.max_rows, width=len(names), names=arff.names, declared=declared)
