"""HiGHS, in this process."""

import highspy
import numpy as np

from cgbench.learners.clock import Clock, OutOfTime
from cgbench.learners.solvers.program import Basis, Program, Solution, SolverError, check_duality
from cgbench.learners.team import interruptibly

PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1
BASIC, AT_LOWER = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
NOTHING_BELOW_CUTOFF = (
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kObjectiveBound,
)


class Highs:
    """Each LP starts from the basis of the one before."""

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
        if not self._run():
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

    def _load(self, program: Program, binary: np.ndarray) -> None:
        # A fresh instance: HiGHS holds the time limit against all of an instance's runs together.
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_abs_gap", 1e-9)
        matrix = program.matrix
        self._highs.passModel(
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
