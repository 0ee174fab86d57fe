"""`dp-star`, from a `Problem` to a `Fit`."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cgbench.learners.dp_star.aims import for_real_rows, settings_for
from cgbench.learners.dp_star.floor import FloorKeeper, as_costs
from cgbench.learners.dp_star.leaves import Finisher
from cgbench.learners.dp_star.plain_table import PlainTable, plain_table
from cgbench.learners.dp_star.points import Observed, Points, observed
from cgbench.learners.dp_star.second_opinion import teaching_hurts
from cgbench.learners.dp_star.soft_labels import (
    SoftLabels,
    Teaching,
    real_data,
    self_taught,
    soft_labels,
    taught,
    useful_columns,
)
from cgbench.learners.dp_star.tree_teachers import boosted_trees
from cgbench.learners.goal_terms import GOAL_TERMS
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.decisions import stakes_of
from cgbench.search.goal import OPEN_DEPTH, Goal
from cgbench.search.libraries import one_thread
from cgbench.search.problem import Fit, Problem
from cgbench.search.sizes import for_each_size
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import Objective
from cgbench.search.soft.search import BeamSettings, best_tree, best_trees
from cgbench.search.threads import Team, supervised
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Kind

TAKES = (*GOAL_TERMS, "max_leaves", "min_samples_leaf", "splits", OPEN_DEPTH)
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
    goal = parameters.goal(problem.depth)
    goal.require("dp-star", TAKES)
    table, real, teaching, is_late = study(problem, goal, team, clock)
    fit = imitate(problem, parameters, table, real, teaching, team)
    return replace(fit, status="time-limit") if is_late or team.is_stopped else fit


def study(
    problem: Problem, goal: Goal, team: Team, clock: Clock
) -> tuple[PlainTable, Observed, Teaching, bool]:
    """Fit the teachers, if the table suits them. The last says whether they ran out of time."""

    def check() -> None:
        if team.is_stopped or clock.elapsed > TEACHING_SHARE * clock.limit:
            raise OutOfTime

    rng, table = np.random.default_rng(problem.seed), plain_table(problem)
    is_short = len(problem.labels) <= MOST_TAUGHT_ROWS
    counts_copies = problem.has_whole_weights and goal.min_samples_leaf == 1
    real = observed(table.features, problem, rng, merges=is_short, counts_copies=counts_copies)
    is_teachable = is_short and bool(table.kinds) and 1 < len(real.classes) <= MOST_TAUGHT_CLASSES
    if is_teachable:
        with suppress(OutOfTime):
            check()
            kept = useful_columns(real.points, rng, check)
            narrow, own = table.with_columns(kept), real.with_columns(kept)
            return narrow, own, taught(own, narrow.kinds, rng, team, check), False
    return table, real, self_taught(real, table.kinds, problem.depth, team), is_teachable


def imitate(
    problem: Problem,
    parameters: DpStarParameters,
    table: PlainTable,
    real: Observed,
    teaching: Teaching,
    team: Team,
) -> Fit:
    """Search on the soft labels, or on the real rows if they do better, and finish the trees."""
    goal = parameters.goal(problem.depth)
    if len(real.classes) == 1:  # Every leaf has the same probabilities.
        goal = replace(goal, monotonic_cst=None)
    sought = replace(
        as_costs(goal, real, teaching, problem.n_classes),
        monotonic_cst=table.own_directions(goal.monotonic_cst),
    )
    if sought.costs is not None:
        real = real.with_stakes(stakes_of(sought, problem.n_classes))
    elif sought.monotonic_cst and parameters.objective == "auto":
        real = real.with_stakes(real.weighted_shares**-0.5)  # Halfway to balance ranks risks best.
    soft = soft_labels(teaching, real, table.kinds)
    settings = settings_for(parameters, sought, soft)
    found = best_trees(soft.data, settings, team)
    if soft.n_synthetic and not team.is_stopped:
        alone, direct = real_data(real, table.kinds), for_real_rows(settings, parameters, real)
        if teaching_hurts(found[-1], teaching.held_out, real, alone, direct, team):
            soft, settings = SoftLabels(alone, real, teaching), direct
            found = best_trees(alone, settings, team)
    finisher = Finisher(problem, goal, table, soft, settings.objective, team)
    finish = FloorKeeper(finisher, goal.min_recall).tree if goal.min_recall else finisher.tree

    @cache
    def finished(splits: Branch | None) -> Tree:
        tree = finish(splits)
        return replace(tree, gains=None) if parameters.objective == "accuracy" else tree

    sizes: list[Branch | None] = []
    if problem.wants_sizes and (limit := parameters.max_leaves):
        # A limit that the depth implies was no part of the search so far.
        budgeted = replace(settings, goal=replace(settings.goal, max_leaves=limit))
        sizes = found if settings.goal.max_leaves else best_trees(soft.data, budgeted, team)
        sizes = sizes[:-1] + found[-1:] * (limit + 1 - len(sizes))
    model, by_size = finished(found[-1]), tuple(for_each_size(finished, sizes, team))
    return Fit(model, "done", None, _choices(problem, soft, settings), by_size)


def _choices(problem: Problem, soft: SoftLabels, settings: BeamSettings) -> dict[str, Any]:
    return {
        "teachers": {name: round(vote, 3) for name, vote in soft.teaching.votes.items()},
        "made_rows": soft.n_synthetic,
        "real_share": round(soft.real_share, 3),
        "columns": len(soft.data.kinds),
        "accuracy_share": round(settings.objective.accuracy, 3),
        "leaf_penalty": float(f"{settings.objective.leaf_price * problem.total_weight:.3g}"),
        "effort": round(settings.effort / 1e9, 3),
    }
