"""The estimate with which `fit` ends."""

import numpy as np
import pytest
from helpers import cgbench, dataset
from sklearn.metrics import precision_recall_fscore_support
from sklearn.model_selection import StratifiedKFold, cross_val_predict, cross_val_score
from sklearn.tree import DecisionTreeClassifier

from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.estimate import estimate_tables
from cgbench.model.fitting import fold_tasks


def estimate(name, depth, method="cart", **values):
    config, data = Config(methods=(method,), depths=(depth,), set=values), dataset(name)
    folds = [execute(task) for task in fold_tasks(config, data)]
    return estimate_tables(data, [method, "cart"], folds)


def test_auc_recall_and_precision_are_those_of_scikit_learn():
    overall, by_class = estimate("wine", 2)
    data, folds = dataset("wine"), StratifiedKFold(5, shuffle=True, random_state=0)
    given = DecisionTreeClassifier(max_depth=2, random_state=0), data.features, data.labels
    area = cross_val_score(*given, cv=folds, scoring="roc_auc_ovr_weighted").mean()
    # The order of the training rows breaks no tie at this depth.
    assert overall.rows[0][5].value == pytest.approx(100 * area)
    assert [cell.value for cell in overall.rows[1][5:]] == [50, 0]
    predicted = cross_val_predict(*given, cv=folds)
    precision, recall, _, rows = precision_recall_fscore_support(
        data.labels, predicted, average=None
    )
    expected = np.column_stack([rows, np.bincount(predicted), 100 * recall, 100 * precision])
    assert np.allclose([[cell.value for cell in row[1:]] for row in by_class.rows], expected)
    assert "hardly" not in str(by_class.notes)


@pytest.mark.parametrize(
    ("values", "advice"),
    [({}, "add --set class_weight=balanced"), ({"class_weight": "balanced"}, "raise its weight")],
)
def test_a_class_that_is_never_predicted_is_named_with_the_way_out(values, advice):
    _, by_class = estimate("balance-scale" if not values else "glass", 1, **values)
    never = [row for row in by_class.rows if row[2].value == 0]
    assert never[0][4].value is None
    for words in ("hardly ever predicts", repr(never[0][0].value), advice, "too few leaves"):
        assert words in by_class.notes[-1]


def test_the_help_of_fit_names_class_weight():
    assert "class_weight=balanced" in cgbench("fit --help").stdout
