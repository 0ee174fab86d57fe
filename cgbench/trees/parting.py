"""Recover a node's test from the way that a search has split its rows."""

import numpy as np

from cgbench.trees.coded import Coded
from cgbench.trees.node_tests import AS_FILLED, LEFT, RIGHT, IsMissing, Threshold, one_of


def parting_test(rows: Coded, column: int, first: np.ndarray, second: np.ndarray) -> Threshold:
    """Given the numbers of the rows on each side. Either may turn out to be the test's left.

    No value of the column may be on both sides, and numbers or levels must not interleave.
    """
    kind, start = rows.kinds[column], int(rows.starts[column])
    sides = [rows.columns[column][side] for side in (first, second)]
    known = [side[~np.isnan(side)] for side in sides]
    if not all(map(len, known)):
        return IsMissing(start)

    def missing_side(left: int) -> int:
        n_missing = [len(side) - len(own) for side, own in zip(sides, known, strict=True)]
        return AS_FILLED if not any(n_missing) else LEFT if n_missing[left] else RIGHT

    if not kind.n_categories:
        low = int(known[1][0] < known[0][0])
        return Threshold(start, midway(known[low].max(), known[1 - low].min()), missing_side(low))
    codes = [np.unique(own).astype(int) for own in known]
    if kind.order is not None:
        codes = _with_all_levels(codes, np.array(kind.order))
    # Unseen categories go with the side that is not listed, so a tie lists the smaller side.
    listed = min((0, 1), key=lambda side: (len(codes[side]), len(sides[side])))
    return one_of((start + codes[listed]).tolist(), missing_side(1 - listed))


def midway(below: float, above: float) -> float:
    """A threshold from `below` to just under `above`."""
    middle = below / 2 + above / 2
    return float(middle if middle < above else below)


def _with_all_levels(codes: list[np.ndarray], order: np.ndarray) -> list[np.ndarray]:
    """All levels of each side. Those that neither side has are cut in the middle."""
    places = [np.flatnonzero(np.isin(order, own)) for own in codes]
    low = int(places[1][0] < places[0][0])
    ends = np.split(order, [(places[low][-1] + places[1 - low][0]) // 2 + 1])
    return ends[::-1] if low else ends
