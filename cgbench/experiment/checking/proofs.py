"""Which trees a run's proof or bound covers, and the stored trees that show one to be false."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from cgbench.experiment.methods import (
    ALL_TREES,
    CLASS_WEIGHT,
    METHODS,
    OWN_THRESHOLDS,
    SAMPLED_SPLITS,
)
from cgbench.experiment.storage.record import Record
from cgbench.learners.parameters import MAX_DEPTH, SamplingParameters
from cgbench.trees import Tree
from cgbench.trees.node_tests import IsMissing

RELATIVE_TOLERANCE = 1e-8  # Under fractional weights, proofs hold to a billionth of the total.

Optima = Mapping[tuple[str, int, int], int]  # training rows right, by (dataset, depth, split)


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
        claimant = self.claim.settings if self.claim else f"the shipped depth-{self.depth} optimum"
        return (
            f"{claimant} says that no tree scores over {self.ceiling:.10g} in training, "
            f"but the tree of {self.witness.settings} scores {self.reached:.10g}"
        )


def proves_optimum(record: Record) -> bool:
    """Whether the run's tree is the best of all trees of thresholds of its depth, in rows right.

    A proof over sets says so if its tree needed none, and no order ruled out a threshold.
    """
    settings = record.settings
    is_free = settings.is_unconstrained and _most_leaves(record) == math.inf
    is_plain = is_free and not settings.is_weighted
    is_of_thresholds = record.has_only_thresholds and not record.orders
    is_proved = record.status == "optimal" and _searches(record) == ALL_TREES
    return is_proved and is_plain and is_of_thresholds


def find_contradictions(records: Sequence[Record], shipped: Optima) -> list[Contradiction]:
    """Each false claim once, with the best tree against it."""
    by_instance = defaultdict(list)
    for record in records:
        if record.scores and math.isfinite(record.scores.objective):
            by_instance[_instance(record)].append(record)
    found: list[Contradiction] = []
    for runs in by_instance.values():
        trees = [(run, Tree.from_dict(run.tree).depth) for run in runs if run.tree]
        for claim, depth, ceiling in _claims(runs, shipped):
            covered = [
                Contradiction(claim, depth, ceiling, run, _score(run, claim))
                for run, tree_depth in trees
                if tree_depth <= depth
                and _has_tests_of(claim, run)
                and (claim is None or _covers(claim, run))
            ]
            best = max(covered, key=lambda candidate: candidate.reached, default=None)
            if best and best.reached - ceiling > RELATIVE_TOLERANCE * _score(best.witness, None):
                found.append(best)
    return found


def disputed_keys(contradictions: Sequence[Contradiction]) -> set[str]:
    """The keys of the runs on either side."""
    return {record.settings.key for found in contradictions for record in found.records}


def _instance(record: Record) -> tuple[Any, ...]:
    """Runs that agree in this had the same training rows and columns, with the same weights."""
    settings, weights = record.settings, record.settings.parameters.get(CLASS_WEIGHT)
    weights = sorted(weights.items()) if isinstance(weights, dict) else weights
    data = settings.dataset, settings.fingerprint, record.data.group, record.data.n_features
    return *data, settings.protocol, settings.split, str(weights)


def _claims(runs: Sequence[Record], shipped: Optima) -> Iterator[tuple[Record | None, int, float]]:
    """Who says so, and for trees up to which depth what score cannot be exceeded."""
    for run in runs:
        if _searches(run) and run.bound is not None and math.isfinite(run.bound):
            yield run, run.settings.depth, run.bound
        elif _searches(run) and run.status == "optimal":
            yield run, run.settings.depth, _score(run, run)
    settings = runs[0].settings
    if runs[0].follows_paper and not settings.is_weighted:
        for depth in range(1, MAX_DEPTH + 1):
            if (optimum := shipped.get((settings.dataset, depth, settings.split))) is not None:
                yield None, depth, optimum


def _has_tests_of(claim: Record | None, run: Record) -> bool:
    """Whether the tree of `run` has only tests of the kinds that `claim` searched.

    A threshold on filled one-hot features is a test on a set too, with a side for the gaps. But it
    can pick out a middle level, which a search that keeps the levels' order cannot.
    """
    if claim is None or not claim.settings.has_sets:
        return run.has_only_thresholds
    tree = run.named_tree()[0]
    for test in map(tree.test, tree.splits):
        listed = {run.feature_names[feature] for feature in test.members or (test.feature,)}
        for order in () if isinstance(test, IsMissing) else claim.orders:
            is_listed = [claim.feature_names[feature] in listed for feature in order]
            if len(list(itertools.groupby(is_listed))) > 2:
                return False
    return True


def _covers(claim: Record, run: Record) -> bool:
    """Whether the tree of `run`, if it is shallow enough, is one of those that `claim` searched."""
    if _searches(claim) == SAMPLED_SPLITS:
        return _searches(run) == SAMPLED_SPLITS and _sample(run) == _sample(claim)
    ours, theirs = claim.settings, run.settings
    if _searches(claim) == OWN_THRESHOLDS:  # They include CART's, which depth and seed decide.
        return (ours.method, ours.depth, ours.seed) == (theirs.method, theirs.depth, theirs.seed)
    terms = [(settings.min_samples_leaf, settings.leaf_penalty) for settings in (ours, theirs)]
    return terms[0] in ((1, 0), terms[1]) and (run.leaves or 0) <= _most_leaves(claim)


def _most_leaves(record: Record) -> float:
    return record.settings.parameters.get("max_leaves") or math.inf


def _sample(record: Record) -> list[Any]:
    """What decides the sampled splits. The counts differ if a time limit cut the sampling short."""
    settings = record.settings
    sampling = [settings.parameters.get(declared.name) for declared in fields(SamplingParameters)]
    counts = [record.details.get(name) for name in ("sampled_trees", "candidate_splits")]
    return [settings.depth, settings.seed, *sampling, *counts]


def _score(run: Record, claim: Record | None) -> float:
    """The run's tree, measured as `claim` measures trees."""
    assert run.scores is not None
    penalty = claim.settings.leaf_penalty if claim else 0
    return run.scores.objective - penalty * (run.leaves or 0)


def _searches(record: Record) -> str | None:
    method = METHODS.get(record.settings.method)
    if record.settings.method == "oct" and record.settings.parameters.get("alpha"):
        return None  # Its proof is of a cost, not of the rows that are right.
    return method.proves_over if method else None
