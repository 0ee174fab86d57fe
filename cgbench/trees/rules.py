"""A tree as questions in the user's words. Followed by hand, they route as the tree does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cgbench.trees.folding import Fork, Leaf, folded
from cgbench.trees.phrases import amount, percent
from cgbench.trees.terms import Term
from cgbench.trees.tree import Tree

ISOLATES_GAPS = "this mostly picks out the missing values"
WORTH_NAMING = 0.05  # the probability of a runner-up among several classes


@dataclass(frozen=True)
class Rule:
    """A question with the rules that follow `yes` and `no`, or else the class `label`."""

    caption: str
    label: int | None = None
    answers: tuple[tuple[str, Rule], ...] = ()


def rules_of(tree: Tree, features: Sequence[Term | str], classes: Sequence[str]) -> Rule:
    terms = [Term(term) if isinstance(term, str) else term for term in features]
    margins = tree.known_margins().tolist()

    def rule(part: Leaf | Fork) -> Rule:
        if isinstance(part, Leaf):
            counted = f"{amount(part.counts[part.label])} of {amount(part.counts.sum())}"
            remarks = [counted, *[_chances(tree, part.node, classes)] * tree.separates_risks]
            return Rule(_remarked(classes[part.label], remarks), part.label)
        asked = part.test.question(terms, margins[part.node])
        yes, no = (part.left, part.right) if asked.yes_is_left else (part.right, part.left)
        isolates = tree.isolates_gaps is not None and bool(tree.isolates_gaps[part.node])
        caption = _remarked(asked.text, [*asked.remarks, *[ISOLATES_GAPS] * isolates])
        return Rule(caption, answers=(("yes", rule(yes)), ("no", rule(no))))

    return rule(folded(tree))


def _remarked(text: str, remarks: Sequence[str]) -> str:
    return f"{text} ({'; '.join(remarks)})" if remarks else text


def _chances(tree: Tree, node: int, classes: Sequence[str]) -> str:
    """Of two classes, the probability of the rarer one. Of more, the two likeliest here."""
    chances = tree.class_probabilities()[node]
    if len(classes) == 2:
        named = [int(tree.row_counts()[0, 1] <= tree.row_counts()[0, 0])]
    else:
        first, *others = np.argsort(-chances, kind="stable")[:2]
        named = [first, *(label for label in others if chances[label] >= WORTH_NAMING)]
    said = ", ".join(f"{percent(chances[label])} {classes[label]}" for label in named)
    return said if tree.counts is None else f"weighted, {said}"
