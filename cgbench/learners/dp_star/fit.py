"""`dp-star`, from a `Problem` to a `Fit`."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cgbench.learners.clock import Clock, OutOfTime
from cgbench.learners.dp_plus.fit import search_tree
from cgbench.learners.dp_star.leaves import finished_tree, with_probabilities
from cgbench.learners.dp_star.lesson import Lesson, entries_of, prepare_lesson
from cgbench.learners.dp_star.points import distinct_points, evidence
from cgbench.learners.guest import one_thread
from cgbench.learners.parameters import DpPlusParameters, DpStarParameters
from cgbench.learners.problem import Fit, Problem, Status
from cgbench.learners.team import Team, supervised
from cgbench.native.routines import load_routines
from cgbench.trees import Tree
from cgbench.trees.tree import NO_SPLIT

MOST_TAUGHT_ROWS = 32_000  # So many rows speak for themselves.
MOST_TAUGHT_CLASSES = 1_000
TEACHING_SHARE = 0.6  # of the time limit
PENALTY = 0.02  # the share of the weight that a leaf must gain, times the root of the rows
FULL_EFFORT_ROWS, LEAST_EFFORT = 6_000, 0.03


def fit_dp_star(problem: Problem, parameters: DpStarParameters) -> Fit:
    """One small tree that is meant for new rows. It claims no proof."""
    load_routines()
    clock = Clock(problem.time_limit)
    return supervised(lambda team: _fit(problem, parameters, team, clock), problem.n_threads, clock)


def _fit(problem: Problem, parameters: DpStarParameters, team: Team, clock: Clock) -> Fit:
    n_rows, rng = evidence(problem), np.random.default_rng(problem.seed)
    effort = parameters.effort * float(np.clip(n_rows / FULL_EFFORT_ROWS, LEAST_EFFORT, 1))
    search = DpPlusParameters(effort, parameters.min_samples_leaf, PENALTY / n_rows**0.5)
    classes, labels = np.unique(problem.labels, return_inverse=True)
    lesson, is_late = None, False
    if 1 < len(classes) <= MOST_TAUGHT_CLASSES and len(labels) <= MOST_TAUGHT_ROWS:
        is_late = True
        with suppress(OutOfTime):
            lesson, is_late = _lesson(problem, labels, rng, team, clock), False
    if lesson is None:
        tree = _untaught_tree(problem, search, team)
    else:
        tree = _taught_tree(problem, lesson, classes, search, rng, team)
    status: Status = "time-limit" if is_late or team.is_stopped else "done"
    return Fit(tree, status, None, _choices(problem, lesson, search))


def _lesson(
    problem: Problem, labels: np.ndarray, rng: np.random.Generator, team: Team, clock: Clock
) -> Lesson | None:
    def check() -> None:
        if team.is_stopped or clock.elapsed > TEACHING_SHARE * clock.limit:
            raise OutOfTime

    check()
    if len(points := distinct_points(problem, labels, rng)) == 1:
        return None
    with one_thread():  # More threads would round differently.
        return prepare_lesson(points, evidence(problem), rng, team, check)


def _taught_tree(
    problem: Problem,
    lesson: Lesson,
    classes: np.ndarray,
    search: DpPlusParameters,
    rng: np.random.Generator,
    team: Team,
) -> Tree:
    entries = entries_of(lesson, rng)
    taught = replace(
        problem,
        features=lesson.features[entries.rows],
        labels=classes[entries.labels],
        weights=entries.weights,
    )
    search = replace(search, leaf_penalty=search.leaf_penalty * entries.unit)
    sizes = entries.sizes if search.min_samples_leaf > 1 else None
    splits = search_tree(taught, search, team, sizes).branches()
    rewards = np.zeros((len(lesson.rewards), problem.n_classes))
    rewards[:, classes] = lesson.rewards
    narrow = replace(problem, features=problem.features[:, lesson.columns])
    tree = finished_tree(narrow, splits, lesson.features, rewards, evidence(problem))
    feature = np.where(tree.feature == NO_SPLIT, NO_SPLIT, lesson.columns[tree.feature])
    return replace(tree, feature=feature)


def _untaught_tree(problem: Problem, search: DpPlusParameters, team: Team) -> Tree:
    search = replace(search, leaf_penalty=search.leaf_penalty * problem.total_weight)
    tree = search_tree(problem, search, team)
    return with_probabilities(tree, tree.weights, evidence(problem))


def _choices(problem: Problem, lesson: Lesson | None, search: DpPlusParameters) -> dict[str, Any]:
    votes = lesson.votes if lesson else {}
    return {
        "teachers": {name: round(vote, 3) for name, vote in votes.items()},
        "made_rows": lesson.n_made if lesson else 0,
        "real_share": round(lesson.real_share, 3) if lesson else 1.0,
        "columns": len(lesson.columns) if lesson else problem.features.shape[1],
        "leaf_penalty": float(f"{search.leaf_penalty * problem.total_weight:.3g}"),
        "effort": round(search.effort, 3),
    }
