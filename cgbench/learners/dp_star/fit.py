"""`dp-star`, from a `Problem` to a `Fit`."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cgbench.learners.dp_star.aims import for_real_rows, settings_for
from cgbench.learners.dp_star.leaves import finished_tree
from cgbench.learners.dp_star.plain_table import PlainTable, plain_table
from cgbench.learners.dp_star.points import Observed, Points, observed
from cgbench.learners.dp_star.second_opinion import teaching_hurts
from cgbench.learners.dp_star.soft_labels import (
    SoftLabels,
    own_labels,
    real_data,
    teachers_labels,
    useful_columns,
)
from cgbench.learners.dp_star.tree_teachers import boosted_trees
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.goal import Goal
from cgbench.search.libraries import one_thread
from cgbench.search.problem import Fit, Problem, Status
from cgbench.search.sizes import for_each_size
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import Objective
from cgbench.search.soft.search import BeamSettings, best_tree, best_trees
from cgbench.search.threads import Team, supervised
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Kind

MOST_TAUGHT_ROWS = 32_000  # So many rows speak for themselves.
MOST_TAUGHT_CLASSES = 1_000
TEACHING_SHARE = 0.6  # of the time limit


def fit_dp_star(problem: Problem, parameters: DpStarParameters) -> Fit:
    """One small tree that is meant for new rows. It claims no proof."""
    _load_kernels()
    clock, parameters = Clock(problem.time_limit), parameters.for_rows(len(problem.labels))

    def fit(team: Team) -> Fit:
        with one_thread():  # More threads would round differently.
            return _fit(problem, parameters, team, clock)

    return supervised(fit, problem.n_threads, clock)


def load_dp_star(problem: Problem, parameters: DpStarParameters) -> Fit:
    """For warming up: it reaches every kernel, but starts no thread and gives a single leaf."""
    _load_kernels()
    return Fit(problem.tree(None), "done")


@cache
def _load_kernels() -> None:
    """In the caller's thread, where compiling is announced and one process at a time does it."""
    features, labels = np.arange(8.0)[:, None], np.eye(2, dtype=np.int32)[np.arange(8) // 2 % 2]
    points, kinds = Points(features, labels.astype(float), labels), (Kind(),)
    boosted_trees(points, kinds, np.random.default_rng(0), lambda: None)
    data = SoftData.of(features, kinds, points.weights, points.mass)
    best_tree(data, BeamSettings(Objective(0.0, 1.0), Goal(3), effort=1e9, beam_rows=8), Team(1))


def _fit(problem: Problem, parameters: DpStarParameters, team: Team, clock: Clock) -> Fit:
    rng, table = np.random.default_rng(problem.seed), plain_table(problem)
    is_short = len(problem.labels) <= MOST_TAUGHT_ROWS
    counts_copies = problem.has_whole_weights and parameters.min_samples_leaf == 1
    real = observed(table.features, problem, rng, merges=is_short, counts_copies=counts_copies)
    soft, is_late = None, False
    if is_short and table.kinds and 1 < len(real.classes) <= MOST_TAUGHT_CLASSES:
        is_late = True
        with suppress(OutOfTime):
            (table, real, soft), is_late = _taught(table, real, rng, team, clock), False
    soft = soft or own_labels(real, table.kinds, problem.depth, team)

    settings = settings_for(parameters, problem.depth, soft, real)
    found = best_trees(soft.data, settings, team)
    if soft.n_synthetic and not team.is_stopped:
        alone, direct = real_data(real, table.kinds), for_real_rows(settings, parameters, real)
        if teaching_hurts(found[-1], soft.held_out, real, alone, direct, team):
            soft, settings = SoftLabels(alone, soft.held_out, votes=soft.votes), direct
            found = best_trees(alone, settings, team)

    @cache
    def finished(splits: Branch | None) -> Tree:
        tree = finished_tree(problem, table, real, soft, settings.objective, splits)
        return replace(tree, gains=None) if parameters.objective == "accuracy" else tree

    sizes: list[Branch | None] = []
    if problem.wants_sizes and (limit := parameters.max_leaves):
        # A limit that the depth implies was no part of the search so far.
        budgeted = replace(settings, goal=Goal(problem.depth, limit))
        sizes = found if settings.goal.max_leaves else best_trees(soft.data, budgeted, team)
        sizes = sizes[:-1] + found[-1:] * (limit + 1 - len(sizes))
    model, by_size = finished(found[-1]), tuple(for_each_size(finished, sizes, team))
    status: Status = "time-limit" if is_late or team.is_stopped else "done"
    return Fit(model, status, None, _choices(problem, soft, settings), by_size)


def _taught(
    table: PlainTable, real: Observed, rng: np.random.Generator, team: Team, clock: Clock
) -> tuple[PlainTable, Observed, SoftLabels]:
    def check() -> None:
        if team.is_stopped or clock.elapsed > TEACHING_SHARE * clock.limit:
            raise OutOfTime

    check()
    kept = useful_columns(real.points, rng, check)
    table, real = table.with_columns(kept), real.with_columns(kept)
    return table, real, teachers_labels(real, table.kinds, rng, team, check)


def _choices(problem: Problem, soft: SoftLabels, settings: BeamSettings) -> dict[str, Any]:
    return {
        "teachers": {name: round(vote, 3) for name, vote in soft.votes.items()},
        "made_rows": soft.n_synthetic,
        "real_share": round(soft.real_share, 3),
        "columns": len(soft.data.kinds),
        "accuracy_share": round(settings.objective.accuracy, 3),
        "leaf_penalty": float(f"{settings.objective.leaf_price * problem.total_weight:.3g}"),
        "effort": round(settings.effort / 1e9, 3),
    }
