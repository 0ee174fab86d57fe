"""What a search maximises, and over which trees. Imports nothing heavy."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from cgbench.search.problem import Problem
    from cgbench.trees import Tree

MAX_DEPTH = 10
ANY_DEPTH = 255  # an open depth, as problems and records hold it
OPEN_DEPTH = "an open depth"  # among a goal's terms
SETS, THRESHOLDS = "sets", "thresholds"

Costs = tuple[tuple[float, ...], ...]  # [true class][predicted class]


class Floor(NamedTuple):
    """The least share of one class's weight that a tree must find."""

    label: int
    share: float

    def needed(self, total: float) -> float:
        """Of the class's `total` weight; a little less, so that rounding refuses no tree."""
        return self.share * total * (1 - 1e-12)


class Direction(NamedTuple):
    """The probability of class 1 never falls (`sign` 1) or never rises (-1) with a column.

    `features` has that of a column of numbers, or those of its levels from low to high.
    """

    features: tuple[int, ...]
    sign: int


class RefusedGoal(ValueError):
    """An engine was given a term that it would ignore."""


@dataclass(frozen=True)
class Goal:
    """The most weight of rows that are right, less `leaf_penalty` for each leaf, within limits.

    Under `costs`, a row counts with its `gains` instead.

    Each field is named as its parameter, and its default sets no limit. An engine gets the rows'
    weights from its `Problem`. `class_weight` only says whose scores can be compared.
    """

    depth: int
    max_leaves: int | None = None
    min_samples_leaf: float = 1  # rows, or below 1 their fraction of all
    min_weight_fraction_leaf: float = 0.0
    leaf_penalty: float = 0.0
    splits: str = THRESHOLDS
    class_weight: Any = None
    costs: Costs | None = None
    min_recall: Floor | None = None
    monotonic_cst: tuple[Direction, ...] | None = None

    @property
    def terms(self) -> list[str]:
        """The names of all that sets it apart from the most accurate tree of a depth."""
        named = [f.name for f in fields(self)[1:] if getattr(self, f.name) != f.default]
        return [*named, OPEN_DEPTH] if self.depth == ANY_DEPTH else named

    @property
    def most_leaves(self) -> int:
        """By the budget or by the depth."""
        return min(self.max_leaves or 2**self.depth, 2**self.depth)

    @property
    def has_budget(self) -> bool:
        """Whether `max_leaves` rules out a tree that the depth allows."""
        return self.most_leaves < 2**self.depth

    @property
    def gains(self) -> list[list[float]] | None:
        """What each answer saves against the dearest for that class. Plain errors give 1 and 0."""
        return [[max(row) - cost for cost in row] for row in self.costs] if self.costs else None

    def require(self, engine: str, takes: Collection[str]) -> None:
        """Refuse a goal with other terms than those that the engine `takes`."""
        if refused := [term for term in self.terms if term not in takes]:
            raise RefusedGoal(f"{engine} does not take {', '.join(refused)}")

    def score(self, tree: Tree, problem: Problem) -> float:
        """Found by routing the problem's rows."""
        return problem.score(tree, self.gains) - self.leaf_penalty * tree.n_leaves

    def ceiling(self, problem: Problem) -> float:
        """The score if every row got its best answer, and leaves were free."""
        if self.gains is None:
            return problem.total_weight
        return float(
            sum(
                max(row) * total
                for row, total in zip(self.gains, problem.class_totals, strict=True)
            )
        )

    def allows(self, tree: Tree) -> bool:
        """Whether the tree keeps every limit, as far as its counts show. They show no direction."""
        is_leaf = tree.feature < 0
        rows, weights = tree.row_counts().sum(axis=1), tree.weights.sum(axis=1)
        has_counts = self.class_weight is None or tree.counts is not None
        least, share = self.min_samples_leaf, self.min_weight_fraction_leaf
        fewest_rows = math.ceil(least * rows[0]) if least < 1 else min(least, rows[0])
        return bool(
            tree.depth <= self.depth
            and tree.n_leaves <= self.most_leaves
            and (least == 1 or (has_counts and rows[is_leaf].min() >= fewest_rows))
            and (not share or weights[is_leaf].min() >= share * weights[0])
            and (self.splits == SETS or tree.has_only_thresholds)
            and (not self.min_recall or _keeps(tree, self.min_recall))
            and not self.monotonic_cst
        )

    def covers(self, other: Goal) -> bool:
        """Whether it allows every tree that the other allows."""
        ours, theirs = self.min_samples_leaf, other.min_samples_leaf
        return (
            other.depth <= self.depth
            and other.most_leaves <= self.most_leaves
            and (ours == 1 or (ours <= theirs and (ours < 1) == (theirs < 1)))
            and self.min_weight_fraction_leaf <= other.min_weight_fraction_leaf
            and self.splits in (SETS, other.splits)
            and self.min_recall in (None, other.min_recall)
            and set(self.monotonic_cst or ()) <= set(other.monotonic_cst or ())
        )


def _keeps(tree: Tree, floor: Floor) -> bool:
    of_class = tree.weights[:, floor.label]
    found = of_class[(tree.feature < 0) & (tree.label == floor.label)].sum()
    return bool(found >= floor.needed(of_class[0]))
