"""HiGHS: in this process, but for `improve`, whose large models can keep it far past a limit."""

import pickle
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np

from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.milp.program import (
    GRACE_SECONDS,
    Basis,
    Program,
    Progress,
    Solution,
    SolverError,
    check_duality,
)
from cgbench.search.threads import in_own_thread, interruptibly

PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1
BASIC, AT_LOWER = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
NOTHING_BELOW_CUTOFF = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kObjectiveBound,
)
OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
CHILD_COMMAND = (sys.executable, "-P", str(Path(__file__).with_name("highs_child.py")))


class Highs:
    """Each LP starts from the basis of the one before.

    HiGHS keeps a scheduler for each thread that calls it, and then refuses models with another
    `threads` option there. So ours never run on the caller's thread, where the user's own do.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def solve_lp(self, program: Program, start: Basis | None) -> Solution:
        self._load(program, np.zeros(len(program.cost), dtype=bool))
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX if start else DUAL_SIMPLEX)
        if start is not None:
            basis = highspy.HighsBasis()
            basis.col_status = [BASIC if basic else AT_LOWER for basic in start.columns.tolist()]
            basis.row_status = [BASIC if basic else AT_LOWER for basic in start.rows.tolist()]
            self._highs.setBasis(basis)
        if not in_own_thread(self._run).result():
            if start is None:
                raise self._no_answer()
            return self.solve_lp(program, None)
        found = self._highs.getSolution()
        basic = self._highs.getBasicVariables()[1]
        end = Basis(np.zeros(len(program.cost), bool), np.zeros(len(program.limit), bool))
        end.columns[basic[basic >= 0]] = end.rows[-1 - basic[basic < 0]] = True
        solution = Solution(np.array(found.col_value), np.array(found.row_dual), end)
        check_duality(program, solution)
        return solution

    def solve_ilp(
        self, program: Program, branching: np.ndarray, cutoff: float | None = None
    ) -> tuple[np.ndarray | None, bool]:
        self._load(program, branching > 0)
        if cutoff is not None:
            self._highs.setOptionValue("objective_bound", cutoff)
        self._highs.HandleUserInterrupt = True
        try:
            proved = interruptibly(self._run)
        except KeyboardInterrupt:
            self._highs.cancelSolve()
            raise
        if cutoff is not None and self._highs.getModelStatus() in NOTHING_BELOW_CUTOFF:
            return None, True
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            raise self._no_answer()
        return np.array(self._highs.getSolution().col_value), proved

    def improve(
        self, program: Program, branching: np.ndarray, start: np.ndarray, gap: float
    ) -> Progress:
        model, options = _model_arguments(program, branching > 0), OPTIONS | {"mip_abs_gap": gap}
        with TemporaryDirectory(prefix="cgbench-") as folder:
            with Path(folder, "task").open("wb") as task:
                pickle.dump((model, options, start, time.time() + self._clock.remaining), task)
            self._run_child(folder)
            if not Path(folder, "progress").exists():
                raise OutOfTime
            values, bound, status = pickle.loads(Path(folder, "progress").read_bytes())
        if status not in ("kOptimal", "kTimeLimit", None):
            raise SolverError(f"HiGHS says {status} of a feasible model; try --solver cbc")
        # HiGHS drops what cannot gain the gap, and may then give its best cost as the bound.
        bound = min(bound, float(program.cost @ values) - gap) if np.isfinite(bound) else -np.inf
        return Progress(values, bound, status == "kOptimal")

    def _run_child(self, folder: str) -> None:
        self._clock.check()
        with suppress(subprocess.TimeoutExpired):
            done = subprocess.run(
                [*CHILD_COMMAND, folder],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=max(self._clock.remaining, 0) + GRACE_SECONDS,
            )
            if code := done.returncode:
                how = f"signal {-code}" if code < 0 else f"exit code {code}"
                said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                raise SolverError(
                    f"HiGHS ended with {how} ({said or 'perhaps for lack of memory'}); "
                    "retry, or use --solver cbc"
                )

    def _load(self, program: Program, binary: np.ndarray) -> None:
        # A fresh instance: HiGHS holds the time limit against all of an instance's runs together.
        self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.passModel(*_model_arguments(program, binary))

    def _run(self) -> bool:
        self._clock.check()
        self._highs.setOptionValue("time_limit", max(self._clock.remaining, 0.01))
        self._highs.run()
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _no_answer(self) -> Exception:
        status = self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            return OutOfTime()
        return SolverError(f"HiGHS says {status.name} of a feasible model; try --solver cbc")


def _model_arguments(program: Program, binary: np.ndarray) -> tuple[Any, ...]:
    """For `passModel`."""
    matrix = program.matrix
    return (
        len(program.cost),
        len(program.limit),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        np.zeros(len(program.cost)),
        np.where(binary, 1.0, np.inf),
        np.where(program.at_most, -np.inf, program.limit),
        program.limit,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        binary.astype(np.int32),
    )
