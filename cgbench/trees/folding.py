"""Leave out the splits that change no prediction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from cgbench.trees.tree import NO_SPLIT, Tree

Box = dict[int, tuple[float, float]]  # for some features, `low < x <= high`
ANY = (-inf, inf)


@dataclass(frozen=True, eq=False)
class Leaf:
    label: int
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Fork:
    """The split of the tree's `node`."""

    node: int
    feature: int
    threshold: float
    left: Leaf | Fork
    right: Leaf | Fork


def folded(tree: Tree, node: int = 0, box: Box | None = None) -> Leaf | Fork:
    """A split goes if one of its sides would predict for the other's rows just what they get."""
    if tree.feature[node] == NO_SPLIT:
        return Leaf(int(tree.label[node]), tree.weights[node])
    feature, threshold = int(tree.feature[node]), float(tree.threshold[node])
    boxes = _sides(box or {}, feature, threshold)
    left, right = folded(tree, tree.left[node], boxes[0]), folded(tree, tree.right[node], boxes[1])
    for kept, dropped, its_box in ((left, right, boxes[1]), (right, left, boxes[0])):
        merged: Leaf | Fork | None = kept
        for leaf, place in _leaves(dropped, its_box):
            merged = merged and _joined(merged, leaf, place)
        if merged:
            return merged
    return Fork(int(node), feature, threshold, left, right)


def _sides(box: Box, feature: int, threshold: float) -> tuple[Box, Box]:
    low, high = box.get(feature, ANY)
    return box | {feature: (low, threshold)}, box | {feature: (threshold, high)}


def _leaves(part: Leaf | Fork, box: Box) -> Iterator[tuple[Leaf, Box]]:
    if isinstance(part, Leaf):
        yield part, box
    else:
        left, right = _sides(box, part.feature, part.threshold)
        yield from _leaves(part.left, left)
        yield from _leaves(part.right, right)


def _joined(part: Leaf | Fork, leaf: Leaf, box: Box) -> Leaf | Fork | None:
    """With the rows of `leaf` added, if all of its box reaches one leaf of the same class."""
    if isinstance(part, Leaf):
        return Leaf(part.label, part.weights + leaf.weights) if part.label == leaf.label else None
    low, high = box.get(part.feature, ANY)
    if high <= part.threshold:
        return (left := _joined(part.left, leaf, box)) and replace(part, left=left)
    if low >= part.threshold:
        return (right := _joined(part.right, leaf, box)) and replace(part, right=right)
    return None
