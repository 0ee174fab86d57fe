"""What a tree is worth. No other part of the search knows."""

from typing import NamedTuple

import numpy as np

from cgbench.native.kernels import step

# A row's channels: its weight, the real rows that it counts for, and its weight in each class.
WEIGHT, SIZE, CLASSES = range(3)
BARRED = -1e30  # the worth of a leaf that is too small
ENTROPY_ORDER = 1.25  # `rate_leaves` takes two square roots for it.


class Objective(NamedTuple):
    """A leaf earns `accuracy` for each unit of weight that its class gets right, `brier` for each
    unit by which its squared error lies below its weight, and `purity` likewise for an entropy
    (Tsallis's of order 1.25, which is near Shannon's and needs no logarithm).

    It pays `leaf_price`, and `noise_price` times its Gini impurity. It needs `min_size` real rows.
    A test on a set pays `level_price` for each category beyond two that it could choose from.

    With `gains[true class, predicted class]`, those count in place of the weight that is right.
    """

    accuracy: float
    brier: float
    leaf_price: float = 0.0
    level_price: float = 0.0
    min_size: int = 0
    purity: float = 0.0
    noise_price: float = 0.0
    gains: np.ndarray = np.zeros((0, 0))

    def scaled(self, factor: float) -> "Objective":
        """For weights that are `factor` times as large."""
        return self._replace(
            leaf_price=self.leaf_price * factor,
            level_price=self.level_price * factor,
            noise_price=self.noise_price * factor,
        )

    @property
    def free(self) -> "Objective":
        """Without prices and limits."""
        return Objective(self.accuracy, self.brier, purity=self.purity, gains=self.gains)

    def worth(self, sums: np.ndarray) -> np.ndarray:
        """Of each leaf, given its channels as `sums[leaf]`."""
        found = np.empty((3, len(sums)))
        by_channel = np.ascontiguousarray(sums.T, float)
        rate_leaves(self, by_channel, len(by_channel) - CLASSES, len(sums), found)
        return found[0]

    def rewards(self, sums: np.ndarray) -> np.ndarray:
        """[leaf, class]: what a further unit of that class's weight would add to `worth`."""
        shares = sums[:, CLASSES:] / np.maximum(sums[:, WEIGHT, None], np.finfo(float).tiny)
        if len(self.gains):
            earned = self.gains.T[(shares @ self.gains).argmax(axis=1)]
        else:
            earned = np.arange(shares.shape[1]) == shares.argmax(axis=1)[:, None]

        def slope(power: float) -> np.ndarray:
            return (
                power * shares ** (power - 1) - (power - 1) * (shares**power).sum(axis=1)[:, None]
            )

        of_chances = self.brier * slope(2) + self.purity * slope(ENTROPY_ORDER)
        return self.accuracy * earned + of_chances


@step
def rate_leaves(
    objective: Objective, sums: np.ndarray, n_classes: int, count: int, found: np.ndarray
) -> None:
    """Put the worth of `count` leaves into `found[0]`. Each loop runs on vector lanes."""
    worth, squares, largest = found[0], found[1], found[2]
    number = found.dtype.type
    for leaf in range(count):
        squares[leaf] = largest[leaf] = 0
    for channel in range(CLASSES, CLASSES + n_classes):
        amounts = sums[channel]
        for leaf in range(count):
            amount = number(amounts[leaf])
            squares[leaf] += amount * amount
            largest[leaf] = amount if amount > largest[leaf] else largest[leaf]
    for predicted in range(len(objective.gains)):
        for leaf in range(count):
            worth[leaf] = 0
        for true in range(n_classes):
            gain, amounts = number(objective.gains[true, predicted]), sums[CLASSES + true]
            for leaf in range(count):
                worth[leaf] += gain * number(amounts[leaf])
        for leaf in range(count):
            largest[leaf] = max(largest[leaf], worth[leaf]) if predicted else worth[leaf]
    accuracy, brier = number(objective.accuracy), number(objective.brier)
    noise_price, weights, sizes = number(objective.noise_price), sums[WEIGHT], sums[SIZE]
    price = number(objective.leaf_price) + noise_price
    for leaf in range(count):
        inverse = number(1) / (number(weights[leaf]) + number(1e-20))
        earned = accuracy * largest[leaf] - price
        earned += (brier + noise_price * inverse) * (squares[leaf] * inverse)
        worth[leaf] = earned if sizes[leaf] >= objective.min_size else number(BARRED)
    if objective.purity:
        purity, inverse = number(objective.purity), found[1]
        for leaf in range(count):
            inverse[leaf] = number(1) / (number(weights[leaf]) + number(1e-20))
        for channel in range(CLASSES, CLASSES + n_classes):
            amounts = sums[channel]
            for leaf in range(count):
                amount = number(amounts[leaf])
                worth[leaf] += purity * amount * np.sqrt(np.sqrt(amount * inverse[leaf]))
