"""LicketySPLIT (the package `licketysplit`), with its leaf penalty tuned, as a peer.

The thresholds are guessed as its README advises. That names no penalty, so cross-validation on the
training rows chooses one, from those of `dp-plus-cv`. They include the package's default.
"""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from licketysplit import LicketySPLITClassifier, ThresholdGuessBinarizer

from cgbench.learners.dp_plus_cv import PENALTIES, folds
from cgbench.learners.peers.parameters import LicketySplitParameters
from cgbench.learners.peers.ranks import (
    Cut,
    above_cuts,
    dense_ranks,
    feature_ranks,
    on_ranks,
    tree_on_values,
)
from cgbench.search.clock import Clock
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Branch

ITS_DEFAULT_PENALTY = 0.01

Answer = tuple[Branch | None, dict[str, Any]]  # a tree on ranks, and the details of its fit


def fit_licketysplit(problem: Problem, parameters: LicketySplitParameters | None = None) -> Fit:
    """At the time limit, the tree of the best penalty so far. A `TimeoutError` if there is none."""
    ranks, chosen = feature_ranks(problem), parameters or LicketySplitParameters()
    if not ranks.any() or np.ptp(problem.labels) == 0:
        return Fit(problem.tree(None), "done")
    answers, is_complete = answers_in_time(
        lambda: _ever_better_tuned(problem, ranks, chosen), problem.time_limit
    )
    if not answers:
        raise TimeoutError("LicketySPLIT found no tree")
    root, details = answers[-1]
    tree = tree_on_values(problem, ranks, root)
    return Fit(tree, "done" if is_complete else "time-limit", details=details)


def _ever_better_tuned(
    problem: Problem, ranks: np.ndarray, parameters: LicketySplitParameters
) -> Iterator[Answer]:
    """The tree of the default penalty, and after each fold that of the best one so far."""
    cuts = _cuts(problem, ranks, parameters.n_estimators)
    if not cuts:
        yield None, {}
        return
    binary, roots = replace(problem, features=above_cuts(ranks, cuts)), {}

    def answer(penalty: float, n_folds: int) -> Answer:
        if penalty not in roots:
            roots[penalty] = _search(binary, penalty, parameters.lookahead_k)
        details = {"binary_features": len(cuts), "lambda_leaf": penalty, "folds": n_folds}
        return on_ranks(roots[penalty], cuts), details

    if parameters.lambda_leaf is not None:
        yield answer(parameters.lambda_leaf, 0)
        return
    yield answer(ITS_DEFAULT_PENALTY, 0)
    scores = np.zeros(len(PENALTIES))
    for n_folds, (train, held_out) in enumerate(folds(binary), 1):
        found = (_search(train, penalty, parameters.lookahead_k) for penalty in PENALTIES)
        scores += [held_out.score(train.tree(root)) for root in found]
        is_best = scores > scores.max() - problem.least_gain / 2
        yield answer(PENALTIES[is_best.argmax()], n_folds)  # Of equally good ones, the largest.


def _cuts(problem: Problem, ranks: np.ndarray, n_estimators: int) -> list[Cut]:
    binarizer = ThresholdGuessBinarizer(
        learning_rate=0.1,
        n_estimators=n_estimators,
        max_depth=3,
        random_state=problem.seed,
        column_elimination=False,
        task="classification",
    )
    binarizer.fit(ranks, problem.labels, sample_weight=_weights(problem))
    return [(feature, float(rank)) for feature, rank in binarizer.thresholds_]


def _search(binary: Problem, penalty: float, lookahead: int) -> Branch | None:
    model = LicketySPLITClassifier(
        lambda_leaf=penalty, depth_budget=binary.depth, lookahead_k=lookahead
    )
    model.fit(binary.features, dense_ranks(binary.labels), sample_weight=_weights(binary))
    return _branches(model.leaf_paths())


def _weights(problem: Problem) -> np.ndarray | None:
    """With a mean of 1. The package is faster without any."""
    return problem.weights / problem.weights.mean() if np.ptp(problem.weights) else None


def _branches(paths: Sequence[Sequence[int]]) -> Branch | None:
    """A step of a path is a column's number from 1, and negative where the column is 0."""
    if not any(paths):
        return None
    zeros = _branches([path[1:] for path in paths if path[0] < 0])
    ones = _branches([path[1:] for path in paths if path[0] > 0])
    return Branch(abs(paths[0][0]) - 1, 0.5, zeros, ones)


def answers_in_time(
    work: Callable[[], Iterator[Answer]], time_limit: float
) -> tuple[list[Answer], bool]:
    """What `work` yields within the limit, and whether that was all.

    It runs in a forked process: the peer has no time limit, and cannot be interrupted.
    """
    clock, context = Clock(time_limit), multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_send_answers, args=(work, theirs))
    child.start()
    theirs.close()
    answers: list[Answer] = []
    try:
        while ours.poll(max(0, clock.remaining)):
            if isinstance(message := ours.recv(), StopIteration):
                return answers, True
            if isinstance(message, Exception):
                raise message
            answers.append(message)
        return answers, False
    except EOFError:
        child.join()
        code = child.exitcode or 0
        how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
        raise RuntimeError(f"the peer's process died ({how})") from None
    finally:
        child.kill()
        child.join()
        ours.close()


def _send_answers(work: Callable[[], Iterator[Answer]], connection: Connection) -> None:
    try:
        for answer in work():
            connection.send(answer)
        connection.send(StopIteration())
    except Exception as error:
        connection.send(error)
