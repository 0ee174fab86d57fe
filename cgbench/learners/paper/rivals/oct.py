"""OCT: Bertsimas and Dunn, *Optimal classification trees*, Machine Learning 106 (2017)."""

from functools import partial

import numpy as np

from cgbench.learners.paper.rivals.algebra import LinearModel, binary, continuous
from cgbench.learners.paper.rivals.full_tree import (
    FullTree,
    full_tree,
    leaves_below,
    weights_by_class,
)
from cgbench.learners.paper.rivals.solve import Milp, check_size, solve_from
from cgbench.learners.parameters import OctParameters
from cgbench.learners.peers.ranks import feature_ranks, tree_on_values
from cgbench.search.clock import Clock
from cgbench.search.greedy.cart import sklearn_tree
from cgbench.search.problem import Fit, Problem
from cgbench.search.weight_scale import at_any_scale
from cgbench.trees import Branch, Tree


@at_any_scale
def fit_oct(problem: Problem, parameters: OctParameters) -> Fit:
    """The tree of least errors / B + alpha * splits, where B is the majority rule's errors."""
    clock = Clock(problem.time_limit)
    check_size(_entries(problem), problem, parameters)
    min_leaf = min(parameters.min_leaf, len(problem.labels))
    # The objective is taken times B, so that it counts rows.
    split_cost = parameters.alpha * (problem.total_weight - problem.score(problem.tree(None)))
    start = sklearn_tree(problem, min_samples_leaf=min_leaf)
    build = partial(oct_model, problem, full_tree(problem, start), min_leaf, split_cost, clock)
    return solve_from(start, build, problem, clock, split_cost)


def oct_model(
    problem: Problem, start: FullTree, min_leaf: int, split_cost: float, clock: Clock
) -> Milp:
    """Rows i, features j, classes k, inner nodes t, leaves l."""
    # Scaled ranks allow the same splits as scaled values, whose steps can be below any tolerance.
    ranks = feature_ranks(problem)
    eps = 1 / np.maximum(ranks.max(axis=0), 1)
    x, big_m = ranks * eps, 1 + eps.max()
    of_class = weights_by_class(problem)
    not_of_class, n = of_class.sum(axis=0) - of_class, of_class.sum()
    nodes = np.arange(len(start.feature))

    in_leaf = start.leaf_matrix(ranks)
    errors, used = in_leaf.T @ not_of_class.T, in_leaf.sum(axis=0) > 0
    model = LinearModel(
        clock,
        binary(start.feature[:, None] == np.arange(len(eps))),  # a_tj: t splits on j
        continuous(start.cut * eps[start.feature]),  # b_t: its threshold
        binary(start.cut > 0),  # d_t: t splits
        binary(in_leaf),  # z_il: i ends in l
        binary(used),  # u_l: l has rows
        binary(np.eye(problem.n_classes)[errors.argmin(axis=1)] * used[:, None]),  # c_lk: its label
        continuous(errors.min(axis=1)),  # e_l: its errors
    )
    a, b, d, z, u, c, e = model.variables

    model.equal(a.sum(), d)
    model.at_most(b, d)
    model.at_most(d[1:], d[(nodes[1:] - 1) // 2])
    model.equal(z.sum(), 1)
    model.at_most(z, u)
    model.at_least(z.sum(axis=0), min_leaf * u)
    model.equal(c.sum(), u)
    for t in nodes.tolist():
        left, right = leaves_below(t, problem.depth)
        model.at_least((x @ a[t])[:, None], b[t] - (1 - z[:, right]))
        model.at_most(((x + eps) @ a[t])[:, None], b[t] + big_m * (1 - z[:, left]))
        model.at_most(u[left], d[t])  # Else a node that does not split sends rows either way.
    for leaf in range(len(used)):
        w = not_of_class @ z[:, leaf]
        model.at_least(e[leaf], w - n * (1 - c[leaf]))
        model.at_most(e[leaf], w + n * c[leaf])
    program = model.minimising(e.sum() + split_cost / problem.weight_unit * d.sum())

    def read_tree(values: np.ndarray) -> Tree:
        root = _branches(ranks, a.at(values).argmax(axis=1), z.at(values).argmax(axis=1))
        return tree_on_values(problem, ranks, root)

    return Milp(program, model.branching, model.start, read_tree)


def _branches(
    ranks: np.ndarray, feature: np.ndarray, leaf_of_row: np.ndarray, node: int = 0
) -> Branch | None:
    """Each threshold is the highest rank that goes left: b_t holds only to a tolerance."""
    if node >= len(feature):
        return None
    left, _ = leaves_below(node, len(feature).bit_length())
    goes_left = (left.start <= leaf_of_row) & (leaf_of_row < left.stop)
    sides = (_branches(ranks, feature, leaf_of_row, 2 * node + child) for child in (1, 2))
    threshold = ranks[goes_left, feature[node]].max(initial=-1)
    return Branch(int(feature[node]), threshold, next(sides), next(sides))


def _entries(problem: Problem) -> int:
    """At most so many coefficients, leaving out the few that do not grow with the rows."""
    n_rows, n_features = problem.features.shape
    of_a_row_in_a_leaf = problem.depth * (n_features + 2) + 2 * problem.n_classes + 2
    return n_rows * 2**problem.depth * of_a_row_in_a_leaf
