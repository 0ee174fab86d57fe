"""BinOCT*: Verwer and Zhang, *Learning optimal classification trees using a binary linear program
formulation* (AAAI 2019). The star stands for the start from CART.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from cgbench.learners.paper.rivals.algebra import LinearModel, binary, continuous
from cgbench.learners.paper.rivals.full_tree import (
    FullTree,
    full_tree,
    leaves_below,
    level_of,
    weights_by_class,
)
from cgbench.learners.paper.rivals.solve import Milp, check_size, solve_from
from cgbench.learners.parameters import RivalParameters
from cgbench.learners.peers.ranks import feature_ranks
from cgbench.search.clock import Clock
from cgbench.search.greedy.cart import sklearn_tree
from cgbench.search.problem import Fit, Problem
from cgbench.search.weight_scale import at_any_scale
from cgbench.trees import Tree
from cgbench.trees.tree import NO_SPLIT, branches_of_heap


@dataclass(frozen=True, eq=False)
class Thresholds:
    """A feature's, ascending. A row's *bin* is the number of thresholds below its value."""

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


@dataclass(frozen=True, eq=False)
class Bans:
    """One feature's constraints, the same at every node. Each bans rows from a side of the node.

    A ban is lifted if the node has another feature, or if `lifted_by @ [1, *q_t]` is positive.
    """

    from_left: sparse.csr_array  # [ban, row]
    from_right: sparse.csr_array  # [ban, row]
    lifted_by: np.ndarray  # [ban, 1 + bit]


@at_any_scale
def fit_binoct_star(problem: Problem, parameters: RivalParameters) -> Fit:
    """The complete tree with the fewest errors, over BinOCT's thresholds and CART's."""
    clock = Clock(problem.time_limit)
    ranks = feature_ranks(problem)
    no_tree = full_tree(problem, problem.tree(None))
    check_size(_entries(problem, thresholds_of(problem, ranks, no_tree)), problem, parameters)
    start = sklearn_tree(problem)
    build = partial(binoct_model, problem, ranks, full_tree(problem, start), clock)
    return solve_from(start, build, problem, clock)


def binoct_model(problem: Problem, ranks: np.ndarray, start: FullTree, clock: Clock) -> Milp:
    """Rows i, features j, classes k, inner nodes t, leaves l, bits h."""
    features = thresholds_of(problem, ranks, start)
    n_bits = max(feature.n_bits for feature in features)
    of_class = weights_by_class(problem)
    nodes = range(len(start.feature))
    levels = np.array([[level_of(t)] for t in nodes])

    # Every node splits. Where CART's does not, any split will do.
    splits = start.feature != NO_SPLIT
    start = FullTree(
        np.where(splits, start.feature, features[0].feature),
        np.where(splits, start.cut, features[0].cuts[0]),
    )
    chosen = np.searchsorted([feature.feature for feature in features], start.feature)
    bits = [_bits_of(features[j], cut, n_bits) for j, cut in zip(chosen, start.cut, strict=True)]
    in_leaf = start.leaf_matrix(ranks)
    arrivals = in_leaf.T @ of_class.T
    predicts = np.eye(problem.n_classes)[arrivals.argmax(axis=1)]
    model = LinearModel(  # As in the authors' code, branching goes from the root down.
        clock,
        binary(np.eye(len(features))[chosen], 1 + 2 * levels),  # a_tj: t splits on j
        binary(np.array(bits), 2 + 2 * levels),  # q_th: bit h of its threshold
        binary(predicts, 1 + 2 * problem.depth),  # c_lk: l predicts k
        continuous(in_leaf),  # z_il: i ends in l
        continuous(arrivals * (1 - predicts)),  # e_lk: its errors among class k
    )
    a, q, c, z, e = model.variables

    model.equal(a.sum(), 1)
    model.equal(c.sum(), 1)
    model.equal(z.sum(), 1)
    for leaf in range(len(arrivals)):
        model.at_least(e[leaf], of_class @ z[:, leaf] - of_class.sum(axis=1) * c[leaf])
    feature_of, bans = _all_bans(features, n_bits, clock)
    n_banned = bans.from_left.sum(axis=1) + bans.from_right.sum(axis=1)
    for t in nodes:
        left, right = (z[:, leaves].sum() for leaves in leaves_below(t, problem.depth))
        lifted = 1 - a[t, feature_of] + bans.lifted_by[:, 0] + bans.lifted_by[:, 1:] @ q[t]
        broken = left.weighed_by(bans.from_left) + right.weighed_by(bans.from_right)
        model.at_most(broken, n_banned * lifted)
    program = model.minimising(e.sum().sum())

    def read_tree(values: np.ndarray) -> Tree:
        of_node = [features[j] for j in a.at(values).argmax(axis=1)]
        bits = q.at(values) > 0.5
        thresholds = [of_node[t].values[_index_of(of_node[t], bits[t])] for t in nodes]
        columns = [feature.feature for feature in of_node]
        return problem.tree(branches_of_heap(np.array(columns), np.array(thresholds)))

    return Milp(program, model.branching, model.start, read_tree)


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


def _halvings(
    lo: int, hi: int, way: tuple[int, ...] = ()
) -> Iterator[tuple[int, int, int, tuple[int, ...]]]:
    """Each range of indexes that is halved, as lo, mid and hi, and the bits that lead to it.

    The bit 1 takes [lo, mid], and 0 takes [mid + 1, hi].
    """
    if lo < hi:
        mid = (lo + hi) // 2
        yield lo, mid, hi, way
        yield from _halvings(lo, mid, (*way, 1))
        yield from _halvings(mid + 1, hi, (*way, 0))


def _bits_of(thresholds: Thresholds, cut: int, n_bits: int) -> np.ndarray:
    """The bits that pick the threshold at this cut."""
    bits, lo, hi = np.zeros(n_bits, dtype=bool), 0, len(thresholds.cuts) - 1
    for bit in range(n_bits):
        mid = (lo + hi) // 2
        bits[bit] = cut <= thresholds.cuts[mid]
        lo, hi = (lo, mid) if bits[bit] else (mid + 1, hi)
    return bits


def _index_of(thresholds: Thresholds, bits: np.ndarray) -> int:
    """The threshold that these bits pick. Those after the last halving mean nothing."""
    lo, hi = 0, len(thresholds.cuts) - 1
    for bit in bits:
        mid = (lo + hi) // 2
        lo, hi = (lo, mid) if bit or lo == hi else (mid + 1, hi)
    return lo


def _bans(feature: Thresholds, n_bits: int) -> Iterator[tuple[range, range, np.ndarray]]:
    """The bins banned from the left and from the right, and what lifts the ban."""
    m, nothing = len(feature.cuts), range(0)
    yield range(m, m + 1), range(1), np.zeros(1 + n_bits)  # G and S
    for lo, mid, hi, way in _halvings(0, m - 1):
        lower, upper = np.zeros(1 + n_bits), np.zeros(1 + n_bits)
        lower[1 : 2 + len(way)] = np.append(way, 1) * -1  # 1 - q_tg over P and h
        lower[0] = -lower.sum()
        upper[1 : 2 + len(way)] = 1 - np.append(way, 0)  # q_tg over Q and h
        yield range(mid + 1, hi + 1), nothing, lower  # U
        yield nothing, range(lo + 1, mid + 2), upper  # W


def _all_bans(features: list[Thresholds], n_bits: int, clock: Clock) -> tuple[np.ndarray, Bans]:
    """Each ban's place in `features`, and the bans."""
    from_left, from_right, lifted_by = [], [], []
    for feature in features:
        clock.check()
        left, right, lifting = zip(*_bans(feature, n_bits), strict=True)
        from_left.append(feature.rows_in(left))
        from_right.append(feature.rows_in(right))
        lifted_by.append(np.array(lifting))
    feature_of = np.repeat(np.arange(len(features)), list(map(len, lifted_by)))
    return feature_of, Bans(
        sparse.vstack(from_left), sparse.vstack(from_right), np.vstack(lifted_by)
    )


def _entries(problem: Problem, features: list[Thresholds]) -> int:
    """About so many coefficients. A row between two thresholds is in one ban for each bit."""
    n_rows, n_leaves = len(problem.labels), 2**problem.depth
    banned = sum(n_rows + f.n_inner_rows * (np.log2(len(f.cuts)) - 1) for f in features)
    lifting = sum(len(feature.cuts) * (3 + feature.n_bits) for feature in features)
    return int(banned * problem.depth / 2 + lifting + 2 * n_rows) * n_leaves
