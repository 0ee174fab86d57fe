from dataclasses import replace

import numpy as np
import pytest
from helpers import problem_of
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeClassifier

from cgbench.learners.paper.cart_star import SETTINGS, fit_cart_star
from cgbench.search.problem import Problem

TABLE_5 = {
    "criterion": ["gini", "entropy"],
    "min_samples_split": [0.02, 0.05, 0.1, 0.2],
    "class_weight": [None, "balanced"],
    "min_samples_leaf": [0.01, 0.05, 0.1, 0.2, 1],
}


@pytest.mark.filterwarnings("ignore:The least populated class")
def share_right(tree, features, labels):
    """scikit-learn's own accuracy takes longer than these fits."""
    return np.mean(tree.predict(features) == labels)


@pytest.mark.parametrize(
    ("name", "depth", "rows"),
    [
        ("iris", 3, None),
        ("balance-scale", 4, None),
        ("car", 3, None),
        ("wine", 2, None),
        ("magic4", 4, 600),
        ("shuttle", 3, 1000),  # It has classes of under 10 rows.
        ("letter", 4, 600),
    ],
)
def test_it_picks_what_grid_search_picks(name, depth, rows):
    problem = problem_of(name, depth, seed=3)
    features, labels = problem.features[:rows], problem.labels[:rows]
    problem = replace(problem, features=features, labels=labels, weights=problem.weights[:rows])
    tree = DecisionTreeClassifier(max_depth=depth, random_state=3)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        search = GridSearchCV(tree, TABLE_5, cv=10, scoring=share_right).fit(features, labels)
    fit = fit_cart_star(problem)
    assert fit.details["setting"] == search.best_params_
    assert fit.details["cv_accuracy"] == pytest.approx(100 * search.best_score_)
    assert (fit.model.predict(features) == search.predict(features)).all()


def test_every_class_may_have_under_ten_rows():
    labels = np.repeat([0, 1, 2], [3, 3, 1])
    fit = fit_cart_star(Problem(np.arange(7.0)[:, None], labels, np.ones(7), 3, depth=2))
    assert fit.status == "done"
    assert (fit.model.predict(np.array([[0.0], [4.0]])) == [0, 1]).all()


def test_at_the_time_limit_it_picks_by_the_folds_so_far():
    fit = fit_cart_star(problem_of("magic4", 2, time_limit=1e-9))
    assert fit.status == "time-limit"
    assert fit.details["setting"] in SETTINGS
