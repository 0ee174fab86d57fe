"""The restricted problem of section 3: merged rows, and the correct predictions of every path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cgbench.learners.paper.sampling import SplitSets
from cgbench.learners.parameters import MAX_PATHS
from cgbench.native.kernels import kernel
from cgbench.search.clock import Clock
from cgbench.search.goal import Goal
from cgbench.search.problem import Problem
from cgbench.trees.tree import NO_SPLIT


@dataclass(frozen=True, eq=False)
class MergedRows:
    """Groups of rows that no candidate split tells apart, and each group's weight by class."""

    goes_left: np.ndarray  # [group, split]
    first_entry: np.ndarray  # [group + 1]: a group's entries in `labels` and `weights`
    labels: np.ndarray
    weights: np.ndarray
    n_classes: int

    def weight_of_class(self, label: int) -> np.ndarray:
        """[group]"""
        return np.add.reduceat(self.weights * (self.labels == label), self.first_entry[:-1])

    def under(self, goal: Goal) -> "MergedRows":
        """Under costs, a group's weight of a class becomes what it gains by that answer."""
        if goal.gains is None:
            return self
        n_groups, labels = len(self.goes_left), np.arange(self.n_classes)
        weights = np.zeros((n_groups, self.n_classes))
        weights[np.arange(n_groups).repeat(np.diff(self.first_entry)), self.labels] = self.weights
        return replace(
            self,
            first_entry=np.arange(n_groups + 1) * self.n_classes,
            labels=np.tile(labels, n_groups),
            weights=(weights @ np.array(goal.gains)).ravel(),
        )


@dataclass(frozen=True, eq=False)
class Finds:
    """The weight of the floor's class that each path finds, and that a tree must find."""

    found: list[np.ndarray]
    needed: float
    unit: float  # the mean weight of that class's rows


def merge_rows(problem: Problem, sets: SplitSets, clock: Clock) -> MergedRows:
    n_splits = len(sets.feature)
    packed = np.zeros((len(problem.labels), (n_splits + 7) // 8), np.uint8)
    thresholds = np.where(sets.feature == NO_SPLIT, np.inf, sets.threshold)
    for start in range(0, len(packed), block := 10_000):
        clock.check()
        goes_left = problem.features[start : start + block, sets.feature] <= thresholds
        packed[start : start + block] = np.packbits(goes_left, axis=1)
    patterns = packed.view(f"V{packed.shape[1]}").ravel()
    _, examples, group = np.unique(patterns, return_index=True, return_inverse=True)
    entries, entry = np.unique(group * problem.n_classes + problem.labels, return_inverse=True)
    return MergedRows(
        goes_left=np.unpackbits(packed[examples], axis=1, count=n_splits).view(np.bool_),
        first_entry=np.searchsorted(entries, np.arange(len(examples) + 1) * problem.n_classes),
        labels=entries % problem.n_classes,
        weights=np.bincount(entry, problem.weights),
        n_classes=problem.n_classes,
    )


def nodes_above(leaf: int, depth: int) -> list[int]:
    """The internal nodes from the root down to a leaf. Leaves count from 0, left to right."""
    return [((leaf + 2**depth) >> (depth - level)) - 1 for level in range(depth)]


def path_shapes(sets: SplitSets) -> list[list[int]]:
    """For each leaf, the number of splits at each node above it. Refuses too many paths."""
    sizes, n_leaves = np.diff(sets.first).tolist(), 2**sets.depth
    shapes = [[sizes[node] for node in nodes_above(leaf, sets.depth)] for leaf in range(n_leaves)]
    if (n_paths := sum(map(math.prod, shapes))) > MAX_PATHS:
        raise ValueError(
            f"these split sets give {n_paths:,} paths, over the limit of {MAX_PATHS:,}; "
            "lower root_splits or node_splits"
        )
    return shapes


def goal_gains(
    sets: SplitSets, rows: MergedRows, problem: Problem, goal: Goal, clock: Clock
) -> tuple[list[np.ndarray], Finds | None]:
    """`path_gains` under the goal's costs.

    Under a floor a path also chooses its class, on a last axis: the best of the others, or the
    floor's. A choice that gains no more and finds no more than the other has minus infinity.
    """
    gaining = rows.under(goal)
    if (floor := goal.min_recall) is None:
        return path_gains(sets, gaining, clock), None
    masked = (
        replace(own, weights=own.weights * ((own.labels == floor.label) == is_floors))
        for own, is_floors in ((gaining, False), (gaining, True), (rows, True))
    )
    gains, found = [], []
    for other, own, weight in zip(*(path_gains(sets, part, clock) for part in masked), strict=True):
        own = np.where((weight > 0) | (own >= other), own, -np.inf)
        gains.append(np.stack([np.where(other > own, other, -np.inf), own], axis=-1))
        found.append(np.stack([np.zeros(weight.shape), np.maximum(weight, 0)], axis=-1))
    total = float(problem.class_totals[floor.label])
    needed = math.ceil(floor.needed(total)) if problem.has_whole_weights else floor.needed(total)
    n_rows = np.count_nonzero(problem.labels == floor.label)
    return gains, Finds(found, float(needed), total / n_rows if n_rows else 1.0)


def path_gains(sets: SplitSets, rows: MergedRows, clock: Clock) -> list[np.ndarray]:
    """CP(p) of every path: for each leaf, an array with an axis for each node above it.

    A path that repeats a split (Definition 2 forbids that) has minus infinity. The rows are
    filtered one node at a time, so nothing of size rows times paths is ever held.
    """
    gains = [np.full(shape, -np.inf) for shape in path_shapes(sets)]
    by_split = np.array(rows.goes_left.T, order="C")
    kinds = sets.kind.tolist()

    def descend(node: int, groups: np.ndarray, prefix: tuple[int, ...], used: set[int]) -> None:
        clock.check()
        splits = sets.of(node)
        if len(prefix) < sets.depth - 1:
            for position, split in enumerate(range(splits.start, splits.stop)):
                if kinds[split] not in used:
                    left = by_split[split][groups]
                    below = (*prefix, position), used | {kinds[split]}
                    descend(2 * node + 1, groups[left], *below)
                    descend(2 * node + 2, groups[~left], *below)
            return
        leaf = 2 * node + 1 - sets.n_nodes
        _best_class_weights(
            rows.goes_left,
            rows.first_entry,
            rows.labels,
            rows.weights,
            rows.n_classes,
            groups,
            splits.start,
            np.array([kind not in used for kind in kinds[splits]]),
            gains[leaf][prefix],
            gains[leaf + 1][prefix],
        )

    descend(0, np.arange(len(rows.goes_left)), (), set())
    return gains


@kernel
def _best_class_weights(
    goes_left: np.ndarray,
    first_entry: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    n_classes: int,
    groups: np.ndarray,
    first_split: int,
    allowed: np.ndarray,
    left_gains: np.ndarray,
    right_gains: np.ndarray,
) -> None:
    """For each allowed split of a bottom node, the weight of the best class on either side."""
    totals, left = np.zeros(n_classes), np.zeros((n_classes, len(allowed)))
    for group in groups:
        for entry in range(first_entry[group], first_entry[group + 1]):
            label, weight = labels[entry], weights[entry]
            totals[label] += weight
            for split in range(len(allowed)):
                left[label, split] += weight * goes_left[group, first_split + split]
    for split in range(len(allowed)):
        if allowed[split]:
            for label in range(n_classes):
                left_gains[split] = max(left_gains[split], left[label, split])
                right_gains[split] = max(right_gains[split], totals[label] - left[label, split])
