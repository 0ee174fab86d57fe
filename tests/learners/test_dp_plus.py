from dataclasses import replace

import numpy as np
import pytest
from helpers import BUNDLED, dataset, problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_over_all_trees, smallest_leaf, tables
from sklearn.datasets import make_classification

from cgbench.learners.cart import fit_cart
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import DpPlusParameters
from cgbench.report.published import proved_optima
from cgbench.search.exact import driver, few_cuts, heap, plans, table
from cgbench.search.exact.by_depth import rounds
from cgbench.search.exact.refit import Refit
from cgbench.search.exact.table import rank_table
from cgbench.search.greedy.cart import sklearn_tree
from cgbench.search.problem import Problem
from cgbench.search.threads import Team
from cgbench.trees import Branch

least_rows, penalties = st.sampled_from([1, 1, 2, 3, 6]), st.sampled_from([0, 0, 0.5, 1, 1.3])


def fit(problem, **parameters):
    return fit_dp_plus(problem, DpPlusParameters(**parameters))


def plain(features, labels, depth):
    return Problem(features, labels, np.ones(len(labels)), int(labels.max()) + 1, depth)


@settings(max_examples=4 * settings().max_examples)
@given(tables(), least_rows, penalties, st.sampled_from([1, 2]), st.booleans())
def test_it_equals_brute_force(problem, min_rows, penalty, n_threads, keeps_features):
    penalty *= problem.weights.mean()
    problem = replace(problem, n_threads=n_threads)
    with pytest.MonkeyPatch.context() as patch:
        if keeps_features:  # Most of these tables would be made binary.
            patch.setattr(few_cuts, "MOST_COLUMNS", 0)
        found = fit(problem, min_samples_leaf=min_rows, leaf_penalty=penalty)
    best, leaves = best_over_all_trees(problem, min_rows, penalty)
    score = problem.penalised_score(found.model, penalty)
    assert found.status == "optimal"
    assert score == pytest.approx(best, abs=1e-9 * problem.total_weight)
    assert score <= found.bound <= score + 1e-11 * problem.total_weight
    assert smallest_leaf(problem, found.model) >= min(min_rows, len(problem.labels))
    assert found.model.depth <= problem.depth
    assert found.model.n_leaves == leaves


@given(st.integers(0, 2**32 - 1), st.integers(3, 5), st.integers(2, 4), penalties, st.booleans())
def test_the_search_on_pairs_equals_that_on_sorted_rows(seed, depth, n_classes, penalty, weighs):
    """Beyond brute force: over 16 columns, some equal or opposite, and rows that contradict."""
    random = np.random.default_rng(seed)
    values = random.integers(0, random.choice([2, 3], 13), (90, 13))
    values = np.column_stack([values, values[:, 0], values[:, 1] == 0])[random.integers(0, 90, 120)]
    noise = random.random(120) < random.choice([0.03, 0.3])
    labels = (values[:, :3].sum(axis=1) + noise) % n_classes
    weights = random.integers(1, 7, 120) * 1.0 if weighs else np.ones(120)
    problem = Problem(values * 1.0, labels, weights, n_classes, depth, n_threads=1 + seed % 2)
    terms = {"leaf_penalty": penalty, "min_samples_leaf": int(random.choice([1, 1, 8]))}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(few_cuts, "PAIRS_PER_STEP", 1000)
        on_pairs = fit(problem, **terms)
        for module in (table, few_cuts):
            patch.setattr(module, "MOST_PAIRS", 0)
        on_rows = fit(problem, **terms)
    assert on_pairs.status == on_rows.status == "optimal"
    assert on_pairs.bound == pytest.approx(on_rows.bound)
    assert on_pairs.details["work"] != on_rows.details["work"]


@settings(max_examples=2 * settings().max_examples)
@given(
    tables(), least_rows, st.sampled_from([0, 1e-5, 1e-4, 1e-3, 1]), st.booleans(), st.booleans()
)
def test_starved_or_on_samples_it_claims_no_false_optimum_and_beats_cart(
    problem, min_rows, effort, is_tall, keeps_features
):
    with pytest.MonkeyPatch.context() as patch:
        if is_tall:
            patch.setattr(driver, "TALL_ROWS", 8)
        if keeps_features:
            patch.setattr(few_cuts, "MOST_COLUMNS", 0)
        found = fit(problem, effort=effort, min_samples_leaf=min_rows)
    score, noise = problem.score(found.model), 1e-9 * problem.total_weight
    assert score >= problem.score(sklearn_tree(problem, min_samples_leaf=min_rows)) - noise
    assert smallest_leaf(problem, found.model) >= min(min_rows, len(problem.labels))
    assert found.status == "done" or score >= best_over_all_trees(problem, min_rows)[0] - noise


@pytest.mark.parametrize(
    ("name", "depth"),
    [(name, 2) for name in BUNDLED]
    + [("ionosphere", 3), ("letter", 3), ("shuttle", 3), ("balance-scale", 4), ("car", 4)],
)
def test_it_meets_the_optima_that_contree_proved(name, depth):
    problem = problem_of(name, depth, split=1)
    found = fit(problem)
    assert (found.status, problem.score(found.model)) == (
        "optimal",
        proved_optima()[name, depth, 1],
    )


@pytest.mark.parametrize(("n_classes", "depth", "min_rows"), [(2, 4, 1), (4, 4, 1), (3, 3, 25)])
def test_on_binary_features_it_equals_streed(n_classes, depth, min_rows):
    """These are too large for brute force: several blocks of columns, and words of rows."""
    pystreed = pytest.importorskip("pystreed", reason="needs the extra 'peers'")
    values, labels = make_classification(
        2500, 12, n_informative=6, n_classes=n_classes, random_state=0
    )
    features = np.hstack([values > cut for cut in (-1, 0, 1)]).astype(int)
    peer = pystreed.STreeDClassifier(
        max_depth=depth, cost_complexity=0, min_leaf_node_size=min_rows
    )
    problem = plain(features * 1.0, labels, depth)
    found = fit(problem, min_samples_leaf=min_rows)
    assert (found.status, found.bound) == ("optimal", problem.score(peer.fit(features, labels)))


def test_a_tiny_cache_changes_no_optimum(monkeypatch):
    problem = problem_of("car", 5)
    expected = fit(problem)
    for name in ("FIRST_SLOTS", "SHARED_SLOTS", "OWN_SLOTS"):
        monkeypatch.setattr(rounds, name, 4)
    found = fit(problem)
    assert (found.status, found.bound) == ("optimal", expected.bound)
    assert found.details["work"] > expected.details["work"]


def test_of_perfect_trees_it_takes_a_small_one():
    wine = dataset("wine")
    found = fit(plain(wine.features, wine.labels, 4))
    assert (found.bound, found.model.n_leaves <= 8) == (178, True)


@pytest.mark.parametrize(
    ("name", "depth"), [("magic4", 5), ("satellite", 3), ("spambase", 8), ("car", 8)]
)
def test_the_same_effort_gives_the_same_tree_on_any_number_of_threads(name, depth):
    fits = [fit(problem_of(name, depth, n_threads=count), effort=0.3) for count in (1, 2, 3)]
    assert fits[0].status == "done"
    assert len({(each.model.branches(), each.bound, each.details["work"]) for each in fits}) == 1


def test_on_a_tall_table_it_beats_its_own_fit_to_a_sample():
    features, labels = make_classification(80_000, 10, n_informative=6, n_classes=3, random_state=0)
    problem = plain(features, labels, 4)
    on_all, on_two_threads = (fit(replace(problem, n_threads=n), effort=0.5) for n in (1, 2))
    on_sample = fit(plain(features[:4000], labels[:4000], 4), effort=0.5)
    assert problem.score(on_all.model) >= problem.score(on_sample.model)
    assert on_all.model.branches() == on_two_threads.model.branches()


def test_a_samples_split_that_is_too_small_on_all_rows_gives_way_to_its_larger_side():
    values = np.arange(100.0)[:, None]
    problem = plain(values, (values[:, 0] >= 60) * 1, 2)
    ranked = rank_table(problem, 5, 0, Team(1))
    for sides in (
        (2.5, None, Branch(0, 59.5, None, None)),
        (97.5, Branch(0, 59.5, None, None), None),
    ):
        cuts = plans.fill_heap(
            heap.new_heap(2), plans.of_branches(Branch(0, *sides), ranked, values)
        )
        Refit(ranked, 2, Team(1)).adopt(cuts)
        assert plans.to_branches(plans.of_heap(cuts), ranked, values) == Branch(0, 59.5, None, None)


@pytest.mark.parametrize(("value_scale", "weight_scale"), [(1e300, 1), (1, 1e-315), (1, 1e300)])
def test_extreme_magnitudes_change_nothing(value_scale, weight_scale):
    problem = problem_of("ionosphere", 5)
    weights = (1 + np.arange(len(problem.labels)) % 3) * weight_scale
    scaled = replace(problem, features=problem.features * value_scale, weights=weights)
    assert (fit(scaled).model.predict(scaled.features) == problem.labels).all()


@pytest.mark.parametrize("min_rows", [1, 40])
def test_its_own_cart_is_scikit_learns_where_nothing_ties(min_rows):
    features, labels = make_classification(3000, 8, n_informative=5, n_classes=3, random_state=1)
    weights = np.random.default_rng(0).random(3000) + 0.1
    problem = Problem(features.astype(np.float32).astype(float), labels, weights, 3, depth=4)
    ranked = rank_table(problem, min_rows, 0, Team(1))
    cuts = Refit(ranked, 4, Team(1)).grow_cart(4)
    ours = problem.tree(plans.to_branches(plans.of_heap(cuts), ranked, problem.features))
    theirs = sklearn_tree(problem, min_samples_leaf=min_rows)
    assert (ours.predict(problem.features) == theirs.predict(problem.features)).all()


@pytest.mark.parametrize("limit", [1e-6, 0.5])
def test_at_the_time_limit_it_returns_its_best_tree(limit):
    problem = problem_of("magic4", 4)
    found = fit(replace(problem, time_limit=limit), effort=1e9)
    assert found.status == "time-limit"
    assert problem.score(found.model) >= problem.score(fit_cart(problem).model)


def test_it_tells_apart_values_that_float32_cannot():
    values = np.array([1.0, np.nextafter(1.0, 2), 1.7e9, 1.7e9 + 1])[:, None]
    problem = plain(values, np.array([0, 1, 0, 1]), 2)
    assert problem.score(fit(problem).model) == 4
