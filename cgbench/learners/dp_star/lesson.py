"""What the search learns from: made rows as the committee sees them, and the real rows."""

from dataclasses import dataclass, replace

import numpy as np

from cgbench.learners.dp_star import teachers
from cgbench.learners.dp_star.columns import Columns, describe_columns
from cgbench.learners.dp_star.committee import convene
from cgbench.learners.dp_star.made_rows import choose_parents, make_rows
from cgbench.learners.dp_star.points import Points, without_class_costs
from cgbench.learners.dp_star.teachers import Check
from cgbench.learners.team import Team

MOST_STUDIED = 5_000  # points that the teachers see
MOST_COLUMNS = 300
MADE_PER_ROW, FEWEST_MADE, MOST_MADE = 50, 6_000, 10_000
REAL_SHARE, EVEN_AT = 0.06, 2_000  # The real rows' share starts there, and is half at so many rows.
INHERITED = 0.3  # the part of a made row's class that is its parent's, not the committee's
FLATTENING = 0.6  # a power on the committee's probabilities, too sure near the rows that it saw
LIKELIEST = 2  # classes of a made row
STEPS_PER_ROW = 5  # The search is quickest on small whole weights.


@dataclass(frozen=True, eq=False)
class Lesson:
    """`rewards[row, class]` is earned by predicting that class there. They total 1."""

    columns: np.ndarray  # those of the training rows that `features` has
    features: np.ndarray  # the made rows, then the real points
    rewards: np.ndarray
    real: Points
    real_share: float
    votes: dict[str, float]

    @property
    def n_made(self) -> int:
        return len(self.features) - len(self.real)


@dataclass(frozen=True, eq=False)
class Entries:
    """A lesson as rows of one class each. `unit` is the weight that stands for a reward of 1."""

    rows: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray  # real rows alone
    unit: float


def prepare_lesson(
    points: Points, evidence: float, rng: np.random.Generator, team: Team, check: Check
) -> Lesson:
    columns = describe_columns(points.features)
    studied, costs = without_class_costs(points)
    studied = studied[:MOST_STUDIED]
    kept = _useful_columns(studied, columns, rng, check)
    points, studied = (replace(p, features=p.features[:, kept]) for p in (points, studied))
    columns = columns[kept]

    committee = convene(_standardised(studied, columns), rng, team, check)
    n_made = int(np.clip(MADE_PER_ROW * evidence, FEWEST_MADE, MOST_MADE))
    parents = choose_parents(studied, n_made, rng)
    made = make_rows(studied, columns, committee.relevance, parents, rng)
    opinions = committee.predict(columns.standardised(made), team, check)
    opinions = (1 - INHERITED) * opinions + INHERITED * studied.shares[parents]
    opinions = (opinions * costs) ** FLATTENING
    opinions /= opinions.sum(axis=1, keepdims=True)

    share = REAL_SHARE + (1 - REAL_SHARE) * evidence / (evidence + EVEN_AT)
    rewards = np.vstack([(1 - share) * opinions / opinions.sum(), share * points.weights])
    features = np.vstack([made, points.features])
    return Lesson(kept, features, rewards, points, share, committee.votes)


def entries_of(lesson: Lesson, rng: np.random.Generator) -> Entries:
    """Only differences between a row's rewards matter, so a made row keeps few. Then they are
    rounded to whole weights, up or down at random.
    """
    made, real = np.split(lesson.rewards, [lesson.n_made])
    also_ran = np.sort(made, axis=1)[:, -min(LIKELIEST + 1, made.shape[1])]
    rewards = np.vstack([np.maximum(made - also_ran[:, None], 0), real])
    unit = STEPS_PER_ROW * lesson.n_made / rewards.sum()
    # Rounding at random would only blur the usual real row.
    usual = np.median(real[real > 0])
    unit = np.ceil(unit * usual) / usual if unit * usual > 0.1 else unit
    sizes = np.vstack([np.zeros(made.shape, np.int32), lesson.real.sizes])
    weights = np.maximum(
        np.floor(unit * rewards + rng.uniform(1e-6, 1 - 1e-6, sizes.shape)), sizes > 0
    )
    rows, labels = np.nonzero(weights)
    return Entries(rows, labels, weights[rows, labels], sizes[rows, labels], float(unit))


def _useful_columns(
    points: Points, columns: Columns, rng: np.random.Generator, check: Check
) -> np.ndarray:
    """Those that vary; of too many, those that a forest uses most."""
    varying = np.flatnonzero(columns.low < columns.high)
    if len(varying) <= MOST_COLUMNS:
        return varying
    importance = teachers.forest(_standardised(points, columns), False, rng, check).importance
    return np.sort(varying[np.argsort(-importance[varying], kind="stable")[:MOST_COLUMNS]])


def _standardised(points: Points, columns: Columns) -> Points:
    return replace(points, features=columns.standardised(points.features))
