"""A tree as questions in the user's words. Splits that change no prediction are left out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgbench.trees.node_tests import Threshold
from cgbench.trees.phrases import amount, percent
from cgbench.trees.terms import Term
from cgbench.trees.tree import NO_SPLIT, Tree

Features = Sequence[Term | str]
Path = tuple[tuple[Threshold, bool], ...]  # the tests above a node, and whether it lies to the left

YES, NO = "yes", "no"
ISOLATES_MISSING = "this mostly picks out the missing values"
WORTH_NAMING = 0.05  # the probability of a runner-up among several classes
_ANSWER_OR_NUMBER = re.compile(r"yes|no|y|n|true|false|[-+]?[\d.]+", re.IGNORECASE)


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
    """The tree's `node`, and any that were folded into it. `counts` are each class's rows."""

    node: int
    label: int
    counts: np.ndarray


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
    # A class that is called yes or no must not read as the answer to a question.
    prefix = "class " * any(name.strip().casefold() in (YES, NO) for name in classes)

    def printed(part: _Leaf | _Split) -> PrintedNode:
        if isinstance(part, _Leaf):
            remarks = [counted(part.counts, part.label)]
            remarks += [chances(tree, part.node, classes)] if tree.separates_risks else []
            return PrintedNode(prefix + classes[part.label], (*remarks,), part.counts, part.label)
        asked = part.test.question(terms, margins[part.node])
        yes, no = (part.left, part.right) if asked.yes_is_left else (part.right, part.left)
        isolates = tree.isolates_gaps is not None and bool(tree.isolates_gaps[part.node])
        answers = (YES, printed(yes)), (NO, printed(no))
        counts = answers[0][1].counts + answers[1][1].counts
        return PrintedNode(
            asked.text, asked.remarks + (ISOLATES_MISSING,) * isolates, counts, None, answers
        )

    return printed(_folded(tree))


def marked(classes: Sequence[str]) -> list[str]:
    """With the word "class" if "24% yes" could be read as an answer, or "24% 1" as a number."""
    prefix = "class " * any(_ANSWER_OR_NUMBER.fullmatch(name.strip()) for name in classes)
    return [prefix + name for name in classes]


def counted(counts: np.ndarray, label: int) -> str:
    return f"{amount(counts[label])} of {amount(counts.sum())}"


def chances(tree: Tree, node: int, classes: Sequence[str]) -> str:
    said = shares(tree.class_probabilities()[node], tree.row_counts()[0], classes)
    return said if tree.counts is None else f"weighted, {said}"


def shares(of_node: np.ndarray, of_root: np.ndarray, classes: Sequence[str]) -> str:
    """Of two classes, that of the one that is rarer at the root. Of more, the two largest."""
    if len(classes) == 2:
        named = [int(of_root[1] <= of_root[0])]
    else:
        first, *others = np.argsort(-of_node, kind="stable")[:2]
        named = [first, *(label for label in others if of_node[label] >= WORTH_NAMING)]
    return ", ".join(f"{percent(of_node[label])} {classes[label]}" for label in named)


def _folded(tree: Tree, node: int = 0, path: Path = ()) -> _Leaf | _Split:
    """The tree without each split where one side would give the other's rows the same classes.

    In a tree that separates risks, every split changes a probability, and so all stay.
    """
    if tree.feature[node] == NO_SPLIT:
        return _Leaf(int(node), int(tree.label[node]), tree.row_counts()[node])
    test = tree.test(node)
    paths = (*path, (test, True)), (*path, (test, False))
    left, right = (
        _folded(tree, tree.left[node], paths[0]),
        _folded(tree, tree.right[node], paths[1]),
    )
    if not tree.separates_risks:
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
        return replace(part, counts=part.counts + leaf.counts) if part.label == leaf.label else None
    answers = {part.test.answer_given(*step) for step in path}
    if True in answers:
        return (left := _joined(part.left, leaf, path)) and replace(part, left=left)
    if False in answers:
        return (right := _joined(part.right, leaf, path)) and replace(part, right=right)
    return None
