"""The record of one run, and the settings that identify it."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

from cgbench.data.protocols import N_SPLITS, PAPER, PROTOCOLS
from cgbench.experiment.methods import ALL_TREES, CLASS_WEIGHT, METHODS, is_foreign
from cgbench.experiment.storage.coverage import ONLY, checked_coverage
from cgbench.learners.history import Step, history_of
from cgbench.learners.parameters import shown_depth
from cgbench.search.goal import OPEN_DEPTH, SETS, Floor, Goal
from cgbench.trees import Tree
from cgbench.trees.terms import Term, guessed_term
from cgbench.trees.tree import NO_SPLIT
from cgbench.typed_json import build, parse

FORMAT = 4
# Older releases would take a proof under any other term for one of the plain optimum.
TERMS_OF_FORMAT_3 = {
    *("max_leaves", "min_samples_leaf", "leaf_penalty", "splits", CLASS_WEIGHT, OPEN_DEPTH)
}
TERMS_OF_ANY_LEARNER = (CLASS_WEIGHT, "costs", "min_recall", "monotonic_cst")
PAPER_GROUPS = ("small", "large")
GRID = "--tune"  # among a run's parameters: the values from which others are chosen
TUNING, REMARKS, CEILING = "tuning", "remarks", "ceiling"  # keys of a record's details


class NewerFormat(ValueError):
    """A later release wrote this record."""


@dataclass(frozen=True)
class Settings:
    """Everything that a run's result depends on. `solver` is None if the method uses none."""

    dataset: str
    fingerprint: str
    depth: int
    split: int
    method: str
    method_version: str
    parameters: dict[str, Any]
    seed: int
    solver: str | None
    time_limit: float
    protocol: str = PAPER

    @cached_property
    def key(self) -> str:
        named = asdict(self)
        if self.protocol == PAPER:  # Format 1 has no protocol, and its keys must stay.
            del named["protocol"]
        return hashlib.sha256(json.dumps(named, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def is_weighted(self) -> bool:
        return self.parameters.get(CLASS_WEIGHT) is not None

    @property
    def grid(self) -> dict[str, list[Any]]:
        """The values of each tuned parameter."""
        return self.parameters.get(GRID, {})

    @cached_property
    def goal(self) -> Goal | None:
        """`None` for a foreign or tuned learner, or if this version does not know a parameter.

        Such a run may have sought anything, so its settings claim no proof. Costs, a floor and
        directions are as the user gave them; see `Record.goal`.
        """
        method = METHODS.get(self.method)
        if method is None or self.parameters.keys() - method.defaults.keys():
            return None
        try:
            goal = method.parameters.taken_from(self.parameters).goal(self.depth)
        except ValueError:
            return None
        return replace(goal, class_weight=self.parameters.get(CLASS_WEIGHT))

    @property
    def has_costs(self) -> bool:
        return self.parameters.get("costs") is not None

    @property
    def has_sets(self) -> bool:
        """Whether a test may take a set of categories, and choose where missing values go."""
        return not is_foreign(self.method) and self.parameters.get("splits") == SETS

    def __str__(self) -> str:
        return run_name(self.dataset, self.depth, self.protocol, self.split, self.method, self.seed)


def run_name(dataset: str, depth: int, protocol: str, split: int, method: str, seed: int) -> str:
    kind = "split" if protocol == PAPER else f"{protocol} fold"
    return f"{dataset} depth {shown_depth(depth)} {kind} {split} {method}" + f" seed {seed}" * bool(
        seed
    )


@dataclass(frozen=True)
class DataFacts:
    """What a report needs to know of the data. `n_features` counts the whole table's."""

    group: str
    rows: int
    n_features: int
    class_names: list[str]
    n_splits: int = N_SPLITS  # An OpenML task has a number of its own.
    is_binary: bool | None = None  # Older records do not say.


@dataclass(frozen=True)
class Scores:
    """Found by routing rows through the model. `test_confusion` is [true class][predicted].

    `objective` is the weight of the training rows that are right: their number, unless weighted.
    Under costs it is what the answers save against the dearest ones: see `Goal.gains`.
    """

    train_rows: int
    train_correct: int
    objective: float
    test_confusion: list[list[int]]

    @property
    def test_rows(self) -> int:
        return sum(map(sum, self.test_confusion))

    @property
    def test_correct(self) -> int:
        return sum(row[label] for label, row in enumerate(self.test_confusion))


@dataclass(frozen=True)
class Record:
    """One run. It has no `scores` if it failed or had to be stopped; `error` then says why.

    `bound` is on `scores.objective`, less any `leaf_penalty` for each leaf. The `tree` indexes
    `feature_names`, and `fills` are the values that stood in for missing ones. `terms` explain
    the tree's features that are no plain columns; older records lack them. A foreign model may
    have `leaves` without a `tree`; it is of `any_depth` if the run's depth did not bind it.
    `has_probabilities` is None in records that are older than `test_auc` and `test_brier_skill`.
    `history` is in the units of `bound`. A foreign learner that tells of its search has a
    `coverage`: the limits on the trees that it speaks of, as `checked_coverage` gives them.
    """

    settings: Settings
    data: DataFacts
    status: str
    seconds: float
    finished: str
    environment: dict[str, str] = field(default_factory=dict)
    scores: Scores | None = None
    bound: float | None = None
    tree: dict[str, list[Any]] | None = None
    feature_names: list[str] = field(default_factory=list)
    fills: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None
    leaves: int | None = None
    any_depth: bool = False
    terms: dict[str, Term] | None = None
    has_probabilities: bool | None = None
    test_auc: float | None = None
    test_brier_skill: float | None = None
    history: list[Step] | None = None
    coverage: dict[str, Any] | None = None

    @property
    def chosen(self) -> dict[str, Any]:
        """The values that tuning chose."""
        return self.details[TUNING]["chosen"] if TUNING in self.details else {}

    @property
    def is_tuning_cut_short(self) -> bool:
        return TUNING in self.details and bool(self.details[TUNING]["cut_short"])

    @property
    def last_fit(self) -> Settings:
        """The settings of its model: with the chosen values in place of a grid."""
        if not self.chosen:
            return self.settings
        fixed = {name: value for name, value in self.settings.parameters.items() if name != GRID}
        return replace(self.settings, parameters=fixed | self.chosen)

    @property
    def steps(self) -> list[Step]:
        """Its history, wherever the record has it."""
        return history_of(self.history or (), self.details)

    @property
    def proves_over(self) -> str | None:
        """Which of the trees that its goal allows its proof and bound cover, if any."""
        if self.goal is None:
            return None
        if self.coverage is not None:
            return str(self.coverage.get(ONLY, ALL_TREES))
        return METHODS[self.settings.method].proves_over

    @property
    def counts_rows(self) -> bool:
        """Whether its score and bound are known to be numbers of rows that are right."""
        goal = self.goal
        return goal is not None and not (goal.class_weight or goal.leaf_penalty or goal.costs)

    @property
    def ceiling(self) -> float | None:
        """The `objective` of a model without a fault, if the record shows it."""
        if self.scores and not (self.settings.is_weighted or self.settings.has_costs):
            return self.scores.train_rows
        if self.tree is None:
            return self.details.get(CEILING)
        totals = self.tree["weights"][0]
        costs = self.tree.get("costs", [[0, 1]] * len(totals))
        return sum((max(row) - min(row)) * total for row, total in zip(costs, totals, strict=True))

    @cached_property
    def goal(self) -> Goal | None:
        """That of its last fit, with the classes of its costs and floor as its tree has them."""
        goal, tree = self.last_fit.goal, self.tree or {}
        if self.coverage is not None and not self.any_depth:
            given = self.settings.parameters
            terms: dict[str, Any] = {name: given.get(name) for name in TERMS_OF_ANY_LEARNER}
            terms |= self.coverage
            goal = Goal(self.settings.depth, **{k: v for k, v in terms.items() if k != ONLY})
        if goal is None or goal.monotonic_cst:
            return None
        costs = tuple(map(tuple, tree["costs"])) if "costs" in tree else None
        shares = tree.get("floor", [])
        floor = Floor(shares.index(max(shares)), max(shares)) if shares else None
        if (goal.costs is None, goal.min_recall is None) != (costs is None, floor is None):
            return None
        return replace(goal, costs=costs, min_recall=floor)

    @property
    def predates_probabilities(self) -> bool:
        """Whether it was scored, but stored by a release that did not score probabilities."""
        return self.scores is not None and self.has_probabilities is None

    @property
    def all_leaves(self) -> int | None:
        """Unmerged, since leaves of one class still differ in their probabilities."""
        return self.leaves if self.tree is None else self.tree["feature"].count(NO_SPLIT)

    def named_tree(self) -> tuple[Tree, list[Term], list[str]]:
        """The tree, which it must have, with its features' terms and the classes."""
        assert self.tree is not None
        tree, terms = Tree.from_dict(self.tree), [*map(Term, self.feature_names)]
        for feature in tree.used_features:
            name = self.feature_names[feature]
            if self.terms is None:
                term = guessed_term(name, tree.threshold[tree.feature == feature][0])
            else:
                term = self.terms.get(name, terms[feature])
            terms[feature] = replace(term, fill=self.fills.get(name))
        return tree, terms, self.data.class_names

    @property
    def follows_paper(self) -> bool:
        """Whether the run had one of the paper's splits, so that published figures apply."""
        return self.data.group in PAPER_GROUPS and self.settings.protocol == PAPER

    @property
    def has_only_thresholds(self) -> bool:
        """Whether a search over thresholds on filled one-hot features could find its tree."""
        return self.tree is None or not {"gaps", "members"} & set(self.tree)

    @property
    def orders(self) -> list[list[int]]:
        """The features of each ordered column's levels, if a proof took only their prefixes."""
        return self.details.get("orders", []) if self.settings.has_sets else []

    @property
    def format(self) -> int:
        """The oldest format whose readers take this run rightly. They refuse a newer one."""
        goal = self.settings.goal
        if self.settings.grid or self.coverage is not None:
            return 4
        if goal is not None and set(goal.terms) - TERMS_OF_FORMAT_3:
            return 4
        if not self.has_only_thresholds or (self.bound is not None and self.orders):
            return 3
        is_plain = goal is not None and goal.min_samples_leaf == 1 and not goal.leaf_penalty
        has_plain_bound = self.bound is None or is_plain
        return 1 if self.settings.protocol == PAPER and has_plain_bound else 2

    def to_json(self) -> str:
        stored = {"format": self.format, **asdict(self)}
        if self.data.n_splits == N_SPLITS:  # An older record is written back as it was.
            del stored["data"]["n_splits"]
        for owner, name in (stored, "history"), (stored, "coverage"), (stored["data"], "is_binary"):
            if owner[name] is None:
                del owner[name]
        return json.dumps(stored, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Record":
        """Raises `ValueError` if the text is not a whole record."""
        stored = parse(text)
        version = stored.pop("format", None) if isinstance(stored, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise NewerFormat(f"format {version}, but this cgbench reads up to {FORMAT}")
        if version not in range(1, FORMAT + 1):
            raise ValueError("no format version")
        record: Record = build(cls, stored)
        record._check()
        if record.leaves is None and record.tree is not None:
            return replace(record, leaves=Tree.from_dict(record.tree).n_leaves)
        return record

    def _check(self) -> None:
        if self.status not in ("optimal", "done", "time-limit", "failed"):
            raise ValueError(f"unknown status {self.status!r}")
        if self.settings.protocol not in PROTOCOLS:
            raise ValueError(f"unknown protocol {self.settings.protocol!r}")
        if self.coverage is not None and self.coverage != checked_coverage(self.coverage):
            raise ValueError("an impossible coverage")
        if (scores := self.scores) is None:
            if self.status in ("optimal", "done") or self.tree is not None:
                raise ValueError("no scores")
            return
        sides = {len(scores.test_confusion), *map(len, scores.test_confusion)}
        if sides != {len(self.data.class_names)} or min(scores.train_rows, scores.test_rows) < 1:
            raise ValueError("impossible scores")
        levels = [at for order in build(list[list[int]], self.orders, "an order") for at in order]
        if not all(0 <= at < len(self.feature_names) for at in levels):
            raise ValueError("an order of unknown features")
        if self.tree is not None:
            Tree.from_dict(self.tree).check(len(self.feature_names), len(self.data.class_names))
