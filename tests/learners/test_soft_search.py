"""The search on soft labels, against brute force over every test."""

import functools
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import all_tests

from cgbench.search.goal import Goal
from cgbench.search.soft.beam import BeamSearch, Breadth
from cgbench.search.soft.data import SoftData, binned
from cgbench.search.soft.objective import CLASSES, Objective
from cgbench.search.soft.polish import Polisher
from cgbench.search.soft.search import BeamSettings, best_tree, best_trees
from cgbench.search.soft.sizes import count_leaves
from cgbench.search.threads import Team
from cgbench.trees.coded import Kind

seeds = st.integers(0, 2**32 - 1)
EVERY_CUT = Breadth(10**6, 10**6, 10**6)


def random_sheet(rng, n_rows, n_classes, n_categories=0, most_values=6):
    """With ties and gaps, and with hard or soft labels."""
    features = rng.integers(0, rng.integers(2, most_values + 1, 3), (n_rows, 3)).astype(float)
    if n_categories:
        features[:, 0] = rng.integers(n_categories, size=n_rows)
    features[rng.random(features.shape) < rng.choice([0, 0.2], 3)] = np.nan
    hard = np.eye(n_classes)[rng.integers(n_classes, size=n_rows)]
    shares = [hard, rng.dirichlet(np.full(n_classes, 0.3), n_rows)][rng.integers(2)]
    weights = shares * rng.choice([np.ones(n_rows), rng.lognormal(size=n_rows)])[:, None]
    return SoftData.of(features, (Kind(n_categories), Kind(), Kind()), weights, np.ones(n_rows))


def random_objective(rng):
    accuracy = rng.choice([0, 0, 0.4, 1])
    prices = {"leaf_price": rng.choice([0, 0.01]), "noise_price": rng.choice([0, 0.01])}
    return Objective(accuracy, 1 - accuracy, min_size=int(rng.choice([1, 1, 3])), **prices)


def leaf_worth(data, objective, rows):
    """From the definitions: the weight that is right, and the squared error of each label."""
    if len(rows) < max(1, objective.min_size):
        return -np.inf
    weights = data.channels[rows, CLASSES:].sum(axis=0)
    shares = weights / weights.sum()
    error = weights @ ((np.eye(len(shares)) - shares) ** 2).sum(axis=1)
    earned = objective.accuracy * weights.max() + objective.brier * (weights.sum() - error)
    return earned - objective.leaf_price - objective.noise_price * (1 - shares @ shares)


def tree_worth(data, objective, tree, rows):
    if tree is None:
        return leaf_worth(data, objective, rows)
    goes_left = tree.test.goes_left(data.rows, rows)
    sides = (tree.left, rows[goes_left]), (tree.right, rows[~goes_left])
    return sum(tree_worth(data, objective, *side) for side in sides)


def brute_force(data, objective, depth, max_leaves=None):
    tests = np.array([*all_tests(SimpleNamespace(features=data.features, kinds=data.kinds))])

    @functools.cache
    def best(rows, depth, budget):
        rows = np.array(rows, int)
        found = leaf_worth(data, objective, rows)
        shares = [(n, budget - n) for n in range(1, budget)] if budget else [(None, None)]
        for is_yes in np.unique(tests[:, rows], axis=0) if depth and shares else ():
            for yes, no in shares if is_yes.any() and not is_yes.all() else ():
                left = best(tuple(rows[is_yes]), depth - 1, yes)
                found = max(found, left + best(tuple(rows[~is_yes]), depth - 1, no))
        return found

    return best(tuple(range(len(data))), depth, max_leaves)


def assert_is_best(data, objective, depth, tree, max_leaves=None):
    assert count_leaves(tree) <= (max_leaves or 2**depth)
    found = tree_worth(data, objective, tree, np.arange(len(data)))
    assert found == pytest.approx(brute_force(data, objective, depth, max_leaves), abs=2e-6)


@given(seeds, st.sampled_from([1, 2]))
def test_to_depth_two_the_search_equals_brute_force(seed, depth):
    rng = np.random.default_rng(seed)
    data = random_sheet(rng, rng.integers(6, 50), rng.choice([2, 3, 7]), most_values=10)
    objective = random_objective(rng)
    tree = best_tree(data, BeamSettings(objective, Goal(depth), 1e9, 1000), Team(1))
    assert_is_best(data, objective, depth, tree)


@given(seeds)
@settings(max_examples=15)
def test_a_race_of_every_cut_equals_brute_force_at_depth_three(seed):
    rng = np.random.default_rng(seed)
    data, objective = random_sheet(rng, 25, rng.choice([2, 3]), 0, 4), random_objective(rng)
    beam = BeamSearch(binned(data, 32), objective, Team(1), 3)
    assert_is_best(data, objective, 3, beam.branch(beam.solve(EVERY_CUT)[0].tree))


@given(seeds)
@settings(max_examples=8)
def test_a_race_of_every_cut_has_the_best_tree_of_each_size(seed):
    rng = np.random.default_rng(seed)
    data, objective = random_sheet(rng, 20, rng.choice([2, 3]), 0, 3), random_objective(rng)
    beam = BeamSearch(binned(data, 32), objective, Team(1), 3, n_sizes=6)
    front = beam.solve(EVERY_CUT)
    for max_leaves in range(1, 7):
        best = max(front[:max_leaves], key=lambda found: found.worth)
        assert_is_best(data, objective, 3, beam.branch(best.tree), max_leaves)


@given(seeds, st.sampled_from([2, 3]), st.sampled_from([1, 2, 10]))
@settings(max_examples=20)
def test_to_three_leaves_the_search_equals_brute_force_at_any_depth(seed, max_leaves, depth):
    rng = np.random.default_rng(seed)
    data, objective = random_sheet(rng, 30, rng.choice([2, 3])), random_objective(rng)
    trees = best_trees(data, BeamSettings(objective, Goal(depth, max_leaves), 1e9, 1000), Team(1))
    assert len(trees) == max_leaves
    for budget, tree in enumerate(trees, 1):
        assert_is_best(data, objective, depth, tree, budget)


def test_under_a_budget_a_list_of_rules_grows_deeper_than_the_race():
    labels = np.arange(800) % 8
    data = SoftData.of(np.eye(8)[labels], (Kind(),) * 8, np.eye(8)[labels], np.ones(800))
    objective, rows = Objective(0.5, 0.5, 1e-4), np.arange(800)
    trees = best_trees(data, BeamSettings(objective, Goal(10, 8), 1e8, 800), Team(1))
    assert [*map(count_leaves, trees)] == [1, 2, 3, 4, 5, 6, 7, 8]
    assert tree_worth(data, objective, trees[-1], rows) == pytest.approx(1 - 8e-4)


@given(seeds)
@settings(max_examples=30)
def test_with_two_classes_a_stump_has_the_best_of_all_sets(seed):
    rng = np.random.default_rng(seed)
    data, objective = random_sheet(rng, 60, 2, rng.integers(2, 8)), Objective(0.0, 1.0, 0, 0, 1)
    assert_is_best(
        data, objective, 1, best_tree(data, BeamSettings(objective, Goal(1), 1e9, 1000), Team(1))
    )


@given(seeds)
@settings(max_examples=20)
def test_polishing_values_a_tree_rightly_and_never_worsens_it(seed):
    rng = np.random.default_rng(seed)
    data, objective = random_sheet(rng, 200, 3, 6, 60), random_objective(rng)
    beam, rows = BeamSearch(binned(data, 3), objective, Team(1), 3), np.arange(200, dtype=np.int32)
    rough = beam.branch(beam.solve(Breadth(1))[0].tree)
    polisher = Polisher(data, binned(data, 8), objective, Team(1))
    polished = polisher.polished(rough, rows)
    before, after = (tree_worth(data, objective, tree, rows) for tree in (rough, polished))
    assert after >= before
    assert polisher.worth(polished, rows) == pytest.approx(after)


def test_a_threshold_leaves_the_bins_and_the_sample():
    values = np.random.default_rng(0).permutation(5000).astype(float)
    labels = np.eye(2)[(values > 1234).astype(int)]
    data = SoftData.of(values[:, None], (Kind(),), labels, np.ones(5000))
    tree = best_tree(
        data, BeamSettings(Objective(0.0, 1.0, 1e-5, 0, 1), Goal(3), 1e8, 300), Team(1)
    )
    assert (tree.threshold, tree.left, tree.right) == (1234.5, None, None)


def test_rewards_are_the_slopes_of_the_worth():
    rng = np.random.default_rng(0)
    objective, weights = Objective(0.3, 0.5, purity=0.2), rng.random(4)

    def sums(weights):
        return np.array([[weights.sum(), 1, *weights]])

    steps = [objective.worth(sums(weights + 1e-7 * more))[0] for more in np.eye(4)]
    slopes = (steps - objective.worth(sums(weights))[0]) / 1e-7
    assert objective.rewards(sums(weights))[0] == pytest.approx(slopes, abs=1e-5)


@pytest.mark.parametrize("max_leaves", [None, 7])
def test_threads_do_not_change_the_tree(max_leaves):
    data = random_sheet(np.random.default_rng(0), 2000, 3, 9, 200)
    settings = BeamSettings(Objective(0.5, 0.5, 1e-4, 1e-5, 1), Goal(4, max_leaves), 2e8, 1500)
    with closing(Team(2)) as two:
        assert best_tree(data, settings, two) == best_tree(data, settings, Team(1))
