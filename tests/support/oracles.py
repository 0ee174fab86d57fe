"""Random small problems, and their answers by methods that share no code with the learners."""

import functools
import itertools

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from cgbench.search.problem import Problem
from cgbench.trees.coded import Kind


@st.composite
def problems(draw, depths=(1, 2, 3, 4), max_rows=60, weighted=False):
    """With ties, constant features, duplicate rows, and sometimes one class."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n_rows, n_features = int(rng.integers(2, max_rows + 1)), int(rng.integers(1, 5))
    levels = rng.choice([1, 2, 3, 6, 50], n_features, p=[0.1, 0.2, 0.2, 0.3, 0.2])
    features = rng.integers(0, levels, (n_rows, n_features)) * rng.choice([1, 0.1, -3.7])
    n_classes = int(rng.choice([1, 2, 3, 5], p=[0.05, 0.45, 0.3, 0.2]))
    labels = rng.integers(0, n_classes, n_rows)
    weights = np.ones(n_rows)
    if weighted:
        weights = [rng.random(n_rows) + 0.01, rng.integers(1, 5, n_rows) * 1.0][rng.integers(2)]
        weights = weights * rng.choice([1, 1e-4, 1e4])
    depth = draw(st.sampled_from(depths))
    return Problem(features, labels, weights, n_classes, depth, seed=int(rng.integers(100)))


def leaf_score(problem, rows):
    return np.bincount(problem.labels[rows], problem.weights[rows], problem.n_classes).max()


def _as_bits(is_member):
    """A set of rows as a number, which is quick to divide and to look up."""
    return sum(1 << int(row) for row in np.flatnonzero(is_member))


def _on_bits(problem, min_rows):
    """All rows, and for a set of rows: its score as a leaf, and the sides of its allowed tests."""
    n_rows, tests = len(problem.labels), {*map(_as_bits, all_tests(problem))}
    by_class = np.eye(problem.n_classes)[problem.labels] * problem.weights[:, None]

    @functools.cache
    def as_leaf(rows):
        packed = np.frombuffer(rows.to_bytes(n_rows // 8 + 1, "little"), np.uint8)
        return max(np.dot(np.unpackbits(packed, None, n_rows, "little"), by_class).tolist())

    def sides_of(rows):
        sides = ((yes, rows ^ yes) for yes in {rows & test for test in tests})
        return [(yes, no) for yes, no in sides if min(yes.bit_count(), no.bit_count()) >= min_rows]

    return (1 << n_rows) - 1, as_leaf, sides_of


def best_over_all_trees(problem, min_rows=1, penalty=0.0):
    """Try every test at every node. The best score, and its fewest leaves."""
    tolerance = 1e-11 * problem.total_weight
    everything, as_leaf, sides_of = _on_bits(problem, min_rows)

    @functools.cache
    def best(rows, depth):
        score, leaves = as_leaf(rows) - float(penalty), 1
        for yes, no in sides_of(rows) if depth else ():
            (a, m), (b, n) = best(yes, depth - 1), best(no, depth - 1)
            if a + b > score + tolerance or (a + b > score - tolerance and m + n < leaves):
                score, leaves = a + b, m + n
        return score, leaves

    return best(everything, problem.depth)


def best_by_size(problem, max_leaves, min_rows=1, penalty=0.0):
    """Try every test and share of the leaves. The best scores with up to 1, 2, ... leaves."""
    everything, as_leaf, sides_of = _on_bits(problem, min_rows)

    @functools.cache
    def best(rows, depth):
        scores = [as_leaf(rows) - float(penalty)] + [-np.inf] * (max_leaves - 1)
        below = depth if depth >= len(problem.labels) else depth - 1
        for yes, no in sides_of(rows) if depth else ():
            lefts, rights = best(yes, below), best(no, below)
            for size, left in enumerate(lefts, 1):
                for at, right in zip(range(size, max_leaves), rights, strict=False):
                    scores[at] = max(scores[at], left + right)
        return [score for score in scores if score > -np.inf]

    scores = list(itertools.accumulate(best(everything, problem.depth), max))
    return scores + scores[-1:] * (max_leaves - len(scores))


@st.composite
def tables(draw):
    """Binary, real or mixed features, with duplicate rows and every kind of weights."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    depth, kind = int(rng.choice([1, 2, 3, 3, 4, 4, 5])), rng.integers(3)
    if kind == 0:
        n_rows, levels = (
            int(rng.integers(2, 90)),
            np.full(rng.integers(1, 21 if depth < 4 else 7), 2),
        )
    else:
        n_rows = int(rng.integers(2, 150 if depth < 3 else 24))
        levels = rng.choice([1000] if kind == 1 else [1, 2, 2, 3, 6, 50], rng.integers(1, 5))
    skewed = rng.random((n_rows, len(levels))) ** rng.choice([0.3, 1, 3], len(levels))
    features = np.floor(skewed * levels) * rng.choice([1, 0.1, -3.7], len(levels))
    if rng.random() < 0.4:
        features = features[rng.integers(0, n_rows, n_rows)]
    if rng.random() < 0.3:
        features[:, -1] = -features[:, 0]
    n_classes = int(rng.choice([1, 2, 3, 5], p=[0.03, 0.47, 0.3, 0.2]))
    labels = rng.integers(0, n_classes, n_rows)
    if rng.random() < 0.5:  # Mostly a rule, so that bounds are tight.
        rule = (features > np.median(features, axis=0))[:, :3].sum(axis=1) % n_classes
        labels = np.where(rng.random(n_rows) < 0.15, labels, rule)
    weights = [
        np.ones(n_rows),
        rng.integers(1, 9, n_rows) * rng.choice([1, 1e-4, 1e18]),
        rng.integers(1, 20_000, n_rows) * 1.0,
        (rng.random(n_rows) + 0.01) * rng.choice([1, 1e-4, 1e4]),
    ][rng.choice(4, p=[0.5, 0.2, 0.15, 0.15])]
    return Problem(features, labels, weights, n_classes, depth, seed=int(rng.integers(100)))


def goes_left(problem, sets, split):
    if sets.feature[split] < 0:
        return np.ones(len(problem.labels), dtype=bool)
    return problem.features[:, sets.feature[split]] <= sets.threshold[split]


def splits_of(sets, node):
    return range(sets.first[node], sets.first[node + 1])


def best_over_split_sets(problem, sets, node=0, rows=None, used=()):
    """Try every tree whose paths repeat no split."""
    rows = np.ones(len(problem.labels), dtype=bool) if rows is None else rows
    if node >= sets.n_nodes:
        return leaf_score(problem, rows)
    scores = [-np.inf]
    for split in splits_of(sets, node):
        if sets.kind[split] not in used:
            left, below = goes_left(problem, sets, split), (*used, sets.kind[split])
            scores.append(
                best_over_split_sets(problem, sets, 2 * node + 1, rows & left, below)
                + best_over_split_sets(problem, sets, 2 * node + 2, rows & ~left, below)
            )
    return max(scores)


def full_master_value(problem, sets):
    """The LP relaxation of (1)-(6) with every path and a row (3) for every training row."""
    n_splits, columns, gains = len(sets.feature), [], []
    links = []
    for leaf, turns in enumerate(itertools.product((1, 2), repeat=problem.depth)):
        nodes = list(itertools.accumulate(turns[:-1], lambda at, turn: 2 * at + turn, initial=0))
        links += [(leaf, split) for node in nodes for split in splits_of(sets, node)]
        for path in itertools.product(*(splits_of(sets, node) for node in nodes)):
            if len(set(sets.kind[list(path)])) == len(path):
                ways = zip(path, turns, strict=True)
                rows = np.all([goes_left(problem, sets, s) == (t == 1) for s, t in ways], axis=0)
                columns.append((leaf, path, rows))
                gains.append(leaf_score(problem, rows))
    no_rho = [0] * n_splits
    matrix = [[c[0] == leaf for c in columns] + no_rho for leaf in range(2**problem.depth)]
    matrix += [[c[2][row] for c in columns] + no_rho for row in range(len(problem.labels))]
    limits = [1] * len(matrix) + [0] * len(links)
    for leaf, split in links:
        rho = [-(other == split) for other in range(n_splits)]
        matrix.append([c[0] == leaf and split in c[1] for c in columns] + rho)
    return -linprog(-np.array(gains + no_rho), A_eq=np.array(matrix, float), b_eq=limits).fun


@st.composite
def coded_tables(draw, most_levels=5):
    """Numbers, categories and ordered levels, with and without gaps, and every kind of weights."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    depth = int(rng.choice([1, 2, 2, 3]))
    n_rows, columns, kinds = int(rng.integers(2, 50 if depth < 3 else 20)), [], []
    for sort in rng.choice(["number", "category", "level"], rng.integers(1, 4)):
        n = int(rng.integers(1, most_levels + 1 if sort == "category" else 8))
        values = rng.integers(0, n, n_rows) * (-0.7 if sort == "number" else 1.0)
        columns.append(np.where(rng.random(n_rows) < rng.choice([0, 0, 0.2, 0.9]), np.nan, values))
        order = tuple(rng.permutation(n).tolist()) if sort == "level" else None
        kinds.append(Kind(0 if sort == "number" else n, order))
    n_classes = int(rng.choice([2, 2, 3, 4]))
    weights = [np.ones(n_rows), rng.integers(1, 9, n_rows) * 1.0, rng.random(n_rows) + 0.01]
    rows = np.column_stack(columns), rng.integers(0, n_classes, n_rows), weights[rng.integers(3)]
    return Problem(*rows, n_classes, depth, kinds=tuple(kinds))


def all_tests(problem):
    """For each test on the table, whether each row answers yes."""
    kinds = problem.kinds or [Kind()] * problem.features.shape[1]
    for column, kind in zip(problem.features.T, kinds, strict=True):
        values = list(kind.order or np.unique(column[~np.isnan(column)]))
        sizes = range(len(values) + 1)
        if kind.n_categories and not kind.order:
            sets = [chosen for size in sizes for chosen in itertools.combinations(values, size)]
        else:
            sets = [values[:size] for size in sizes]
        for chosen in sets:
            yield np.isin(column, chosen)
            if np.isnan(column).any():
                yield np.isin(column, chosen) | np.isnan(column)


def smallest_leaf(problem, tree):
    return np.unique(tree.apply(problem.rows), return_counts=True)[1].min()
