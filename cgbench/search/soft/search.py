"""Spend the effort: a beam search from the root, polishing, and then the same for each subtree."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from cgbench.search.goal import OPEN_DEPTH, Goal
from cgbench.search.incumbent import Incumbent
from cgbench.search.soft.beam import BeamSearch, Breadth, Candidate
from cgbench.search.soft.data import WHOLE_TOTAL, SoftData, binned
from cgbench.search.soft.objective import Objective
from cgbench.search.soft.polish import MOST_POOLED, Graft, Polisher
from cgbench.search.soft.sizes import count_leaves, trees_by_size
from cgbench.search.threads import Team
from cgbench.trees import Branch

MOST_BINS, FEWEST_BINS, HISTOGRAM_CELLS = 32, 4, 1_000_000
# Soft labels make a smooth landscape. Hard ones hide good trees behind poor first looks.
BROAD, BROADER = Breadth(64, 3, 3), Breadth(64, 6, 12)
CUTS_PER_FINALIST = 5
DEEPEST_BUDGETED = 7  # levels of a beam search that keeps a tree of each size
CLOSE = 0.01  # of the weight
ROWS_PER_CATEGORY = 20  # in a sample, lest it miss many of them


@dataclass(frozen=True)
class BeamSettings:
    """`effort` is in elementary steps. A beam search sees about `beam_rows`; polishing sees all."""

    objective: Objective
    goal: Goal
    effort: float
    beam_rows: int
    widest: Breadth = BROAD

    def __post_init__(self) -> None:
        # The objective has its own prices, costs and leaf size.
        self.goal.require("the search on soft labels", ("max_leaves", "monotonic_cst", OPEN_DEPTH))

    @property
    def n_sizes(self) -> int:
        """Of a beam search's front."""
        return min(self.goal.max_leaves or 1, 2**self.beam_depth)

    @property
    def beam_depth(self) -> int:
        """Under a budget, a level more than a full tree has. Deeper trees grow from those."""
        if self.goal.max_leaves is None:
            return self.goal.depth
        n_splits = self.goal.max_leaves - 1
        return min(self.goal.depth, n_splits, n_splits.bit_length() + 1, DEEPEST_BUDGETED)


def best_tree(data: SoftData, settings: BeamSettings, team: Team) -> Branch | None:
    """The best tree that the effort finds. The number of threads does not change it."""
    return best_trees(data, settings, team)[-1]


def best_trees(data: SoftData, settings: BeamSettings, team: Team) -> list[Branch | None]:
    """The best with at most one leaf, at most two, and so on. Without a budget, only one."""
    if not data.kinds or settings.goal.max_leaves == 1:
        return [None] * (settings.goal.max_leaves or 1)
    directions = settings.goal.monotonic_cst
    bins, rows = binned(data, MOST_BINS, directions), np.arange(len(data), dtype=np.int32)
    polisher = Polisher(data, bins, settings.objective, team, directions)

    def rebuilt(tree: Branch | None, own: np.ndarray, depth: int, whole: Graft) -> Branch | None:
        """With new subtrees where they are better: polishing has changed their rows."""
        if tree is None or depth == 1 or team.is_stopped:
            return tree
        for at, below in enumerate(polisher.sides(tree, own)):
            side, graft = (tree.left, tree.right)[at], partial(_grafted, whole, tree, at)
            budget = settings.goal.max_leaves and count_leaves(side)
            if budget != 1 and not team.is_stopped:
                goal = replace(settings.goal, depth=depth - 1, max_leaves=budget)
                beam = _beam(data, below, replace(settings, goal=goal), team)
                rival = beam.branch(max(beam.solve(breadth), key=_worth).tree)
                if directions and count_leaves(graft(side)) <= MOST_POOLED:
                    # Its leaves may be pooled with others, so it is judged in the whole tree.
                    rivals = [rival, *(beam.branch(found.tree) for found in beam.finalists)]
                    rival = polisher.best(rivals, rows, graft)
                    side = polisher.best([side, rival, polisher.sweep(rival, below)], rows, graft)
                else:
                    side = polisher.best([side, polisher.sweep(rival, below)], below)
            tree = _with_side(tree, at, rebuilt(side, below, depth - 1, graft))
        return tree

    beam, front, breadth = _from_the_root(data, settings, team)
    trees = [beam.branch(found.tree) for found in front]
    if settings.goal.max_leaves:
        stumps = BeamSearch(bins, settings.objective, team, depth=1, n_sizes=2)
        trees = trees_by_size(
            trees, settings.goal.max_leaves, settings.goal.depth, stumps, polisher, team
        )
    # The bins and the sample blur small differences, so a close runner-up may end up ahead.
    # Under directions any may, since the beam search sees only each split's own.
    close = -inf if directions else front[-1].worth - CLOSE * WHOLE_TOTAL
    rivals = [beam.branch(found.tree) for found in beam.finalists if found.worth > close]
    leaders = trees[-1], beam.branch(max(front, key=_worth).tree)
    swept = [
        polisher.sweep(tree, rows)
        for tree in dict.fromkeys([trees[-1], *rivals])
        if tree in leaders or not team.is_stopped
    ]
    tree = polisher.best(swept, rows)
    best = Incumbent(tree, polisher.worth(tree, rows), inf, team.clock)  # It proves nothing.
    if not team.is_stopped:
        best.offer(tree := polisher.sweep(tree, rows), polisher.worth(tree, rows))
    if (tree := rebuilt(best.tree, rows, settings.goal.depth, lambda tree: tree)) != best.tree:
        if directions:  # A sweep sees only the pooling within each subtree, and may do harm.
            best.offer(tree, polisher.worth(tree, rows))
        best.offer(tree := polisher.polished(tree, rows), polisher.worth(tree, rows))
    return [*trees[:-1], polisher.arranged(best.tree, rows, settings.goal.depth)]


def rough_tree(data: SoftData, settings: BeamSettings, team: Team) -> Branch | None:
    """The beam search alone. Its thresholds are the bins' edges, and leaves may be too small."""
    if not data.kinds or settings.goal.max_leaves == 1:
        return None
    beam, front, _ = _from_the_root(data, settings, team)
    return beam.branch(max(front, key=_worth).tree)


def _from_the_root(
    data: SoftData, settings: BeamSettings, team: Team
) -> tuple[BeamSearch, list[Candidate], Breadth]:
    """The greedy tree shows what a pass over the rows costs, and so what breadth is affordable."""
    beam, depth = _beam(data, np.arange(len(data)), settings, team), settings.beam_depth
    front = beam.solve(Breadth(1))
    one_pass = beam.work / depth
    breadth = _affordable(settings.effort / one_pass, depth, settings.widest)
    if breadth.cuts > 1 and not team.is_stopped:
        front = [max(pair, key=_worth) for pair in zip(front, beam.solve(breadth), strict=True)]
    return beam, front, breadth


def _beam(data: SoftData, rows: np.ndarray, settings: BeamSettings, team: Team) -> BeamSearch:
    n_bins = HISTOGRAM_CELLS // (len(data.kinds) * data.channels.shape[1])
    most_rows = max(settings.beam_rows, ROWS_PER_CATEGORY * data.most_categories)
    sample, objective = data.sample(rows, most_rows, settings.objective)
    bins = binned(sample, max(FEWEST_BINS, min(MOST_BINS, n_bins)), settings.goal.monotonic_cst)
    return BeamSearch(bins, objective, team, settings.beam_depth, settings.n_sizes)


def _with_side(tree: Branch, at: int, side: Branch | None) -> Branch:
    return tree._replace(right=side) if at else tree._replace(left=side)


def _grafted(whole: Graft, parent: Branch, at: int, side: Branch | None) -> Branch | None:
    return whole(_with_side(parent, at, side))


def _worth(found: Candidate) -> float:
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
