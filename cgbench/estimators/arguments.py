"""scikit-learn's conventions for seeds, threads, groups and weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array, check_random_state, compute_sample_weight

from cgbench.learners.parameters import MAX_SEED, SOLVERS, check_number
from cgbench.search.threads import available_cores

MAX_THREADS = 4096

ClassWeight = str | Mapping[Any, float] | None


def solver(name: Any) -> str:
    if name not in SOLVERS:
        raise ValueError(f"solver must be one of {SOLVERS}, not {name!r}")
    return str(name)


def seed(random_state: Any) -> int:
    """A number stays as it is, so that the start is CART's tree with the same `random_state`."""
    if random_state in (None, np.random) or isinstance(random_state, np.random.RandomState):
        return int(check_random_state(random_state).randint(MAX_SEED, dtype=np.int64))
    return check_number("random_state", random_state, 0, MAX_SEED, whole=True)


def n_threads(n_jobs: Any) -> int:
    """As in scikit-learn: `None` is one, -1 all cores, -2 all but one. Never more than all."""
    if n_jobs is None:
        return 1
    if (count := check_number("n_jobs", n_jobs, -MAX_THREADS, MAX_THREADS, whole=True)) == 0:
        raise ValueError("n_jobs must not be 0: give a number of threads, or -1 for all cores")
    return min(count, available_cores()) if count > 0 else max(1, available_cores() + 1 + count)


def row_groups(groups: Any, n_rows: int) -> np.ndarray | None:
    """Numbers from 0, in the order of their first rows."""
    if groups is None:
        return None
    given = np.asarray(groups, object)
    if given.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(f"groups has shape {given.shape}. Give one for each of the {n_rows} rows")
    if ((numbers := pd.factorize(given.ravel())[0]) < 0).any():
        raise ValueError("groups has missing values. Give each row a group, if only its own")
    return numbers


def row_weights(y: np.ndarray, sample_weight: Any, class_weight: ClassWeight) -> np.ndarray:
    weights = np.ones(len(y))
    if sample_weight is not None:
        given = np.full(len(y), sample_weight) if np.isscalar(sample_weight) else sample_weight
        weights = check_array(given, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
        if weights.shape != y.shape:
            raise ValueError(f"sample_weight has shape {weights.shape}, but y has {y.shape}")
    if class_weight is not None:
        weights = weights * compute_sample_weight(class_weight, y)
    if (weights < 0).any():
        raise ValueError("Negative values in sample_weight or class_weight are not allowed")
    with np.errstate(over="ignore"):
        if not np.isfinite(weights.sum()):
            raise ValueError("The sum of the weights is too large for a float. Scale them down")
    if not weights.any():
        raise ValueError("Sample weights must contain at least one non-zero number")
    return weights
