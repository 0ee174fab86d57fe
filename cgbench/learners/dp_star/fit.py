"""`dp-star`, from a `Problem` to a `Fit`."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cgbench.learners.clock import Clock, OutOfTime
from cgbench.learners.dp_star.aims import for_real_rows, terms_for
from cgbench.learners.dp_star.leaves import finished_tree
from cgbench.learners.dp_star.lesson import (
    Lesson,
    real_sheet,
    taught_lesson,
    untaught_lesson,
    useful_columns,
)
from cgbench.learners.dp_star.plain_table import PlainTable, plain_table
from cgbench.learners.dp_star.points import Observed, Points, observed
from cgbench.learners.dp_star.second_opinion import teaching_hurts
from cgbench.learners.dp_star.tree_teachers import boosted_trees
from cgbench.learners.guest import one_thread
from cgbench.learners.parameters import DpStarParameters
from cgbench.learners.problem import Fit, Problem, Status
from cgbench.learners.sizes import for_each_size
from cgbench.learners.soft_search.objective import Objective
from cgbench.learners.soft_search.search import Terms, best_tree, best_trees
from cgbench.learners.soft_search.sheet import Sheet
from cgbench.learners.team import Team, supervised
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


def fit_one_leaf(problem: Problem, parameters: DpStarParameters) -> Fit:
    """For warming up: it reaches every kernel, but spares the teachers their work."""
    _load_kernels()
    return Fit(problem.tree(None), "done")


@cache
def _load_kernels() -> None:
    """In the caller's thread, where compiling is announced and one process at a time does it."""
    features, labels = np.arange(8.0)[:, None], np.eye(2, dtype=np.int32)[np.arange(8) // 2 % 2]
    points, kinds = Points(features, labels.astype(float), labels), (Kind(),)
    boosted_trees(points, kinds, np.random.default_rng(0), lambda: None)
    sheet = Sheet.of(features, kinds, points.weights, points.mass)
    best_tree(sheet, Terms(Objective(0.0, 1.0), depth=3, effort=1e9, raced_rows=8), Team(1))


def _fit(problem: Problem, parameters: DpStarParameters, team: Team, clock: Clock) -> Fit:
    rng, table = np.random.default_rng(problem.seed), plain_table(problem)
    is_short = len(problem.labels) <= MOST_TAUGHT_ROWS
    counts_copies = problem.has_whole_weights and parameters.min_samples_leaf == 1
    real = observed(table.features, problem, rng, merges=is_short, counts_copies=counts_copies)
    lesson, is_late = None, False
    if is_short and table.kinds and 1 < len(real.classes) <= MOST_TAUGHT_CLASSES:
        is_late = True
        with suppress(OutOfTime):
            (table, real, lesson), is_late = _taught(table, real, rng, team, clock), False
    lesson = lesson or untaught_lesson(real, table.kinds, problem.depth, team)

    terms = terms_for(parameters, problem.depth, lesson, real)
    found = best_trees(lesson.sheet, terms, team)
    if lesson.n_made and not team.is_stopped:
        alone, direct = real_sheet(real, table.kinds), for_real_rows(terms, parameters, real)
        if teaching_hurts(found[-1], lesson.held_out, real, alone, direct, team):
            lesson, terms = Lesson(alone, lesson.held_out, votes=lesson.votes), direct
            found = best_trees(alone, terms, team)

    @cache
    def finished(splits: Branch | None) -> Tree:
        tree = finished_tree(problem, table, real, lesson, terms.objective, splits)
        return replace(tree, gains=None) if parameters.objective == "accuracy" else tree

    sizes: list[Branch | None] = []
    if problem.wants_sizes and (limit := parameters.max_leaves):
        # A limit that the depth implies was no part of the search so far.
        budgeted = replace(terms, max_leaves=limit)
        sizes = found if terms.max_leaves else best_trees(lesson.sheet, budgeted, team)
        sizes = sizes[:-1] + found[-1:] * (limit + 1 - len(sizes))
    model, by_size = finished(found[-1]), tuple(for_each_size(finished, sizes, team))
    status: Status = "time-limit" if is_late or team.is_stopped else "done"
    return Fit(model, status, None, _choices(problem, lesson, terms), by_size)


def _taught(
    table: PlainTable, real: Observed, rng: np.random.Generator, team: Team, clock: Clock
) -> tuple[PlainTable, Observed, Lesson]:
    def check() -> None:
        if team.is_stopped or clock.elapsed > TEACHING_SHARE * clock.limit:
            raise OutOfTime

    check()
    kept = useful_columns(real.points, rng, check)
    table, real = table.with_columns(kept), real.with_columns(kept)
    return table, real, taught_lesson(real, table.kinds, rng, team, check)


def _choices(problem: Problem, lesson: Lesson, terms: Terms) -> dict[str, Any]:
    return {
        "teachers": {name: round(vote, 3) for name, vote in lesson.votes.items()},
        "made_rows": lesson.n_made,
        "real_share": round(lesson.real_share, 3),
        "columns": len(lesson.sheet.kinds),
        "accuracy_share": round(terms.objective.accuracy, 3),
        "leaf_penalty": float(f"{terms.objective.leaf_price * problem.total_weight:.3g}"),
        "effort": round(terms.effort / 1e9, 3),
    }
