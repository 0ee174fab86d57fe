"""Mix the teachers by how well they predict points that they did not see (stacking)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from cgbench.learners.dp_star import teachers
from cgbench.learners.dp_star.points import Points
from cgbench.learners.dp_star.teachers import Check, Teacher
from cgbench.learners.team import Team

EVENNESS = 5.0  # the pull toward equal votes, in squared errors


@dataclass(frozen=True, eq=False)
class Committee:
    """`relevance` says how much each column matters, as a factor on distances."""

    members: dict[str, Teacher]
    votes: dict[str, float]
    relevance: np.ndarray

    def predict(self, rows: np.ndarray, team: Team, check: Check) -> np.ndarray:
        def ask(name: str) -> np.ndarray:
            check()
            return self.votes[name] * self.members[name].predict(rows)

        return np.sum(team.map(ask, [name for name, vote in self.votes.items() if vote]), axis=0)


def convene(points: Points, rng: np.random.Generator, team: Team, check: Check) -> Committee:
    streams = list(zip((True, False), rng.spawn(2), strict=True))
    extra, random = team.map(lambda kind: teachers.forest(points, *kind, check), streams)
    relevance = np.sqrt(extra.importance + random.importance)
    others: dict[str, Callable[[], Teacher]] = {
        "searched trees": lambda: teachers.searched_trees(points, team, check),
        "kernel ridge": lambda: teachers.kernel_ridge(points, relevance, check),
        "logistic regression": lambda: teachers.logistic_regression(points, check),
    }
    members: dict[str, Teacher] = {"extra trees": extra, "random forest": random}
    members |= zip(others, team.map(lambda fit: fit(), list(others.values())), strict=True)
    return Committee(members, stacked_votes(points, members), relevance)


def stacked_votes(points: Points, members: dict[str, Teacher]) -> dict[str, float]:
    """Those with the least squared error, none negative. The last equation makes them total 1."""
    count, pull = len(members), np.sqrt(EVENNESS)
    held_out = np.array([member.held_out for member in members.values()])
    errors = (held_out - points.shares) * np.sqrt(points.mass)[:, None]
    triangle = np.linalg.qr(errors.reshape(count, -1).T, mode="r")
    firm = 1e3 * (1 + np.abs(triangle).max())
    left = np.vstack([triangle, pull * np.eye(count), np.full(count, firm)])
    right = np.concatenate([np.zeros(len(triangle)), np.full(count, pull / count), [firm]])
    votes = nnls(left, right)[0]
    return dict(zip(members, (votes / votes.sum()).tolist(), strict=True))
