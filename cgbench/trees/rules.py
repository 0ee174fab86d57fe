"""A tree as questions in the user's words. Followed by hand, they route as the tree does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cgbench.trees.folding import Fork, Leaf, folded
from cgbench.trees.short_numbers import TRUSTED_DIGITS, short_cut, spelt
from cgbench.trees.terms import Term
from cgbench.trees.tree import Tree

SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class Rule:
    """A question with the rules that follow `yes` and `no`, or else the class `label`."""

    caption: str
    label: int | None = None
    answers: tuple[tuple[str, Rule], ...] = ()


def rules_of(tree: Tree, features: Sequence[Term | str], classes: Sequence[str]) -> Rule:
    margins = tree.known_margins()

    def rule(part: Leaf | Fork) -> Rule:
        if isinstance(part, Leaf):
            right, total = _amount(part.weights[part.label]), _amount(part.weights.sum())
            return Rule(f"{classes[part.label]} ({right} of {total})", part.label)
        term = features[part.feature]
        term = Term(term) if isinstance(term, str) else term
        yes, no = (part.left, part.right) if term.category is None else (part.right, part.left)
        question = f"{term.column} {_test(margins, part, term)}"
        if term.fill is not None:
            taken = part.left if term.fill <= part.threshold else part.right
            question += f" (missing: {'yes' if taken is yes else 'no'})"
        return Rule(question, answers=(("yes", rule(yes)), ("no", rule(no))))

    return rule(folded(tree))


def _test(margins: np.ndarray, fork: Fork, term: Term) -> str:
    if term.category is not None:
        return f"is {term.category}"
    below, above = margins[fork.node].tolist()
    if term.is_date:
        return f"<= {_last_moment(fork.threshold, below, above)}"
    cut = short_cut(fork.threshold, below, above)
    return f"{'<' if cut.is_strict else '<='} {spelt(cut.number)}"


def _last_moment(days: float, below: float, above: float) -> str:
    """The last day at or before the threshold, or between times of day the last second, in UTC."""
    if below % 1 == above % 1 == 0:
        return str(np.datetime64(math.floor(days), "D"))
    for unit, per_day in (("s", SECONDS_A_DAY), ("us", SECONDS_A_DAY * 10**6)):
        steps = round(days * per_day)
        steps -= steps / per_day > days
        if below <= steps / per_day or unit == "us":
            break
    return str(np.datetime64(steps, unit)).replace("T", " ")  # type: ignore[call-overload]


def _amount(weight: float) -> str:
    """Seven digits, or all of a count."""
    digits = max(TRUSTED_DIGITS, len(f"{weight:.0f}")) if weight < 1e15 else TRUSTED_DIGITS
    return spelt(float(f"{weight:.{digits}g}"))
