"""Statistics across data sets, after Demšar (JMLR 7, 2006). A data set is one observation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.05
LEAST_DATASETS = 6  # With fewer, no two-sided Wilcoxon test can width p < 0.05.
DECIMALS = 9  # Means that differ only by the order of their sums are ties.


@dataclass(frozen=True)
class Lead:
    """One method's lead over another. `interval` and `p` are `None` for too few data sets."""

    sets: int
    mean: float
    interval: tuple[float, float] | None
    won: int
    lost: int
    p: float | None


def lead_of(differences: ArrayLike) -> Lead:
    """From each set's difference: Student's interval for their mean, and Wilcoxon's test."""
    leads = np.round(np.asarray(differences, dtype=float), DECIMALS)
    n_sets, mean = len(leads), float(leads.mean())
    interval = p = None
    if n_sets > 1:
        margin = float(stats.t.ppf(1 - LEVEL / 2, n_sets - 1) * leads.std(ddof=1) / n_sets**0.5)
        interval = mean - margin, mean + margin
    if n_sets >= LEAST_DATASETS:
        p = float(stats.wilcoxon(leads).pvalue) if leads.any() else 1.0
    return Lead(n_sets, mean, interval, int((leads > 0).sum()), int((leads < 0).sum()), p)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down adjustment of one family. A test that was not made is no part of it."""
    order = sorted((p, at) for at, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for place, (p, at) in enumerate(order):
        adjusted[at] = highest = min(1.0, max(highest, p * (len(order) - place)))
    return adjusted


def mean_ranks(scores: ArrayLike) -> np.ndarray:
    """Of scores by [data set, method]. The highest has rank 1, and ties share their ranks."""
    return stats.rankdata(-np.round(np.asarray(scores, dtype=float), DECIMALS), axis=1).mean(axis=0)


def friedman_p(ranks: np.ndarray, n_sets: int) -> float:
    """Friedman's test that mean ranks are all equal. Unlike SciPy's, it takes two methods."""
    k = len(ranks)
    statistic = 12 * n_sets / (k * (k + 1)) * ((ranks - (k + 1) / 2) ** 2).sum()
    return float(stats.chi2.sf(statistic, k - 1))


def critical_difference(n_methods: int, n_sets: int, level: float = LEVEL) -> float:
    """Two mean ranks that are this far apart differ by Nemenyi's test."""
    q = stats.studentized_range.ppf(1 - level, n_methods, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(n_methods * (n_methods + 1) / (6 * n_sets)))


def alike_spans(ranks: np.ndarray, n_sets: int, level: float = LEVEL) -> list[tuple[float, float]]:
    """The lowest and highest mean rank of each largest group of methods that are not told apart."""
    ordered = np.sort(ranks).tolist()
    if friedman_p(ranks, n_sets) >= level:
        return [(ordered[0], ordered[-1])]
    critical = critical_difference(len(ordered), n_sets, level)
    spans, covered = [], 0
    for first, low in enumerate(ordered):
        last = int(np.searchsorted(ordered, low + critical)) - 1
        if last > max(first, covered):
            spans.append((low, ordered[last]))
            covered = last
    return spans
