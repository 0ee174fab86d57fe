"""Improve a MILP's solution with HiGHS, in a process that can be ended at any time.

It is run as a script, since importing cgbench would take longer than many a solve. Its argument is
a folder: it reads `task` there, and replaces `progress` whenever it knows more.
"""

import pickle
import sys
import time
from pathlib import Path
from typing import Any

import highspy
import numpy as np

REPORT_SECONDS = 1.0


def improve(folder: Path) -> None:
    model, options, start, deadline = pickle.loads((folder / "task").read_bytes())
    highs = highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(*model)
    solution = highspy.HighsSolution()
    solution.col_value = start
    highs.setSolution(solution)
    best, reported = start, time.time()

    def report(bound: float, status: str | None = None) -> None:
        nonlocal reported
        (folder / "draft").write_bytes(pickle.dumps((best, bound, status)))
        (folder / "draft").replace(folder / "progress")
        reported = time.time()

    def on_solution(event: Any) -> None:
        nonlocal best
        found = event.data_out.mip_solution  # In highspy 1.10, a pointer without a length.
        best = np.array([found[column] for column in range(len(start))])
        report(event.data_out.mip_dual_bound)

    def on_pause(event: Any) -> None:
        if time.time() > reported + REPORT_SECONDS:
            report(event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution += on_solution
    highs.cbMipInterrupt += on_pause
    highs.setOptionValue("time_limit", max(deadline - time.time(), 0.01))
    highs.run()
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        best = np.array(highs.getSolution().col_value)
    report(highs.getInfo().mip_dual_bound, highs.getModelStatus().name)


if __name__ == "__main__":
    improve(Path(sys.argv[1]))
