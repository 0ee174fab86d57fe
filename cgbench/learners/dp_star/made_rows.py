"""Make up rows like the training rows, after MUNGE (Bucila, Caruana and Niculescu-Mizil 2006)."""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from cgbench.learners.dp_star.columns import Columns
from cgbench.learners.dp_star.points import Points

NEIGHBOURS = 10
CLASS_REACH = 0.5  # A row has no more neighbours than this share of its class, lest that dissolve.
SWAP_CHANCE = 0.6
NOISE = 0.7  # times the distance to the neighbour's value


def choose_parents(points: Points, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each point as often as its weight asks."""
    ends = np.cumsum(points.mass)
    return np.searchsorted(ends, (np.arange(count) + rng.random()) / count * ends[-1])


def make_rows(
    points: Points,
    columns: Columns,
    relevance: np.ndarray,
    parents: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each starts as its parent, and takes blocks of columns from its neighbours.

    Nearness goes by the columns' `relevance`. So those that matter keep their relation to each
    other, and the rest lose the chance relation to the class that a search would fit.
    """
    neighbours = _neighbours(columns.standardised(points.features) * relevance)
    block = np.unique(columns.block, return_inverse=True)[1]
    shape = (len(parents), block.max() + 1)
    class_size = points.shares @ points.shares.sum(axis=0)
    reach = np.clip(np.round(CLASS_REACH * class_size), 1, neighbours.shape[1])
    donors = neighbours[parents[:, None], (rng.random(shape) * reach[parents, None]).astype(int)]
    own = points.features[parents]
    given = points.features[donors[:, block], np.arange(len(block))]
    rows = np.where((rng.random(shape) < SWAP_CHANCE)[:, block], given, own)
    graded = ~columns.is_binary
    with np.errstate(over="ignore"):
        half_gap = np.abs(own[:, graded] / 2 - given[:, graded] / 2)
        rows[:, graded] += half_gap * (2 * NOISE * rng.standard_normal(half_gap.shape))
    rows = np.clip(rows, columns.low, columns.high)
    # A row that was seen often is likely to come again as it is.
    recurs = rng.random(len(parents)) * points.mass[parents] > 1
    return np.where(recurs[:, None], own, np.where(columns.is_whole, rows.round(), rows))


def _neighbours(places: np.ndarray) -> np.ndarray:
    # On a grid, distances are exact, so ties fall alike on every processor.
    search = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(places) - 1), algorithm="brute")
    return search.fit(np.round(places * 2**12)).kneighbors(return_distance=False)
