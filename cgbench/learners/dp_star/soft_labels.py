"""What the search learns from: synthetic rows as the committee sees them, and the real rows."""

from dataclasses import dataclass, field, replace

import numpy as np

from cgbench.learners.dp_star import teachers
from cgbench.learners.dp_star.committee import MOST_STUDIED, fit_committee
from cgbench.learners.dp_star.points import Observed, Points
from cgbench.learners.dp_star.synthetic_rows import choose_parents, synthetic_rows
from cgbench.learners.dp_star.teachers import Check
from cgbench.search.goal import Goal
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import CLASSES, Objective
from cgbench.search.soft.routing import node_sums, route
from cgbench.search.soft.search import BeamSettings, rough_tree
from cgbench.search.threads import Team
from cgbench.trees.coded import Kind

MOST_COLUMNS = 300
SYNTHETIC_PER_ROW, FEWEST_SYNTHETIC, MOST_SYNTHETIC = 50, 10_000, 14_000
REAL_SHARE, EVEN_AT = 0.06, 2_000  # The real rows' share starts there, and is half at so many rows.
INHERITED = 0.3  # the part of a synthetic row's class that is its parent's, not the committee's
# The committee's part in a real row's class, in rows, if the labels were all noise. One of many
# classes says more than one of two, so it then has less.
TRUST = 5.0


@dataclass(frozen=True, eq=False)
class Teaching:
    """`held_out` are the real rows' probabilities as far as they can be known without their labels.

    `unexplained` is the labels' noise: the share of their variance that those leave. With teachers
    there are `synthetic` rows, their `opinions` of those, and `beliefs` about the real ones.
    """

    held_out: np.ndarray
    unexplained: float
    synthetic: np.ndarray | None = None
    opinions: np.ndarray | None = None
    beliefs: np.ndarray | None = None
    votes: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SoftLabels:
    """The `data` has the synthetic rows, then the `real` ones, with their classes' factors."""

    data: SoftData
    real: Observed
    teaching: Teaching
    n_synthetic: int = 0
    real_share: float = 1.0


def real_data(real: Observed, kinds: tuple[Kind, ...]) -> SoftData:
    points = real.points
    return SoftData.of(
        points.features, kinds, points.weights * real.factors, points.sizes.sum(axis=1)
    )


def self_taught(real: Observed, kinds: tuple[Kind, ...], depth: int, team: Team) -> Teaching:
    """A greedy tree stands in for the committee. On many rows it hardly overfits."""
    data, rows = real_data(real, kinds), np.arange(len(real.points), dtype=np.int32)
    settings = BeamSettings(
        Objective(0.0, 1.0), Goal(min(depth, 4)), effort=0, beam_rows=MOST_STUDIED
    )
    greedy = rough_tree(data, settings, team)
    reached, is_leaf, _ = route(data, greedy, rows)
    counts = node_sums(data, rows, reached, len(is_leaf))[:, CLASSES:] / real.factors
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    return Teaching(shares[reached], real.points.unexplained(shares[reached]))


def taught(
    real: Observed,
    kinds: tuple[Kind, ...],
    rng: np.random.Generator,
    team: Team,
    check: Check,
) -> Teaching:
    points = real.points
    committee, studied = fit_committee(points, kinds, rng, team, check), points[:MOST_STUDIED]
    unexplained = points.unexplained(held_out := committee.held_out)
    # A label counts for less against the committee's view the more of it is noise.
    trust = TRUST * (unexplained / real.class_pairs) ** 2
    beliefs = (points.weights + trust * held_out) / (points.mass + trust)[:, None]

    n_synthetic = int(
        np.clip(SYNTHETIC_PER_ROW * points.mass.sum(), FEWEST_SYNTHETIC, MOST_SYNTHETIC)
    )
    parents = choose_parents(studied.mass, n_synthetic, rng)
    places = committee.space.places(studied.features) * committee.relevance
    synthetic = synthetic_rows(studied, kinds, places, parents, rng)
    opinions = committee.predict(synthetic, team, check)
    opinions = (1 - INHERITED) * opinions + INHERITED * studied.shares[parents]
    # A row that was seen often is likely to come again as it is.
    recurs = np.flatnonzero(rng.random(n_synthetic) * studied.mass[parents] > 1)
    synthetic[recurs], opinions[recurs] = (
        studied.features[parents[recurs]],
        beliefs[parents[recurs]],
    )
    return Teaching(held_out, unexplained, synthetic, opinions, beliefs, committee.votes)


def soft_labels(teaching: Teaching, real: Observed, kinds: tuple[Kind, ...]) -> SoftLabels:
    synthetic, opinions, points = teaching.synthetic, teaching.opinions, real.points
    if synthetic is None or opinions is None:
        return SoftLabels(real_data(real, kinds), real, teaching)
    share = REAL_SHARE + (1 - REAL_SHARE) * real.n_rows / (real.n_rows + EVEN_AT)
    of_real = teaching.beliefs * (points.mass / points.mass.sum())[:, None]
    weights = np.vstack([(1 - share) / len(synthetic) * opinions, share * of_real]) * real.factors
    # A high factor would blow up the teachers' faint hedge on a very rare class.
    if real.factors.min() < 1:
        weights *= real.weighted_shares / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
    sizes = np.append(np.zeros(len(synthetic)), points.sizes.sum(axis=1))
    data = SoftData.of(np.vstack([synthetic, points.features]), kinds, weights, sizes)
    return SoftLabels(data, real, teaching, len(synthetic), share)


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
