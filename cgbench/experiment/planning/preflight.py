"""What is settled before any run starts: a solver that works, and paths that memory holds."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

from cgbench.errors import CgbenchError, InputError, Tell
from cgbench.experiment.methods import METHODS
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.execute import pose
from cgbench.learners.parameters import MAX_PATHS, SamplingParameters
from cgbench.search.clock import Clock


def check_path_limit(tasks: Iterable[Task]) -> None:
    """Quotas may allow more splits than the data has, so large ones are settled by sampling."""
    for task in tasks:
        method, depth = METHODS.get(task.settings.method), task.settings.depth
        if method is None or not issubclass(method.parameters, SamplingParameters):
            continue
        parameters = method.parameters.taken_from(task.settings.parameters)
        at_root, below = (parameters.quota(node, depth) + 1 for node in (0, 1))  # and CART's own
        if 2**depth * at_root * below ** (depth - 1) > MAX_PATHS:
            _sample_and_count(task, parameters)


def _sample_and_count(task: Task, parameters: SamplingParameters) -> None:
    from cgbench.learners.paper.dp import fit_dp
    from cgbench.learners.paper.restricted import path_shapes
    from cgbench.learners.paper.sampling import sample_splits
    from cgbench.learners.warm_up import warm_up

    warm_up(fit_dp, SamplingParameters(), "the sampling of splits")
    _, problem, resolved = pose(task)
    parameters = parameters.taken_from(resolved)
    sample = sample_splits(problem, parameters, Clock(problem.time_limit))
    try:
        path_shapes(sample.sets)
    except ValueError as error:
        raise InputError(f"{task.settings}: {error}.") from error


def with_working_solver(
    config: Config, pending: Sequence[Task], dry_run: bool, tell: Tell
) -> Config:
    """The same, or with HiGHS in place of a CBC that fails and that the user did not ask for."""
    if not any(task.settings.solver == "cbc" for task in pending):
        return config
    from cgbench.search.milp.probe import cbc_fault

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
