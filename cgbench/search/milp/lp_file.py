"""The MPS file of an LP that changes little from one solve to the next.

Building a PuLP model and writing it takes about as long as CBC needs to solve it. So PuLP writes
each coefficient once, when it enters the LP, and its lines are kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pulp
from pulp.mps_lp import writeMPSColumnLines

from cgbench.search.clock import Clock
from cgbench.search.milp.program import Program

OBJECTIVE = "OBJ"


@dataclass
class _Column:
    variable: pulp.LpVariable
    name: str
    lines: bytes = b""


class LpFile:
    """`column_names` and `row_names` are those of the last programme, in its order."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self._path, self._clock = path, clock
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.column_names: list[str] = []
        self.row_names: list[str] = []
        self._model = pulp.LpProblem("master", pulp.LpMinimize)
        self._columns: dict[int, _Column] = {}
        self._n_made = 0
        self._senses = self._limits = ""
        self._is_reusable = False

    def write(self, program: Program) -> None:
        if program.keys is None or not self._is_reusable:
            self._start_afresh()
        self._is_reusable = False  # until this is through, which the time limit may prevent
        keys = range(len(program.cost)) if program.keys is None else program.keys.tolist()
        is_new = np.array([key not in self._columns for key in keys])
        self._columns = {key: self._columns.get(key) or self._new_column() for key in keys}
        columns = list(self._columns.values())
        self.column_names = [column.name for column in columns]
        n_known_rows = len(self.row_names)
        self._add_rows(program)

        new, cost = np.flatnonzero(is_new).tolist(), program.cost.tolist()
        costs = pulp.LpAffineExpression((columns[at].variable, cost[at]) for at in new)
        for at, entries in self._unwritten(program, is_new, n_known_rows):
            self._clock.check()
            column = columns[at]
            lines = writeMPSColumnLines(
                entries, column.variable, False, column.name, costs, OBJECTIVE
            )
            column.lines += "".join(lines).encode()
        with self._path.open("wb") as file:
            file.write(f"NAME          master\nROWS\n N  {OBJECTIVE}\n".encode())
            file.write(f"{self._senses}COLUMNS\n".encode())
            file.write(b"".join(column.lines for column in columns))
            file.write(f"RHS\n{self._limits}ENDATA\n".encode())
        self._is_reusable = program.keys is not None

    def _new_column(self) -> _Column:
        self._n_made += 1
        name = f"C{self._n_made:07d}"
        return _Column(self._model.add_variable(name, 0), name)

    def _add_rows(self, program: Program) -> None:
        rows = range(len(self.row_names), len(program.limit))
        self.row_names += [f"R{row:07d}" for row in rows]
        self._senses += "".join(
            f" {'L' if program.at_most[row] else 'E'}  {self.row_names[row]}\n" for row in rows
        )
        self._limits += "".join(
            f"    RHS       {self.row_names[row]}  {program.limit[row]: .12e}\n" for row in rows
        )

    def _unwritten(
        self, program: Program, is_new: np.ndarray, n_known_rows: int
    ) -> Iterator[tuple[int, dict[str, float]]]:
        """Each column that is new or has entries in new rows, with those entries by row name."""
        matrix = program.matrix.tocsc()
        is_unwritten = is_new.repeat(np.diff(matrix.indptr)) | (matrix.indices >= n_known_rows)
        first = np.append(0, is_unwritten.cumsum())[matrix.indptr]
        names = np.array(self.row_names, dtype=object)[matrix.indices[is_unwritten]]
        values = matrix.data[is_unwritten]
        for at in np.flatnonzero(is_new | (np.diff(first) > 0)).tolist():
            span = slice(first[at], first[at + 1])
            yield at, dict(zip(names[span].tolist(), values[span].tolist(), strict=True))
