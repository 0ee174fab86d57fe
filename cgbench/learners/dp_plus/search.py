"""The dynamic programme: the best subtree for a node's rows, over a limited number of cuts."""

import hashlib
from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_plus.cuts import Cuts, Tried
from cgbench.learners.dp_plus.space import Space, Subtree
from cgbench.trees import Branch
from cgbench.trees.depth_two import best_depth_two
from cgbench.trees.tree import NO_SPLIT

CALL_WORK = 20_000  # what the Python around one subproblem costs, in steps of the kernel


class Breadth(NamedTuple):
    """How many cuts a node tries, and how finely the two bottom levels are cut (0: exactly)."""

    cuts: int
    bins: int


class Search:
    """Remembers every subproblem, so that a broader pass pays only for what is new."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.was_narrowed = False
        self._known: dict[tuple[bytes, int], tuple[Subtree, int]] = {}

    def solve(self, order: np.ndarray, depth: int, breadth: Breadth) -> Subtree:
        """The best subtree found. When the work runs out, that is the best one so far."""
        space = self.space
        space.work += CALL_WORK + 10 * order.shape[1]
        key = hashlib.blake2b(order[0], digest_size=16).digest(), depth
        known, known_bins = self._known.get(key, (None, 0))
        if known and (known.exact or (depth <= 2 and known_bins in (0, breadth.bins))):
            return known
        leaf_error = space.error(None, order[0])
        is_pure = leaf_error <= space.table.tolerance
        if is_pure or space.exhausted:
            return known or Subtree(leaf_error, None, is_pure)
        if depth <= 2:
            found = self._solve_bottom(order, depth, breadth.bins)
        else:
            found = self._solve_above(order, depth, breadth)
        if known and not found.exact and known.error < found.error:
            found = known
        if not space.exhausted:
            self._known[key] = found, breadth.bins
        return found

    def _solve_bottom(self, order: np.ndarray, depth: int, bins: int) -> Subtree:
        space = self.space
        # The kernel finds the best single cut before it counts any work.
        allowed = space.allowed_work - space.work if depth == 2 else -1
        error, cuts, exact, work = best_depth_two(space.table, order, bins, allowed)
        space.work += work + CALL_WORK
        root, left, right = (
            None if feature == NO_SPLIT else Branch(feature, rank, None, None)
            for feature, rank in cuts.tolist()
        )
        root = root and root._replace(left=left, right=right)
        return Subtree(error, root, exact or (depth == 1 and not bins))

    def _solve_above(self, order: np.ndarray, depth: int, breadth: Breadth) -> Subtree:
        space = self.space
        best = self.solve(order, depth - 1, breadth)
        exact = best.exact
        cuts = Cuts(space, order, best.error, breadth.cuts // 3)
        for n_tried, (gap, size) in enumerate(cuts):
            if best.error <= space.table.tolerance:
                break
            if n_tried == breadth.cuts or space.exhausted:
                self.was_narrowed, exact = True, False
                break
            rank = cuts.rank(gap.feature, size)
            left, right = (
                self.solve(side, depth - 1, breadth)
                for side in space.divide(order, gap.feature, rank)
            )
            cuts.report(gap, Tried(size, left.error, right.error))
            exact = exact and left.exact and right.exact
            if left.error + right.error < best.error - space.table.tolerance:
                root = Branch(gap.feature, rank, left.root, right.root)
                best = Subtree(left.error + right.error, root, False)
        return best._replace(exact=exact or best.error <= space.table.tolerance)
