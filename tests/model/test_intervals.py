"""The intervals and the test of a move, against scipy and against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit

from cgbench.model.evaluation.intervals import (
    area_under_roc,
    brier_skill,
    fisher_test,
    loss_ratio,
    share,
)

SHARES = st.tuples(st.integers(0, 40), st.sampled_from([1, 2, 30, 10**6])).map(
    lambda pair: (min(pair), pair[1])
)


@given(SHARES)
def test_a_share_has_the_exact_interval(counts):
    expected = stats.binomtest(*counts).proportion_ci()
    assert share(*counts).interval == pytest.approx(100 * np.array(expected), abs=1e-8)


@given(SHARES, SHARES)
def test_a_move_has_fishers_p_value(one, other):
    table = [[part, whole - part] for part, whole in (one, other)]
    tail = min(stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))
    assert fisher_test(*one, *other) == pytest.approx(min(1, 2 * tail), rel=1e-6)


def test_two_classes_get_delongs_interval():
    risks, counts = np.array([0.1, 0.3, 0.3, 0.8]), np.array([[40, 3], [20, 9], [7, 2], [5, 14]])
    negatives, positives = (np.repeat(risks, counts[:, label]) for label in (0, 1))
    wins = (np.sign(positives[:, None] - negatives) + 1) / 2
    error = np.sqrt(wins.mean(1).var() / len(positives) + wins.mean(0).var() / len(negatives))
    area = wins.mean()
    ends = expit(logit(area) + stats.norm.ppf([0.025, 0.975]) * error / (area * (1 - area)))
    found = area_under_roc(np.column_stack([1 - risks, risks]), counts)
    assert [found.value, *found.interval] == pytest.approx(100 * np.array([area, *ends]))


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("measure", ["auc", "skill", "cost"])
def test_the_intervals_cover_the_truth_19_times_in_20(measure, n_classes):
    random = np.random.default_rng(0)
    chances = random.dirichlet(np.arange(1, n_classes + 1) / 2, 6)
    population, costs = (
        (chances + 0.1) / (chances + 0.1).sum(),
        random.integers(0, 6, (6, n_classes)),
    )
    estimate = {
        "auc": lambda counts: area_under_roc(chances, counts),
        "skill": lambda counts: brier_skill(chances, chances.mean(axis=0), counts),
        "cost": lambda counts: loss_ratio(costs, 1, counts),
    }[measure]
    truth = estimate(population).value
    samples = random.multinomial(300, population.ravel(), 600).reshape(-1, *population.shape)
    lows, highs = np.array([estimate(counts).interval for counts in samples]).T
    assert 0.92 < np.mean((lows <= truth) & (truth <= highs)) < 0.98


def test_rows_without_any_spread_claim_no_interval():
    chances, counts = np.array([[0.9, 0.1], [0.2, 0.8]]), np.array([[3, 0], [0, 7]])
    assert area_under_roc(chances, counts) == (100, None)
    assert loss_ratio(1 - np.eye(2), 1, counts) == (0, None)
