"""What the search learns from: made rows as the committee sees them, and the real rows."""

from dataclasses import dataclass, field, replace

import numpy as np

from cgbench.learners.dp_star import teachers
from cgbench.learners.dp_star.committee import MOST_STUDIED, convene
from cgbench.learners.dp_star.made_rows import choose_parents, make_rows
from cgbench.learners.dp_star.points import Observed, Points
from cgbench.learners.dp_star.teachers import Check
from cgbench.learners.soft_search.objective import CLASSES, Objective
from cgbench.learners.soft_search.routing import node_sums, route
from cgbench.learners.soft_search.search import Terms, rough_tree
from cgbench.learners.soft_search.sheet import Sheet
from cgbench.learners.team import Team
from cgbench.trees.coded import Kind

MOST_COLUMNS = 300
MADE_PER_ROW, FEWEST_MADE, MOST_MADE = 50, 10_000, 14_000
REAL_SHARE, EVEN_AT = 0.06, 2_000  # The real rows' share starts there, and is half at so many rows.
INHERITED = 0.3  # the part of a made row's class that is its parent's, not the committee's
# The committee's part in a real row's class, in rows, if the labels were all noise. One of many
# classes says more than one of two, so it then has less.
TRUST = 5.0


@dataclass(frozen=True, eq=False)
class Lesson:
    """The `sheet` has the made rows, then the real ones, with their classes' costs.

    `held_out` are the real rows' probabilities as far as they can be known without their labels.
    """

    sheet: Sheet
    held_out: np.ndarray
    n_made: int = 0
    real_share: float = 1.0
    votes: dict[str, float] = field(default_factory=dict)


def real_sheet(real: Observed, kinds: tuple[Kind, ...]) -> Sheet:
    points = real.points
    return Sheet.of(points.features, kinds, points.weights * real.costs, points.sizes.sum(axis=1))


def untaught_lesson(real: Observed, kinds: tuple[Kind, ...], depth: int, team: Team) -> Lesson:
    """A greedy tree stands in for the committee. On many rows it hardly overfits."""
    sheet, rows = real_sheet(real, kinds), np.arange(len(real.points), dtype=np.int32)
    terms = Terms(Objective(0.0, 1.0), min(depth, 4), effort=0, raced_rows=MOST_STUDIED)
    greedy = rough_tree(sheet, terms, team)
    reached, is_leaf, _ = route(sheet, greedy, rows)
    counts = node_sums(sheet, rows, reached, len(is_leaf))[:, CLASSES:] / real.costs
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return Lesson(sheet, shares[reached])


def taught_lesson(
    real: Observed,
    kinds: tuple[Kind, ...],
    rng: np.random.Generator,
    team: Team,
    check: Check,
) -> Lesson:
    points, costs = real.points, real.costs
    committee, studied = convene(points, kinds, rng, team, check), points[:MOST_STUDIED]
    held_out, n_rows = committee.held_out, real.n_rows
    # A label counts for less against the committee's view the more of it is noise.
    trust = TRUST * (points.unexplained(held_out) / real.class_pairs) ** 2
    beliefs = (points.weights + trust * held_out) / (points.mass + trust)[:, None]

    n_made = int(np.clip(MADE_PER_ROW * points.mass.sum(), FEWEST_MADE, MOST_MADE))
    parents = choose_parents(studied.mass, n_made, rng)
    places = committee.space.places(studied.features) * committee.relevance
    made = make_rows(studied, kinds, places, parents, rng)
    opinions = committee.predict(made, team, check)
    opinions = (1 - INHERITED) * opinions + INHERITED * studied.shares[parents]
    # A row that was seen often is likely to come again as it is.
    recurs = np.flatnonzero(rng.random(n_made) * studied.mass[parents] > 1)
    made[recurs], opinions[recurs] = studied.features[parents[recurs]], beliefs[parents[recurs]]

    share = REAL_SHARE + (1 - REAL_SHARE) * n_rows / (n_rows + EVEN_AT)
    of_real = beliefs * (points.mass / points.mass.sum())[:, None]
    weights = np.vstack([(1 - share) / n_made * opinions, share * of_real]) * costs
    if costs.min() < 1:  # A high cost would blow up the teachers' faint hedge on a very rare class.
        weights *= real.weighted_shares / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
    sizes = np.append(np.zeros(n_made), points.sizes.sum(axis=1))
    sheet = Sheet.of(np.vstack([made, points.features]), kinds, weights, sizes)
    return Lesson(sheet, held_out, n_made, share, committee.votes)


def useful_columns(points: Points, rng: np.random.Generator, check: Check) -> np.ndarray:
    """Of too many, those that a forest uses most."""
    if points.features.shape[1] <= MOST_COLUMNS:
        return np.arange(points.features.shape[1])
    studied = points[:MOST_STUDIED]
    scaled = studied.features / np.maximum(np.fmax.reduce(np.abs(studied.features)), 1e-300)
    forest = teachers.forest(
        replace(studied, features=np.nan_to_num(scaled, nan=-2)), False, rng, check
    )
    return np.sort(np.argsort(-forest.importance, kind="stable")[:MOST_COLUMNS])
