"""Figures with 95% intervals, from the rows' `counts` by leaf and class.

`scipy.stats` would take as long to import as a million rows take to read.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, gammaln, logit, ndtri, softmax

from cgbench.experiment.running.scores import auc

ALPHA = 0.05
Z = ndtri(1 - ALPHA / 2)


class Estimate(NamedTuple):
    """Without a `value` if the rows do not define it, and no `interval` if they show no spread."""

    value: float | None = None
    interval: tuple[float, float] | None = None


def share(part: int, whole: int) -> Estimate:
    """In percent, with Clopper and Pearson's exact interval."""
    if not whole:
        return Estimate()
    low = betaincinv(part, whole - part + 1, ALPHA / 2) if part else 0
    high = betaincinv(part + 1, whole - part, 1 - ALPHA / 2) if part < whole else 1
    return Estimate(float(100 * part / whole), (100 * float(low), 100 * float(high)))


def loss_ratio(losses: np.ndarray, base: np.ndarray | float, counts: np.ndarray) -> Estimate:
    """The rows' total of `losses` over that of `base`, by the delta method on a log scale."""
    if not (whole := (counts * base).sum()):
        return Estimate()
    ratio = float((counts * losses).sum() / whole)
    if not (error := _error((losses - ratio * base) * counts.sum() / whole, counts)):
        return Estimate(ratio)
    factor = float(np.exp(Z * error / ratio))
    return Estimate(ratio, (ratio / factor, ratio * factor))


def brier_skill(chances: np.ndarray, base_rates: np.ndarray, counts: np.ndarray) -> Estimate:
    """In percent: the part of the base rates' squared error that the `chances` save."""

    def squared_errors(said: np.ndarray) -> np.ndarray:
        return (said**2).sum(axis=-1, keepdims=True) - 2 * said + 1

    ratio, ends = loss_ratio(squared_errors(chances), squared_errors(base_rates), counts)
    if ratio is None:
        return Estimate()
    return Estimate(100 * (1 - ratio), ends and (100 * (1 - ends[1]), 100 * (1 - ends[0])))


def area_under_roc(chances: np.ndarray, counts: np.ndarray) -> Estimate:
    """In percent, by the delta method on a logit scale. For two classes that is DeLong's."""
    if (percent := auc(chances, counts)) is None:
        return Estimate()
    area, influence = percent / 100, np.zeros(counts.shape)
    for label in np.flatnonzero(counts.sum(axis=0)):
        own = counts[:, label]
        others = counts.sum(axis=1) - own
        beaten = _share_below(chances[:, label], others)
        beating = 1 - _share_below(chances[:, label], own)
        of_others = (beating - own @ beaten / own.sum()) * own.sum() / others.sum()
        influence += of_others[:, None]
        influence[:, label] += beaten - area - of_others
    if not (error := _error(influence, counts)):
        return Estimate(percent)
    low, high = 100 * expit(logit(area) + np.array([-Z, Z]) * error / (area * (1 - area)))
    return Estimate(percent, (float(low), float(high)))


def fisher_test(part: int, whole: int, other_part: int, other_whole: int) -> float:
    """The p-value for two equal shares: twice the smaller tail of Fisher's exact test."""
    both = part + other_part
    first = np.arange(max(0, both - other_whole), min(whole, both) + 1)
    cells = (first, whole - first, both - first, other_whole - both + first)
    chances = softmax(-sum(gammaln(cell + 1) for cell in cells))
    return min(1.0, 2 * float(min(chances[first <= part].sum(), chances[first >= part].sum())))


def _share_below(scores: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each leaf, the share of the `rows` that score lower. A tie counts half."""
    _, level = np.unique(scores, return_inverse=True)
    by_level = np.bincount(level, rows)
    return (np.cumsum(by_level) - by_level / 2)[level] / rows.sum()


def _error(influence: np.ndarray, counts: np.ndarray) -> float:
    """The standard error, from each row's influence. Rounding noise counts as none."""
    is_flat = np.abs(influence[counts > 0]).max() < 1e-12
    return 0.0 if is_flat else float(np.sqrt((counts * influence**2).sum()) / counts.sum())
