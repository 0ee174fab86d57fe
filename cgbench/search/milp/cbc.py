"""CBC through PuLP.

PuLP builds the model, writes it (an LP piece by piece, in `lp_file`), and reads the status. We
start the process ourselves, because PuLP waits for it without a timeout, cannot pass a basis, and
fails on a path with a space.
"""

import os
import re
import shutil
import subprocess
from itertools import chain, compress
from pathlib import Path

import numpy as np
import pulp

from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.milp.lp_file import LpFile
from cgbench.search.milp.program import (
    GRACE_SECONDS,
    Basis,
    Program,
    Progress,
    Solution,
    SolverError,
    check_duality,
)

WRITE_SECONDS_PER_ENTRY = 2e-6
SHARE_FOR_SEARCH = 0.95  # CBC stops late on a large MILP, and all is lost if it has to be ended.
# On these models, cuts, heuristics and strong branching cost several times what they save.
PLAIN_BRANCH_AND_BOUND = [
    *("-preprocess", "off", "-cuts", "off", "-heuristics", "off"),
    *("-strong", "0", "-trust", "0", "-increment", "1e-9"),
]


def cbc_binary() -> str:
    """`CGBENCH_CBC`, a file or else a command on the PATH. Without it, the one that PuLP brings."""
    named = os.environ.get("CGBENCH_CBC") or pulp.PULP_CBC_CMD.pulp_cbc_path
    return str(Path(named if Path(named).is_file() else shutil.which(named) or named).absolute())


def cbc_version() -> str:
    try:
        banner = subprocess.run(
            [cbc_binary(), "-quit"], stdin=subprocess.DEVNULL, capture_output=True, timeout=2
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    found = re.search(rb"(?:Version:|^CBC) (\S+)", banner)
    return found[1].decode() if found else "unknown"


class Cbc:
    """Solves each programme in a process of its own, inside `folder`."""

    def __init__(self, clock: Clock, folder: Path) -> None:
        self._clock = clock
        self._folder = folder
        self._command = pulp.COIN_CMD(path=cbc_binary(), msg=False)
        self._lp = LpFile(folder / "model.mps", clock)
        self._log = b""

    def solve_lp(self, program: Program, start: Basis | None) -> Solution:
        self._lp.write(program)
        steps = ["-initialSolve"]
        if start is not None:
            self._write_basis(start)
            steps = ["-presolve", "off", "-basisIn", "start.bas", "-primalSimplex"]
        if self._run([*steps, "-basisOut", "end.bas"]) != pulp.LpSolutionOptimal:
            if start is None:
                raise self._no_answer()
            return self.solve_lp(program, None)
        solution = Solution(*self._read_numbers(program), self._read_basis())
        try:
            check_duality(program, solution)
        except SolverError:
            if start is None:
                raise
            return self.solve_lp(program, None)  # A long run of pivots can leave inexact values.
        return solution

    def solve_ilp(
        self, program: Program, branching: np.ndarray, cutoff: float | None = None
    ) -> tuple[np.ndarray | None, bool]:
        steps = self._prepare_ilp(program, branching)
        if cutoff is not None:
            steps += ["-cutoff", repr(cutoff)]
        status = self._run([*steps, *PLAIN_BRANCH_AND_BOUND, "-solve"])
        if cutoff is not None and "infeasible" in self._status_line().lower():
            # CBC also says so of an LP that the limit interrupted.
            return None, self._clock.remaining > 0.05
        if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            raise self._no_answer()
        return self._read_numbers(program)[0], status == pulp.LpSolutionOptimal

    def improve(
        self, program: Program, branching: np.ndarray, start: np.ndarray, gap: float
    ) -> Progress:
        values = "".join(f"{at} C{at:07d} {value}\n" for at, value in enumerate(start.tolist()))
        (self._folder / "start.txt").write_text(values)
        steps = self._prepare_ilp(program, branching, SHARE_FOR_SEARCH)
        # Preprocessing can lose the start (coin-or/Cbc issue 282). Cuts cost more than they save.
        steps += ["-preprocess", "off", "-cuts", "off", "-increment", repr(gap)]
        spare = (1 - SHARE_FOR_SEARCH) * self._clock.remaining
        status = self._run([*steps, "-mipstart", "start.txt", "-solve"])
        # CBC takes an LP that its limit interrupted for infeasible, and may so claim a proof.
        in_time = self._clock.remaining > spare + 0.01
        if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
            raise self._no_answer() if in_time else OutOfTime
        finished = in_time and status == pulp.LpSolutionOptimal
        best = self._read_numbers(program)[0]
        bound = float(program.cost @ best) - gap
        return Progress(best, bound if finished else min(bound, self._logged_bound()), finished)

    def _prepare_ilp(self, program: Program, branching: np.ndarray, share: float = 1) -> list[str]:
        """Write the files, and return the steps that give CBC this share of the time left."""
        self._write_model(program, branching > 0)
        ranks = "".join(f"C{at:07d},{branching[at]}\n" for at in np.flatnonzero(branching))
        (self._folder / "priority.csv").write_text(f"name,priority\n{ranks}")
        seconds = f"{max(share * self._clock.remaining, 0.01):.2f}"
        return ["-timeMode", "elapsed", "-seconds", seconds, "-priorityIn", "priority.csv"]

    def _logged_bound(self) -> float:
        """Only the log has the bound of a search that was stopped, rounded to three decimals."""
        found = re.search(rb"^Lower bound: +(-?\d+\.\d+)", self._log, re.MULTILINE)
        return float(found[1]) - 0.0005 if found else -np.inf

    def _write_model(self, program: Program, binary: np.ndarray) -> None:
        # PuLP sorts variables by name, so the names are their padded positions.
        began = self._clock.elapsed
        model = pulp.LpProblem("master", pulp.LpMinimize)
        variables = [
            model.add_variable(f"C{column:07d}", 0, None, "Binary" if is_binary else "Continuous")
            for column, is_binary in enumerate(binary.tolist())
        ]
        model.setObjective(
            pulp.LpAffineExpression(zip(variables, program.cost.tolist(), strict=True))
        )
        matrix = program.matrix
        for row, limit in enumerate(program.limit.tolist()):
            self._clock.check()
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            used = [variables[column] for column in matrix.indices[entries].tolist()]
            left = pulp.LpAffineExpression(zip(used, matrix.data[entries].tolist(), strict=True))
            sense = pulp.LpConstraintLE if program.at_most[row] else pulp.LpConstraintEQ
            model.addConstraint(pulp.LpConstraint(left, sense, f"R{row:07d}", limit))
        # PuLP cannot be interrupted while it writes, which takes about as long as building did.
        writing = max(matrix.nnz * WRITE_SECONDS_PER_ENTRY, self._clock.elapsed - began)
        if writing > self._clock.remaining + GRACE_SECONDS:
            raise OutOfTime
        model.writeMPS(str(self._folder / "model.mps"))

    def _write_basis(self, basis: Basis) -> None:
        """MPS pairs each basic column with a non-basic row. CBC completes a short basis."""
        columns = compress(self._lp.column_names, basis.columns.tolist())
        rows = compress(self._lp.row_names, (~basis.rows).tolist())
        lines = "".join(
            f" XL {column}  {row}\n" for column, row in zip(columns, rows, strict=False)
        )
        (self._folder / "start.bas").write_text(f"NAME\n{lines}ENDATA\n")

    def _read_basis(self) -> Basis:
        if not (file := self._folder / "end.bas").exists():
            raise SolverError(
                "CBC wrote no basis, so it may be the development version, which cannot be "
                "trusted; use a released CBC, or --solver highs"
            )
        pairs = re.findall(r"X[LU] +(C\d+) +(R\d+)", file.read_text())
        paired = set(chain.from_iterable(pairs))
        return Basis(
            np.array([name in paired for name in self._lp.column_names]),
            np.array([name not in paired for name in self._lp.row_names]),
        )

    def _read_numbers(self, program: Program) -> tuple[np.ndarray, np.ndarray]:
        """Values and duals from CBC's binary file; its text file has only 8 digits."""
        n_rows, n_columns = program.matrix.shape
        # Two integers and the objective come first; then activities, duals, values, reduced costs.
        numbers = np.fromfile(self._folder / "solution.bin", np.float64, offset=16)
        if len(numbers) != 2 * (n_rows + n_columns):
            raise SolverError("CBC's solution file is incomplete; is the temporary folder full?")
        return numbers[2 * n_rows : 2 * n_rows + n_columns], numbers[n_rows : 2 * n_rows]

    def _run(self, steps: list[str]) -> int:
        """Run CBC and return PuLP's `sol_status`: its `status` calls a stopped solve optimal."""
        self._clock.check()
        answer = self._folder / "solution.txt"
        answer.unlink(missing_ok=True)
        output = ["-solution", answer.name, "-saveSolution", "solution.bin"]
        try:
            done = subprocess.run(
                [self._command.path, "model.mps", *steps, *output],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=max(self._clock.remaining, 0) + GRACE_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise OutOfTime from None
        except OSError as error:
            raise SolverError(
                f"cannot start CBC ({error}); point CGBENCH_CBC at a binary, or use --solver highs"
            ) from error
        code, self._log = done.returncode, done.stdout
        if code != 0 or not answer.exists() or not answer.stat().st_size:
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            raise SolverError(f"CBC ended with {how} and no solution; retry, or use --solver highs")
        return int(self._command.get_status(str(answer))[1])

    def _status_line(self) -> str:
        return (self._folder / "solution.txt").read_text().partition("\n")[0]

    def _no_answer(self) -> Exception:
        status = self._status_line()
        if status.startswith("Stopped on time") or self._clock.remaining <= 0:
            return OutOfTime()
        return SolverError(f"CBC says {status!r} of a feasible model; try --solver highs")
