"""`splits=sets`: the search over thresholds, run on derived columns."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cgbench.search.exact.derived import columns_of_many_levels, derive
from cgbench.search.exact.search import search_thresholds
from cgbench.search.goal import ANY_DEPTH, Goal
from cgbench.search.problem import RELATIVE_TOLERANCE, Fit, Problem, Status
from cgbench.search.sizes import for_each_size, is_due
from cgbench.search.threads import Team
from cgbench.trees import Branch, Tree
from cgbench.trees.coded import Coded

REORDERING_SHARE = 0.4  # of the effort


def search_sets(problem: Problem, goal: Goal, effort: float, team: Team) -> Fit:
    """`optimal` only if every test was searched. Its details then name the orders that held."""
    searcher = _Searcher(goal, effort, team, columns_of_many_levels(problem))
    if not searcher.of_many_levels:
        found, fit = searcher.solve(problem, 1)
        orders = _orders(problem) if fit.bound is not None else []
        details = {**fit.details, "orders": orders} if orders else fit.details
        return _with_trees(replace(fit, details=details), problem, found, team)
    problem = replace(problem, wants_bound=False)
    found, fit = searcher.solve(problem, 1 - REORDERING_SHARE)
    depth = problem.tree(found[-1]).depth if problem.depth == ANY_DEPTH else problem.depth
    found = searcher.all_reordered(problem, found, REORDERING_SHARE / max(depth - 1, 1))
    status: Status = "time-limit" if team.is_stopped else "done"
    fit = replace(fit, status=status, bound=None, details={"work": searcher.work}, history=())
    return _with_trees(fit, problem, found, team)


def _with_trees(fit: Fit, problem: Problem, found: list[Branch | None], team: Team) -> Fit:
    trees = tuple(for_each_size(problem.tree, found, team))
    return replace(fit, model=trees[-1], sizes=trees if fit.sizes else ())


@dataclass
class _Searcher:
    goal: Goal
    effort: float
    team: Team
    of_many_levels: set[int]
    work: int = 0

    def solve(
        self, problem: Problem, share: float, max_leaves: int | None = None
    ) -> tuple[list[Branch | None], Fit]:
        """The sizes or else the model, with a share of the effort, ordered for these rows."""
        derived = derive(problem, self.of_many_levels)
        goal = replace(self.goal, depth=problem.depth)
        if goal.max_leaves and max_leaves:
            goal = replace(goal, max_leaves=max_leaves)
        fit = search_thresholds(derived.problem, goal, share * self.effort, self.team)
        assert isinstance(fit.model, Tree)
        self.work += fit.details["work"]
        return for_each_size(derived.branches, fit.sizes or [fit.model], self.team), fit

    def all_reordered(
        self, problem: Problem, roots: list[Branch | None], share: float
    ) -> list[Branch | None]:
        """From the smallest on, each at least as good as the one before."""
        problem, distinct = replace(problem, wants_sizes=False), dict.fromkeys(roots)
        found: list[Branch | None] = []
        for root in distinct:
            tree = self.reordered(problem, root, share / len(distinct))
            if is_due(len(found) + 1, len(distinct), self.team):
                tree = max([*found[-1:], tree], key=partial(self._score, problem))
            else:
                tree = found[-1]
            distinct[root] = tree
            found.append(tree)
        return [distinct[root] for root in roots]

    def reordered(self, problem: Problem, root: Branch | None, share: float) -> Branch | None:
        """From the top down, solve each subtree again for its own rows, and keep the better.

        Under a budget it gets no more leaves than it has.
        """
        if root is None or problem.depth == 1 or self.team.is_stopped:
            return root
        goes_left = root.test.goes_left(problem.rows, np.arange(len(problem.labels)))
        subtrees = []
        for subtree, rows in ((root.left, goes_left), (root.right, ~goes_left)):
            part = replace(
                problem.of_rows(rows), depth=problem.depth - (problem.depth != ANY_DEPTH)
            )
            its_share, score = share * rows.mean(), self._score(part, subtree)
            if not self.team.is_stopped and score < part.total_weight - self.goal.leaf_penalty:
                (found,), _ = self.solve(part, its_share, part.tree(subtree).n_leaves)
                if self._score(part, found) > score + RELATIVE_TOLERANCE * part.total_weight:
                    subtree = found
            subtrees.append(self.reordered(part, subtree, its_share))
        return root._replace(left=subtrees[0], right=subtrees[1])

    def _score(self, problem: Problem, branches: Branch | None) -> float:
        return self.goal.score(problem.tree(branches), problem)


def _orders(problem: Problem) -> list[list[int]]:
    """For each order that rules out some sets, the features of its levels that have rows."""
    coded, orders = problem.rows, []
    assert isinstance(coded, Coded)
    for values, kind, start in zip(coded.columns, coded.kinds, coded.starts, strict=False):
        levels = np.array(kind.order or (), int)
        if len(levels) and len(levels := levels[np.isin(levels, values)]) > 2:
            orders.append((start + levels).tolist())
    return orders
