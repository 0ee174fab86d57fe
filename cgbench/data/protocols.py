"""The names of the ways to split a data set. Imports nothing heavy; `splits` has the ways."""

PAPER, CV = "paper", "cv"
PROTOCOLS = (PAPER, CV)
WHOLE = "whole"  # Every row trains and none tests. Such a fit makes a model file, not a stored run.
N_SPLITS = 5  # the paper's splits, and the folds of cross-validation
TASK_PREFIX, SUITE_PREFIX = "openml-task:", "openml-suite:"


def brings_own_splits(dataset: str) -> bool:
    """Whether this `--dataset` stands for tasks of OpenML."""
    return dataset.casefold().startswith((TASK_PREFIX, SUITE_PREFIX))
