"""Refuse, before any run starts, split sets that give more paths than memory holds."""

from collections.abc import Iterable

from cgbench.errors import InputError
from cgbench.experiment.methods import METHODS
from cgbench.experiment.planning.tasks import Task
from cgbench.experiment.running.execute import pose
from cgbench.learners.clock import Clock
from cgbench.learners.parameters import MAX_PATHS, SamplingParameters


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
    from cgbench.learners.dp import fit_dp
    from cgbench.learners.restricted import path_shapes
    from cgbench.learners.sampling import sample_splits
    from cgbench.learners.warm_up import warm_up

    warm_up(fit_dp, SamplingParameters(), "the sampling of splits")
    _, problem, _ = pose(task)
    sample = sample_splits(problem, parameters, Clock(problem.time_limit))
    try:
        path_shapes(sample.sets)
    except ValueError as error:
        raise InputError(f"{task.settings}: {error}.") from error
