"""The limit on leaves, and the depth that may be left open."""

import pickle

import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.experiment.methods import METHODS
from cgbench.learners.parameters import DpPlusParameters, DpStarParameters
from cgbench.search.goal import ANY_DEPTH
from cgbench.search.problem import Problem

ROWS = [[0], [1]], [0, 1]


@pytest.mark.parametrize("kind", [DpPlusParameters, DpStarParameters])
def test_max_leaves_is_stored_only_if_it_is_set(kind):
    assert kind.as_stored({"effort": 1.0, "max_leaves": None}) == {"effort": 1.0}
    assert kind.as_stored({"max_leaves": 4}) == {"max_leaves": 4}


def test_a_limit_on_the_size_lets_the_depth_be_open():
    allowing = [DpPlusParameters(leaf_penalty=0.5), DpPlusParameters(max_leaves=1)]
    for parameters in (*allowing, DpStarParameters(max_leaves=3)):
        assert parameters.check_depth("depth", None) == ANY_DEPTH
        with pytest.raises(ValueError, match="from 1 to 10"):
            parameters.check_depth("depth", ANY_DEPTH)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (DPTreeClassifier(None), "max_depth can be left open only with max_leaves or a positive"),
        (DPStarTreeClassifier(None), "max_depth can be left open only with max_leaves. Set"),
        (CGTreeClassifier(None), "max_depth cannot be left open. Give one from 1"),
        (DPTreeClassifier(max_leaves=0), "max_leaves must be a whole number of at least 1"),
        (DPStarTreeClassifier(max_leaves=2.5), "max_leaves must be a whole number of at least 1"),
    ],
)
def test_an_impossible_size_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(*ROWS)


@pytest.mark.parametrize("kind", [DPTreeClassifier, DPStarTreeClassifier])
def test_an_estimator_that_was_pickled_without_max_leaves_has_none(kind):
    model = kind()
    del model.max_leaves
    assert pickle.loads(pickle.dumps(model)).get_params()["max_leaves"] is None


@pytest.mark.parametrize("kind", [DPTreeClassifier, DPStarTreeClassifier])
@pytest.mark.parametrize(("fraction", "rows"), [(0.05, 5), (0.125, 13), (0.07, 8)])
def test_a_fraction_of_the_rows_is_rounded_up_as_in_scikit_learn(kind, fraction, rows):
    """Only the first few rows have class 1, so their leaf is as small as it may be."""
    features, weights = np.arange(100.0)[:, None], np.arange(100) < 80
    labels = np.arange(100) < rows - 1
    for model in (kind(1, random_state=0), DecisionTreeClassifier(max_depth=1)):
        leaves = model.set_params(min_samples_leaf=fraction).fit(features, labels, weights * 1.0)
        assert np.unique(leaves.apply(features), return_counts=True)[1].min() == rows


@pytest.mark.parametrize("method", ["dp-plus", "dp-plus-cv", "dp-star"])
def test_each_method_takes_a_fraction_of_its_training_rows(method):
    problem = Problem(np.arange(40.0)[:, None], (np.arange(40) < 9) * 1, np.ones(40), 2, 1)
    tree = METHODS[method].load()(problem, METHODS[method].parameters(min_samples_leaf=0.25)).model
    assert np.unique(tree.apply(problem.rows), return_counts=True)[1].tolist() == [10, 30]


@pytest.mark.parametrize("least", [0, 0.0, -0.1, 1.5, np.nan, True, "0.1", None])
def test_a_leaf_size_that_is_neither_rows_nor_a_fraction_is_refused(least):
    with pytest.raises(ValueError, match="at least 1, or a fraction between 0 and 1"):
        DPTreeClassifier(min_samples_leaf=least).fit(*ROWS)
