"""Leave out the splits that change no prediction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cgbench.trees.node_tests import Threshold
from cgbench.trees.tree import NO_SPLIT, Tree

Path = tuple[tuple[Threshold, bool], ...]  # the tests above a node, and whether it lies to the left


@dataclass(frozen=True, eq=False)
class Leaf:
    """The tree's `node`, and any that were folded into it. `counts` are each class's rows."""

    node: int
    label: int
    counts: np.ndarray


@dataclass(frozen=True, eq=False)
class Fork:
    """The split of the tree's `node`."""

    node: int
    test: Threshold
    left: Leaf | Fork
    right: Leaf | Fork


def folded(tree: Tree, node: int = 0, path: Path = ()) -> Leaf | Fork:
    """A split goes if one of its sides would predict for the other's rows just what they get.

    In a tree that separates risks, every split changes a probability, and so all stay.
    """
    if tree.feature[node] == NO_SPLIT:
        return Leaf(int(node), int(tree.label[node]), tree.row_counts()[node])
    test = tree.test(node)
    paths = (*path, (test, True)), (*path, (test, False))
    left, right = folded(tree, tree.left[node], paths[0]), folded(tree, tree.right[node], paths[1])
    if not tree.separates_risks:
        for kept, dropped, its_path in ((left, right, paths[1]), (right, left, paths[0])):
            merged: Leaf | Fork | None = kept
            for leaf, place in _leaves(dropped, its_path):
                merged = merged and _joined(merged, leaf, place)
            if merged:
                return merged
    return Fork(int(node), test, left, right)


def _leaves(part: Leaf | Fork, path: Path) -> Iterator[tuple[Leaf, Path]]:
    if isinstance(part, Leaf):
        yield part, path
    else:
        yield from _leaves(part.left, (*path, (part.test, True)))
        yield from _leaves(part.right, (*path, (part.test, False)))


def _joined(part: Leaf | Fork, leaf: Leaf, path: Path) -> Leaf | Fork | None:
    """With the rows of `leaf` added, if all that take its path reach one leaf of the same class."""
    if isinstance(part, Leaf):
        return replace(part, counts=part.counts + leaf.counts) if part.label == leaf.label else None
    answers = {part.test.answer_given(*step) for step in path}
    if True in answers:
        return (left := _joined(part.left, leaf, path)) and replace(part, left=left)
    if False in answers:
        return (right := _joined(part.right, leaf, path)) and replace(part, right=right)
    return None
