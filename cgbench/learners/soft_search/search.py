"""Spend the effort: a race from the root, polishing, and then the same for each subtree."""

from dataclasses import dataclass, replace

import numpy as np

from cgbench.learners.soft_search.objective import Objective
from cgbench.learners.soft_search.polish import Polisher
from cgbench.learners.soft_search.race import Breadth, Race
from cgbench.learners.soft_search.sheet import Sheet, binned
from cgbench.learners.team import Team
from cgbench.trees import Branch

MOST_BINS, FEWEST_BINS, HISTOGRAM_CELLS = 32, 4, 1_000_000
# Soft labels make a smooth landscape. Hard ones hide good trees behind poor first looks.
BROAD, BROADER = Breadth(64, 3, 3), Breadth(64, 6, 12)
CUTS_PER_FINALIST = 5
ROWS_PER_CATEGORY = 20  # in a sample, lest it miss many of them


@dataclass(frozen=True)
class Terms:
    """`effort` is in elementary steps. A race sees about `raced_rows`; polishing sees all."""

    objective: Objective
    depth: int
    effort: float
    raced_rows: int
    widest: Breadth = BROAD


def best_tree(sheet: Sheet, terms: Terms, team: Team) -> Branch | None:
    """The best tree that the effort finds. The number of threads does not change it."""
    if not sheet.kinds:
        return None
    polisher = Polisher(sheet, binned(sheet, MOST_BINS), terms.objective)

    def rebuilt(tree: Branch | None, rows: np.ndarray, depth: int) -> Branch | None:
        """With new subtrees where they are better: polishing has changed their rows."""
        if tree is None or depth == 1 or team.is_stopped:
            return tree
        below = []
        for side, own in zip((tree.left, tree.right), polisher.sides(tree, rows), strict=True):
            race = _race(sheet, own, replace(terms, depth=depth - 1), team)
            rival = race.branch(race.solve(breadth)[0].tree)
            best = polisher.best([side, polisher.sweep(rival, own)], own)
            below.append(rebuilt(best, own, depth - 1))
        return tree._replace(left=below[0], right=below[1])

    rows = np.arange(len(sheet), dtype=np.int32)
    tree, breadth = _from_the_root(sheet, terms, team)
    tree = polisher.polished(tree, rows)
    if (better := rebuilt(tree, rows, terms.depth)) != tree:
        tree = polisher.polished(better, rows)
    return polisher.arranged(tree, rows, terms.depth)


def rough_tree(sheet: Sheet, terms: Terms, team: Team) -> Branch | None:
    """The race alone. Its thresholds are the bins' edges, and its leaves may be too small."""
    return _from_the_root(sheet, terms, team)[0] if sheet.kinds else None


def _from_the_root(sheet: Sheet, terms: Terms, team: Team) -> tuple[Branch | None, Breadth]:
    """The greedy tree shows what a pass over the rows costs, and so what breadth is affordable."""
    race = _race(sheet, np.arange(len(sheet)), terms, team)
    found = race.solve(Breadth(1))[0]
    one_pass = race.work / terms.depth
    breadth = _affordable(terms.effort / one_pass, terms.depth, terms.widest)
    if breadth.cuts > 1:
        found = max(found, race.solve(breadth)[0], key=lambda each: each.worth)
    return race.branch(found.tree), breadth


def _race(sheet: Sheet, rows: np.ndarray, terms: Terms, team: Team) -> Race:
    n_bins = HISTOGRAM_CELLS // (len(sheet.kinds) * sheet.channels.shape[1])
    most_rows = max(terms.raced_rows, ROWS_PER_CATEGORY * sheet.most_categories)
    sample, objective = sheet.sample(rows, most_rows, terms.objective)
    return Race(binned(sample, max(FEWEST_BINS, min(MOST_BINS, n_bins))), objective, team, terms.depth)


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
