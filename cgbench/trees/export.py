"""A tree as indented text, Graphviz dot, or SVG."""

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from cgbench.trees.tree import NO_SPLIT, Tree

Names = Sequence[str]

CHARACTER_WIDTH, BOX_HEIGHT, ROW_HEIGHT, COLUMN_GAP = 7.3, 24, 32, 44  # SVG pixels
CLASS_COLOURS = ("#cfe3f5", "#fbdcb9", "#cdebd3", "#f3d0dd", "#e0d7f2", "#f5efb8", "#d5eeee")


def to_text(tree: Tree, features: Names, classes: Names) -> str:
    captions = _captions(tree, features, classes)

    def lines(node: int, indent: str) -> Iterator[str]:
        if tree.feature[node] != NO_SPLIT:
            yield f"{indent}|- yes: {captions[tree.left[node]]}"
            yield from lines(tree.left[node], indent + "|       ")
            yield f"{indent}`- no:  {captions[tree.right[node]]}"
            yield from lines(tree.right[node], indent + "        ")

    return "\n".join([captions[0], *lines(0, "")])


def to_dot(tree: Tree, features: Names, classes: Names) -> str:
    lines = ["digraph tree {", '  node [shape=box, style="rounded,filled", fontname=Helvetica];']
    for node, caption in enumerate(_captions(tree, features, classes)):
        # Graphviz reads HTML entities even inside quotes.
        quoted = caption.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        lines.append(f'  {node} [label="{quoted}", fillcolor="{_colour(tree, node)}"];')
        if tree.feature[node] != NO_SPLIT:
            lines.append(f"  {node} -> {tree.left[node]} [label=yes];")
            lines.append(f"  {node} -> {tree.right[node]} [label=no];")
    return "\n".join([*lines, "}"])


def to_svg(tree: Tree, features: Names, classes: Names) -> str:
    """The root is on the left and each leaf has a row, so long names need no wide picture."""
    captions = _captions(tree, features, classes)
    widths = [round(len(caption) * CHARACTER_WIDTH) + 14 for caption in captions]
    shapes: list[str] = []
    right_edges: list[int] = []  # one for each leaf

    def draw(node: int, x: int) -> float:
        """Returns the height of the node's middle."""
        end = x + widths[node]
        if tree.feature[node] == NO_SPLIT:
            y = (len(right_edges) + 0.5) * ROW_HEIGHT
            right_edges.append(end)
        else:
            ys = [draw(child, end + COLUMN_GAP) for child in (tree.left[node], tree.right[node])]
            y = sum(ys) / 2
            for answer, child_y in zip(("yes", "no"), ys, strict=True):
                shapes.append(
                    f'<path d="M{end} {y}h10V{child_y}h{COLUMN_GAP - 10}" fill="none" '
                    f'stroke="#888"/><text x="{end + 15}" y="{child_y - 4}" font-size="10" '
                    f'fill="#555">{answer}</text>'
                )
        shapes.append(
            f'<rect x="{x}" y="{y - BOX_HEIGHT / 2}" width="{widths[node]}" height="{BOX_HEIGHT}" '
            f'rx="5" fill="{_colour(tree, node)}" stroke="#888"/>'
            f'<text x="{x + 7}" y="{y + 4}">{escape(captions[node])}</text>'
        )
        return y

    draw(0, 2)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{max(right_edges) + 2}" '
        f'height="{len(right_edges) * ROW_HEIGHT}" font-family="monospace" font-size="12">'
        f"{''.join(shapes)}</svg>"
    )


def printable(text: str) -> str:
    """Users' text on one line, without characters that a terminal or XML would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def _captions(tree: Tree, features: Names, classes: Names) -> list[str]:
    captions = []
    for feature, threshold, label, weights in zip(
        tree.feature, tree.threshold, tree.label, tree.weights, strict=True
    ):
        if feature == NO_SPLIT:
            caption = f"{classes[label]} ({_number(weights[label])} of {_number(weights.sum())})"
        else:
            caption = f"{features[feature]} <= {_number(threshold)}"
        captions.append(printable(caption))
    return captions


def _number(value: float) -> str:
    """Seven digits, or all up to the first decimal."""
    digits = max(7, len(f"{abs(value):.0f}") + 1)
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")


def _colour(tree: Tree, node: int) -> str:
    is_leaf = tree.feature[node] == NO_SPLIT
    return CLASS_COLOURS[tree.label[node] % len(CLASS_COLOURS)] if is_leaf else "#ffffff"
