"""The limit on leaves, and the depth that may be left open."""

import pickle

import pytest

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.learners.parameters import ANY_DEPTH, DpPlusParameters, DpStarParameters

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
        (CGTreeClassifier(None), "max_depth must be a whole number"),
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
