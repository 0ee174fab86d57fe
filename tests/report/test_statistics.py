"""Against SciPy, and against the worked example of Demšar (JMLR 7, 2006)."""

import numpy as np
import pytest
from scipy import stats

from cgbench.report.statistics.leads_and_ranks import (
    alike_spans,
    critical_difference,
    friedman_p,
    holm,
    lead_of,
    mean_ranks,
)

# His Table 6: the AUC of C4.5, C4.5+m, C4.5+cf and C4.5+m+cf. In the row before last he prints
# 0.975 twice, but ranks the first higher.
AUC = np.array(
    [
        [0.763, 0.768, 0.771, 0.798],
        [0.599, 0.591, 0.590, 0.569],
        [0.954, 0.971, 0.968, 0.967],
        [0.628, 0.661, 0.654, 0.657],
        [0.882, 0.888, 0.886, 0.898],
        [0.936, 0.931, 0.916, 0.931],
        [0.661, 0.668, 0.609, 0.685],
        [0.583, 0.583, 0.563, 0.625],
        [0.775, 0.838, 0.866, 0.875],
        [1.000, 1.000, 1.000, 1.000],
        [0.940, 0.962, 0.965, 0.962],
        [0.619, 0.666, 0.614, 0.669],
        [0.972, 0.981, 0.9751, 0.975],
        [0.957, 0.978, 0.946, 0.970],
    ]
)


def test_the_worked_example():
    ranks = mean_ranks(AUC)
    assert ranks == pytest.approx([3.143, 2.000, 2.893, 1.964], abs=5e-4)
    assert stats.chi2.isf(friedman_p(ranks, 14), 3) == pytest.approx(9.28, abs=0.005)
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
    assert critical_difference(4, 14, 0.1) == pytest.approx(1.12, abs=0.005)
    plain, m, cf, both = ranks
    assert alike_spans(ranks, 14) == [(both, plain)]
    assert alike_spans(ranks, 14, 0.1) == [(both, cf), (cf, plain)]
    lead = lead_of(AUC[:, 1] - AUC[:, 0])
    assert (lead.sets, lead.won, lead.lost) == (14, 10, 2)
    assert lead.p < 0.05
    assert m < plain


@pytest.mark.parametrize(("k", "q"), [(2, 1.960), (3, 2.343), (5, 2.728), (10, 3.164)])
def test_nemenyis_critical_values_are_those_of_his_table_5(k, q):
    assert critical_difference(k, 1) / np.sqrt(k * (k + 1) / 6) == pytest.approx(q, abs=1e-3)


@pytest.mark.parametrize("n_sets", [6, 19, 60])
def test_against_scipy(n_sets):
    scores = np.random.default_rng(n_sets).normal([0, 0.3, 0.6], size=(n_sets, 3))
    lead = lead_of(scores[:, 2] - scores[:, 0])
    interval = stats.ttest_rel(scores[:, 2], scores[:, 0]).confidence_interval()
    assert lead.interval == pytest.approx(tuple(interval))
    assert lead.p == pytest.approx(stats.wilcoxon(scores[:, 2], scores[:, 0]).pvalue)
    expected = stats.friedmanchisquare(*scores.T).pvalue
    assert friedman_p(mean_ranks(scores), n_sets) == pytest.approx(expected)


def test_holms_correction():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, None, 0.7]) == [1.0, None, 1.0]
    assert holm([0.02, None]) == [0.02, None]


def test_few_sets_and_ties():
    assert (lead_of([1.0]).interval, lead_of([1.0] * 5).p) == (None, None)
    level = lead_of([0.1 + 0.2 - 0.3] * 6)
    assert (level.won, level.lost, level.interval, level.p) == (0, 0, (0, 0), 1)
    assert mean_ranks([[0.1 + 0.2, 0.3]]).tolist() == [1.5, 1.5]


def test_bars_join_only_what_is_not_told_apart():
    assert alike_spans(np.array([1.0, 2.0, 3.0]), 40) == []
    # The outer two are further apart than Nemenyi asks, but Friedman's test comes first.
    ranks = np.array([3.2, *[4.5] * 6, 5.8])
    assert critical_difference(8, 17) < 2.6
    assert alike_spans(ranks, 17) == [(3.2, 5.8)]
