"""Spend the effort: a race from the root, polishing, and then the same for each subtree."""

from dataclasses import dataclass, replace

import numpy as np

from cgbench.learners.soft_search.ladder import count_leaves, ladder
from cgbench.learners.soft_search.objective import Objective
from cgbench.learners.soft_search.polish import Polisher
from cgbench.learners.soft_search.race import Breadth, Found, Race
from cgbench.learners.soft_search.sheet import WHOLE_TOTAL, Sheet, binned
from cgbench.learners.team import Team
from cgbench.trees import Branch

MOST_BINS, FEWEST_BINS, HISTOGRAM_CELLS = 32, 4, 1_000_000
# Soft labels make a smooth landscape. Hard ones hide good trees behind poor first looks.
BROAD, BROADER = Breadth(64, 3, 3), Breadth(64, 6, 12)
CUTS_PER_FINALIST = 5
DEEPEST_BUDGETED = 7  # levels of a race that keeps a tree of each size
CLOSE = 0.01  # of the weight
ROWS_PER_CATEGORY = 20  # in a sample, lest it miss many of them


@dataclass(frozen=True)
class Terms:
    """`effort` is in elementary steps. A race sees about `raced_rows`; polishing sees all."""

    objective: Objective
    depth: int
    effort: float
    raced_rows: int
    widest: Breadth = BROAD
    max_leaves: int | None = None

    @property
    def n_sizes(self) -> int:
        """Of a race's front."""
        return min(self.max_leaves or 1, 2**self.raced_depth)

    @property
    def raced_depth(self) -> int:
        """Under a budget, a level more than a full tree has. Deeper trees grow from those."""
        if self.max_leaves is None:
            return self.depth
        n_splits = self.max_leaves - 1
        return min(self.depth, n_splits, n_splits.bit_length() + 1, DEEPEST_BUDGETED)


def best_tree(sheet: Sheet, terms: Terms, team: Team) -> Branch | None:
    """The best tree that the effort finds. The number of threads does not change it."""
    return best_trees(sheet, terms, team)[-1]


def best_trees(sheet: Sheet, terms: Terms, team: Team) -> list[Branch | None]:
    """The best with at most one leaf, at most two, and so on. Without a budget, only one."""
    if not sheet.kinds or terms.max_leaves == 1:
        return [None] * (terms.max_leaves or 1)
    bins, rows = binned(sheet, MOST_BINS), np.arange(len(sheet), dtype=np.int32)
    polisher = Polisher(sheet, bins, terms.objective, team)

    def rebuilt(tree: Branch | None, rows: np.ndarray, depth: int) -> Branch | None:
        """With new subtrees where they are better: polishing has changed their rows."""
        if tree is None or depth == 1 or team.is_stopped:
            return tree
        below = []
        for side, own in zip((tree.left, tree.right), polisher.sides(tree, rows), strict=True):
            budget = terms.max_leaves and count_leaves(side)
            if budget != 1 and not team.is_stopped:
                race = _race(sheet, own, replace(terms, depth=depth - 1, max_leaves=budget), team)
                rival = race.branch(max(race.solve(breadth), key=_worth).tree)
                side = polisher.best([side, polisher.sweep(rival, own)], own)
            below.append(rebuilt(side, own, depth - 1))
        return tree._replace(left=below[0], right=below[1])

    race, front, breadth = _from_the_root(sheet, terms, team)
    trees = [race.branch(found.tree) for found in front]
    if terms.max_leaves:
        stumps = Race(bins, terms.objective, team, depth=1, n_sizes=2)
        trees = ladder(trees, terms.max_leaves, terms.depth, stumps, polisher, team)
    # The bins and the sample blur small differences, so a close runner-up may end up ahead.
    close = front[-1].worth - CLOSE * WHOLE_TOTAL
    rivals = [race.branch(found.tree) for found in race.finalists if found.worth > close]
    leaders = trees[-1], race.branch(max(front, key=_worth).tree)
    swept = [
        polisher.sweep(tree, rows)
        for tree in dict.fromkeys([trees[-1], *rivals])
        if tree in leaders or not team.is_stopped
    ]
    tree = polisher.best(swept, rows)
    if not team.is_stopped:
        tree = polisher.sweep(tree, rows)
    if (better := rebuilt(tree, rows, terms.depth)) != tree:
        tree = polisher.polished(better, rows)
    return [*trees[:-1], polisher.arranged(tree, rows, terms.depth)]


def rough_tree(sheet: Sheet, terms: Terms, team: Team) -> Branch | None:
    """The race alone. Its thresholds are the bins' edges, and its leaves may be too small."""
    if not sheet.kinds or terms.max_leaves == 1:
        return None
    race, front, _ = _from_the_root(sheet, terms, team)
    return race.branch(max(front, key=_worth).tree)


def _from_the_root(sheet: Sheet, terms: Terms, team: Team) -> tuple[Race, list[Found], Breadth]:
    """The greedy tree shows what a pass over the rows costs, and so what breadth is affordable."""
    race, depth = _race(sheet, np.arange(len(sheet)), terms, team), terms.raced_depth
    front = race.solve(Breadth(1))
    one_pass = race.work / depth
    breadth = _affordable(terms.effort / one_pass, depth, terms.widest)
    if breadth.cuts > 1 and not team.is_stopped:
        front = [max(pair, key=_worth) for pair in zip(front, race.solve(breadth), strict=True)]
    return race, front, breadth


def _race(sheet: Sheet, rows: np.ndarray, terms: Terms, team: Team) -> Race:
    n_bins = HISTOGRAM_CELLS // (len(sheet.kinds) * sheet.channels.shape[1])
    most_rows = max(terms.raced_rows, ROWS_PER_CATEGORY * sheet.most_categories)
    sample, objective = sheet.sample(rows, most_rows, terms.objective)
    bins = binned(sample, max(FEWEST_BINS, min(MOST_BINS, n_bins)))
    return Race(bins, objective, team, terms.raced_depth, terms.n_sizes)


def _worth(found: Found) -> float:
    return found.worth


def _affordable(passes: float, depth: int, widest: Breadth) -> Breadth:
    """The breadth that takes about so many passes over the rows, one for each level of a trial."""
    for finalists in range(widest.finalists, 0, -1):
        per_cut = in_all = 1
        for level in range(3, depth + 1):
            per_cut = (1 + widest.quick if level == 3 else level - 1) + finalists * per_cut
            in_all += per_cut
        if (cuts := int(min(passes / in_all, widest.cuts))) >= CUTS_PER_FINALIST * finalists:
            break
    return Breadth(max(cuts, 1), finalists, widest.quick)
