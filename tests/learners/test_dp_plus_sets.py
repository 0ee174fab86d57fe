"""`dp-plus` with `splits=sets`."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_over_all_trees, coded_tables, smallest_leaf

from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.dp_plus_cv import fit_dp_plus_cv
from cgbench.learners.parameters import DpPlusCvParameters, DpPlusParameters
from cgbench.search.exact import derived
from cgbench.search.problem import Problem
from cgbench.trees.coded import Kind
from cgbench.trees.node_tests import AS_FILLED

least_rows, penalties = st.sampled_from([1, 1, 2, 4]), st.sampled_from([0, 0, 0.5, 1.3])


def fit(problem, **parameters):
    return fit_dp_plus(problem, DpPlusParameters(splits="sets", **parameters))


def table(labels, depth, *columns):
    """Whole numbers are codes."""
    kinds = tuple(Kind(int(c.max()) + 1 if c.dtype.kind == "i" else 0) for c in columns)
    features, labels = np.column_stack(columns).astype(float), labels.astype(int)
    return Problem(features, labels, np.ones(len(labels)), labels.max() + 1, depth, kinds=kinds)


@settings(max_examples=3 * settings().max_examples)
@given(coded_tables(), least_rows, penalties, st.sampled_from([1, 2]))
def test_it_equals_brute_force_over_all_tests(problem, min_rows, penalty, n_threads):
    problem = replace(problem, n_threads=n_threads)
    found = fit(problem, min_samples_leaf=min_rows, leaf_penalty=penalty)
    best, leaves = best_over_all_trees(problem, min_rows, penalty)
    tree = found.model
    assert found.status == "optimal"
    assert pytest.approx(best) == problem.penalised_score(tree, penalty) <= found.bound
    assert found.bound == pytest.approx(best)
    assert tree.n_leaves == leaves
    assert smallest_leaf(problem, tree) >= min(min_rows, len(problem.labels))
    for node, rows in tree.visits(problem.rows):
        if node in tree.splits:
            column = problem.rows.column_of(tree.feature[node])
            test, kind = tree.test(node), problem.kinds[column]
            assert np.isnan(problem.features[rows, column]).any() == (test.gaps != AS_FILLED)
            assert 2 * len(test.members) <= kind.n_categories


@given(coded_tables(most_levels=7), least_rows, penalties)
def test_it_claims_a_proof_only_up_to_five_levels(problem, min_rows, penalty):
    found = fit(problem, min_samples_leaf=min_rows, leaf_penalty=penalty)
    has_many = any(
        kind.n_categories and not kind.order and len(np.unique(column[~np.isnan(column)])) > 5
        for column, kind in zip(problem.features.T, problem.kinds, strict=True)
    )
    assert (found.status, found.bound is None) == (
        ("done", True) if has_many else ("optimal", False)
    )
    assert found.model.depth <= problem.depth
    assert smallest_leaf(problem, found.model) >= min(min_rows, len(problem.labels))


def test_sets_that_would_not_fit_in_memory_are_ordered_and_cost_the_proof(monkeypatch):
    codes = np.arange(200) % 5
    monkeypatch.setattr(derived, "MOST_SET_CELLS", 1000)
    found = fit(problem := table(codes % 2, 1, codes))
    assert (found.status, found.bound, problem.score(found.model)) == ("done", None, 200)


def test_each_node_orders_the_categories_for_its_own_rows():
    rng = np.random.default_rng(0)
    town, x = rng.integers(0, 30, 3000), rng.random(3000)
    first, second = rng.random((2, 30)) < [[0.3], [0.7]]
    problem = table(np.where(x < 0.5, first[town], 2 * second[town] + ~second[town]), 2, town, x)
    assert problem.score(fit(problem).model) == 3000


def test_many_classes_follow_one_column():
    town = np.arange(2400) % 40
    problem = table(np.random.default_rng(1).permutation(40)[town] % 4, 3, town)
    assert problem.score(fit(problem).model) == 2400


def test_rare_categories_buy_no_training_accuracy():
    rng = np.random.default_rng(0)
    x, name = rng.random(2000), rng.integers(0, 600, 2000)
    labels = (x > 0.5) ^ (rng.random(2000) < 0.2)
    with_names, without = table(labels, 2, x, name), table(labels, 2, x)
    assert with_names.score(fit(with_names).model) == without.score(fit(without).model)


def test_five_thousand_categories_need_no_one_hot_matrix():
    rng = np.random.default_rng(0)
    town = np.arange(30_000) % 5000
    problem = table((rng.random(5000) < 0.4)[town], 2, town, rng.random(30_000))
    fit(problem.of_rows(np.arange(50)))
    tracemalloc.start()
    tree = fit(problem, effort=0.1).model
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (problem.score(tree), tree.n_leaves) == (30_000, 2)
    assert peak < 30_000 * 5000  # a byte for each cell of that matrix


def test_cross_validation_takes_sets():
    town = np.arange(400) % 20
    problem = table(town % 3 == 0, 2, town)
    tree = fit_dp_plus_cv(problem, DpPlusCvParameters(splits="sets")).model
    assert tree.test(0).members == tuple(range(0, 20, 3))
    assert tree.n_leaves == 2


def test_the_default_is_left_out_of_the_stored_parameters_as_it_always_was():
    def stored(**values):
        return choose_learners(Config(methods=("dp-plus",), set=values))[0].parameters

    released = {"effort": 12.0, "min_samples_leaf": 1, "leaf_penalty": 0.0, "class_weight": None}
    assert stored() == stored(splits="thresholds") == released
    assert stored(splits="sets") == released | {"splits": "sets"}
