"""A tree as indented text, Graphviz dot, or SVG."""

import itertools
from collections.abc import Iterator, Sequence

from cgbench.trees.phrases import printable
from cgbench.trees.picture import Scene
from cgbench.trees.questions import Features, PrintedNode, printed_tree
from cgbench.trees.svg import drawn
from cgbench.trees.tree import Tree


def to_text(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    def lines(node: PrintedNode, opening: str, indent: str) -> Iterator[str]:
        yield opening + printable(node.caption)
        if node.answers:
            (_, yes), (_, no) = node.answers
            yield from lines(yes, f"{indent}|- yes: ", indent + "|       ")
            yield from lines(no, f"{indent}`- no:  ", indent + "        ")

    return "\n".join(lines(printed_tree(tree, features, classes), "", ""))


def to_dot(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    scene, numbers = _scene(tree, features, classes), itertools.count()
    lines = [
        "digraph tree {",
        '  node [shape=box, style="rounded,filled", fontname=Helvetica];',
        '  edge [color="#b4bac2", arrowhead=none, fontname="Helvetica-Oblique"];',
    ]

    def add(node: PrintedNode) -> int:
        number, label = (
            next(numbers),
            "\\n".join(map(_dot_text, scene.title(node) + scene.notes(node))),
        )
        lines.append(f'  {number} [label="{label}", fillcolor="{scene.tint(node)}"];')
        for answer, following in node.answers:
            child, width = add(following), scene.thickness(following)
            lines.append(f'  {number} -> {child} [label=" {answer} ", penwidth={width}];')
        return number

    add(scene.root)
    return "\n".join([*lines, "}"])


def to_svg(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    return drawn(_scene(tree, features, classes))


DRAWINGS = {"text": to_text, "dot": to_dot, "svg": to_svg}


def _scene(tree: Tree, features: Features, classes: Sequence[str]) -> Scene:
    return Scene(printed_tree(tree, features, classes), classes)


def _dot_text(line: str) -> str:
    # Graphviz reads HTML entities even inside quotes.
    return line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
