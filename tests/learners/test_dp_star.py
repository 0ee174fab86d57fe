import json
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cgbench, dataset, problem_of, stored_runs
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import smallest_leaf
from sklearn.datasets import make_classification
from sklearn.metrics import log_loss

from cgbench import DPStarTreeClassifier, DPTreeClassifier
from cgbench.learners.dp_star import fit_dp_star
from cgbench.learners.dp_star.committee import stacked_votes
from cgbench.learners.dp_star.fit import study
from cgbench.learners.dp_star.points import Points, distinct_points
from cgbench.learners.dp_star.synthetic_rows import choose_parents, synthetic_rows
from cgbench.learners.dp_star.teachers import Teacher
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.clock import Clock
from cgbench.search.goal import Goal
from cgbench.search.problem import Problem
from cgbench.search.threads import Team
from cgbench.trees.coded import Kind

seeds = st.integers(0, 2**32 - 1)


def mixed_table(rng, n_rows):
    """Two one-hot blocks around a whole, a real and a constant column."""
    first, second = (np.eye(size)[rng.integers(size, size=n_rows)] for size in (3, 4))
    middle = [rng.integers(-5, 90, n_rows), rng.normal(size=n_rows) * 1e3, np.full(n_rows, 0.5)]
    return np.column_stack([first, *middle, second])


def halves(name):
    data = dataset(name)
    rows = np.random.default_rng(0).permutation(len(data.labels))
    return [(data.features[half], data.labels[half]) for half in np.array_split(rows, 2)]


def star(depth=3, **settings):
    return DPStarTreeClassifier(depth, random_state=0, **settings)


@given(seeds)
def test_made_rows_are_possible_rows(seed):
    rng = np.random.default_rng(seed)
    features = mixed_table(rng, n_rows := rng.integers(3, 60))
    points = distinct_points(features, np.arange(n_rows) % 2, np.ones(n_rows), rng)
    parents = choose_parents(points.mass, 300, rng)
    synthetic = synthetic_rows(points, (Kind(),) * 10, rng.random((len(points), 2)), parents, rng)
    for block in (synthetic[:, :3], synthetic[:, 6:]):
        assert np.isin(block, [0, 1]).all()
        assert (block.sum(axis=1) == 1).all()
    assert (synthetic[:, 3] == synthetic[:, 3].round()).all()
    assert ((features.min(axis=0) <= synthetic) & (synthetic <= features.max(axis=0))).all()
    assert len(np.unique(synthetic, axis=0)) > n_rows


@given(seeds)
@settings(max_examples=8)
def test_the_tree_keeps_its_limits_and_shows_real_rows(seed):
    rng = np.random.default_rng(seed)
    features, n_classes = mixed_table(rng, 80), rng.integers(2, 5)
    labels = np.where(
        rng.random(80) < 0.2, rng.integers(n_classes, size=80), features[:, :3].argmax(axis=1)
    )
    weights = rng.choice([np.ones(80), rng.integers(1, 4, 80), rng.lognormal(0, 2, 80)])
    depth, least = rng.integers(1, 4), rng.choice([1, 7, 25])
    model = star(depth, min_samples_leaf=least).fit(features, labels, weights)
    reached = model.apply(features)
    assert model.tree_.depth <= depth
    for leaf in np.flatnonzero(model.tree_.feature < 0):
        assert (reached == leaf).sum() >= least
        counted = [weights[(reached == leaf) & (labels == c)].sum() for c in model.classes_]
        assert model.tree_.weights[leaf] == pytest.approx(counted)
    shares = model.predict_proba(features)
    assert (shares > 0).all()
    assert shares.sum(axis=1) == pytest.approx(1)
    assert (model.classes_[shares.argmax(axis=1)] == model.predict(features)).all()


def test_votes_go_to_the_teacher_that_is_right_on_held_out_points():
    truth = np.eye(2)[np.arange(4000) % 2]
    points = Points(np.zeros((4000, 1)), truth, truth.astype(int))
    members = {"right": Teacher(None, truth), "wrong": Teacher(None, 1 - truth)}
    assert stacked_votes(points, members) == pytest.approx({"right": 1, "wrong": 0}, abs=1e-3)


def test_on_noisy_labels_it_beats_the_best_fitting_tree_with_fewer_leaves():
    rng, figures = np.random.default_rng(0), []
    for _ in range(4):  # One table's accuracy varies by 2 points.
        features = rng.normal(size=(5200, 8))
        labels = ((features[:, 0] > 0) & (features[:, 1] > -0.5)) ^ (rng.random(5200) < 0.2)
        train, test = (features[:200], labels[:200]), (features[200:], labels[200:])
        models = star(4).fit(*train), DPTreeClassifier(4, effort=0.2).fit(*train)
        figures.append([(model.score(*test), model.tree_.n_leaves) for model in models])
    (taught, leaves), (plain, plain_leaves) = np.mean(figures, axis=0)
    assert taught > max(0.74, plain + 0.05)  # The rule itself gets 0.8.
    assert leaves <= plain_leaves / 2


def test_a_crisp_rule_is_found_among_idle_features():
    features = np.random.default_rng(0).integers(2, size=(1100, 10))
    labels = features[:, 3] ^ features[:, 7]
    model = star().fit(features[:100], labels[:100])
    assert (model.score(features[100:], labels[100:]), model.tree_.n_leaves) == (1, 4)


@pytest.mark.parametrize("name", ["ionosphere", "glass"])
def test_its_probabilities_have_less_log_loss_than_those_of_dp_plus(name):
    train, (features, labels) = halves(name)
    models = star().fit(*train), DPTreeClassifier(effort=0.2).fit(*train)
    ours, theirs = (log_loss(labels, model.predict_proba(features)) for model in models)
    assert ours < theirs


def test_the_seed_alone_decides_the_tree():
    (features, labels), _ = halves("ionosphere")
    trees = [
        star().fit(features, labels).tree_,
        star(n_jobs=2).fit(features[::-1], labels[::-1]).tree_,
    ]
    assert trees[0].to_dict() == trees[1].to_dict()
    other = DPStarTreeClassifier(random_state=1).fit(features, labels).tree_
    assert other.to_dict() != trees[0].to_dict()


def test_a_heavy_class_is_missed_less():
    train, (features, labels) = halves("haberman")
    rare = np.bincount(labels).argmin()
    plain, heavy = (star(2, class_weight=w).fit(*train) for w in (None, {rare: 8}))
    found = [(model.predict(features[labels == rare]) == rare).mean() for model in (plain, heavy)]
    assert found[1] > max(0.7, found[0])


def test_a_dozen_rows_with_a_class_of_one():
    features, labels = np.arange(12.0)[:, None], ["a"] * 6 + ["b"] * 5 + ["c"]
    assert star().fit(features, labels).predict([[0], [3], [8]]).tolist() == ["a", "a", "b"]


def test_classes_of_two_rows_that_stand_apart_keep_their_leaves():
    labels = np.repeat(np.arange(5), [25, 15, 2, 2, 2])
    noise = np.random.default_rng(0).integers(2, size=(46, 6))
    features = np.column_stack([labels[:, None] >> np.arange(3) & 1, noise])
    assert star().fit(features, labels).score(features, labels) == 1


def test_two_hundred_classes():
    labels = np.arange(600) % 200
    model = star(2).fit(labels[:, None] + np.random.default_rng(0).random((600, 1)) / 9, labels)
    assert (model.tree_.n_leaves > 1, model.predict_proba([[3.0]]).shape) == (True, (1, 200))


def test_five_thousand_features():
    features = np.random.default_rng(0).normal(size=(160, 5000))
    features[:, 4321] += 6 * (labels := np.arange(160) % 2)
    model = star(2).fit(features[:60], labels[:60])
    assert model.tree_.feature[0] == 4321
    assert model.score(features[60:], labels[60:]) > 0.95


def test_a_tall_table_needs_no_teacher():
    features, labels = make_classification(40_000, 6, class_sep=2, random_state=0)
    model = star(2, effort=0.1).fit(features, labels)
    assert (model.details_["made_rows"], model.status_) == (0, "done")
    assert model.score(features, labels) > 0.9


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_values_and_weights(scale):
    features, labels = np.arange(40.0)[:, None] * scale, np.arange(40) >= 20
    model = star().fit(features, labels, np.full(40, scale))
    assert model.score(features, labels) >= 0.95


def test_without_time_for_the_teachers_it_still_returns_a_tree():
    problem = problem_of("spambase", 3, time_limit=1e-3)
    fit = fit_dp_star(problem, DpStarParameters())
    assert (fit.status, fit.details["teachers"]) == ("time-limit", {})
    assert problem.score(fit.model) > 0.85 * problem.total_weight


def test_its_record_says_what_it_chose_and_claims_no_proof(tmp_path):
    cgbench("run --dataset wine --depth 2 --split 0 --method dp-star --jobs 1")
    (run,), (path,) = stored_runs(), (tmp_path / "results/runs").glob("*.json")
    assert (run["status"], run["bound"]) == ("done", "")
    chosen = json.loads(path.read_text())["details"]
    assert sum(chosen["teachers"].values()) == pytest.approx(1, abs=0.01)
    assert min(chosen[key] for key in ("made_rows", "real_share", "leaf_penalty")) > 0


def awkward_problem(rng):
    """Few rows, with gaps, rare and ordered categories, huge values, and wild weights."""
    n_rows, n_columns = rng.choice([2, 3, 5, 12, 60]), rng.integers(1, 5)
    counts = rng.choice([0, 0, 1, 2, 4, 30], n_columns).tolist()
    orders = [tuple(rng.permutation(n).tolist()) if rng.random() < 0.3 else () for n in counts]
    columns = [
        rng.integers(n, size=n_rows)
        if n
        else rng.integers(-3, 4, n_rows) * rng.choice([1, 0.1, 1e-300, 1e37])
        for n in counts
    ]
    features = np.column_stack(columns).astype(float)
    features[rng.random(features.shape) < rng.choice([0, 0, 0.3, 1], n_columns)] = np.nan
    labels = rng.integers(rng.choice([1, 2, 4]), size=n_rows)
    weights = [np.ones(n_rows), rng.integers(1, 900, n_rows) * 1.0, rng.lognormal(0, 30, n_rows)]
    kinds = tuple(Kind(n, order or None) for n, order in zip(counts, orders, strict=True))
    return Problem(features, labels, weights[rng.integers(3)], 4, rng.integers(1, 6), kinds=kinds)


@given(seeds)
@settings(max_examples=25)
def test_awkward_tables_give_valid_trees(seed):
    rng = np.random.default_rng(seed)
    problem, least = awkward_problem(rng), rng.choice([1, 1, 4])
    objective = rng.choice(["auto", "accuracy", "brier"])
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        tree = fit_dp_star(problem, DpStarParameters(0.3, least, objective=objective)).model
    tree.check(problem.rows.n_features, 4)
    assert tree.depth <= problem.depth
    assert smallest_leaf(problem, tree) >= min(least, len(problem.labels))
    assert tree.probabilities.sum(axis=1) == pytest.approx(1)
    assert (tree.probabilities.argmax(axis=1) == tree.label).all()


def test_every_kernel_is_loaded_before_the_clock_starts():
    script = """
import sys
import numpy as np
from cgbench.learners.dp_star import fit
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.problem import Problem
from cgbench.trees.coded import Kind

def loaded():
    own = [m for name, m in sys.modules.items() if "search.soft" in name or "dp_star" in name]
    return [len(f.signatures) for m in own for f in vars(m).values() if hasattr(f, "signatures")]

fit._load_kernels()
before, rows = loaded(), np.random.default_rng(0).integers(5, size=(90, 3))
problem = Problem(rows * 1.0, rows[:, 1] % 3, np.ones(90), 3, 4, kinds=(Kind(5), Kind(), Kind()))
fit.fit_dp_star(problem, DpStarParameters())
assert any(before) and loaded() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_one_threshold_gives_two_leaves(seed):
    frame = pd.read_csv(ROOT / "tests/fixtures/one_threshold.csv")
    rows, labels = frame[["fill", "bays"]].to_numpy(), frame["state"]
    if seed:
        rng = np.random.default_rng(seed)
        rows = np.column_stack([rng.permutation(60), rng.integers(1, 9, (60, 2))])
        labels = rows[:, 0] > rng.integers(20, 40)
    model = DPStarTreeClassifier(random_state=seed or 0).fit(rows, labels)
    assert (model.get_n_leaves(), model.score(rows, labels)) == (2, 1)


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_a_threshold_lies_clear_of_the_rows_on_both_sides(decimals):
    rng = np.random.default_rng(decimals)
    rows = (30 * rng.normal(size=(300, 3))).round(decimals)
    tree = DPStarTreeClassifier(4, random_state=0).fit(rows, rows.prod(axis=1) > 0).tree_
    assert len(tree.splits) > 3
    for node in tree.splits:
        (below, above), threshold = tree.margins[node], tree.threshold[node]
        assert np.float32(below) < np.float32(threshold) < np.float32(above)
        assert threshold not in rows[:, tree.feature[node]]
        assert len(repr(float(threshold))) <= 9


def test_the_teachers_learn_nothing_from_a_rows_own_group():
    """Each subject's class is a coin toss, and its six visits are nearly alike."""
    rng, groups = np.random.default_rng(0), np.arange(60).repeat(6)
    rows = rng.normal(size=(60, 4))[groups] + 0.02 * rng.normal(size=(360, 4))
    problem = Problem(rows, rng.integers(2, size=60)[groups], np.ones(360), 2, 3)
    alone, grouped = (
        study(each, Goal(3), Team(1), Clock(600))[2].unexplained
        for each in (problem, replace(problem, groups=groups))
    )
    assert alone < 0.2 and grouped > 0.85
