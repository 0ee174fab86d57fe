"""Raise the bound of a search that may not end in a proof, with a small share of further work.

Showing that no tree gets below a low limit is far quicker than finding the optimum. It is quicker
still on a *part* of the rows, and a tree's errors on disjoint parts add up. Half of a part's rows
are errors of the best tree so far, so that few rows hold much of what no tree gets right.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cgbench.search.exact import heap
from cgbench.search.exact.driver import Driver
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.plans import Plan
from cgbench.search.exact.state import WITHOUT_TIES, RankTable
from cgbench.search.exact.table import Ranked, part_of
from cgbench.search.problem import Problem

RUNNING_SHARE, FINAL_SHARE = 0.05, 0.15  # of the search's own work: while it runs, and in the end
FIRST_WORK = 1e9  # A proof that takes less is not held up.
ROWS_PER_LEAF, MOST_LEAVES = 16, 64  # for the first part. Fewer rows would be fitted perfectly.
MOST_ROWS = 2**15  # of a part
FIRST_AIM, AIM_GROWTH = 0.2, 1.3  # the share of the best tree's cost that a round tries to prove


NewDriver = Callable[[Ranked, Effort], Driver[Any]]


@contextmanager
def raising_the_bound(problem: Problem, search: Driver[Any], on_part: NewDriver) -> Iterator[None]:
    """While the search runs, and at its end."""
    if not problem.wants_bound:
        yield
        return
    raiser = _Raiser(search, on_part, problem.seed)
    search.effort.listener = raiser.hear
    yield
    search.effort.tell()
    search.effort.listener = None
    if not search.is_proved():
        raiser.catch_up(FINAL_SHARE)


class _Raiser:
    def __init__(self, search: Driver[Any], on_part: NewDriver, seed: int) -> None:
        self._search, self._effort, self._searched = search, Effort(0), 0
        self._next_turn, self._attempts = FIRST_WORK, _attempts(search, on_part, self._effort, seed)

    def hear(self, work: int) -> None:
        """Take a turn whenever the search has doubled its work."""
        self._searched += work
        if self._searched >= self._next_turn:
            self._next_turn = 2 * self._searched
            self.catch_up(RUNNING_SHARE)

    def catch_up(self, share: float) -> None:
        search, effort = self._search, self._effort
        search.best[-1].tighten(_unavoidable(search.ranked.table, search.goal.most_leaves))
        effort.allowed = int(share * self._searched)
        while effort.left > 0 and not (search.is_proved() or search.team.is_stopped):
            if not next(self._attempts, False):
                return


def _attempts(search: Driver[Any], on_part: NewDriver, effort: Effort, seed: int) -> Iterator[bool]:
    """Round after round, each with a higher aim. Says of each attempt whether it came to an end."""
    table, best, aim = search.ranked.table, search.best[-1], FIRST_AIM
    n_rows = fewest = ROWS_PER_LEAF * min(search.goal.most_leaves, MOST_LEAVES)
    while aim < 1:
        cost, proved, wrong = best.value, 0, _wrong_weights(table, search.as_plan(best.tree))
        rows = _hardest(wrong, aim / FIRST_AIM, seed)
        while len(rows):
            part, rows = np.split(rows, [n_rows if len(rows) > 1.5 * n_rows else len(rows)])
            share = wrong[part].sum() / wrong.sum() if wrong.any() else len(part) / table.n_rows
            # A tree overfits a small part, so less can be proved there. Of the first, one error.
            reach = (n_rows - fewest) / (n_rows + fewest) * len(part) / (len(part) + fewest)
            limit = (1 + int(aim * reach * share * cost / table.unit)) * table.unit
            driver = on_part(part_of(search.ranked, part, share, search.team), effort)
            own, has_ended = driver.best[-1], False
            while not has_ended:
                driver.rule_out(limit)
                best.tighten(proved + (own.bound & WITHOUT_TIES))
                yield (has_ended := own.bound >= limit or driver.is_proved())
            proved, n_rows = proved + (own.bound & WITHOUT_TIES), min(2 * n_rows, MOST_ROWS)
        aim, n_rows = aim * AIM_GROWTH, MOST_ROWS


def _unavoidable(table: RankTable, n_leaves: int) -> int:
    """A leaf, and either the minority rows or the classes that no leaf is left for."""
    totals = np.zeros(table.n_classes, np.int64)
    np.add.at(totals, table.labels, table.weights)
    lightest = np.sort(totals)[: max(0, table.n_classes - n_leaves)]
    return int(max(table.minority.sum(), lightest.sum())) * table.unit + table.leaf


def _wrong_weights(table: RankTable, root: Plan | None) -> np.ndarray:
    """[row]: its weight if the tree gets it wrong, else 0."""
    wrong, pending = table.weights.copy(), [(root, np.arange(table.n_rows))]
    while pending:
        plan, rows = pending.pop()
        if plan is None:
            totals = np.bincount(table.labels[rows], table.weights[rows], table.n_classes)
            wrong[rows[table.labels[rows] == totals.argmax()]] = 0
        else:
            feature, rank = heap.split_of(plan.code)
            goes_left = table.ranks[feature][rows] <= rank
            pending += [(plan.left, rows[goes_left]), (plan.right, rows[~goes_left])]
    return wrong


def _hardest(wrong: np.ndarray, others: float, seed: int) -> np.ndarray:
    """The wrong rows, and so many others for each of them, shuffled."""
    random, is_wrong = np.random.default_rng(seed), wrong > 0
    right = random.permutation(np.flatnonzero(~is_wrong))[: int(others * is_wrong.sum()) or None]
    return random.permutation(np.append(np.flatnonzero(is_wrong), right))
