"""A tree as questions in the user's words. Followed by hand, they route as the tree does."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cgbench.trees.folding import Fork, Leaf, folded
from cgbench.trees.phrases import amount, percent
from cgbench.trees.terms import Term
from cgbench.trees.tree import Tree

Features = Sequence[Term | str]

YES, NO = "yes", "no"
ISOLATES_MISSING = "this mostly picks out the missing values"
WORTH_NAMING = 0.05  # the probability of a runner-up among several classes
_ANSWER_OR_NUMBER = re.compile(r"yes|no|y|n|true|false|[-+]?[\d.]+", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Rule:
    """A question with the rules that follow `yes` and `no`, or else the class `label`.

    `counts` are each class's training rows that get here.
    """

    text: str
    remarks: tuple[str, ...]
    counts: np.ndarray
    label: int | None = None
    answers: tuple[tuple[str, Rule], ...] = ()

    @property
    def caption(self) -> str:
        return f"{self.text} ({'; '.join(self.remarks)})" if self.remarks else self.text

    def leaves(self) -> Iterator[Rule]:
        if not self.answers:
            yield self
        for _, following in self.answers:
            yield from following.leaves()


def rules_of(tree: Tree, features: Features, classes: Sequence[str]) -> Rule:
    terms = [Term(term) if isinstance(term, str) else term for term in features]
    margins = tree.known_margins().tolist()
    # A class that is called yes or no must not read as the answer to a question.
    prefix = "class " * any(name.strip().casefold() in (YES, NO) for name in classes)

    def rule(part: Leaf | Fork) -> Rule:
        if isinstance(part, Leaf):
            remarks = [counted(part.counts, part.label)]
            remarks += [chances(tree, part.node, classes)] if tree.separates_risks else []
            return Rule(prefix + classes[part.label], (*remarks,), part.counts, part.label)
        asked = part.test.question(terms, margins[part.node])
        yes, no = (part.left, part.right) if asked.yes_is_left else (part.right, part.left)
        isolates = tree.isolates_gaps is not None and bool(tree.isolates_gaps[part.node])
        answers = (YES, rule(yes)), (NO, rule(no))
        counts = answers[0][1].counts + answers[1][1].counts
        return Rule(
            asked.text, asked.remarks + (ISOLATES_MISSING,) * isolates, counts, None, answers
        )

    return rule(folded(tree))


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
