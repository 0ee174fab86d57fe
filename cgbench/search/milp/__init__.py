"""LP and ILP solvers behind one interface. No other package talks to PuLP or to HiGHS."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from cgbench.search.clock import Clock
from cgbench.search.milp.program import Basis, Program, Progress, Solution, Solver, SolverError

__all__ = ["Basis", "Program", "Progress", "Solution", "Solver", "SolverError", "open_solver"]


@contextmanager
def open_solver(name: str, clock: Clock) -> Iterator[Solver]:
    """The solver `cbc` or `highs`, bound to a fit's time limit."""
    if name == "highs":
        from cgbench.search.milp.highs import Highs

        yield Highs(clock)
    else:
        from cgbench.search.milp.cbc import Cbc

        with TemporaryDirectory(prefix="cgbench-") as folder:
            yield Cbc(clock, Path(folder))
