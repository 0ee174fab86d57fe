"""Which trees a run's proof or bound covers, and the stored trees that show one to be false."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from cgbench.experiment.foreign.arguments import FILLED, INPUT, INPUTS
from cgbench.experiment.methods import (
    ALL_TREES,
    CLASS_WEIGHT,
    OWN_THRESHOLDS,
    SAMPLED_SPLITS,
)
from cgbench.experiment.storage.coverage import ONLY
from cgbench.experiment.storage.record import Record, Settings
from cgbench.learners.parameters import SamplingParameters
from cgbench.search.goal import MAX_DEPTH, Goal
from cgbench.trees import Tree
from cgbench.trees.node_tests import IsMissing

RELATIVE_TOLERANCE = 1e-8  # Under fractional weights, proofs hold to a billionth of the total.

Optima = Mapping[tuple[str, int, int], int]  # training rows right, by (dataset, depth, split)
Claim = tuple[Record | None, Goal, float]  # who says that under this goal no tree scores more


@dataclass(frozen=True)
class Contradiction:
    """The tree of `witness` reaches more than `ceiling`, which no such tree should exceed.

    `claim` is the run that says so, or `None` for an optimum that is shipped with cgbench.
    """

    claim: Record | None
    depth: int
    ceiling: float
    witness: Record
    reached: float

    @property
    def records(self) -> list[Record]:
        return [self.witness, *filter(None, [self.claim])]

    def __str__(self) -> str:
        if self.claim is self.witness:
            return (
                f"{self.witness.settings} says that no tree scores over {self.ceiling:.10g} in "
                f"training, but scores {self.reached:.10g} itself. A bound is the most rows that "
                "can be right, not their share or the errors"
            )
        claimant = self.claim.settings if self.claim else f"the shipped depth-{self.depth} optimum"
        return (
            f"{claimant} says that no tree scores over {self.ceiling:.10g} in training, "
            f"but the tree of {self.witness.settings} scores {self.reached:.10g}"
        )


def proves_optimum(record: Record) -> bool:
    """Whether the run's tree is the best of all trees of thresholds of its depth, in rows right.

    A proof over sets says so if its tree needed none, and no order ruled out a threshold. A foreign
    learner's is checked, but no other run is judged by it.
    """
    goal = record.goal
    if goal is None or record.proves_over != ALL_TREES or record.status != "optimal":
        return False
    if record.coverage is not None:
        return False
    is_plain = set(goal.terms) <= {"splits"}
    return is_plain and record.has_only_thresholds and not record.orders


def find_contradictions(records: Sequence[Record], shipped: Optima) -> list[Contradiction]:
    """Each false claim once, with the best tree against it."""
    by_instance = defaultdict(list)
    for record in records:
        if record.scores and math.isfinite(record.scores.objective):
            by_instance[_instance(record)].append(record)
    found: list[Contradiction] = []
    for runs in by_instance.values():
        trees = [(run, Tree.from_dict(run.tree)) for run in runs if run.tree]
        claims = list(_claims(runs, shipped))
        vouched = [run for run in runs if _is_vouched_for(run, claims)]
        for claim, goal, ceiling in claims:
            witnesses = [run for run, tree in trees if _is_allowed(goal, run, tree)]
            if claim and claim.coverage is not None:
                witnesses += [run for run in vouched if _is_within(goal, run)] + [claim]
            covered = [
                Contradiction(claim, goal.depth, ceiling, run, _score(run, goal))
                for run in witnesses
                if claim is None or _has_splits_of(claim, run)
            ]
            best = max(
                covered, key=lambda each: (each.reached, each.witness is claim), default=None
            )
            if best and _exceeds(best.witness, goal, ceiling):
                found.append(best)
    return found


def best_scores(sought: Sequence[tuple[Record, Goal]], stored: Iterable[Record]) -> list[float]:
    """For each run, the best score under a goal: its own, or that of a tree on the same rows."""
    trees = defaultdict(list)
    for run in stored:
        if run.scores and run.tree:
            trees[_instance(run)].append((run, Tree.from_dict(run.tree)))
    found, known = [], {}
    for run, goal in sought:
        if (key := (_instance(run), str(goal))) not in known:
            allowed = (other for other, tree in trees[key[0]] if _is_allowed(goal, other, tree))
            known[key] = max((_score(other, goal) for other in allowed), default=-math.inf)
        found.append(max(known[key], _score(run, goal)) if run.scores else -math.inf)
    return found


def disputed_keys(contradictions: Sequence[Contradiction]) -> set[str]:
    """The keys of the runs on either side."""
    return {record.settings.key for found in contradictions for record in found.records}


def stored_input(settings: Settings) -> str:
    """The form in which a foreign learner got its rows. A class's own `input` may look like one."""
    form = settings.parameters.get(f"cgbench_{INPUT}", settings.parameters.get(INPUT))
    return form if form in INPUTS else FILLED


def _instance(record: Record) -> tuple[Any, ...]:
    """Runs that agree in this had the same training rows and columns, with the same loss."""
    settings, weights = record.settings, record.settings.parameters.get(CLASS_WEIGHT)
    weights = sorted(weights.items()) if isinstance(weights, dict) else weights
    data = settings.dataset, settings.fingerprint, record.data.group, record.data.n_features
    costs = (record.tree or {}).get("costs", settings.has_costs)
    return *data, settings.protocol, settings.split, str(weights), str(costs)


def _claims(runs: Sequence[Record], shipped: Optima) -> Iterator[Claim]:
    for run in runs:
        if (goal := run.goal) is None or not run.proves_over:
            continue
        if run.bound is not None and math.isfinite(run.bound):
            yield run, goal, run.bound
        elif run.status == "optimal":
            yield run, goal, _score(run, goal)
    settings = runs[0].settings
    if runs[0].follows_paper and not (settings.is_weighted or settings.has_costs):
        for depth in range(1, MAX_DEPTH + 1):
            if (optimum := shipped.get((settings.dataset, depth, settings.split))) is not None:
                yield None, Goal(depth), optimum


def _is_vouched_for(run: Record, claims: Sequence[Claim]) -> bool:
    """A foreign solver's model that is not stored counts as a tree of its goal, on its word.

    Not so if it saw categories or missing values, or if it beats one of our own proofs.
    """
    if run.tree or run.coverage is None or not run.goal or stored_input(run.settings) != FILLED:
        return False
    return not any(
        _is_within(goal, run) and _exceeds(run, goal, ceiling)
        for claim, goal, ceiling in claims
        if claim is None or (claim.coverage is None and claim.proves_over == ALL_TREES)
    )


def _is_within(goal: Goal, run: Record) -> bool:
    is_counted = run.leaves is not None or not goal.leaf_penalty
    return run.goal is not None and goal.covers(run.goal) and is_counted


def _exceeds(run: Record, goal: Goal, ceiling: float) -> bool:
    return _score(run, goal) - ceiling > RELATIVE_TOLERANCE * _score(run)


def _is_allowed(goal: Goal, run: Record, tree: Tree) -> bool:
    """An older weighted tree has no counts of rows, and then its own goal must vouch for it."""
    if run.goal and tree.counts is None and goal.class_weight is not None:
        return goal.allows(tree) or goal.covers(run.goal)
    return goal.allows(tree)


def _has_splits_of(claim: Record, run: Record) -> bool:
    """Whether the tree of `run` has only splits that `claim` searched."""
    ours, theirs = claim.settings, run.settings
    if claim.coverage is not None:
        return ONLY not in claim.coverage or run is claim
    if claim.proves_over == SAMPLED_SPLITS:
        is_sampled = run.proves_over == SAMPLED_SPLITS and run.coverage is None
        return is_sampled and _sample(run) == _sample(claim)
    if claim.proves_over == OWN_THRESHOLDS:  # They include CART's, which depth and seed decide.
        return (ours.method, ours.depth, ours.seed) == (theirs.method, theirs.depth, theirs.seed)
    return not claim.orders or _keeps_orders(claim, run)


def _keeps_orders(claim: Record, run: Record) -> bool:
    """A threshold on a one-hot feature can pick out a middle level, which an order forbids."""
    tree = run.named_tree()[0]
    for test in map(tree.test, tree.splits):
        listed = {run.feature_names[feature] for feature in test.members or (test.feature,)}
        for order in () if isinstance(test, IsMissing) else claim.orders:
            is_listed = [claim.feature_names[feature] in listed for feature in order]
            if len(list(itertools.groupby(is_listed))) > 2:
                return False
    return True


def _sample(record: Record) -> list[Any]:
    """What decides the sampled splits. The counts differ if a time limit cut the sampling short."""
    settings = record.last_fit
    sampling = [settings.parameters.get(declared.name) for declared in fields(SamplingParameters)]
    counts = [record.details.get(name) for name in ("sampled_trees", "candidate_splits")]
    floor = record.goal and record.goal.min_recall  # Costs do too, but they part instances.
    return [settings.depth, settings.seed, floor, *sampling, *counts]


def _score(run: Record, goal: Goal | None = None) -> float:
    """The run's tree, as the goal measures trees."""
    assert run.scores is not None
    return run.scores.objective - (goal.leaf_penalty if goal else 0) * (run.leaves or 0)
