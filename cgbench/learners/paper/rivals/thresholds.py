"""BinOCT's thresholds, and the bits by which a node picks one of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cgbench.learners.paper.rivals.full_tree import FullTree
from cgbench.search.problem import Problem


@dataclass(frozen=True, eq=False)
class Thresholds:
    """One feature's, ascending. A row's *bin* is the number of thresholds below its value."""

    feature: int
    cuts: np.ndarray  # the lowest rank above each
    values: np.ndarray
    bins: np.ndarray  # [row]

    @property
    def n_bits(self) -> int:
        return (len(self.cuts) - 1).bit_length()

    @property
    def n_inner_rows(self) -> int:
        """The rows that have thresholds on both sides."""
        return int(np.count_nonzero((self.bins > 0) & (self.bins < len(self.cuts))))

    def rows_in(self, bins: Sequence[range]) -> sparse.csr_array:
        """[range, row]: 1 if the row is in one of these bins."""
        order = np.argsort(self.bins, kind="stable")
        spans = np.searchsorted(self.bins[order], [(each.start, each.stop) for each in bins])
        rows = np.concatenate([order[start:stop] for start, stop in spans])
        first = np.append(0, np.diff(spans).cumsum())
        return sparse.csr_array((np.ones(len(rows)), rows, first), (len(bins), len(order)))


def thresholds_of(problem: Problem, ranks: np.ndarray, start: FullTree) -> list[Thresholds]:
    """Midpoints of adjacent values, unless both hold just one class and `start` does not cut there.

    Features without any are left out.
    """
    found = []
    for feature, rank in enumerate(ranks.T):
        distinct = np.unique(problem.features[:, feature])
        least, most = np.full(len(distinct), problem.n_classes), np.zeros(len(distinct), int)
        np.minimum.at(least, rank, problem.labels)
        np.maximum.at(most, rank, problem.labels)
        is_boundary = np.minimum(least[:-1], least[1:]) < np.maximum(most[:-1], most[1:])
        cuts = np.union1d(1 + np.flatnonzero(is_boundary), start.cut[start.feature == feature])
        below, above = distinct[cuts - 1], distinct[cuts]
        # Halfway between neighbouring floats may round up to the upper one.
        values = np.minimum((below + above) / 2, np.nextafter(above, below))
        if len(cuts):
            found.append(Thresholds(feature, cuts, values, np.searchsorted(cuts, rank, "right")))
    return found


def halvings(
    lo: int, hi: int, way: tuple[int, ...] = ()
) -> Iterator[tuple[int, int, int, tuple[int, ...]]]:
    """Each range of indexes that is halved, as lo, mid and hi, and the bits that lead to it.

    The bit 1 takes [lo, mid], and 0 takes [mid + 1, hi].
    """
    if lo < hi:
        mid = (lo + hi) // 2
        yield lo, mid, hi, way
        yield from halvings(lo, mid, (*way, 1))
        yield from halvings(mid + 1, hi, (*way, 0))


def bits_of(thresholds: Thresholds, cut: int, n_bits: int) -> np.ndarray:
    """The bits that pick the threshold at this cut."""
    bits, lo, hi = np.zeros(n_bits, dtype=bool), 0, len(thresholds.cuts) - 1
    for bit in range(n_bits):
        mid = (lo + hi) // 2
        bits[bit] = cut <= thresholds.cuts[mid]
        lo, hi = (lo, mid) if bits[bit] else (mid + 1, hi)
    return bits


def index_of(thresholds: Thresholds, bits: np.ndarray) -> int:
    """The threshold that these bits pick. Those after the last halving mean nothing."""
    lo, hi = 0, len(thresholds.cuts) - 1
    for bit in bits:
        mid = (lo + hi) // 2
        lo, hi = (lo, mid) if bit or lo == hi else (mid + 1, hi)
    return lo
