"""Make up rows like the training rows, after MUNGE (Bucila, Caruana and Niculescu-Mizil 2006)."""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from cgbench.learners.dp_star.points import Points
from cgbench.search.libraries import in_library
from cgbench.trees.coded import Kind

NEIGHBOURS = 10
CLASS_REACH = 0.5  # A row has no more neighbours than this share of its class, lest that dissolve.
NEARNESS = 3  # A neighbour twice as far as the nearest gives 2 to this power times fewer values.
SWAP_CHANCE = 0.6
NOISE = 0.7  # times the distance to the neighbour's value


def choose_parents(mass: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each point as often as its mass asks."""
    ends = np.cumsum(mass)
    return np.searchsorted(ends, (np.arange(count) + rng.random()) / count * ends[-1])


def synthetic_rows(
    points: Points,
    kinds: tuple[Kind, ...],
    places: np.ndarray,
    parents: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each starts as its parent, and takes blocks of columns from its neighbours in `places`.

    There, the columns that matter count most. So they keep their relation to each other, and the
    rest lose the chance relation to the class that a search would fit.
    """
    features, (distances, neighbours) = points.features, _neighbours(places)
    low, high = np.fmin.reduce(features), np.fmax.reduce(features)
    is_number = np.array([not kind.n_categories for kind in kinds])
    graded = is_number & ((low < features) & (features < high)).any(axis=0)
    block = _blocks((features == high) & (low < high), is_number & ~graded)
    shape = (len(parents), block.max() + 1)
    class_size = points.shares @ points.shares.sum(axis=0)
    reach = np.clip(np.round(CLASS_REACH * class_size), 1, neighbours.shape[1])
    pull = ((distances[:, :1] + 1) / (distances + 1)) ** NEARNESS
    pull = np.cumsum(pull * (np.arange(pull.shape[1]) < reach[:, None]), axis=1)
    drawn = rng.random(shape) * pull[parents, -1:]
    ranks = sum(drawn > below[parents, None] for below in pull.T[:-1]) + np.zeros(shape, int)
    donors = neighbours[parents[:, None], ranks]
    own, given = features[parents], features[donors[:, block], np.arange(len(block))]
    rows = np.where((rng.random(shape) < SWAP_CHANCE)[:, block], given, own)
    with np.errstate(over="ignore"):
        half_distance = np.nan_to_num(np.abs(own[:, graded] / 2 - given[:, graded] / 2))
        rows[:, graded] += half_distance * (2 * NOISE * rng.standard_normal(half_distance.shape))
    rows = np.clip(rows, low, high)
    is_whole = ~(features % 1 > 0).any(axis=0)
    return np.where(is_whole, rows.round(), rows)


@in_library()
def _neighbours(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # On a grid, distances are exact, so ties fall alike on every processor.
    search = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(places) - 1), algorithm="brute")
    return search.fit(np.round(places * 2**12)).kneighbors()


def _blocks(is_high: np.ndarray, is_binary: np.ndarray) -> np.ndarray:
    """Each column's block, from 0. Columns that are one-hot together form one: binary neighbours
    that are never high together, until every row has had one high.

    Joining two blocks by chance only makes fewer kinds of rows; parting one would make false ones.
    """
    block, n_high = np.zeros(len(is_binary), int), is_high[:, 0].astype(int)
    for column in range(1, len(block)):
        joins = (
            is_binary[column - 1 : column + 1].all()
            and not (n_high == 1).all()
            and not (is_high[:, column - 1] & is_high[:, column]).any()
        )
        block[column] = block[column - 1] + (not joins)
        n_high = n_high * joins + is_high[:, column]
    return block
