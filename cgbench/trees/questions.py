"""A tree as questions in the user's words. Splits that change no prediction are left out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgbench.trees.node_tests import Threshold
from cgbench.trees.phrases import quoted
from cgbench.trees.reasons import leaf_remarks
from cgbench.trees.terms import Term
from cgbench.trees.tree import NO_SPLIT, Tree

Features = Sequence[Term | str]
Path = tuple[tuple[Threshold, bool], ...]  # the tests above a node, and whether it lies to the left

YES, NO = "yes", "no"
ISOLATES_MISSING = "this mostly picks out the missing values"


@dataclass(frozen=True, eq=False)
class PrintedNode:
    """A question with the nodes that follow `yes` and `no`, or else the class `label`.

    `counts` are each class's training rows that get here.
    """

    text: str
    remarks: tuple[str, ...]
    counts: np.ndarray
    label: int | None = None
    answers: tuple[tuple[str, PrintedNode], ...] = ()

    @property
    def caption(self) -> str:
        return f"{self.text} ({'; '.join(self.remarks)})" if self.remarks else self.text

    def leaves(self) -> Iterator[PrintedNode]:
        if not self.answers:
            yield self
        for _, following in self.answers:
            yield from following.leaves()


@dataclass(frozen=True, eq=False)
class _Leaf:
    """The tree's `node`, and any that were folded into it. Their rows and weights are by class."""

    node: int
    label: int
    counts: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class _Split:
    """The split of the tree's `node`."""

    node: int
    test: Threshold
    left: _Leaf | _Split
    right: _Leaf | _Split


def printed_tree(tree: Tree, features: Features, classes: Sequence[str]) -> PrintedNode:
    terms = [Term(term) if isinstance(term, str) else term for term in features]
    margins = tree.known_margins().tolist()

    def printed(part: _Leaf | _Split) -> PrintedNode:
        if isinstance(part, _Leaf):
            remarks = leaf_remarks(tree, part.label, part.counts, _chances(tree, part), classes)
            text = f"predict {quoted(classes[part.label])}"
            return PrintedNode(text, remarks, part.counts, part.label)
        asked = part.test.question(terms, margins[part.node])
        yes, no = (part.left, part.right) if asked.yes_is_left else (part.right, part.left)
        isolates = tree.isolates_gaps is not None and bool(tree.isolates_gaps[part.node])
        answers = (YES, printed(yes)), (NO, printed(no))
        counts = answers[0][1].counts + answers[1][1].counts
        return PrintedNode(
            asked.text, asked.remarks + (ISOLATES_MISSING,) * isolates, counts, None, answers
        )

    return printed(_folded(tree))


def asked_features(tree: Tree) -> list[int]:
    """Those of the printed questions, from the top down."""
    parts, features = [_folded(tree)], []
    for part in parts:
        if isinstance(part, _Split):
            features.append(part.test.feature)
            parts += part.left, part.right
    return features


def _chances(tree: Tree, leaf: _Leaf) -> np.ndarray | None:
    """None if they explain nothing that the count does not."""
    if _keeps_all_splits(tree):
        return tree.class_probabilities()[leaf.node]
    return leaf.weights / leaf.weights.sum() if tree.has_decisions else None


def _keeps_all_splits(tree: Tree) -> bool:
    """Whether leaves show probabilities of the learner's own, which cannot be pooled."""
    return tree.separates_risks or (tree.has_decisions and tree.probabilities is not None)


def _folded(tree: Tree, node: int = 0, path: Path = ()) -> _Leaf | _Split:
    """The tree without each split where one side would give the other's rows the same classes."""
    if tree.feature[node] == NO_SPLIT:
        return _Leaf(int(node), int(tree.label[node]), tree.row_counts()[node], tree.weights[node])
    test = tree.test(node)
    paths = (*path, (test, True)), (*path, (test, False))
    left, right = (
        _folded(tree, tree.left[node], paths[0]),
        _folded(tree, tree.right[node], paths[1]),
    )
    if not _keeps_all_splits(tree):
        for kept, dropped, its_path in ((left, right, paths[1]), (right, left, paths[0])):
            merged: _Leaf | _Split | None = kept
            for leaf, place in _leaves(dropped, its_path):
                merged = merged and _joined(merged, leaf, place)
            if merged:
                return merged
    return _Split(int(node), test, left, right)


def _leaves(part: _Leaf | _Split, path: Path) -> Iterator[tuple[_Leaf, Path]]:
    if isinstance(part, _Leaf):
        yield part, path
    else:
        yield from _leaves(part.left, (*path, (part.test, True)))
        yield from _leaves(part.right, (*path, (part.test, False)))


def _joined(part: _Leaf | _Split, leaf: _Leaf, path: Path) -> _Leaf | _Split | None:
    """With the rows of `leaf` added, if all that take its path reach one leaf of the same class."""
    if isinstance(part, _Leaf):
        counts, weights = part.counts + leaf.counts, part.weights + leaf.weights
        return replace(part, counts=counts, weights=weights) if part.label == leaf.label else None
    answers = {part.test.answer_given(*step) for step in path}
    if True in answers:
        return (left := _joined(part.left, leaf, path)) and replace(part, left=left)
    if False in answers:
        return (right := _joined(part.right, leaf, path)) and replace(part, right=right)
    return None
