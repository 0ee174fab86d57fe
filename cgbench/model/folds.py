"""The folds of an estimate that must keep groups together, or test on later rows."""

from dataclasses import replace

import numpy as np

from cgbench.data.dataset import Dataset, Fold
from cgbench.data.protocols import N_SPLITS
from cgbench.errors import InputError

FEWEST_TIMES = 3


def with_folds(dataset: Dataset) -> Dataset:
    """As it is, if its rows have neither groups nor times."""
    if dataset.row_groups is None and dataset.row_times is None:
        return dataset
    from cgbench.data.splits import CV_SEED  # scikit-learn's import is long.

    if dataset.row_groups is not None:
        folds = _by_group(dataset.labels, dataset.row_groups, CV_SEED)
    else:
        assert dataset.row_times is not None
        folds = _by_time(dataset.row_times)
    shuffled = np.random.RandomState(CV_SEED).permutation  # as the rows of other folds are
    return replace(dataset, folds=tuple((shuffled(train), test) for train, test in folds))


def scheme(dataset: Dataset) -> str:
    """For a table's title."""
    if dataset.row_times is not None:
        return f"{dataset.n_splits} tests on later rows"
    return (
        f"{dataset.n_splits}-fold {'grouped ' * (dataset.row_groups is not None)}cross-validation"
    )


def scheme_note(dataset: Dataset) -> str:
    if dataset.row_times is not None:
        untested = len(dataset.labels) - sum(len(test) for _, test in dataset.folds)
        return (
            f"Each row but the earliest {untested:,} is tested once, by a tree that was learnt "
            "from earlier rows alone."
        )
    if dataset.row_groups is not None:
        return (
            "Each row is tested once, by a tree that was learnt without its group. Standard errors "
            f"count the {len(np.unique(dataset.row_groups)):,} groups, not the rows."
        )
    return "Each row is tested once, by a tree that was learnt without it."


def _by_group(labels: np.ndarray, groups: np.ndarray, seed: int) -> list[Fold]:
    from cgbench.learners.group_folds import group_folds

    if not (folds := group_folds(labels, groups, N_SPLITS, seed)):
        raise InputError("all rows are of one group, so none can be tested. Leave out --group.")
    return folds


def _by_time(times: np.ndarray) -> list[Fold]:
    """The distinct times are split, not the rows, so that no time is on both sides."""
    from sklearn.model_selection import TimeSeriesSplit

    distinct, ranks = np.unique(times, return_inverse=True)
    if len(distinct) < FEWEST_TIMES:
        raise InputError(
            f"--time needs {FEWEST_TIMES} different times, and its column has {len(distinct)}. "
            "Fit on the earlier rows, and give the later ones to 'cgbench evaluate'."
        )
    folds = TimeSeriesSplit(min(N_SPLITS, len(distinct) - 1)).split(distinct)
    return [
        (np.flatnonzero(ranks <= train[-1]), np.flatnonzero(np.isin(ranks, test)))
        for train, test in folds
    ]
