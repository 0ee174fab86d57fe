import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import problem_of
from hypothesis import given
from hypothesis import strategies as st
from oracles import problems
from sklearn.tree import DecisionTreeClassifier

from cgbench.search.greedy.cart import binned, sklearn_tree, starting_tree
from cgbench.search.greedy.kernel import Criterion, grow
from cgbench.trees import Branch, Tree, export
from cgbench.trees.tree import NO_SPLIT, widen_thresholds


@given(st.floats(-1e30, 1e30))
def test_a_widened_threshold_routes_as_float32_does(threshold):
    widened = widen_thresholds(np.array([threshold]))[0]
    assert np.float64(np.float32(widened)) <= threshold
    assert np.float64(np.float32(np.nextafter(widened, np.inf))) > threshold


@given(problems(weighted=True))
def test_a_converted_tree_predicts_as_the_original(problem):
    model = DecisionTreeClassifier(max_depth=problem.depth, random_state=0)
    model.fit(problem.features, problem.labels, sample_weight=problem.weights)
    tree = Tree.from_dict(Tree.from_sklearn(model, problem.n_classes).to_dict())
    near = np.concatenate([model.tree_.threshold * (1 + e) for e in (0, 1e-9, -1e-9, 6e-8, -6e-8)])
    rows = np.random.default_rng(0).choice(near, (300, problem.features.shape[1]))
    assert (tree.predict(rows) == model.predict(rows)).all()


def assert_splits_are_as_good_as_sklearns(problem, criterion, min_leaf):
    rng = np.random.default_rng(0)
    n_rows, table = len(problem.labels), binned(problem)
    left_out = rng.choice(n_rows, n_rows // 10, replace=False)
    rule = Criterion(
        criterion == "entropy", np.ones(problem.n_classes), min_leaf * table.least_weight
    )
    grown = grow(table, left_out, problem.depth, rule, rng)
    features = problem.features.astype(np.float32).astype(np.float64)

    def impurity(rows):
        totals = np.bincount(problem.labels[rows], problem.weights[rows])
        shares = totals[totals > 0] / totals.sum()
        spread = -shares @ np.log(shares) if rule.entropy else 1 - shares @ shares
        return totals.sum() * spread

    def after(rows, feature, threshold):
        if feature < 0:
            return impurity(rows)
        left = features[rows, feature] <= threshold
        return impurity(rows[left]) + impurity(rows[~left])

    pending = [(0, np.setdiff1d(np.arange(n_rows), left_out))]
    for node, rows in pending:
        stump = DecisionTreeClassifier(max_depth=1, criterion=criterion, min_samples_leaf=min_leaf)
        best = stump.fit(features[rows], problem.labels[rows], problem.weights[rows]).tree_
        feature, threshold = grown.feature[node], grown.threshold[node]
        expected = after(rows, best.feature[0], best.threshold[0])
        assert after(rows, feature, threshold) == pytest.approx(expected, abs=1e-9 * impurity(rows))
        if feature != NO_SPLIT:
            values = features[rows, feature]
            left = values <= threshold
            assert threshold == values[left].max() / 2 + values[~left].min() / 2
            if 2 * node + 1 < len(grown.feature):
                pending += [(2 * node + 1, rows[left]), (2 * node + 2, rows[~left])]


@given(problems(max_rows=300), st.sampled_from(["gini", "entropy"]), st.sampled_from([1, 1, 7]))
def test_the_kernel_finds_sklearns_best_gain(problem, criterion, min_leaf):
    assert_splits_are_as_good_as_sklearns(problem, criterion, min_leaf)


@given(problems(max_rows=300, weighted=True))
def test_the_kernel_finds_sklearns_best_gain_under_weights(problem):
    assert_splits_are_as_good_as_sklearns(problem, "gini", 1)


@pytest.mark.parametrize("name", ["magic4", "spambase", "letter", "shuttle"])
def test_the_kernel_finds_sklearns_best_gain_on_real_data(name):
    assert_splits_are_as_good_as_sklearns(problem_of(name, 4), "gini", 1)


def test_ties_between_features_fall_at_random():
    problem = problem_of("iris", 1)
    problem = replace(problem, features=problem.features[:, [2, 2, 2]])
    table, rng = binned(problem), np.random.default_rng(0)
    rule = Criterion(False, np.ones(3), 1.0)
    roots = [grow(table, np.arange(0), 1, rule, rng).feature[0] for _ in range(300)]
    assert np.bincount(roots, minlength=3).min() > 70


def test_without_time_for_sklearn_the_kernel_grows_the_same_tree(monkeypatch):
    problem = problem_of("magic4", 4, time_limit=1)
    expected = sklearn_tree(problem).branches()
    monkeypatch.setattr("cgbench.search.greedy.cart.SKLEARN_SECONDS_PER_CELL", 1.0)
    monkeypatch.setattr("cgbench.search.greedy.cart.sklearn_tree", None)
    assert starting_tree(problem).branches() == expected


@pytest.fixture
def stump():
    rows, labels = np.array([[1.0], [2.0], [3.0]]), np.array([0, 0, 1])
    never_right = Branch(0, 9.0, None, None)
    return Tree.from_branches(Branch(0, 2.5, never_right, None), rows, labels, np.ones(3), 2)


def test_text_export_and_dropping_of_empty_sides(stump):
    assert export.to_text(stump, ["size"], ["small", "big"]).splitlines() == [
        "size <= 2.5",
        '|- yes: predict "small" (2 of 2 rows correct)',
        '`- no:  predict "big" (1 of 1 rows correct)',
    ]


NASTY = 'a"];<b>&amp;\\N'


def texts_of(svg):
    return [element.text for element in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_names_stay_text_in_svg(stump):
    assert f"{NASTY}  <= 2.5" in texts_of(export.to_svg(stump, [NASTY + "\x01"], ["x", "y"]))


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_names_stay_text_in_dot(stump):
    source = export.to_dot(stump, [NASTY], ["x", "y"])
    drawn = subprocess.run(["dot", "-Tsvg"], input=source.encode(), capture_output=True, check=True)
    assert f"{NASTY} <= 2.5" in texts_of(drawn.stdout)


@pytest.mark.parametrize(
    ("labels", "leaves"), [("0101", 4), ("0110", 4), ("0010", 3), ("0011", 2), ("1111", 1)]
)
def test_leaves_are_counted_once_siblings_of_one_class_are_merged(labels, leaves):
    root = Branch(0, 1.5, Branch(0, 0.5, None, None), Branch(0, 2.5, None, None))
    classes = np.array(list(labels), dtype=int)
    tree = Tree.from_branches(root, np.arange(4.0)[:, None], classes, np.ones(4), 2)
    assert (tree.n_leaves, tree.depth) == (leaves, 2)
