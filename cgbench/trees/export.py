"""A tree's rules as indented text, Graphviz dot, or SVG."""

import itertools
import unicodedata
from collections.abc import Iterator, Sequence
from html import escape

from cgbench.trees.rules import Rule, rules_of
from cgbench.trees.terms import Term
from cgbench.trees.tree import Tree

Features = Sequence[Term | str]

CHARACTER_WIDTH, BOX_HEIGHT, ROW_HEIGHT, COLUMN_GAP = 7.3, 24, 32, 44  # SVG pixels
CLASS_COLOURS = ("#cfe3f5", "#fbdcb9", "#cdebd3", "#f3d0dd", "#e0d7f2", "#f5efb8", "#d5eeee")


def to_text(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    def lines(rule: Rule, opening: str, indent: str) -> Iterator[str]:
        yield opening + printable(rule.caption)
        if rule.answers:
            (_, yes), (_, no) = rule.answers
            yield from lines(yes, f"{indent}|- yes: ", indent + "|       ")
            yield from lines(no, f"{indent}`- no:  ", indent + "        ")

    return "\n".join(lines(rules_of(tree, features, classes), "", ""))


def to_dot(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    lines = ["digraph tree {", '  node [shape=box, style="rounded,filled", fontname=Helvetica];']
    numbers = itertools.count()

    def add(rule: Rule) -> int:
        # Graphviz reads HTML entities even inside quotes.
        quoted = printable(rule.caption).replace("\\", "\\\\").replace('"', '\\"')
        node, quoted = next(numbers), quoted.replace("&", "&amp;")
        lines.append(f'  {node} [label="{quoted}", fillcolor="{_colour(rule)}"];')
        for answer, following in rule.answers:
            child = add(following)
            lines.append(f"  {node} -> {child} [label={answer}];")
        return node

    add(rules_of(tree, features, classes))
    return "\n".join([*lines, "}"])


def to_svg(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    """The root is on the left and each leaf has a row, so long names need no wide picture."""
    shapes: list[str] = []
    right_edges: list[int] = []  # one for each leaf

    def draw(rule: Rule, x: int) -> float:
        """Returns the height of the rule's middle."""
        caption = printable(rule.caption)
        end = x + (width := _width(caption))
        if ys := {answer: draw(following, end + COLUMN_GAP) for answer, following in rule.answers}:
            y = sum(ys.values()) / 2
        else:
            y = (len(right_edges) + 0.5) * ROW_HEIGHT
            right_edges.append(end)
        for answer, child_y in ys.items():
            shapes.append(
                f'<path d="M{end} {y}h10V{child_y}h{COLUMN_GAP - 10}" fill="none" '
                f'stroke="#888"/><text x="{end + 15}" y="{child_y - 4}" font-size="10" '
                f'fill="#555">{answer}</text>'
            )
        shapes.append(
            f'<rect x="{x}" y="{y - BOX_HEIGHT / 2}" width="{width}" height="{BOX_HEIGHT}" '
            f'rx="5" fill="{_colour(rule)}" stroke="#888"/>'
            f'<text x="{x + 7}" y="{y + 4}">{escape(caption)}</text>'
        )
        return y

    draw(rules_of(tree, features, classes), 2)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{max(right_edges) + 2}" '
        f'height="{len(right_edges) * ROW_HEIGHT}" font-family="monospace" font-size="12">'
        f"{''.join(shapes)}</svg>"
    )


DRAWINGS = {"text": to_text, "dot": to_dot, "svg": to_svg}


def printable(text: str) -> str:
    """Users' text on one line, without characters that a terminal or XML would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def _width(caption: str) -> int:
    n_wide = sum(unicodedata.east_asian_width(character) in "WF" for character in caption)
    return round((len(caption) + n_wide) * CHARACTER_WIDTH) + 14


def _colour(rule: Rule) -> str:
    return "#ffffff" if rule.label is None else CLASS_COLOURS[rule.label % len(CLASS_COLOURS)]
