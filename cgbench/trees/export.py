"""A tree as indented text, Graphviz dot, or SVG."""

import itertools
from collections.abc import Iterator, Sequence

from cgbench.trees.phrases import printable
from cgbench.trees.picture import Scene
from cgbench.trees.rules import Features, Rule, marked, rules_of
from cgbench.trees.svg import drawn
from cgbench.trees.tree import Tree


def to_text(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    def lines(rule: Rule, opening: str, indent: str) -> Iterator[str]:
        yield opening + printable(rule.caption)
        if rule.answers:
            (_, yes), (_, no) = rule.answers
            yield from lines(yes, f"{indent}|- yes: ", indent + "|       ")
            yield from lines(no, f"{indent}`- no:  ", indent + "        ")

    return "\n".join(lines(rules_of(tree, features, classes), "", ""))


def to_dot(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    scene, numbers = _scene(tree, features, classes), itertools.count()
    lines = [
        "digraph tree {",
        '  node [shape=box, style="rounded,filled", fontname=Helvetica];',
        '  edge [color="#b4bac2", arrowhead=none, fontname="Helvetica-Oblique"];',
    ]

    def add(rule: Rule) -> int:
        node, label = (
            next(numbers),
            "\\n".join(map(_dot_text, scene.title(rule) + scene.notes(rule))),
        )
        lines.append(f'  {node} [label="{label}", fillcolor="{scene.tint(rule)}"];')
        for answer, following in rule.answers:
            child, width = add(following), scene.thickness(following)
            lines.append(f'  {node} -> {child} [label=" {answer} ", penwidth={width}];')
        return node

    add(scene.root)
    return "\n".join([*lines, "}"])


def to_svg(tree: Tree, features: Features, classes: Sequence[str]) -> str:
    return drawn(_scene(tree, features, classes))


DRAWINGS = {"text": to_text, "dot": to_dot, "svg": to_svg}


def _scene(tree: Tree, features: Features, classes: Sequence[str]) -> Scene:
    names = marked(classes)
    return Scene(rules_of(tree, features, names), names)


def _dot_text(line: str) -> str:
    # Graphviz reads HTML entities even inside quotes.
    return line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
