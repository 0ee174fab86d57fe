"""The teachers that see the columns as they are, with their categories and missing values."""

from dataclasses import replace
from functools import partial

import numpy as np

from cgbench.learners.dp_star import boosting
from cgbench.learners.dp_star.points import Points
from cgbench.learners.dp_star.teachers import (
    Check,
    Predict,
    Teacher,
    cross_fitted,
    folds_of,
    in_turns,
)
from cgbench.search.goal import Goal
from cgbench.search.soft.cuts import new_cuts
from cgbench.search.soft.data import WHOLE_TOTAL, SoftData, binned, in_bins
from cgbench.search.soft.objective import Objective
from cgbench.search.soft.search import BeamSettings, rough_tree
from cgbench.search.threads import Team
from cgbench.trees import Tree
from cgbench.trees.coded import Coded, Kind

DEPTH = 4
BINS, LEAST_ROWS, DRAWN = 48, 5, 0.7  # Each boosted tree sees that share of its fold's rows.
FEWEST_ROUNDS, MOST_ROUNDS, BOOSTING_WORK = 15, 100, 2e7  # The last is for one fold's rounds.
TOTAL_RATE, PATIENCE = 10.0, 10  # the learning rate times the rounds; rounds without a gain
LEVEL_PRICE = 1.0  # for each category that a set can choose from, in squared errors of one label
SEARCH_EFFORT, SEARCH_PRICE, BEAM_ROWS = 3e7, 0.008, 2_000


def boosted_trees(
    points: Points, kinds: tuple[Kind, ...], rng: np.random.Generator, check: Check
) -> Teacher:
    """A model for each fold. They grow in step, until together they stop getting better."""
    bins = binned(
        SoftData.of(points.features, kinds, points.weights, points.sizes.sum(axis=1)), BINS
    )
    table, folds = bins.table, folds_of(points)
    work = (table.bins.size / 2 + 30 * table.start[-1]) * table.amounts.shape[1] / 4
    n_rounds = int(np.clip(BOOSTING_WORK / work, FEWEST_ROUNDS, MOST_ROUNDS))
    rate, unit = min(0.5, TOTAL_RATE / n_rounds), WHOLE_TOTAL / points.mass.sum()
    groves = [boosting.new_grove(table, n_rounds, DEPTH) for _ in range(folds.max() + 1)]
    growing, room = boosting.new_growing(table, DEPTH), new_cuts(table)
    start = np.log(points.prior + 1e-9)
    scores = np.tile(start, (len(groves), len(points), 1))
    best_error, best_round, held_out = np.inf, 0, points.shares
    for done in range(n_rounds + 1):
        check()
        chances = _softmax(scores)
        unseen = chances[folds, np.arange(len(points))]
        error = points.mass @ ((unseen - points.shares) ** 2).sum(axis=1) / points.mass.sum()
        if error < best_error:
            best_error, best_round, held_out = error, done, unseen
        if done in (n_rounds, best_round + PATIENCE):
            break
        objective = Objective(0.0, 1.0, 0.0, LEVEL_PRICE * error * unit, LEAST_ROWS)
        for fold, grove in enumerate(groves):
            rows = np.flatnonzero((folds != fold) & (rng.random(len(points)) < DRAWN))
            boosting.grow(
                table, objective, rows.astype(np.int32), points.weights, chances[fold], unit, rate,
                grove, done, growing, room,
            )  # fmt: skip
            boosting.add_scores(table.bins, grove, done, done + 1, scores[fold])

    def ask(grove: boosting.Grove, own: np.ndarray) -> np.ndarray:
        sums = np.tile(start, (len(own), 1))
        boosting.add_scores(np.ascontiguousarray(own), grove, 0, best_round, sums)
        return _softmax(sums)

    def predict(rows: np.ndarray) -> np.ndarray:
        own = in_bins(rows.T, kinds, bins.edges).T
        return in_turns([partial(ask, grove) for grove in groves], own)

    return Teacher(predict, held_out, takes_columns=True)


def _softmax(scores: np.ndarray) -> np.ndarray:
    """Scores are bounded, so this needs no maximum, which is slow over a short last axis."""
    powers = np.exp(np.clip(scores, -100, 100))
    return powers / (powers @ np.ones(scores.shape[-1]))[..., None]


def searched_trees(points: Points, kinds: tuple[Kind, ...], team: Team, check: Check) -> Teacher:
    """Trees that are searched on the real rows. They find a crisp rule, which the others blur."""

    def fit(fold: Points) -> Predict:
        data = SoftData.of(fold.features, kinds, fold.weights, fold.sizes.sum(axis=1))
        n_rows, impurity = fold.mass.sum(), 1 - fold.prior @ fold.prior
        price = max(0.9 / n_rows, SEARCH_PRICE * impurity)
        settings = BeamSettings(
            Objective(0.5, 0.5, price, impurity / n_rows), Goal(DEPTH), SEARCH_EFFORT, BEAM_ROWS
        )
        splits = rough_tree(data, settings, team.alone())
        point, labels = np.nonzero(fold.weights)
        rows, weights = Coded(fold.features[point].T, kinds), fold.weights[point, labels]
        tree = Tree.from_branches(splits, rows, labels, weights, len(fold.prior))
        smoothed = tree.weights + fold.prior
        shares = smoothed / smoothed.sum(axis=1, keepdims=True)
        return lambda rows: shares[tree.apply(Coded(rows.T, kinds))]

    return replace(cross_fitted(points, fit, check), takes_columns=True)
