"""Rows as points in a space with distances: standardised numbers, and flags for categories."""

from dataclasses import dataclass

import numpy as np

from cgbench.trees.coded import Kind

MOST_FLAGS_EACH, MOST_FLAGS = 20, 300  # Only the commonest categories get a flag.


@dataclass(frozen=True, eq=False)
class Space:
    """Its axes are the columns in `numbers`, then for each of `flagged` whether it has the value
    in `flags`, which is a category or NaN.
    """

    numbers: np.ndarray
    size: np.ndarray  # the largest magnitude, which is divided out first lest sums overflow
    centre: np.ndarray
    spread: np.ndarray
    flagged: np.ndarray
    flags: np.ndarray

    @property
    def columns(self) -> np.ndarray:
        """That of each axis."""
        return np.concatenate([self.numbers, self.flagged])

    def places(self, features: np.ndarray) -> np.ndarray:
        numbers = (features[:, self.numbers] / self.size - self.centre) / self.spread
        values = features[:, self.flagged]
        is_flagged = np.where(np.isnan(self.flags), np.isnan(values), values == self.flags)
        # As far apart as the two values of a binary column of numbers.
        return np.hstack([np.nan_to_num(numbers), 2.0 * is_flagged])


def space_of(features: np.ndarray, kinds: tuple[Kind, ...]) -> Space:
    low, high = np.fmin.reduce(features), np.fmax.reduce(features)
    numbers = np.flatnonzero([kind.n_categories <= 2 for kind in kinds] & (low < high))
    values, low, high = features[:, numbers], low[numbers], high[numbers]
    size = np.maximum(np.abs(low), np.abs(high))
    is_binary = ~((low < values) & (values < high)).any(axis=0)
    # By its deviation, a rare category would lie far from all others.
    spread = np.where(is_binary, (high / size - low / size) / 2, np.nanstd(values / size, axis=0))
    flags = [(np.isnan(column).sum(), at, np.nan) for at, column in enumerate(features.T)]
    for at, kind in enumerate(kinds):
        for code in range(min(kind.n_categories, MOST_FLAGS_EACH) if kind.n_categories > 2 else 0):
            flags.append(((features[:, at] == code).sum(), at, code))
    flags = sorted((flag for flag in flags if flag[0]), key=lambda flag: -flag[0])[:MOST_FLAGS]
    return Space(
        numbers=numbers,
        size=size,
        centre=np.nanmean(values / size, axis=0),
        spread=np.where(spread > 0, spread, 1),
        flagged=np.array([column for _, column, _ in flags], int),
        flags=np.array([value for *_, value in flags], float),
    )
