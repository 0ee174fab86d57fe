"""Re-optimise a finished tree: each node's cut given its subtrees, each subtree given its rows."""

import numpy as np

from cgbench.learners.dp_plus.search import CALL_WORK, Breadth, Search
from cgbench.learners.dp_plus.space import Space
from cgbench.trees import Branch


def polish(
    search: Search, root: Branch | None, order: np.ndarray, depth: int, breadth: Breadth
) -> Branch | None:
    """A subtree that is at least as good. Everything below `root` is searched with `breadth`."""
    space = search.space
    while root is not None and depth > 2 and not space.exhausted:
        sides = space.divide(order, root.feature, root.threshold)
        left, right = (
            _solve_again(search, child, side, depth - 1, breadth) if side.size else None
            for child, side in zip((root.left, root.right), sides, strict=True)
        )
        root = root._replace(left=left, right=right)
        if (moved := _best_cut(space, root, order)) is None:
            break
        root = moved
    return root


def _solve_again(
    search: Search, root: Branch | None, order: np.ndarray, depth: int, breadth: Breadth
) -> Branch | None:
    """The better of this subtree and a fresh one for its rows, polished in turn."""
    found = search.solve(order, depth, breadth)
    improves = found.error < search.space.error(root, order[0]) - search.space.table.tolerance
    return polish(search, found.root if improves else root, order, depth, breadth)


def _best_cut(space: Space, root: Branch, order: np.ndarray) -> Branch | None:
    """The best cut of any feature for these two subtrees and their classes, if it is better."""
    table, rows = space.table, order[0]
    space.work += 10 * order.size + CALL_WORK * (10 + len(order))
    goes_left = table.ranks[root.feature][rows] <= root.threshold
    right_on_left = _is_right(space, root.left, rows, goes_left)
    right_on_right = _is_right(space, root.right, rows, ~goes_left)
    lead = np.zeros(len(table.labels))  # what a row gains by going left
    lead[rows] = table.weights[rows] * (1.0 * right_on_left - right_on_right)
    best, to_beat = None, lead[rows[goes_left]].sum() + table.tolerance
    for feature, ascending in enumerate(order):
        if table.stop[0]:
            break
        ranks, gains = table.ranks[feature][ascending], np.cumsum(lead[ascending])
        cuts = np.flatnonzero(np.diff(ranks))
        for gain, left, right in (
            (gains[cuts], root.left, root.right),
            (gains[-1] - gains[cuts], root.right, root.left),
        ):
            if len(cuts) and gain.max() > to_beat:
                best = Branch(feature, int(ranks[cuts[gain.argmax()]]), left, right)
                to_beat = gain.max() + table.tolerance
    return best


def _is_right(space: Space, root: Branch | None, rows: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Which rows the subtree gets right, when its `own` rows choose the leaves' classes."""
    if root is None:
        return space.table.labels[rows] == space.class_weights(rows[own]).argmax()
    left = space.table.ranks[root.feature][rows] <= root.threshold
    right = np.empty(len(rows), dtype=bool)
    for child, side in ((root.left, left), (root.right, ~left)):
        right[side] = _is_right(space, child, rows[side], own[side])
    return right
