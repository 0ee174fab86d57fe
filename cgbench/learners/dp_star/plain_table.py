"""The training rows as `dp-star` studies them, and the way back to the problem's own features.

Ordered categories become numbers, rare categories become one, and constant columns go.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cgbench.learners.dp_star.points import copies_of
from cgbench.search.goal import Direction
from cgbench.search.problem import Problem
from cgbench.trees.coded import Coded, Kind
from cgbench.trees.node_tests import ABOVE_ALL, AS_FILLED, LEFT, RIGHT, Threshold, one_of
from cgbench.trees.phrases import MOST_LISTED

FEW_CATEGORIES = 6  # So few are never pooled.
# A rare category has fewer than so many rows, and under this share of the mean category's.
RARE_ROWS, RARE_SHARE = 8, 0.5


@dataclass(frozen=True, eq=False)
class Source:
    """Where a column comes from. `first` is its first feature in the problem.

    A column of categories has, for each of its codes or ranks, the problem's features: `members`.
    """

    first: int
    members: tuple[np.ndarray, ...] = ()


@dataclass(frozen=True, eq=False)
class PlainTable:
    """`features` are [row, column]."""

    features: np.ndarray
    kinds: tuple[Kind, ...]
    sources: tuple[Source, ...]

    def with_columns(self, kept: np.ndarray) -> "PlainTable":
        if len(kept) == len(self.kinds):
            return self
        kinds, sources = (tuple(each[at] for at in kept) for each in (self.kinds, self.sources))
        return PlainTable(self.features[:, kept], kinds, sources)  # type: ignore[arg-type]

    @cached_property
    def rows(self) -> Coded:
        return Coded(self.features.T, self.kinds)

    def own_directions(
        self, directions: Sequence[Direction] | None
    ) -> tuple[Direction, ...] | None:
        """Those on the columns that it has kept."""
        signs = {min(features): sign for features, sign in directions or ()}
        starts = zip(self.rows.starts.tolist(), self.sources, strict=False)
        own = ((at, signs.get(source.first)) for at, source in starts)
        return tuple(Direction((at,), sign) for at, sign in own if sign) or None

    def own_test(self, test: Threshold) -> tuple[Threshold, bool]:
        """The same test on the problem's features, and whether that has its sides swapped."""
        column = self.rows.column_of(test.feature)
        source, codes = self.sources[column], np.arange(len(self.sources[column].members))
        if not source.members or test.threshold == ABOVE_ALL:
            return replace(test, feature=source.first), False
        goes_left = test.goes_left(
            Coded([codes.astype(float)] * len(self.kinds), self.kinds), codes
        )
        lefts, rights = (
            [feature for code in codes[side] for feature in source.members[code]]
            for side in (goes_left, ~goes_left)
        )
        if self.kinds[column].n_categories and min(len(lefts), len(rights)) <= MOST_LISTED:
            lefts, rights = (
                sorted(lefts),
                sorted(rights),
            )  # A longer list starts with the commonest.
        if len(rights) <= len(lefts):
            return one_of(rights, test.gaps), False
        return one_of(lefts, {AS_FILLED: AS_FILLED, LEFT: RIGHT, RIGHT: LEFT}[test.gaps]), True


def plain_table(problem: Problem) -> PlainTable:
    features, n_columns = problem.features, problem.features.shape[1]
    given = problem.kinds or (Kind(),) * n_columns
    starts, kinds, sources = Coded(features.T, given).starts, [], []
    for column, kind in enumerate(given):
        members: list[np.ndarray] = []
        if kind.n_categories:
            features = features.copy() if features is problem.features else features
            members = _recode(features[:, column], kind, copies_of(problem))
        kinds.append(Kind(0 if kind.order else len(members)))
        sources.append(Source(int(starts[column]), tuple(starts[column] + m for m in members)))
    low, high = np.fmin.reduce(features), np.fmax.reduce(features)
    has_some_missing = np.isnan(features.min(axis=0)) & ~np.isnan(low)
    table = PlainTable(features, tuple(kinds), tuple(sources))
    return table.with_columns(np.flatnonzero((low < high) | has_some_missing))


def _recode(values: np.ndarray, kind: Kind, copies: np.ndarray) -> list[np.ndarray]:
    """Give the column its new codes, the commonest first, and list each one's old codes."""
    is_known = ~np.isnan(values)
    codes = values[is_known].astype(np.intp)
    if kind.order:
        members = [np.array([code]) for code in kind.order]
    else:
        counts = np.bincount(codes, copies[is_known], kind.n_categories)
        present = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        least = min(RARE_ROWS, RARE_SHARE * counts.sum() / max(len(present), 1))
        n_common = max(FEW_CATEGORIES, np.count_nonzero(counts >= least))
        members = [*present[:n_common, None], present[n_common:]]
        members = [own for own in members if len(own)]
    new_code = np.zeros(kind.n_categories)
    for code, own in enumerate(members):
        new_code[own] = code
    values[is_known] = new_code[codes]
    return members
