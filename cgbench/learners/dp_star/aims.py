"""The objective, its prices and the effort, from the parameters and from what the rows show."""

from dataclasses import replace

import numpy as np

from cgbench.learners.dp_star.lesson import Lesson
from cgbench.learners.dp_star.points import NOISY, Observed
from cgbench.learners.parameters import ANY_DEPTH, DpStarParameters
from cgbench.learners.soft_search.objective import ENTROPY_ORDER, Objective
from cgbench.learners.soft_search.search import BROAD, BROADER, Terms

MOST_ACCURACY = 0.9  # of `auto`. The rest lets every split that separates risks earn something.
LEAF_PRICE = 0.005  # in impurities of the root, over the square root of the rows
# In squared errors of one label: for a leaf, and for each category that a set can choose from.
NOISE_PRICE, LEVEL_PRICE = 3.0, 0.5
LEAF_SHARE, MOST_LEAF_ROWS = 0.015, 20  # a leaf's least size if the labels were all noise
FULL_EFFORT_ROWS, LEAST_EFFORT, DIRECT_EFFORT = 12_000, 0.06, 0.3  # The last two are shares of it.
MOST_QUICK = 16
# Rows in a race. A made row says more than a real one, since its label has little noise.
FEWEST_RACED, MOST_RACED, RACED_PER_ROW = 6_000, 30_000, 3


def terms_for(parameters: DpStarParameters, depth: int, lesson: Lesson, real: Observed) -> Terms:
    effort = 1e9 * parameters.effort * min(max(real.n_rows / FULL_EFFORT_ROWS, LEAST_EFFORT), 1)
    raced = MOST_RACED
    if lesson.n_made:
        raced = int(np.clip(RACED_PER_ROW * len(real.points), FEWEST_RACED, MOST_RACED))
        effort *= (raced / FEWEST_RACED) ** 0.5  # Else more rows would leave too few trials.
    # With many classes each step takes longer, and a greedy cut is a poorer guess at the best.
    widest = BROAD._replace(quick=min(int(BROAD.quick * real.class_pairs), MOST_QUICK))
    objective = _objective(parameters, lesson, real)
    budget = _budget(parameters.max_leaves, depth, real)
    return Terms(objective, depth, effort * real.class_pairs, raced, widest, budget)


def _budget(max_leaves: int | None, depth: int, real: Observed) -> int | None:
    """None if the depth alone keeps a tree within `max_leaves`."""
    if max_leaves is None or (depth != ANY_DEPTH and 2**depth <= max_leaves):
        return None
    return min(max_leaves, len(real.points))  # Each leaf has a real row.


def _objective(parameters: DpStarParameters, lesson: Lesson, real: Observed) -> Objective:
    """The noisier the labels, the more it takes to show that a leaf is no accident."""
    shares, n_rows, points = real.weighted_shares, real.n_rows, real.points
    impurity, noise = float(1 - shares @ shares), points.squared_error(lesson.held_out, real.costs)
    unexplained = min(noise / max(impurity, 1e-12), 1)
    convincing = 1 + int(unexplained * min(LEAF_SHARE * points.mass.sum(), MOST_LEAF_ROWS))
    aims = {"accuracy": Objective(1.0, 0.0), "brier": Objective(0.0, 1.0)}
    return (aims.get(parameters.objective) or _blend(lesson, real, unexplained))._replace(
        leaf_price=LEAF_PRICE * impurity / n_rows**0.5 + 1e-6,
        level_price=LEVEL_PRICE * noise / n_rows,
        min_size=min(max(int(parameters.min_samples_leaf), convincing), int(points.sizes.sum())),
        # Only the real rows bring their labels' noise along.
        noise_price=NOISE_PRICE * unexplained * lesson.real_share / n_rows,
    )


def _blend(lesson: Lesson, real: Observed, unexplained: float) -> Objective:
    """With noisy labels an entropy replaces the squared error: it tells small risks apart better.

    Without noise, a small probability is only the teachers' doubt, and not worth a split.
    """
    accuracy, shares = _accuracy_at_stake(lesson, real), real.weighted_shares
    by_entropy = (1 - accuracy) * min(unexplained / NOISY, 1)
    # The two are made equal at the root, so that the prices suit both.
    scale = (1 - shares @ shares) / max(1 - (shares**ENTROPY_ORDER).sum(), 1e-12)
    return Objective(accuracy, 1 - accuracy - by_entropy, purity=float(by_entropy * scale))


def _accuracy_at_stake(lesson: Lesson, real: Observed) -> float:
    """The majority rule's errors, or the share of them that the teachers avoid if that is more.

    With a rare class that nothing predicts, accuracy is mostly noise, and counts for little.
    """
    errors, weights = 1 - float(real.weighted_shares.max()), real.points.weights * real.costs
    predicted = (lesson.held_out * real.costs).argmax(axis=1)
    missed = 1 - float(weights[np.arange(len(weights)), predicted].sum() / weights.sum())
    return min(max(errors, 1 - missed / max(errors, 1e-12)), MOST_ACCURACY)


def for_real_rows(terms: Terms, parameters: DpStarParameters, real: Observed) -> Terms:
    """Without teachers to smooth the labels, a leaf must gain about one row."""
    objective = terms.objective._replace(
        leaf_price=max(terms.objective.leaf_price, 0.9 / real.n_rows),
        min_size=min(int(parameters.min_samples_leaf), terms.objective.min_size),
    )
    effort = max(terms.effort, 1e9 * parameters.effort * DIRECT_EFFORT)
    return replace(terms, objective=objective, effort=effort, widest=BROADER)
