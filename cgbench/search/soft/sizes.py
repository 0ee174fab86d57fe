"""A tree of each size: the beam search's, or the last size's with one more split if better."""

from collections.abc import Iterator

import numpy as np

from cgbench.search.sizes import is_due
from cgbench.search.soft.beam import BeamSearch, Breadth
from cgbench.search.soft.polish import Polisher
from cgbench.search.threads import Team
from cgbench.trees import Branch


def trees_by_size(
    searched: list[Branch | None],
    max_leaves: int,
    depth: int,
    stumps: BeamSearch,
    polisher: Polisher,
    team: Team,
) -> list[Branch | None]:
    """Entry `n` has at most `n` splits, as in `searched`. `stumps` searches all rows to depth 1.

    After the time limit no tree grows, and only some of the searched ones are taken.
    """
    rows = np.arange(len(stumps.table.bins), dtype=np.int32)

    def grown(
        tree: Branch | None, rows: np.ndarray, depth: int
    ) -> Iterator[tuple[float, Branch | None]]:
        """For each leaf, what its best split gains, and the tree with that split."""
        if team.is_stopped:
            return
        if tree is not None:
            left, right = polisher.sides(tree, rows)
            for gain, side in grown(tree.left, left, depth - 1):
                yield gain, tree._replace(left=side)
            for gain, side in grown(tree.right, right, depth - 1):
                yield gain, tree._replace(right=side)
        elif depth:
            leaf, stump = stumps.solve(Breadth(1), rows)
            yield stump.worth - leaf.worth, stumps.branch(stump.tree)

    trees: list[Branch | None] = [None]
    for n_splits in range(1, max_leaves):
        last = trees[-1]
        if not is_due(n_splits + 1, len(searched), team):
            trees.append(last)
            continue
        larger = max(grown(last, rows, depth), key=lambda each: each[0], default=(0, last))[1]
        best = polisher.best([last, larger, *searched[n_splits : n_splits + 1]], rows)
        if best == last and n_splits >= len(searched):
            break
        trees.append(best if best == last or team.is_stopped else polisher.sweep(best, rows))
    return trees + trees[-1:] * (max_leaves - len(trees))


def count_leaves(tree: Branch | None) -> int:
    return count_leaves(tree.left) + count_leaves(tree.right) if tree else 1
