"""`dp-plus-cv`: `dp-plus` with the leaf penalty that cross-validation chooses."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.group_folds import group_folds
from cgbench.learners.parameters import DpPlusCvParameters, DpPlusParameters
from cgbench.native.routines import load_routines
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.problem import Fit, Problem, Status
from cgbench.trees import Tree

PENALTIES = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001)  # as shares of the training weight
UNTRIED_PENALTY = 0.005  # for when not even one fold could be finished
N_FOLDS = 5
LAST_FITS_TIME = 0.5  # the share of the time limit that validation leaves alone


def fit_dp_plus_cv(problem: Problem, parameters: DpPlusCvParameters) -> Fit:
    """It claims no proof: the last fit's is only about the penalty that was chosen."""
    load_routines()
    clock = Clock(problem.time_limit)

    def fit(part: Problem, penalty: float, effort: float) -> Fit:
        price = penalty * part.total_weight
        search = DpPlusParameters(
            effort=effort,
            min_samples_leaf=parameters.min_samples_leaf,
            leaf_penalty=price,
            splits=parameters.splits,
        )
        return fit_dp_plus(replace(part, time_limit=clock.remaining, wants_bound=False), search)

    def validation_fit(part: Problem, penalty: float) -> Fit:
        clock.check()
        found = fit(part, penalty, parameters.effort / (N_FOLDS * len(PENALTIES)))
        if found.status == "time-limit":
            raise OutOfTime
        return found

    scores, is_validated = [], False
    with suppress(OutOfTime), clock.holding_back(LAST_FITS_TIME):
        for train, held_out in folds(problem):
            scores.append([held_out.score(tree) for tree in penalty_path(train, validation_fit)])
        is_validated = True
    penalty = _best_penalty(np.sum(scores, axis=0), problem) if scores else UNTRIED_PENALTY
    last = fit(problem, penalty, parameters.effort)
    status: Status = "done" if is_validated and last.status != "time-limit" else "time-limit"
    details = {"penalty_share": penalty, "folds": len(scores), **last.details}
    return Fit(last.model, status, None, details)


def folds(problem: Problem) -> Iterator[tuple[Problem, Problem]]:
    """The training and the held-out rows of each fold. Each class's rows are dealt out in turn."""
    if problem.groups is not None:
        for train, held_out in group_folds(problem.labels, problem.groups, N_FOLDS, problem.seed):
            yield problem.of_rows(train), problem.of_rows(held_out)
        return
    n_rows = len(problem.labels)
    shuffled = np.random.default_rng(problem.seed).permutation(n_rows)
    fold_of = np.empty(n_rows, int)
    fold_of[shuffled[np.argsort(problem.labels[shuffled], kind="stable")]] = np.arange(n_rows)
    for fold in range(min(N_FOLDS, n_rows) if n_rows > 1 else 0):
        is_held_out = fold_of % N_FOLDS == fold
        yield problem.of_rows(~is_held_out), problem.of_rows(is_held_out)


def penalty_path(problem: Problem, fit: Callable[[Problem, float], Fit]) -> list[Tree]:
    """A tree for each of the `PENALTIES`.

    A smaller penalty never gives a smaller optimum. So between two proved optima that differ by
    at most one leaf, one of those two is the optimum, and no search is needed.
    """
    last = len(PENALTIES) - 1
    fits = {at: fit(problem, PENALTIES[at]) for at in (0, last)}

    def fill(first: int, last: int) -> None:
        if (middle := (first + last) // 2) == first:
            return
        small, large, penalty = fits[first], fits[last], PENALTIES[middle]
        are_proved = small.status == large.status == "optimal"
        if are_proved and _tree(large).n_leaves - _tree(small).n_leaves <= 1:
            price = penalty * problem.total_weight
            fits[middle] = max(small, large, key=lambda f: problem.penalised_score(_tree(f), price))
        else:
            fits[middle] = fit(problem, penalty)
        fill(first, middle)
        fill(middle, last)

    fill(0, last)
    return [_tree(fits[at]) for at in sorted(fits)]


def _best_penalty(scores: np.ndarray, problem: Problem) -> float:
    """Of equally good ones, the largest."""
    return PENALTIES[int(np.argmax(scores > scores.max() - problem.least_gain / 2))]


def _tree(fit: Fit) -> Tree:
    assert isinstance(fit.model, Tree)
    return fit.model
