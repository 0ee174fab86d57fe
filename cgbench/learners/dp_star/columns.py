"""What the training rows show of each column: its range, its kind, and its one-hot block."""

from dataclasses import dataclass, fields

import numpy as np


@dataclass(frozen=True, eq=False)
class Columns:
    """Each array has an entry for each column. Those of one `block` only change together."""

    low: np.ndarray
    high: np.ndarray
    is_whole: np.ndarray
    is_binary: np.ndarray  # It has at most two values.
    block: np.ndarray
    size: np.ndarray  # the largest magnitude, which is divided out first lest sums overflow
    centre: np.ndarray
    spread: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Columns":
        return Columns(*(getattr(self, declared.name)[chosen] for declared in fields(self)))

    def standardised(self, features: np.ndarray) -> np.ndarray:
        return (features / self.size - self.centre) / self.spread


def describe_columns(features: np.ndarray) -> Columns:
    low, high = features.min(axis=0), features.max(axis=0)
    is_high = features == high
    is_binary = (is_high | (features == low)).all(axis=0)
    size = np.where(low < high, np.maximum(np.abs(low), np.abs(high)), np.inf)
    scaled = features / size
    # By its deviation, a rare category would lie far from all others.
    spread = np.where(is_binary, (high / size - low / size) / 2, scaled.std(axis=0))
    return Columns(
        low=low,
        high=high,
        is_whole=(features == features.round()).all(axis=0),
        is_binary=is_binary,
        block=_blocks(is_high, is_binary, low < high),
        size=size,
        centre=scaled.mean(axis=0),
        spread=np.where(spread > 0, spread, 1),
    )


def _blocks(is_high: np.ndarray, is_binary: np.ndarray, varies: np.ndarray) -> np.ndarray:
    """Binary neighbours that are never high together, until every row has had one high.

    Joining two blocks by chance only makes fewer kinds of rows; parting one would make false ones.
    """
    block = np.arange(len(is_binary))
    previous, n_high = -1, np.zeros(len(is_high), np.int64)
    for column in np.flatnonzero(varies).tolist():
        if (
            previous >= 0
            and not (n_high == 1).all()
            and is_binary[[previous, column]].all()
            and not (is_high[:, previous] & is_high[:, column]).any()
        ):
            block[column] = block[previous]
        else:
            n_high[:] = 0
        n_high += is_high[:, column]
        previous = column
    return block
