"""What a picture of a tree shows, whichever program draws it."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cgbench.trees.phrases import percent, printable, quoted
from cgbench.trees.questions import PrintedNode
from cgbench.trees.reasons import worth_naming

# The first seven are Okabe and Ito's, which the colour-blind can tell apart.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#6a4c9c", "#7a5230", "#8fbf3f"),
)
OTHERS, WHITE = "#b4bac2", "#ffffff"
TINT = 0.2  # how much of its class's colour a leaf has
LINE_LENGTH, THICKEST = 36, 12  # in characters; in pixels


@dataclass(frozen=True)
class Scene:
    root: PrintedNode
    classes: Sequence[str]

    @cached_property
    def colours(self) -> dict[int, str]:
        """By class. If there are too few, the predicted classes and then the commonest get one."""
        predicted = {leaf.label for leaf in self.root.leaves()}
        by_size = np.argsort(-self.root.counts, kind="stable").tolist()
        chosen = sorted(by_size, key=lambda label: label not in predicted)[: len(COLOURS)]
        return dict(zip(sorted(chosen), COLOURS, strict=False))

    def title(self, node: PrintedNode) -> list[str]:
        return _wrapped(node.text)

    def notes(self, node: PrintedNode) -> list[str]:
        """Its remarks, and its share of the rows. A leaf's remarks already speak of the classes."""
        notes = [*node.remarks, f"{percent(self.share(node))} of rows"]
        if node.answers:
            shares = self.class_shares(node)
            named = worth_naming(shares, self.root.counts)
            mix = ", ".join(f"{percent(shares[at])} {quoted(self.classes[at])}" for at in named)
            notes = ["; ".join(node.remarks), notes[-1], mix]
            if len(joined := "; ".join(notes[1:])) <= LINE_LENGTH:
                notes[1:] = [joined]
        return [line for note in notes if note for line in _wrapped(note)]

    def share(self, node: PrintedNode) -> float:
        return float(node.counts.sum() / (self.root.counts.sum() or 1))

    def class_shares(self, node: PrintedNode) -> np.ndarray:
        return node.counts / (node.counts.sum() or 1)

    def thickness(self, node: PrintedNode) -> float:
        """Of the branch that leads to it."""
        return round(1 + (THICKEST - 1) * self.share(node), 1)

    def tint(self, node: PrintedNode) -> str:
        colour = WHITE if node.label is None else self.colours.get(node.label, OTHERS)
        parts = bytes.fromhex(colour[1:])
        return "#" + bytes(round(255 - TINT * (255 - part)) for part in parts).hex()


def _wrapped(text: str) -> list[str]:
    """A comparison stays with its value, and a date with its time."""
    name, sign, value = max(
        (printable(text).rpartition(sign) for sign in (" <= ", " < ")), key=lambda p: len(p[0])
    )
    if not name:
        return textwrap.wrap(value, LINE_LENGTH, break_on_hyphens=False) or [""]
    if len(whole := name + sign + value) <= LINE_LENGTH:
        return [whole]
    return [*_wrapped(name), *textwrap.wrap(sign.lstrip() + value, LINE_LENGTH)]
