"""A node's test: how it routes rows, and how it is printed."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgbench.trees import phrases
from cgbench.trees.coded import Coded, Rows
from cgbench.trees.terms import Term

# The side that missing values take at a test. `AS_FILLED` is that of the imputed value.
AS_FILLED, RIGHT, LEFT = -1, 0, 1
ABOVE_ALL = sys.float_info.max  # As a threshold, it separates only the missing values.
ONE_HOT_CUT = 0.5

Fills = np.ndarray | Mapping[int, float]  # by feature


class Question(NamedTuple):
    """`remarks` say where missing values and unseen categories go."""

    text: str
    yes_is_left: bool
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Threshold:
    """Rows go left if `feature` is at most `threshold`, compared in float64.

    `gaps` is the side that missing values take.
    """

    feature: int
    threshold: float
    gaps: int = AS_FILLED

    @property
    def members(self) -> tuple[int, ...]:
        """The categories of a test on a set."""
        return ()

    def values(self, features: Rows, rows: np.ndarray) -> np.ndarray:
        """What is compared with the threshold. A missing value is NaN."""
        return features[rows, self.feature]

    def goes_left(self, features: Rows, rows: np.ndarray) -> np.ndarray:
        values = self.values(features, rows)
        return ~(values > self.threshold) if self.gaps == LEFT else values <= self.threshold

    def margins(self, features: Rows, rows: np.ndarray) -> tuple[float, float]:
        """These rows' values nearest below and above the threshold, or else the nearest floats."""
        values, threshold = self.values(features, rows), self.threshold
        below, above = values[values <= threshold], values[values > threshold]
        return (
            below.max() if len(below) else threshold,
            above.min() if len(above) else np.nextafter(threshold, ABOVE_ALL),
        )

    def missing_side_for(self, features: Rows, rows: np.ndarray, weights: np.ndarray) -> int:
        """Its own side for missing values, or else the heavier one if these rows have any."""
        if self.gaps != AS_FILLED or not np.isnan(values := self.values(features, rows)).any():
            return self.gaps
        left, right = (
            weights[rows[side]].sum()
            for side in (values <= self.threshold, values > self.threshold)
        )
        return LEFT if left >= right else RIGHT

    def missing_side(self, fills: Fills) -> int:
        if self.gaps != AS_FILLED:
            return self.gaps
        filled = sum(fills[feature] for feature in self.members or (self.feature,))
        return LEFT if filled <= self.threshold else RIGHT

    def known_missing_side(self, terms: Sequence[Term]) -> int:
        """`missing_side` by the terms' fills, or `AS_FILLED` if they lack one that it needs."""
        own = self.members or (self.feature,)
        fills = {feature: fill for feature in own if (fill := terms[feature].fill) is not None}
        return self.missing_side(fills) if len(fills) == len(own) else self.gaps

    def answer_given(self, earlier: Threshold, went_left: bool) -> bool | None:
        """Whether rows go left here, if that follows from their side at an earlier test."""
        side = LEFT if went_left else RIGHT
        missing_follow = self.gaps == earlier.gaps or (
            AS_FILLED not in (self.gaps, earlier.gaps) and self.gaps == side
        )
        inner, outer = (earlier, self) if went_left else (self, earlier)
        return went_left if missing_follow and inner._left_lies_within(outer) else None

    def _left_lies_within(self, other: Threshold) -> bool:
        is_comparable = self.feature == other.feature and not other.members
        return is_comparable and self.threshold <= other.threshold

    def question(self, terms: Sequence[Term], margins: tuple[float, float]) -> Question:
        """`margins` are the training values nearest below and above the threshold."""
        term = terms[self.feature]
        if term.category is not None:
            asked = Question(f"{term.column} is {phrases.category(term.category)}", False)
        else:
            asked = Question(
                f"{term.column} {phrases.at_most(self.threshold, margins, term)}", True
            )
        return self._with_missing_remark(asked, terms)

    def _with_missing_remark(self, asked: Question, terms: Sequence[Term]) -> Question:
        if (side := self.known_missing_side(terms)) == AS_FILLED:
            return asked
        is_yes = (side == LEFT) == asked.yes_is_left
        return asked._replace(remarks=(f"missing: {'yes' if is_yes else 'no'}", *asked.remarks))


@dataclass(frozen=True)
class IsMissing(Threshold):
    """Rows go right if the feature's column has a missing value."""

    threshold: float = ABOVE_ALL
    gaps: int = RIGHT

    def question(self, terms: Sequence[Term], margins: tuple[float, float]) -> Question:
        return Question(f"{terms[self.feature].column} is missing", False)


@dataclass(frozen=True)
class OneOf(Threshold):
    """Rows go right if they have one of `categories`, which are one-hot features of one column.

    It is a threshold on their sum, so an unseen category goes left.
    """

    categories: tuple[int, ...] = ()

    @property
    def members(self) -> tuple[int, ...]:
        return self.categories

    def values(self, features: Rows, rows: np.ndarray) -> np.ndarray:
        if isinstance(features, Coded):
            return features.any_of(rows, self.categories)
        return features[rows[:, None], list(self.categories)].sum(axis=1)

    def _left_lies_within(self, other: Threshold) -> bool:
        return bool(other.members) and set(other.members) <= set(self.members)

    def question(self, terms: Sequence[Term], margins: tuple[float, float]) -> Question:
        own = [terms[feature] for feature in self.categories]
        asked = Question(phrases.one_of(own), False, ("unseen: no",))
        return self._with_missing_remark(asked, terms)


def one_of(categories: Sequence[int], gaps: int = AS_FILLED) -> Threshold:
    """The test for these one-hot features, which are printed in this order."""
    first, *others = map(int, categories)
    return node_test(first, ONE_HOT_CUT, gaps, (first, *others) if others else ())


def node_test(feature: int, threshold: float, gaps: int, members: Sequence[int]) -> Threshold:
    """From the plain values in which trees are stored."""
    if len(members):
        return OneOf(int(feature), float(threshold), int(gaps), tuple(members))
    if threshold == ABOVE_ALL and gaps == RIGHT:
        return IsMissing(int(feature))
    return Threshold(int(feature), float(threshold), int(gaps))
