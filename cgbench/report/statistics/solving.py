"""Runs as attempts at problems: which may be set side by side, and how far each got in time.

A problem is a data set, depth and split. A loss is the weight of the training rows that are
wrong, or their cost, plus any penalty for the leaves.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cgbench.data.protocols import PAPER
from cgbench.experiment.checking.proofs import best_scores, stored_input
from cgbench.experiment.foreign.arguments import FILLED
from cgbench.experiment.methods import ALL_TREES, CLASS_WEIGHT, METHODS, is_foreign
from cgbench.experiment.storage.record import Record
from cgbench.learners.goal_terms import GOAL_TERMS
from cgbench.report.results import Results
from cgbench.report.statistics.panels import TRIAL, panels
from cgbench.search.goal import OPEN_DEPTH, SETS, THRESHOLDS, Goal

OUTCOMES = ("Proved", "Time limit", "Gave up", "Failed", "Disputed")
PROVED, TIME_LIMIT, GAVE_UP, FAILED, DISPUTED = OUTCOMES
SHIFT = 1.0  # seconds
TOLERANCE = 1e-9  # of the ceiling: sums of weights differ by this
OVERRUN, OVERRUN_SECONDS = 1.05, 1.0  # A learner that stops at the limit returns a little later.
NAMED_ELSEWHERE = (*GOAL_TERMS, OPEN_DEPTH)  # in a run's goal and in its depth


@dataclass(frozen=True, eq=False)
class Attempt:
    """One run, as far as it got within `limit` seconds. `weight` is its share among the seeds."""

    record: Record
    goal: Goal
    is_refuted: bool
    best_known: float
    limit: float
    weight: float

    @property
    def outcome(self) -> str:
        status = self.record.status
        if self.is_refuted or status == "failed":
            return DISPUTED if self.is_refuted else FAILED
        if status == "time-limit" or self.record.seconds > self.limit:
            return TIME_LIMIT
        return PROVED if status == "optimal" else GAVE_UP

    @property
    def seconds_to_proof(self) -> float:
        """The limit, if there is no proof: ending early without one saves nothing."""
        return self.record.seconds if self.outcome == PROVED else self.limit

    @cached_property
    def steps(self) -> np.ndarray:
        """Rows of seconds, score and bound up to the limit. The model itself is the last."""
        record = self.record
        if record.scores is None or (ceiling := record.ceiling) is None:
            return np.empty((0, 3))
        score = record.scores.objective - self.goal.leaf_penalty * (record.leaves or 0)
        bound = score if record.status == "optimal" else record.bound
        seconds = record.seconds
        is_its_own = record.settings.time_limit == self.limit
        if is_its_own and seconds <= OVERRUN * self.limit + OVERRUN_SECONDS:
            seconds = min(seconds, self.limit)
        steps = [(min(at, seconds), min(best, score), top) for at, best, top in record.steps]
        steps.append((seconds, score, ceiling if bound is None else bound))
        return np.array([step for step in steps if step[0] <= self.limit]).reshape(-1, 3)

    @property
    def remaining_gap(self) -> float:
        """The share of its tree's loss that its own bound does not show to be needed."""
        if self.outcome == PROVED:
            return 0.0
        if self.is_refuted or not len(self.steps):
            return 1.0
        return float(self._gaps(self.steps[-1:, 1], self.steps[:, 2].min())[0])

    def primal_gaps(self, times: np.ndarray) -> np.ndarray:
        """The share of its loss that the best known tree avoids. Without a tree it is 1."""
        gaps = np.append(1.0, self._gaps(self.steps[:, 1], self.best_known))
        return gaps[np.searchsorted(self.steps[:, 0], times, side="right")]

    @property
    def primal_integral(self) -> float:
        """Of the primal gap up to the limit, in seconds (Berthold, 2013)."""
        starts = np.append(0.0, self.steps[:, 0])
        return float(self.primal_gaps(starts) @ np.diff(starts, append=self.limit))

    def _gaps(self, scores: np.ndarray, target: float) -> np.ndarray:
        ceiling = self.record.ceiling or 0
        short, loss = min(target, ceiling) - scores, ceiling - scores
        return np.divide(short, loss, np.zeros(len(scores)), where=short > TOLERANCE * ceiling)


@dataclass(frozen=True, eq=False)
class Contest:
    """Methods that each tried the same problems on one machine. `terms` set it apart."""

    machine: str
    terms: str
    limit: float
    runs: pd.DataFrame
    attempts: dict[str, list[Attempt]]  # by variant

    @property
    def n_problems(self) -> int:
        return len(self.runs.drop_duplicates(TRIAL))

    @property
    def kind(self) -> str:
        """Its problems in a few words: their features, if those are of one kind, and its terms."""
        said = {record.data.is_binary for record in self.runs["record"]} - {None}
        features = ["binary features" if is_binary else "real features" for is_binary in said]
        return ", ".join(filter(None, [*features * (len(features) == 1), self.terms]))

    def total(self, variant: str, of: Callable[[Attempt], Any]) -> Any:
        """Over the problems, each with the mean of its seeds."""
        return sum(each.weight * of(each) for each in self.attempts[variant])

    def mean(self, variant: str, of: Callable[[Attempt], Any]) -> Any:
        return self.total(variant, of) / self.n_problems

    def count(self, variant: str, outcome: str) -> float:
        return round(self.total(variant, lambda each: each.outcome == outcome), 9)

    def shifted_mean(self, variant: str) -> float:
        """The shifted geometric mean of the seconds to a proof."""
        logarithm = self.mean(variant, lambda each: math.log(each.seconds_to_proof + SHIFT))
        return math.exp(logarithm) - SHIFT

    def has_history(self, variant: str) -> bool:
        return any(each.record.steps for each in self.attempts[variant])


def contests(results: Results, for_proofs: bool) -> list[Contest]:
    """Your machine's first, and on each the largest first.

    Proofs compare only if they cover the same trees. For the best tree so far, a method that
    searches fewer trees is one more heuristic.
    """
    runs = _with_terms(results, entrants(results), for_proofs)
    if runs.empty:
        return []
    pairs = [*zip(runs["record"], runs["sought"], strict=True)]
    best = [0.0] * len(pairs) if for_proofs else best_scores(pairs, results.stored["record"])
    runs = runs.assign(best=best, entered=1.0)
    runs["best"] = runs.groupby([*TRIAL, "terms"])["best"].transform("max")
    found = [
        _contest(machine, terms, panel.variants, panel.runs)
        for (machine, terms), own in runs.groupby(["timed_on", "terms"])
        for panel in panels(own, results.in_order(own["variant"]), "entered")
    ]
    return sorted(
        found,
        key=lambda c: (c.runs["is_from_elsewhere"].any(), c.machine, bool(c.terms), -c.n_problems),
    )


def has_solvers(results: Results) -> bool:
    """Whether a foreign learner tells of its search, or two exact methods of ours meet."""
    exact = {r.settings.method for r in results.records if r.proves_over == ALL_TREES}
    return len(exact) > 1 or any(record.coverage is not None for record in results.records)


def entrants(results: Results) -> pd.DataFrame:
    """Without tuned runs, learners of any depth, and scores in units that cannot be told."""
    runs = results.compared
    is_unfit = [
        bool(run.record.settings.grid or run.any_depth)
        or bool(run.record.scores and run.goal and not run.record.goal)
        or bool(run.record.scores and run.record.ceiling is None)
        for run in runs.itertuples()
    ]
    by_variant = pd.Series(is_unfit, runs.index, bool).groupby([runs["variant"], runs["goal"]])
    return runs[~by_variant.transform("any")]


def _contest(machine: str, terms: str, variants: list[str], runs: pd.DataFrame) -> Contest:
    limit = float(runs["time_limit"].min())
    weights = 1 / runs.groupby([*TRIAL, "variant"])["seed"].transform("size")
    attempts: dict[str, list[Attempt]] = {variant: [] for variant in variants}
    for run, weight in zip(runs.itertuples(), weights, strict=True):
        is_refuted = run.status == "contradicted"
        attempt = Attempt(run.record, run.sought, is_refuted, run.best, limit, weight)
        attempts[run.variant].append(attempt)
    return Contest(machine, terms, limit, runs, attempts)


def _with_terms(results: Results, runs: pd.DataFrame, for_proofs: bool) -> pd.DataFrame:
    """With the goal that each run `sought`, and in `terms` what sets its problem apart."""
    # Where no tree has a test on a set, or for missing values, that freedom has changed nothing.
    has_sets = {run.data for run in results.stored.itertuples() if _may_have_sets(run.record)}
    kept, sought, terms = [], [], []
    for run, (goal, trees) in zip(runs.itertuples(), _claimed(runs), strict=True):
        if for_proofs and trees is None:
            continue
        is_free = run.data in has_sets and (goal.splits == SETS or _may_have_sets(run.record))
        goal = replace(goal, splits=SETS if is_free else THRESHOLDS)
        goal = goal if goal.has_budget else replace(goal, max_leaves=None)
        named = [run.protocol] * (run.protocol != PAPER) + [run.goal]
        limits = [name for name in goal.terms if name not in NAMED_ELSEWHERE]
        named += [f"{name}={_spelt(getattr(goal, name))}" for name in limits]
        named += [f"only {trees}"] * (for_proofs and trees != ALL_TREES)
        kept.append(run.Index)
        sought.append(goal)
        terms.append(", ".join(filter(None, named)))
    return runs.loc[kept].assign(sought=sought, terms=terms)


def _claimed(runs: pd.DataFrame) -> Iterator[tuple[Goal, str | None]]:
    """Each run's goal, and the trees that its method's proofs cover.

    A foreign run that crashed or was stopped has said nothing, and must count all the same. It
    goes with most of its learner's other runs.
    """
    said = defaultdict(list)
    for run in runs.itertuples():
        if run.record.coverage is not None and run.record.goal:
            said[run.variant, run.goal].append(run.record)
    usual = {key: _most_usual(records) for key, records in said.items()}
    for run in runs.itertuples():
        record, settings = run.record, run.record.settings
        like = record if record.goal else usual.get((run.variant, run.goal), record)
        if like.goal:
            yield replace(like.goal, depth=settings.depth), like.proves_over
        elif settings.goal and not settings.goal.monotonic_cst:
            goal = replace(settings.goal, costs=None, min_recall=None)
            yield goal, METHODS[settings.method].proves_over
        else:
            yield Goal(settings.depth, class_weight=settings.parameters.get(CLASS_WEIGHT)), None


def _most_usual(records: list[Record]) -> Record:
    counts = Counter(str(record.coverage) for record in records)
    return max(records, key=lambda record: counts[str(record.coverage)])


def _may_have_sets(record: Record) -> bool:
    is_unseen = is_foreign(record.settings.method) and record.tree is None
    return stored_input(record.settings) != FILLED if is_unseen else not record.has_only_thresholds


def _spelt(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}:{_spelt(each)}" for name, each in sorted(value.items()))
    return str(value).removesuffix(".0")
