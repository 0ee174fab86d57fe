"""Compile a learner's kernels before its clock starts."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from cgbench.learners.parameters import Parameters
from cgbench.native.compiling import compile_once
from cgbench.search.problem import Fit, Problem


@cache
def warm_up(
    fit: Callable[[Problem, Any], Fit],
    parameters: Parameters,
    name: str = "the search",
    by_size: bool = False,
) -> None:
    """Fit a tiny problem that no tree gets right, so that every kernel is reached.

    It uses HiGHS, which runs in this process: a CBC that hangs must not hang the warm-up.
    `by_size` is for fits with `max_leaves` or an open depth, which may have kernels of their own.
    """
    features = np.array([[a, b] for a in range(3) for b in range(2)] * 3, dtype=np.float64)
    labels = np.array([0, 1, 1, 0, 0, 1] * 2 + [1, 0, 0, 1, 1, 0], dtype=np.int32)
    weights = np.ones(len(labels))
    problem = Problem(features, labels, weights, 2, depth=3, solver="highs", wants_sizes=by_size)
    compile_once(lambda: fit(problem, parameters), name)
