"""A tree of each size: the race's, or the last size's with one more split if that is better."""

from collections.abc import Iterator

import numpy as np

from cgbench.learners.sizes import is_due
from cgbench.learners.soft_search.polish import Polisher
from cgbench.learners.soft_search.race import Breadth, Race
from cgbench.learners.team import Team
from cgbench.trees import Branch


def ladder(
    raced: list[Branch | None],
    max_leaves: int,
    depth: int,
    stumps: Race,
    polisher: Polisher,
    team: Team,
) -> list[Branch | None]:
    """Entry `n` has at most `n` splits, as in `raced`. `stumps` races all rows to depth 1.

    After the time limit no tree grows, and only some of the raced ones are taken.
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
        if not is_due(n_splits + 1, len(raced), team):
            trees.append(last)
            continue
        larger = max(grown(last, rows, depth), key=lambda each: each[0], default=(0, last))[1]
        best = polisher.best([last, larger, *raced[n_splits : n_splits + 1]], rows)
        if best == last and n_splits >= len(raced):
            break
        trees.append(best if best == last or team.is_stopped else polisher.sweep(best, rows))
    return trees + trees[-1:] * (max_leaves - len(trees))


def count_leaves(tree: Branch | None) -> int:
    return count_leaves(tree.left) + count_leaves(tree.right) if tree else 1
