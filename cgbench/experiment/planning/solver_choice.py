"""Settle on a solver that works here, before any run needs it."""

import os
from collections.abc import Sequence
from dataclasses import replace

from cgbench.errors import CgbenchError, Tell
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import Task


def with_working_solver(
    config: Config, pending: Sequence[Task], dry_run: bool, tell: Tell
) -> Config:
    """The same, or with HiGHS in place of a CBC that fails and that the user did not ask for."""
    if not any(task.settings.solver == "cbc" for task in pending):
        return config
    from cgbench.learners.solvers.probe import cbc_fault

    if not (fault := cbc_fault()):
        return config
    if not (config.solver_is_chosen or os.environ.get("CGBENCH_CBC")):
        tell(f"note: {fault}. Going on with HiGHS, as with --solver highs.")
        return replace(config, solver="highs")
    refusal = f"{fault}. Point CGBENCH_CBC at a released CBC (2.10), or use --solver highs."
    if not dry_run:
        raise CgbenchError(refusal)
    tell(f"warning: {refusal}")
    return config
