"""The objective, its prices and the effort, from the parameters and from what the rows show."""

from dataclasses import replace

import numpy as np

from cgbench.learners.dp_star.points import NOISY, Observed
from cgbench.learners.dp_star.soft_labels import SoftLabels
from cgbench.learners.parameters import DpStarParameters
from cgbench.search.goal import Goal
from cgbench.search.soft.objective import ENTROPY_ORDER, Objective
from cgbench.search.soft.search import BROAD, BROADER, BeamSettings

MOST_ACCURACY = 0.9  # of `auto`. The rest lets every split that separates risks earn something.
UNDER_COSTS, UNDER_A_FLOOR = 0.6, 0.9  # its share for the cost, where the user has set one of these
LEAF_PRICE = 0.005  # in impurities of the root, over the square root of the rows
# In squared errors of one label: for a leaf, and for each category that a set can choose from.
NOISE_PRICE, LEVEL_PRICE = 3.0, 0.5
LEAF_SHARE, MOST_LEAF_ROWS = 0.015, 20  # a leaf's least size if the labels were all noise
FULL_EFFORT_ROWS, LEAST_EFFORT, DIRECT_EFFORT = 12_000, 0.06, 0.3  # The last two are shares of it.
MOST_QUICK = 16
# Rows in a beam search. A synthetic row says more than a real one: its label has little noise.
FEWEST_BEAM_ROWS, MOST_BEAM_ROWS, BEAM_PER_ROW = 6_000, 30_000, 3


def settings_for(parameters: DpStarParameters, goal: Goal, soft: SoftLabels) -> BeamSettings:
    """The goal's directions must be on the features of the soft labels."""
    real = soft.real
    effort = 1e9 * parameters.effort * min(max(real.n_rows / FULL_EFFORT_ROWS, LEAST_EFFORT), 1)
    searched = MOST_BEAM_ROWS
    if soft.n_synthetic:
        searched = int(np.clip(BEAM_PER_ROW * len(real.points), FEWEST_BEAM_ROWS, MOST_BEAM_ROWS))
        effort *= (searched / FEWEST_BEAM_ROWS) ** 0.5  # Else more rows would leave too few trials.
    # With many classes each step takes longer, and a greedy cut is a poorer guess at the best.
    widest = BROAD._replace(quick=min(int(BROAD.quick * real.class_pairs), MOST_QUICK))
    objective = _objective(parameters, goal, soft)
    budget = min(goal.most_leaves, len(real.points))  # Each leaf has a real row.
    goal = Goal(goal.depth, budget if goal.has_budget else None, monotonic_cst=goal.monotonic_cst)
    return BeamSettings(objective, goal, effort * real.class_pairs, searched, widest)


def weighted_gains(goal: Goal, real: Observed) -> np.ndarray:
    """The goal's gains for rows that are weighted by their factors. Knowing all would earn 1."""
    assert goal.gains is not None
    gains = np.array(goal.gains)[np.ix_(real.classes, real.classes)]
    gains = (gains - gains.min(axis=1, keepdims=True)) * (real.shown / real.factors)[:, None]
    return gains / (real.weighted_shares @ gains.max(axis=1) or 1)


def _objective(parameters: DpStarParameters, goal: Goal, soft: SoftLabels) -> Objective:
    """The noisier the labels, the more it takes to show that a leaf is no accident."""
    real, unexplained = soft.real, soft.teaching.unexplained
    shares, n_rows, points = real.weighted_shares, real.n_rows, real.points
    impurity = float(1 - shares @ shares)
    convincing = 1 + int(unexplained * min(LEAF_SHARE * points.mass.sum(), MOST_LEAF_ROWS))
    aims = {"accuracy": Objective(1.0, 0.0), "brier": Objective(0.0, 1.0)}
    objective = aims.get(parameters.objective) or _blend(parameters, goal, soft)
    if goal.costs is not None:
        objective = objective._replace(gains=weighted_gains(goal, real))
    # Directions keep out some of the noise themselves.
    noise_price = NOISE_PRICE / 2 if goal.monotonic_cst else NOISE_PRICE
    return objective._replace(
        leaf_price=LEAF_PRICE * impurity / n_rows**0.5 + 1e-6,
        level_price=LEVEL_PRICE * unexplained * impurity / n_rows,
        min_size=min(max(int(parameters.min_samples_leaf), convincing), int(points.sizes.sum())),
        # Only the real rows bring their labels' noise along.
        noise_price=noise_price * unexplained * soft.real_share / n_rows,
    )


def _blend(parameters: DpStarParameters, goal: Goal, soft: SoftLabels) -> Objective:
    """With noisy labels an entropy replaces the squared error: it tells small risks apart better.

    Without noise, a small probability is only the teachers' doubt, and not worth a split.
    Directions speak of probabilities, so under them accuracy has no share.
    """
    accuracy = 0.0 if goal.monotonic_cst else _accuracy_at_stake(soft, soft.real)
    accuracy = UNDER_COSTS if parameters.costs else accuracy
    accuracy = UNDER_A_FLOOR if parameters.min_recall else accuracy
    shares, unexplained = soft.real.weighted_shares, soft.teaching.unexplained
    by_entropy = (1 - accuracy) * min(unexplained / NOISY, 1)
    # The two are made equal at the root, so that the prices suit both.
    scale = (1 - shares @ shares) / max(1 - (shares**ENTROPY_ORDER).sum(), 1e-12)
    return Objective(accuracy, 1 - accuracy - by_entropy, purity=float(by_entropy * scale))


def _accuracy_at_stake(soft: SoftLabels, real: Observed) -> float:
    """The majority rule's errors, or the share of them that the teachers avoid if that is more.

    With a rare class that nothing predicts, accuracy is mostly noise, and counts for little.
    """
    errors, weights = 1 - float(real.weighted_shares.max()), real.points.weights * real.factors
    predicted = (soft.teaching.held_out * real.factors).argmax(axis=1)
    missed = 1 - float(weights[np.arange(len(weights)), predicted].sum() / weights.sum())
    return min(max(errors, 1 - missed / max(errors, 1e-12)), MOST_ACCURACY)


def for_real_rows(
    settings: BeamSettings, parameters: DpStarParameters, real: Observed
) -> BeamSettings:
    """Without teachers to smooth the labels, a leaf must gain about one row."""
    objective = settings.objective._replace(
        leaf_price=max(settings.objective.leaf_price, 0.9 / real.n_rows),
        min_size=min(int(parameters.min_samples_leaf), settings.objective.min_size),
    )
    effort = max(settings.effort, 1e9 * parameters.effort * DIRECT_EFFORT)
    return replace(settings, objective=objective, effort=effort, widest=BROADER)
