"""The exact search under class weights and leaf sizes, and where its counts outgrow a type."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_by_size, best_over_all_trees, smallest_leaf, tables
from sklearn.datasets import make_classification

from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import DpPlusParameters
from cgbench.search.exact import bounding, driver, few_cuts
from cgbench.search.exact.by_depth.driver import DepthDriver
from cgbench.search.exact.table import rank_table
from cgbench.search.goal import ANY_DEPTH
from cgbench.search.problem import Problem, class_weights
from cgbench.search.threads import Team

seeds = st.integers(0, 2**32 - 1)


def fit(problem, **parameters):
    return fit_dp_plus(problem, DpPlusParameters(**parameters))


def assert_optimal(problem, found, best, least=1):
    assert found.status == "optimal"
    assert problem.score(found.model) == pytest.approx(best, rel=1e-11)
    assert smallest_leaf(problem, found.model) >= min(least, len(problem.labels))


def noisy_rule(random, features, n_classes):
    rule = (features > np.median(features, axis=0))[:, :3].sum(axis=1)
    return (rule + (random.random(len(rule)) < random.choice([0.05, 0.3]))) % n_classes


def best_on_binary_features(features, by_class, sizes, depth, least):
    """Brute force on distinct rows, each with its weight in every class and its copies."""
    best = by_class.sum(axis=0).max()
    for ones in features.T if depth else ():
        if min(sizes[ones].sum(), sizes[~ones].sum()) >= least:
            sides = ((features[side], by_class[side], sizes[side]) for side in (ones, ~ones))
            best = max(best, sum(best_on_binary_features(*own, depth - 1, least) for own in sides))
    return best


@given(tables(), st.sampled_from([1, 1, 2, 5]), st.sampled_from([1, 2]), st.booleans())
def test_with_class_weights_it_equals_brute_force(problem, least, n_threads, is_balanced):
    by_class = "balanced" if is_balanced else {0: 0.37, 1: np.pi}
    weights = class_weights(problem.labels, by_class)
    problem = replace(problem, weights=weights, n_threads=n_threads)
    found = fit(problem, min_samples_leaf=least)
    assert_optimal(problem, found, best_over_all_trees(problem, least)[0], least)


def test_balanced_weights_are_not_rounded():
    labels = np.repeat([0, 1], [700, 311])
    problem = Problem(np.arange(1011.0)[:, None], labels, class_weights(labels, "balanced"), 2, 3)
    assert set(rank_table(problem, 1, 0, Team(1)).table.weights) == {311, 700}


@given(seeds, st.integers(2, 3), st.sampled_from([3, 6, 10]), st.booleans(), st.booleans())
def test_with_large_leaves_its_proof_alone_equals_brute_force(
    seed, n_classes, least, is_real, weighs
):
    """Without a good tree at the start, which would hide a bound that is too high."""
    random = np.random.default_rng(seed)
    features = random.random((52, 2)) if is_real else random.integers(0, 2, (90, 7)) * 1.0
    weights = random.integers(1, 4 if weighs else 2, len(features)) * 1.0
    labels, depth = noisy_rule(random, features, n_classes), 3 if is_real else 4
    problem = Problem(features, labels, weights, n_classes, depth, n_threads=1 + seed % 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(few_cuts, "MOST_COLUMNS", 0)
        patch.setattr(DepthDriver, "run", lambda _: None)
        found = fit(problem, min_samples_leaf=least)
    assert_optimal(problem, found, best_over_all_trees(problem, least)[0], least)


@given(seeds, st.sampled_from([14, 15, 16, 30, 31, 32]), st.integers(-2, 2), st.integers(2, 3))
def test_with_weights_around_a_power_of_two_it_equals_brute_force(seed, bits, offset, n_classes):
    random = np.random.default_rng(seed)
    features = random.integers(0, random.choice([2, 2, 40]), (20, 4)) * 1.0
    labels, least = noisy_rule(random, features, n_classes), int(random.choice([1, 3]))
    shares = random.dirichlet(np.full(20, random.choice([0.1, 5])))
    weights = 1.0 + random.multinomial(2**bits + offset - 20, shares)
    problem = Problem(features, labels, weights, n_classes, 3, n_threads=1 + seed % 2)
    most = int(random.choice([5, 8]))
    found = fit(problem, min_samples_leaf=least, max_leaves=most)
    assert_optimal(problem, found, best_by_size(problem, most, least)[-1], least)


@pytest.mark.parametrize(
    ("n_rows", "n_features", "class_weight", "least", "n_threads"),
    [
        (2**15 - 1, 6, None, 1, 1),
        (2**15, 6, "balanced", 2**12, 2),
        (2**16 - 1, 6, "balanced", 1, 1),
        (2**16 + 1, 6, None, 2**13, 2),
        (2**15 + 1, 18, "balanced", 2**12, 1),
        (2**16 + 1, 18, None, 1, 2),
    ],
)
def test_with_so_many_rows_it_equals_brute_force(
    n_rows, n_features, class_weight, least, n_threads
):
    """With 6 features they are copies of a few. With 18 all differ, but only 7 features matter."""
    random = np.random.default_rng(n_rows)
    codes = random.permutation(2**18)[:n_rows] % 2**n_features
    features = codes[:, None] >> np.arange(n_features) & 1
    risks = random.choice([0.02, 0.3, 0.9], 2**7)
    labels = (random.random(n_rows) < risks[codes % 2**7]) * 1
    weights = class_weights(labels, class_weight)
    problem = Problem(features * 1.0, labels, weights, 2, depth=3, n_threads=n_threads)
    found = fit(problem, min_samples_leaf=least)
    by_class, sizes = np.zeros((2**7, 2)), np.bincount(codes % 2**7, minlength=2**7)
    np.add.at(by_class, (codes % 2**7, labels), weights)
    distinct = np.arange(2**7)[:, None] >> np.arange(7) & 1 == 1
    assert_optimal(
        problem, found, best_on_binary_features(distinct, by_class, sizes, 3, least), least
    )


@given(seeds, st.integers(2, 3), st.sampled_from([1, 50, 10**7]), st.booleans())
def test_on_the_nested_cuts_of_numbers_it_equals_brute_force(seed, n_classes, heaviest, by_size):
    """Their sides are large enough to be counted from each other. Some cuts are turned round."""
    random = np.random.default_rng(seed)
    numbers = random.integers(0, 5, (1000, 5))
    features = np.hstack([numbers[:, :2] <= cut for cut in range(4)] + [numbers[:, 2:] < 2])
    features ^= random.random(features.shape[1]) < 0.5
    labels = random.integers(0, n_classes, (5, 5))[numbers[:, 0], numbers[:, 1]]
    labels = np.where(random.random(1000) < 0.3, random.integers(0, n_classes, 1000), labels)
    weights = random.integers(1, heaviest + 1, 1000) * 1.0
    problem = Problem(features * 1.0, labels, weights, n_classes, 3, n_threads=1 + seed % 2)
    found = fit(problem, max_leaves=7 if by_size else None)
    assert_optimal(problem, found, best_by_size(problem, 7 if by_size else 8, 1)[-1])


@settings(max_examples=3 * settings().max_examples)
@given(
    tables(),
    st.sampled_from([1, 1, 3]),
    st.sampled_from([0, 0, 0.4]),
    st.sampled_from([None, None, 4, ANY_DEPTH]),
    st.sampled_from([1e-5, 1e-4, 1e-3]),
    st.booleans(),
)
def test_starved_every_bound_holds(problem, least, penalty, size, effort, is_tall):
    most = None if size == ANY_DEPTH else size
    if size == ANY_DEPTH and len(problem.labels) < 14:
        problem, penalty = replace(problem, depth=ANY_DEPTH), 0.4
    penalty *= problem.weights.mean()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(driver, "TALL_ROWS", 8 if is_tall else driver.TALL_ROWS)
        for name, value in {"ROWS_PER_LEAF": 1, "MOST_LEAVES": 6, "FINAL_SHARE": 1e4}.items():
            patch.setattr(bounding, name, value)
        found = fit(
            problem, effort=effort, min_samples_leaf=least, leaf_penalty=penalty, max_leaves=most
        )
    if most:
        best = best_by_size(problem, most, least, penalty)[-1]
    else:
        best = best_over_all_trees(problem, least, penalty)[0]
    noise, score = 1e-12 * problem.total_weight, problem.penalised_score(found.model, penalty)
    seconds, scores, bounds = np.array(found.history).T
    assert found.bound is None or found.bound >= best - noise
    assert found.status != "optimal" or score >= best - 1e3 * noise
    assert (bounds >= best - noise).all() and scores[-1] == score
    assert (np.diff([seconds, scores, -bounds]) >= 0).all()


@pytest.mark.parametrize("terms", [{}, {"min_samples_leaf": 20}, {"max_leaves": 5}])
def test_without_a_proof_its_bound_accounts_for_some_errors(terms):
    features, labels = make_classification(4000, 6, n_informative=4, flip_y=0.4, random_state=0)
    problem = Problem(features, labels, np.ones(4000), 2, depth=4)
    found = fit(problem, effort=0.6, **terms)
    errors = 4000 - problem.score(found.model)
    assert found.status == "done" and 0.03 * errors < 4000 - found.bound < errors
    assert found.history[-1][1:] == (problem.score(found.model), found.bound)


def test_more_classes_than_leaves_give_a_bound_at_once():
    features = np.random.default_rng(0).random((1200, 30))
    found = fit(Problem(features, np.arange(1200) % 12, np.ones(1200), 12, depth=3), effort=1e-3)
    assert (found.status, found.bound) == ("done", 800)
