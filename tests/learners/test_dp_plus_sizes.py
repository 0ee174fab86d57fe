"""The search where its numbers change their width, against optima that are worked out directly.

`make test-indexes` runs these with every index checked.
"""

import numpy as np
import pytest
from oracles import best_over_all_trees
from threadpoolctl import threadpool_limits

from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import DpPlusParameters
from cgbench.search.exact import driver
from cgbench.search.exact.table import rank_table
from cgbench.search.problem import Problem
from cgbench.search.threads import Team

EDGES = [2**15 - 1, 2**15, 2**15 + 1, 2**16 - 1, 2**16, 2**16 + 1]


def proved(problem, **parameters):
    found = fit_dp_plus(problem, DpPlusParameters(**parameters))
    assert (found.status, found.bound) == ("optimal", problem.score(found.model))
    return found.bound


def noisy(rule, n_classes, share, rng):
    return np.where(rng.random(len(rule)) < share, rng.integers(0, n_classes, len(rule)), rule)


def shares_of(total, count, rng):
    """Whole numbers from 1 on. The first is 1, so that no common factor shrinks them."""
    return 1 + np.append(0, rng.multinomial(total - count, rng.dirichlet(np.ones(count - 1))))


def best_intervals(labels, n_intervals):
    """The most rows right when their order is cut into so many runs, each with one class."""
    before = np.cumsum(np.append(-1, labels)[:, None] == np.unique(labels), axis=0)
    best = before.max(axis=1)
    for _ in range(n_intervals - 1):
        best = (before + np.maximum.accumulate(best[:, None] - before)).max(axis=1)
    return best[-1]


def best_of_depth_three(bits, labels):
    """For each side of each root, the best two levels from the products of all pairs of columns."""
    sides = np.hstack([bits, 1 - bits]).astype(np.float32)

    def either_side(scores):
        return scores.reshape(*scores.shape[:-1], 2, -1).sum(axis=-2).max(axis=-1)

    by_class = [sides[labels == label] for label in np.unique(labels)]
    leaves = [
        np.max([(taken := rows[rows[:, side] > 0]).T @ taken for rows in by_class], axis=0)
        for side in range(sides.shape[1])
    ]
    return either_side(either_side(either_side(np.array(leaves))))


@pytest.fixture
def all_rows_at_once(monkeypatch):
    monkeypatch.setattr(driver, "TALL_ROWS", 2**20)


@pytest.mark.parametrize(
    ("n_rows", "n_classes", "depth", "is_tall"),
    [(n_rows, 2 + n_rows % 2, 2, False) for n_rows in EDGES]
    + [(2**15 - 1, 2, 3, False), (2**15, 3, 3, True), (2**16 + 1, 2, 2, True)],
)
def test_rows_and_ranks(n_rows, n_classes, depth, is_tall, request):
    """The second feature is the first reversed, so the best tree cuts one order into runs."""
    if not is_tall:
        request.getfixturevalue("all_rows_at_once")
    rng, values = np.random.default_rng(n_rows), np.arange(n_rows)
    run = np.searchsorted(np.sort(rng.integers(0, n_rows, 2**depth)), values)
    labels = noisy(run % n_classes, n_classes, 0.001, rng)
    features = np.column_stack([values, -values]) * 1.0
    problem = Problem(features, labels, np.ones(n_rows), n_classes, depth, n_threads=2)
    assert proved(problem) == best_intervals(labels, 2**depth)


@pytest.mark.parametrize(("n_rows", "n_classes"), [(2**15 - 1, 2), (2**15, 3), (2**16 - 1, 2)])
@pytest.mark.usefixtures("all_rows_at_once")
def test_distinct_rows_of_binary_features(n_rows, n_classes):
    """The last table lacks one row, so each cut has a side of 2**15 rows and one of a row less."""
    rng, n_bits = np.random.default_rng(n_rows), (n_rows - 1).bit_length()
    bits = np.arange(n_rows)[:, None] >> np.arange(n_bits) & 1
    labels = noisy(bits[:, :3].sum(axis=1) % n_classes, n_classes, 0.001, rng)
    problem = Problem(bits * 1.0, labels, np.ones(n_rows), n_classes, 3)
    with threadpool_limits(1):  # On a busy machine, BLAS's threads take 50 times as long.
        best = best_of_depth_three(bits, labels)
    assert proved(problem) == best


@pytest.mark.parametrize("total", [*EDGES, 2**31 - 1, 2**31])
@pytest.mark.parametrize("is_below_root", [False, True])
def test_the_weight_of_the_table_or_of_a_node(total, is_below_root):
    """One class or one row may hold nearly all of it, which fills a lane to the brim."""
    rng = np.random.default_rng(total)
    for levels, n_classes, min_rows in [(2, 2, 1), (2, 3, 1), (3, 2, 1), (3, 3, 1), (3, 2, 2)]:
        features, labels = rng.integers(0, levels, (14, 3)), rng.integers(0, n_classes, 14)
        weights = shares_of(total, 14, rng)
        if rng.random() < 0.5:
            weights = np.append(np.ones(13), total - 13)
        depth = 3 if levels == 2 else 2
        if is_below_root:  # A new feature parts these rows from three more.
            features = np.c_[np.r_[features, features[:3]], np.arange(17) < 14]
            labels = np.append(labels, (labels[:3] + 1) % n_classes)
            weights, depth = np.append(weights, [total, 7, total // 2]), depth + 1
        problem = Problem(features * 1.0, labels, weights * 1.0, n_classes, depth)
        best = best_over_all_trees(problem, min_rows)[0]
        assert proved(problem, min_samples_leaf=min_rows) == best


@pytest.mark.parametrize("total", EDGES)
def test_light_rows_that_count_as_many_for_the_least_leaf(total, monkeypatch):
    rng = np.random.default_rng(total)
    sizes, labels = shares_of(total, 12, rng), rng.integers(0, 2, 12)
    problem = Problem(np.arange(12.0)[:, None], labels, np.ones(12), 2, 2)
    least, edges = total // 5, np.append(0, np.cumsum(sizes))

    def best(start, stop, depth):
        leaf = np.bincount(labels[start:stop]).max()
        cuts = [
            c for c in range(start, stop) if edges[start] + least <= edges[c] <= edges[stop] - least
        ]
        return max(
            [leaf] + [best(start, c, depth - 1) + best(c, stop, depth - 1) for c in cuts if depth]
        )

    # The table stands for one in which each row occurs as often as its size says.
    ranked = rank_table(problem, 1, 0.0, Team(1))
    ranked.table.sizes[:], ranked.table.min_size = sizes[ranked.source], least
    monkeypatch.setattr("cgbench.search.exact.search.rank_table", lambda *_: ranked)
    tree = fit_dp_plus(problem, DpPlusParameters(min_samples_leaf=least)).model
    assert problem.score(tree) == best(0, 12, 2)
