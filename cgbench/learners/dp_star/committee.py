"""Mix the teachers by how well they predict points that they did not see (stacking)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.optimize import nnls

from cgbench.learners.dp_star import teachers, tree_teachers
from cgbench.learners.dp_star.points import Points
from cgbench.learners.dp_star.teachers import Check, Forest, Teacher
from cgbench.search.libraries import in_library
from cgbench.search.threads import Team
from cgbench.trees.coded import Kind

EVENNESS = 5.0  # the pull toward equal votes, in squared errors
MOST_STUDIED = 5_000  # points that the teachers see, but for the boosted trees
MOST_FLAGS_EACH, MOST_FLAGS = 20, 300  # Only the commonest categories get a flag.


@dataclass(frozen=True, eq=False)
class Space:
    """Its axes are the columns in `numbers`, then for each of `flagged` whether it has the value
    in `flags`, which is a category or NaN.
    """

    numbers: np.ndarray
    size: np.ndarray  # the largest magnitude, which is divided out first lest sums overflow
    centre: np.ndarray
    spread: np.ndarray
    flagged: np.ndarray
    flags: np.ndarray

    @property
    def columns(self) -> np.ndarray:
        """That of each axis."""
        return np.concatenate([self.numbers, self.flagged])

    def places(self, features: np.ndarray) -> np.ndarray:
        numbers = (features[:, self.numbers] / self.size - self.centre) / self.spread
        values = features[:, self.flagged]
        is_flagged = np.where(np.isnan(self.flags), np.isnan(values), values == self.flags)
        # As far apart as the two values of a binary column of numbers.
        return np.hstack([np.nan_to_num(numbers), 2.0 * is_flagged])


def space_of(features: np.ndarray, kinds: tuple[Kind, ...]) -> Space:
    low, high = np.fmin.reduce(features), np.fmax.reduce(features)
    numbers = np.flatnonzero([kind.n_categories <= 2 for kind in kinds] & (low < high))
    values, low, high = features[:, numbers], low[numbers], high[numbers]
    size = np.maximum(np.abs(low), np.abs(high))
    is_binary = ~((low < values) & (values < high)).any(axis=0)
    # By its deviation, a rare category would lie far from all others.
    spread = np.where(is_binary, (high / size - low / size) / 2, np.nanstd(values / size, axis=0))
    flags = [(np.isnan(column).sum(), at, np.nan) for at, column in enumerate(features.T)]
    for at, kind in enumerate(kinds):
        for code in range(min(kind.n_categories, MOST_FLAGS_EACH) if kind.n_categories > 2 else 0):
            flags.append(((features[:, at] == code).sum(), at, code))
    flags = sorted((flag for flag in flags if flag[0]), key=lambda flag: -flag[0])[:MOST_FLAGS]
    return Space(
        numbers=numbers,
        size=size,
        centre=np.nanmean(values / size, axis=0),
        spread=np.where(spread > 0, spread, 1),
        flagged=np.array([column for _, column, _ in flags], int),
        flags=np.array([value for *_, value in flags], float),
    )


@dataclass(frozen=True, eq=False)
class Committee:
    """`relevance` says how much each axis of the `space` matters, as a factor on distances."""

    members: dict[str, Teacher]
    votes: dict[str, float]
    space: Space
    relevance: np.ndarray

    @property
    def held_out(self) -> np.ndarray:
        return np.sum([self.votes[n] * member.held_out for n, member in self.members.items()], 0)

    def predict(self, rows: np.ndarray, team: Team, check: Check) -> np.ndarray:
        places = self.space.places(rows)

        def ask(name: str) -> np.ndarray:
            check()
            member = self.members[name]
            return self.votes[name] * member.predict(rows if member.takes_columns else places)

        return np.sum(team.map(ask, [name for name, vote in self.votes.items() if vote]), axis=0)


def fit_committee(
    points: Points, kinds: tuple[Kind, ...], rng: np.random.Generator, team: Team, check: Check
) -> Committee:
    space = space_of(points.features, kinds)
    placed = replace(points, features=space.places(points.features))
    studied, (for_extra, for_boosting) = placed[:MOST_STUDIED], rng.spawn(2)
    first: dict[str, Callable[[], Teacher]] = {
        "boosted trees": lambda: tree_teachers.boosted_trees(points, kinds, for_boosting, check),
        "extra trees": lambda: teachers.forest(studied, True, for_extra, check),
    }
    members = dict(zip(first, team.map(lambda fit: fit(), [*first.values()]), strict=True))
    relevance = np.sqrt(cast(Forest, members["extra trees"]).importance)
    second: dict[str, Callable[[], Teacher]] = {
        "searched trees": lambda: tree_teachers.searched_trees(points, kinds, team, check),
        "kernel ridge": lambda: teachers.kernel_ridge(studied, relevance, check),
        "logistic regression": lambda: teachers.logistic_regression(studied, check),
    }
    members |= zip(second, team.map(lambda fit: fit(), [*second.values()]), strict=True)
    members = {name: _for_all(member, placed) for name, member in members.items()}
    return Committee(members, stacked_votes(points, members), space, relevance)


def stacked_votes(points: Points, members: dict[str, Teacher]) -> dict[str, float]:
    """Those with the least squared error, none negative. The last equation makes them total 1."""
    count, pull = len(members), np.sqrt(EVENNESS)
    held_out = np.array([member.held_out for member in members.values()])
    errors = (held_out - points.shares) * np.sqrt(points.mass)[:, None]
    triangle = np.linalg.qr(errors.reshape(count, -1).T, mode="r")
    firm = 1e3 * (1 + np.abs(triangle).max())
    left = np.vstack([triangle, pull * np.eye(count), np.full(count, firm)])
    right = np.concatenate([np.zeros(len(triangle)), np.full(count, pull / count), [firm]])
    votes = in_library()(nnls)(left, right)[0]
    return dict(zip(members, (votes / votes.sum()).tolist(), strict=True))


def _for_all(member: Teacher, placed: Points) -> Teacher:
    """The points that a teacher did not study are held out too."""
    if not len(others := placed.features[len(member.held_out) :]):
        return member
    return replace(member, held_out=np.vstack([member.held_out, member.predict(others)]))
