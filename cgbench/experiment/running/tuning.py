"""`--tune`: choose parameters by cross-validation on the training rows, then fit them all.

scikit-learn gives the grid and the folds. Its searches cannot be stopped at a time limit.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.model_selection import KFold, ParameterGrid, StratifiedKFold

from cgbench.experiment.methods import used_up
from cgbench.experiment.storage.record import TUNING
from cgbench.search.clock import Clock
from cgbench.search.libraries import MANY_CLASSES, in_library
from cgbench.search.problem import Fit, Predictor, Problem

N_FOLDS = 5
SHARE_OF_TIME = 0.5  # for the validation; the rest is the last fit's
LEAST_SECONDS = 0.001
WHOLE_SECONDS = 5  # A longer limit is rounded down, since some classes take only an int.

Values = Mapping[str, Any]
FitWith = Callable[[Problem, Values], Fit]
Score = Callable[[Predictor, Problem], float]


def fit_tuned(
    fit_with: FitWith, score: Score, problem: Problem, grid: Mapping[str, Sequence[Any]]
) -> Fit:
    """With the values that score best on held-out rows. Of equals, the first in the grid."""
    clock = Clock(problem.time_limit)
    candidates = list(ParameterGrid(grid))
    with clock.holding_back(1 - SHARE_OF_TIME):
        scores, is_whole = _validate(fit_with, score, problem, candidates, clock)
    # Only folds that every candidate has had compare. If there is none, the first one's part does.
    n_folds = len(scores) // len(candidates)
    compared = np.reshape(scores[: n_folds * len(candidates)] or scores or [0], (n_folds or 1, -1))
    totals = compared.sum(axis=0)
    chosen = candidates[int(np.argmax(totals >= totals.max() - problem.least_gain * 1e-3))]
    seconds = clock.elapsed
    fit = fit_with(_within(problem, clock.remaining), chosen)
    tuning = {"chosen": chosen, "folds": n_folds, "seconds": round(seconds, 4)}
    return replace(
        fit,
        status=fit.status if is_whole else "time-limit",
        details=fit.details | {TUNING: tuning | {"cut_short": not is_whole}},
        history=[(seconds + at, best, bound) for at, best, bound in fit.history],
    )


def _validate(
    fit_with: FitWith, score: Score, problem: Problem, candidates: Sequence[Values], clock: Clock
) -> tuple[list[float], bool]:
    """The held-out scores, fold after fold, and whether the time was enough for all of them."""
    folds, scores, longest, is_whole = _folds(problem), list[float](), 0.0, True
    share = clock.remaining / max(len(folds) * len(candidates), 1)  # the same for each, to be fair
    for train_rows, held_out_rows in folds:
        train, held_out = problem.of_rows(train_rows), problem.of_rows(held_out_rows)
        for values in candidates:
            # A learner need not heed its limit, so none starts that may not end in time.
            if clock.remaining <= (longest if longest > 1.5 * share else 0):
                return scores, False
            start, given = clock.elapsed, _within(train, share)
            try:
                fit = fit_with(given, values)
                scores.append(score(fit.model, held_out))
                is_whole &= fit.status != "time-limit"
            except Exception as error:
                if not (isinstance(error, TimeoutError) or _gave_up(given, clock.elapsed - start)):
                    raise RuntimeError(f"with {values}: {type(error).__name__}: {error}") from error
                scores.append(0.0)
                is_whole = False
            longest = max(longest, clock.elapsed - start)
    return scores, is_whole


def _gave_up(problem: Problem, seconds: float) -> bool:
    """Some learners raise an error at their limit. One that comes at once is a real one."""
    return used_up(problem.time_limit, seconds) and seconds >= 0.5 * problem.time_limit


def _within(problem: Problem, seconds: float) -> Problem:
    limit = math.floor(seconds) if seconds >= WHOLE_SECONDS else max(seconds, LEAST_SECONDS)
    return replace(problem, time_limit=float(limit))


def _folds(problem: Problem) -> list[tuple[np.ndarray, np.ndarray]]:
    labels = problem.labels
    if (n_folds := min(N_FOLDS, len(labels))) < 2:
        return []
    kind = StratifiedKFold if np.bincount(labels).max() >= n_folds else KFold
    with in_library("The least populated class", MANY_CLASSES):
        return list(kind(n_folds, shuffle=True, random_state=problem.seed).split(labels, labels))
