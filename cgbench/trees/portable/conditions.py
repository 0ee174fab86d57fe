"""What a row must meet to reach each leaf: one condition for each column on the way."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from cgbench.trees.node_tests import ABOVE_ALL, AS_FILLED, LEFT, Threshold
from cgbench.trees.portable.cleaning import Cleaning
from cgbench.trees.terms import Term
from cgbench.trees.tree import NO_SPLIT, Tree

EPOCH, TICK = datetime(1970, 1, 1), timedelta(microseconds=1)
DAY, HOUR = timedelta(days=1), timedelta(hours=1)


class Bound(NamedTuple):
    """A threshold, and the training values nearest below and above it."""

    threshold: float
    margins: tuple[float, float]

    def moment(self, unit: timedelta = DAY) -> datetime:
        """The last microsecond that is within a threshold, which counts from 1970 in this unit."""
        ticks = range((datetime.min - EPOCH) // TICK, (datetime.max - EPOCH) // TICK)
        n_within = bisect_right(ticks, self.threshold, key=lambda tick: tick * TICK / unit)
        return EPOCH + ticks[max(n_within - 1, 0)] * TICK

    def limit(self, term: Term) -> float | datetime:
        """What a cleaned cell is compared with."""
        if term.is_date or term.is_time:
            return self.moment(HOUR if term.is_time else DAY)
        return self.threshold


@dataclass(frozen=True)
class Span:
    """The numbers or dates above `low` and up to `high`. None leaves that end open."""

    low: Bound | None = None
    high: Bound | None = None

    def __and__(self, other: Span) -> Span | None:
        low = max(filter(None, (self.low, other.low)), default=None)
        high = min(filter(None, (self.high, other.high)), default=None)
        return None if low and high and low.threshold >= high.threshold else Span(low, high)


@dataclass(frozen=True)
class Among:
    """These categories; or if it `is_negated`, all others, also those that training had not."""

    categories: tuple[str, ...] = ()
    is_negated: bool = True

    def __and__(self, other: Among) -> Among | None:
        if self.is_negated and other.is_negated:
            return Among(tuple(dict.fromkeys(self.categories + other.categories)))
        listed, sieve = (other, self) if self.is_negated else (self, other)
        named = set(sieve.categories)
        kept = tuple(name for name in listed.categories if (name in named) != sieve.is_negated)
        return Among(kept, False) if kept else None


@dataclass(frozen=True)
class Condition:
    """The column of `term` has one of the `values`, or is missing if it `takes_missing`."""

    term: Term
    values: Span | Among | None
    takes_missing: bool

    @property
    def takes_any_value(self) -> bool:
        return self.values in (Span(), Among())

    def __and__(self, other: Condition) -> Condition:
        values = self.values and other.values and self.values & other.values  # type: ignore[operator]
        return replace(
            self, values=values, takes_missing=self.takes_missing and other.takes_missing
        )


@dataclass(frozen=True)
class Portable:
    """A tree with all that it takes to apply it elsewhere.

    The `terms` have their fills, where those are known. `columns_with_gaps` had missing values in
    training; None stands for all. `hints` say, by column, how its cells became numbers.
    `cleanings` say that to the SQL and the Python. `has_class_weights` is for older trees, which
    have no `counts` to show that.
    """

    tree: Tree
    terms: Sequence[Term]
    classes: Sequence[Any]
    columns_with_gaps: Collection[str] | None = None
    hints: Mapping[str, str] = field(default_factory=dict)
    cleanings: Mapping[str, Cleaning] = field(default_factory=dict)
    has_class_weights: bool = False

    @property
    def is_weighted(self) -> bool:
        """Whether its probabilities are shares of weights, and so not how often a class occurs."""
        return self.has_class_weights or self.tree.counts is not None

    def cleaning(self, column: str) -> Cleaning:
        return self.cleanings.get(column) or Cleaning()

    @property
    def drawn_terms(self) -> list[Term]:
        """So that a drawing names missing values only for the columns that had some."""
        had = self.columns_with_gaps
        return [t if had is None or t.column in had else replace(t, fill=None) for t in self.terms]

    @cached_property
    def columns(self) -> dict[str, list[Term]]:
        """Those that the tree uses, each with all its terms."""
        used = [self.terms[feature] for feature in self.tree.used_features]
        columns: dict[str, list[Term]] = {term.column: [] for term in used}
        for term in self.terms:
            if term.column in columns:
                columns[term.column].append(term)
        return columns

    @cached_property
    def leaves(self) -> dict[int, list[Condition]]:
        """By node, without those that no row can reach. No row meets the conditions of two."""
        tree, margins, leaves = self.tree, self.tree.known_margins().tolist(), {}
        pending: list[tuple[int, dict[str, Condition]]] = [(0, {})]
        while pending:
            node, met = pending.pop()
            if tree.feature[node] == NO_SPLIT:
                leaves[node] = [
                    c for c in met.values() if not (c.takes_any_value and c.takes_missing)
                ]
                continue
            test = tree.test(node)
            sides = [(tree.left[node], True), (tree.right[node], False)]
            if test.question(self.terms, margins[node]).yes_is_left:
                sides.reverse()  # The leaves come in the order of the drawings.
            for child, is_left in sides:
                condition = self._side(test, is_left, Bound(test.threshold, tuple(margins[node])))
                column = condition.term.column
                merged = met[column] & condition if column in met else condition
                if merged.values or merged.takes_missing:
                    pending.append((int(child), met | {column: merged}))
        return leaves

    @cached_property
    def columns_without_fills(self) -> set[str]:
        """A missing value in one of these reaches no leaf, since no fill for it is stored."""
        tests = map(self.tree.test, self.tree.splits)
        unsure = (test for test in tests if test.known_missing_side(self.terms) == AS_FILLED)
        return {self.terms[test.feature].column for test in unsure}

    def _side(self, test: Threshold, is_left: bool, bound: Bound) -> Condition:
        term, side = self.terms[test.feature], test.known_missing_side(self.terms)
        values: Span | Among | None
        if term.category is not None:
            names = tuple(str(self.terms[at].category) for at in test.members or (test.feature,))
            has_named, has_others = ((value <= test.threshold) == is_left for value in (1, 0))
            if has_named == has_others:
                values = Among() if has_named else None
            else:
                values = Among(names, is_negated=has_others)
        elif test.threshold == ABOVE_ALL:
            values = Span() if is_left else None
        else:
            values = Span(high=bound) if is_left else Span(low=bound)
        return Condition(term, values, side != AS_FILLED and (side == LEFT) == is_left)
