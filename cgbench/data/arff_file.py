"""Read Weka's ARFF format, which OpenML serves."""

import io

import arff

from cgbench.data.limits import check_cells
from cgbench.errors import InputError


def arff_rows(text: str) -> list[list[str]]:
    """The attribute names, then every row, all as text. A missing value is empty."""
    try:
        parsed = arff.load(io.StringIO(text, newline=None), return_type=arff.DENSE_GEN)
        rows = [[name for name, _ in parsed["attributes"]]]
        for row in parsed["data"]:
            rows.append([_as_text(cell) for cell in row])
            check_cells(len(rows), len(row))
    except arff.ArffException as error:
        raise InputError(f"not valid ARFF: {error}") from error
    return rows


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)
