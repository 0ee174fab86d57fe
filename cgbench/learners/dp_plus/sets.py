"""`splits=sets`: the search over thresholds, run on derived columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cgbench.learners.dp_plus.derived import columns_of_many_levels, derive
from cgbench.learners.parameters import DpPlusParameters
from cgbench.learners.problem import RELATIVE_TOLERANCE, Fit, Problem, Status
from cgbench.learners.team import Team
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Coded

Search = Callable[[Problem, DpPlusParameters, Team], Fit]

REORDERING_SHARE = 0.4  # of the effort


def fit_sets(problem: Problem, parameters: DpPlusParameters, team: Team, search: Search) -> Fit:
    """`optimal` only if every test was searched. Its details then name the orders that held."""
    searcher = _Searcher(parameters, team, search, columns_of_many_levels(problem))
    if not searcher.of_many_levels:
        branches, fit = searcher.solve(problem, 1)
        orders = _orders(problem) if fit.status == "optimal" else []
        details = {**fit.details, "orders": orders} if orders else fit.details
        return replace(fit, model=problem.tree(branches), details=details)
    branches, _ = searcher.solve(problem, 1 - REORDERING_SHARE)
    branches = searcher.reordered(problem, branches, REORDERING_SHARE / max(problem.depth - 1, 1))
    status: Status = "time-limit" if team.is_stopped else "done"
    return Fit(problem.tree(branches), status, None, {"work": searcher.work})


@dataclass
class _Searcher:
    parameters: DpPlusParameters
    team: Team
    search: Search
    of_many_levels: set[int]
    work: int = 0

    def solve(self, problem: Problem, share: float) -> tuple[Branch | None, Fit]:
        """With a share of the effort, and categories ordered for these rows."""
        derived = derive(problem, self.of_many_levels)
        parameters = replace(self.parameters, effort=share * self.parameters.effort)
        fit = self.search(derived.problem, parameters, self.team)
        assert isinstance(fit.model, Tree)
        self.work += fit.details["work"]
        return derived.branches(fit.model), fit

    def reordered(self, problem: Problem, root: Branch | None, share: float) -> Branch | None:
        """From the top down, solve each subtree again for its own rows, and keep the better."""
        if root is None or problem.depth == 1:
            return root
        goes_left = root.test.goes_left(problem.rows, np.arange(len(problem.labels)))
        subtrees = []
        for subtree, rows in ((root.left, goes_left), (root.right, ~goes_left)):
            part = replace(problem.of_rows(rows), depth=problem.depth - 1)
            its_share, score = share * rows.mean(), self._score(part, subtree)
            if not self.team.is_stopped and score < part.total_weight - self._penalty:
                found, _ = self.solve(part, its_share)
                if self._score(part, found) > score + RELATIVE_TOLERANCE * part.total_weight:
                    subtree = found
            subtrees.append(self.reordered(part, subtree, its_share))
        return root._replace(left=subtrees[0], right=subtrees[1])

    @property
    def _penalty(self) -> float:
        return self.parameters.leaf_penalty

    def _score(self, problem: Problem, branches: Branch | None) -> float:
        return problem.penalised_score(problem.tree(branches), self._penalty)


def _orders(problem: Problem) -> list[list[int]]:
    """For each order that rules out some sets, the features of its levels that have rows."""
    coded, orders = problem.rows, []
    assert isinstance(coded, Coded)
    for values, kind, start in zip(coded.columns, coded.kinds, coded.starts, strict=False):
        levels = np.array(kind.order or (), int)
        if len(levels) and len(levels := levels[np.isin(levels, values)]) > 2:
            orders.append((start + levels).tolist())
    return orders
