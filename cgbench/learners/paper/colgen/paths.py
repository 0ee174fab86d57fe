"""Every decision path, numbered, with the rows of the master in which it appears."""

from dataclasses import dataclass

import numpy as np

from cgbench.learners.paper.leaf_classes import cheapest_cover
from cgbench.learners.paper.restricted import Finds, nodes_above
from cgbench.learners.paper.sampling import SplitSets


@dataclass(frozen=True, eq=False)
class Paths:
    """A *link* is one constraint (4): a leaf, a node above it, and a split of that node.

    A path is its links, one for each level. Paths are numbered leaf by leaf. Under a floor
    each comes twice: with the best of the other classes at its leaf, and then with the floor's.
    """

    sets: SplitSets
    gain: np.ndarray  # [path]: CP(p), or minus infinity if the path repeats a split
    links: np.ndarray  # [path, level]
    first_path: np.ndarray  # [leaf + 1]
    nodes: np.ndarray  # [leaf, level]
    strides: np.ndarray  # [leaf, level]: what one step in a node's set adds to a path's number
    link_leaf: np.ndarray
    link_level: np.ndarray
    link_split: np.ndarray
    link_goes_left: np.ndarray
    found: np.ndarray | None  # [path]: of the floor's class, in rows of its mean weight
    needed: float  # what a tree must find

    @property
    def n_leaves(self) -> int:
        return len(self.nodes)

    def leaf_of(self, paths: np.ndarray) -> np.ndarray:
        return self.link_leaf[self.links[paths, 0]]

    def first_of_tree(self, choice: np.ndarray) -> np.ndarray:
        """The first path to each leaf that has a tree's splits."""
        return self.first_path[:-1] + (choice[self.nodes] * self.strides).sum(axis=1)

    def of_tree(self, choice: np.ndarray) -> np.ndarray:
        """The path to each leaf of a tree, with the best classes that keep a floor."""
        first = self.first_of_tree(choice)
        if self.found is None:
            return first
        other, own = self.gain[first], self.gain[first + 1]
        if np.maximum(other, own).min() == -np.inf:
            return first
        # The slack is for the rounding of `found` and `needed` to their unit.
        return first + cheapest_cover(other - own, self.found[first + 1], self.needed * (1 - 1e-14))

    def with_bonus(self, paths: np.ndarray, bonus: float) -> np.ndarray:
        """The gains, if finding a row of the floor's class earns this much."""
        gain = self.gain[paths]
        return gain if self.found is None else gain + bonus * self.found[paths]

    def score(self, choice: np.ndarray) -> float:
        return float(self.gain[self.of_tree(choice)].sum())

    def passes(self, goes_left: np.ndarray) -> np.ndarray:
        """[link, row]: whether the link's split sends the row toward the link's leaf."""
        return goes_left.T[self.link_split] == self.link_goes_left[:, None]

    def reach(self, paths: np.ndarray, goes_left: np.ndarray) -> np.ndarray:
        """[path, row]: R^l(p), for the rows whose way at each split `goes_left` gives."""
        passes = self.passes(goes_left)
        reached = np.ones((len(paths), len(goes_left)), dtype=bool)
        for links in self.links[paths].T:
            reached &= passes[links]
        return reached


def number_paths(sets: SplitSets, gains: list[np.ndarray], finds: Finds | None) -> Paths:
    first_path = np.cumsum([0, *(gain.size for gain in gains)])
    nodes = np.array([nodes_above(leaf, sets.depth) for leaf in range(len(gains))])
    links = np.empty((first_path[-1], sets.depth), np.uint32)
    described: list[tuple[int, int, int, bool]] = []
    for leaf, gain in enumerate(gains):
        of_leaf = links[first_path[leaf] : first_path[leaf + 1]].reshape(*gain.shape, -1)
        for level, positions in enumerate(np.ix_(*map(np.arange, gain.shape))[: sets.depth]):
            of_leaf[..., level] = len(described) + positions
            goes_left = not (leaf >> (sets.depth - 1 - level)) & 1
            splits = sets.of(nodes[leaf, level])
            described += [(leaf, level, s, goes_left) for s in range(splits.start, splits.stop)]
    strides = [[int(np.prod(g.shape[level + 1 :])) for level in range(sets.depth)] for g in gains]
    link_leaf, link_level, link_split, goes = map(np.array, zip(*described, strict=True))
    return Paths(
        sets,
        np.concatenate([gain.ravel() for gain in gains]),
        links,
        first_path,
        nodes,
        np.array(strides),
        link_leaf,
        link_level,
        link_split,
        goes,
        np.concatenate([found.ravel() for found in finds.found]) / finds.unit if finds else None,
        finds.needed / finds.unit if finds else 0.0,
    )
