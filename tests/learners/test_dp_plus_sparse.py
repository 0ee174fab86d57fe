"""`dp-plus` under a budget of leaves, and with an open depth."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import best_by_size, coded_tables, smallest_leaf
from sklearn.datasets import make_classification

from cgbench import DPTreeClassifier
from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import DpPlusParameters
from cgbench.search.exact import driver, few_cuts
from cgbench.search.exact.by_size import memo, workspace
from cgbench.search.exact.by_size.driver import SizeDriver
from cgbench.search.goal import ANY_DEPTH
from cgbench.search.greedy.cart import sklearn_tree
from cgbench.search.problem import Problem


def fit(problem, **parameters):
    return fit_dp_plus(problem, DpPlusParameters(**parameters))


def plain(features, labels, depth):
    return Problem(features * 1.0, labels, np.ones(len(labels)), int(labels.max()) + 1, depth)


def noisy(depth, **terms):
    rows = make_classification(400, 8, n_informative=5, flip_y=0.3, random_state=0)
    return replace(plain(*rows, depth), **terms)


@st.composite
def cases(draw):
    """A noisy table with few distinct tests, so that all its trees can be tried, and its terms."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    levels = [[2] * 5, [2] * 4, [3, 3, 2], [4, 4], [12], [5, 2, 1]][rng.integers(6)]
    n_rows, n_classes = int(rng.integers(2, 80)), int(rng.choice([2, 2, 2, 3, 7]))
    features = rng.integers(0, levels, (n_rows, len(levels)))
    rule = rng.integers(0, n_classes, levels)[tuple(features.T)]
    labels = np.where(rng.random(n_rows) < rng.choice([0, 0.3]), rng.permutation(rule), rule)
    if rng.random() < 0.3:
        features = np.column_stack([-features[:, 0], features])
    whole = rng.integers(1, rng.choice([9, 9, 3000]), n_rows)
    weights = [np.ones(n_rows), whole * 1.0, rng.random(n_rows) + 0.01]
    problem = Problem(
        features * 1.0,
        labels,
        weights[rng.choice(3, p=[0.4, 0.4, 0.2])],
        n_classes,
        int(rng.choice([1, 2, 3, 4, 5, ANY_DEPTH], p=[0.03, 0.07, 0.2, 0.2, 0.1, 0.4])),
        n_threads=int(rng.integers(1, 3)),
    )
    return problem, {
        "max_leaves": int(rng.integers(1, 13)),
        "min_samples_leaf": int(rng.choice([1, 1, 1, 2, 5])),
        "leaf_penalty": rng.choice([0, 0, 0.3, 1, 2]) * problem.weights.mean(),
    }


def assert_allowed(problem, tree, max_leaves, min_samples_leaf=1, **_):
    assert tree.n_leaves <= max_leaves and tree.depth <= problem.depth
    assert smallest_leaf(problem, tree) >= min(min_samples_leaf, len(problem.labels))


def assert_best(problem, found, max_leaves, min_samples_leaf=1, leaf_penalty=0.0):
    best = best_by_size(problem, max_leaves, min_samples_leaf, leaf_penalty)
    trees = found.sizes if problem.wants_sizes else [found.model]
    assert (found.status, trees[-1]) == ("optimal", found.model)
    assert found.bound == pytest.approx(best[-1])
    assert len(found.sizes) == max_leaves * problem.wants_sizes
    for size, tree in enumerate(trees, max_leaves + 1 - len(trees)):
        assert_allowed(problem, tree, size, min_samples_leaf)
        assert problem.penalised_score(tree, leaf_penalty) == pytest.approx(best[size - 1])
    return best


@given(cases(), st.booleans())
def test_under_a_budget_it_equals_brute_force(case, wants_sizes):
    problem, terms = replace(case[0], wants_sizes=wants_sizes), case[1]
    found = fit(problem, **terms)
    best = assert_best(problem, found, **terms)
    if problem.has_whole_weights and not terms["leaf_penalty"]:
        assert found.model.n_leaves == 1 + best.index(best[-1])


@given(cases(), st.sampled_from([0.01, 0.5, 1, 1.5]))
def test_with_a_penalty_and_no_depth_it_equals_brute_force(case, penalty):
    problem, least = replace(case[0], depth=ANY_DEPTH), case[1]["min_samples_leaf"]
    terms = {"min_samples_leaf": least, "leaf_penalty": penalty * problem.weights.mean()}
    assert_best(problem, fit(problem, **terms), 32, **terms)


@settings(max_examples=2 * settings().max_examples)
@given(cases(), st.booleans(), st.sampled_from([0, few_cuts.MOST_COLUMNS]))
def test_the_proof_alone_in_little_memory_equals_brute_force(case, has_budget, most_columns):
    """Without the passes, whose trees would hide a bound that is too high."""
    problem, terms = case
    if not has_budget:
        problem = replace(problem, depth=ANY_DEPTH)
        terms |= {"max_leaves": None, "leaf_penalty": terms["leaf_penalty"] or 0.1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SizeDriver, "_pass", lambda _: None)
        patch.setattr("cgbench.search.exact.by_size.fit._cart", lambda *_: None)
        patch.setattr(few_cuts, "MOST_COLUMNS", most_columns)
        patch.setattr(memo, "MOST_WORDS", 2000)
        patch.setattr(memo, "FIRST_PLACES", 4)
        found = fit(problem, **terms)
    assert_best(problem, found, **terms | {"max_leaves": terms["max_leaves"] or 32})


@given(cases())
def test_a_proof_goes_on_after_the_last_pass(case):
    problem, terms = case
    with pytest.MonkeyPatch.context() as patch:
        for name in ("HEAD_START", "LEAST_MULTIPLE", "MOST_MULTIPLE"):  # No proof between passes
            patch.setattr(f"cgbench.search.exact.by_size.driver.{name}", 0)
        found = fit(problem, **terms)
    assert_best(problem, found, **terms)


@given(cases(), st.sampled_from([0, 1e-4, 3e-4, 1]), st.sampled_from(["", "tall", "cramped"]))
def test_starved_it_claims_no_false_optimum_and_beats_cart(case, effort, hardship):
    problem, terms = case
    most, least, penalty = terms.values()
    with pytest.MonkeyPatch.context() as patch:
        if hardship == "tall":
            patch.setattr(driver, "TALL_ROWS", 8)
        elif hardship == "cramped":
            effort = min(effort, 0.01)
            for name, value in {"MOST_JOINTS": 20, "MOST_BOUNDS": 20, "MOST_LEVELS": 3}.items():
                patch.setattr(workspace, name, value)
        found = fit(problem, effort=effort, **terms)
    assert_allowed(problem, found.model, **terms)
    if found.status == "optimal":
        assert_best(problem, found, **terms)
    elif most > 1:
        cart = sklearn_tree(problem, min_samples_leaf=least, max_leaf_nodes=most)
        scores = [problem.penalised_score(tree, penalty) for tree in (found.model, cart)]
        assert scores[0] >= scores[1] - 1e-9


@given(coded_tables(most_levels=7), st.integers(1, 5), st.booleans())
def test_a_budget_holds_with_sets(problem, most, wants_sizes):
    problem = replace(problem, wants_sizes=wants_sizes)
    found = fit(problem, max_leaves=most, splits="sets")
    assert_allowed(problem, found.model, most)
    assert len(found.sizes) == most * wants_sizes
    for size, tree in enumerate(found.sizes, 1):
        assert_allowed(problem, tree, size)
    if found.status == "optimal":
        assert_best(problem, found, most)


@pytest.mark.parametrize(("n_classes", "most"), [(2, 7), (3, 5)])
def test_on_binary_features_it_equals_streed(n_classes, most):
    pystreed = pytest.importorskip("pystreed", reason="needs the extra 'peers'")
    values, labels = make_classification(
        900, 8, n_informative=6, n_classes=n_classes, random_state=0
    )
    features = np.hstack([values > cut for cut in (-1, 0, 1)]).astype(int)
    peer = pystreed.STreeDClassifier(max_depth=4, max_num_nodes=most - 1, cost_complexity=0)
    problem = plain(features, labels, 4)
    found = fit(problem, max_leaves=most)
    assert (found.status, found.bound) == ("optimal", problem.score(peer.fit(features, labels)))


def test_an_open_depth_goes_beyond_ten_levels():
    """Each feature picks out two rows, so only a chain gets all right."""
    features, labels = np.repeat(np.eye(16, 12), 2, axis=0), np.repeat(np.arange(16) < 12, 2)
    features, labels = np.vstack([features, np.zeros((30, 12))]), np.append(labels, [False] * 30)
    for terms in ({"leaf_penalty": 1.5}, {"max_leaves": 10**9}):
        model = DPTreeClassifier(None, **terms).fit(features, labels)
        assert (model.status_, model.get_depth(), model.score(features, labels)) == (
            "optimal",
            12,
            1,
        )


def test_the_same_effort_gives_the_same_tree_on_any_number_of_threads():
    problems = [noisy(ANY_DEPTH, n_threads=count) for count in (1, 2)]
    fits = [fit(problem, effort=0.1, max_leaves=9) for problem in problems]
    assert (fits[0].status, fits[0].bound) == ("done", None)
    assert len({(found.model.branches(), found.details["work"]) for found in fits}) == 1


def test_the_time_limit_ends_it_with_a_tree_as_good_as_carts():
    problem = noisy(ANY_DEPTH, time_limit=0.05)
    found = fit(problem, effort=1e6, max_leaves=9)
    assert (found.status, found.bound) == ("time-limit", None)
    assert problem.score(found.model) >= problem.score(sklearn_tree(problem, max_leaf_nodes=9))


def test_the_budget_holds_with_a_least_weight():
    problem = noisy(4)
    for fraction in (0.05, 0.1, 0.2):
        model = DPTreeClassifier(4, max_leaves=4, effort=0.05, min_weight_fraction_leaf=fraction)
        assert model.fit(problem.features, problem.labels).get_n_leaves() <= 4


def test_a_run_loads_it_before_the_clock_starts_and_only_if_it_is_needed():
    script = """
import os, sys
from cgbench.data.catalogue import every_entry
from cgbench.data.sources import Sources
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running.execute import execute

def announce(stage):
    print("cgbench.search.exact.by_size.fit" in sys.modules, flush=True)

iris = Sources(None).load(every_entry()["iris"])[0]
open_depth = {"depths": ("any",), "set": {"leaf_penalty": 2}}
for keys in ({}, {"set": {"max_leaves": 3}}, {"tune": {"max_leaves": [2, 3]}}, open_depth):
    config = Config(**{"methods": ("dp-plus",), "depths": (2,), "splits": (0,)} | keys)
    (task,) = plan_tasks(config, choose_learners(config), [iris])
    if keys and os.fork():  # Each starts from the process of the plain run.
        os.wait()
        continue
    execute(task, announce)
    if keys:
        os._exit(0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["False"] * 2 + ["True"] * 6, done.stderr
