"""The objective and its prices, from the parameters and from what the rows show."""

from dataclasses import replace

from cgbench.learners.dp_star.lesson import Lesson
from cgbench.learners.dp_star.points import Observed
from cgbench.learners.parameters import DpStarParameters
from cgbench.learners.soft_search.objective import Objective
from cgbench.learners.soft_search.search import Terms

LEAF_PRICE = 0.03  # what a leaf must gain, in impurities of the root, times the root of the rows
LEVEL_PRICE = 0.5  # for each category of a set, in a label's noise over the rows
NOISE_PRICE, NP, LAM = 0.0, 0.5, 1.0
MOST_ACCURACY = 0.85
LEAF_ROWS, MOST_LEAF_ROWS = 0.5, 20


def objective_for(parameters: DpStarParameters, lesson: Lesson, real: Observed) -> Objective:
    """`auto` weighs accuracy by the majority rule's errors: as far as there is some to gain."""
    shares, n_rows, points = real.weighted_shares, real.n_rows, real.points
    automatic = min(LAM * (1 - float(shares.max())), MOST_ACCURACY)
    accuracy = {"auto": automatic, "accuracy": 1.0, "brier": 0.0}[parameters.objective]
    impurity, noise = float(1 - shares @ shares), points.squared_error(lesson.held_out, real.costs)
    # The noisier the labels, the more rows it takes to show that a leaf is no accident.
    unexplained = min(noise / max(impurity, 1e-12), 1)
    convincing = 1 + int(unexplained * min(LEAF_ROWS * points.mass.sum() ** 0.5, MOST_LEAF_ROWS))
    return Objective(
        accuracy=accuracy,
        brier=1 - accuracy,
        leaf_price=LEAF_PRICE * impurity / n_rows**0.5 + 1e-6,
        noise_price=NOISE_PRICE * unexplained / n_rows**NP * 1000 ** (NP - 1),
        level_price=LEVEL_PRICE * noise / n_rows,
        min_size=min(max(parameters.min_samples_leaf, convincing), int(points.sizes.sum())),
    )


def for_real_rows(terms: Terms, parameters: DpStarParameters, real: Observed) -> Terms:
    """Without teachers to smooth the labels, a leaf must gain about one row."""
    objective = terms.objective._replace(
        leaf_price=max(terms.objective.leaf_price, 0.9 / real.n_rows),
        min_size=min(parameters.min_samples_leaf, terms.objective.min_size),
    )
    return replace(terms, objective=objective, effort=max(terms.effort, 1e8 * parameters.effort))
