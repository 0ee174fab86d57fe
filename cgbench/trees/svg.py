"""Lay a tree out as SVG. The root is on the left and each leaf has a row of its own."""

import unicodedata
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from cgbench.trees.phrases import amount, percent, printable
from cgbench.trees.picture import OTHERS, Scene
from cgbench.trees.questions import PrintedNode

FONT_SIZE, NOTE_SIZE, CHARACTER_WIDTH = 12, 11, 0.61  # pixels, pixels, and a share of those
LINE, BAR, PADDING, MARGIN, ROW_SPACING, COLUMN_SPACING = 14, 7, 7, 8, 8, 58
NARROWEST_BOX, NARROWEST_LEGEND = 120, 420
INK, FAINT_INK, BORDER, BRANCH = "#1c2128", "#4d5560", "#8a929c", "#c9ced6"


class Drawing(NamedTuple):
    """The shapes of a subtree, how far they reach, and the height at which its branch arrives."""

    shapes: list[str]
    right: int
    bottom: int
    middle: int = 0


def drawn(scene: Scene) -> str:
    tree = _subtree(scene, scene.root, MARGIN, MARGIN)
    legend = _legend(scene, max(tree.right, NARROWEST_LEGEND), tree.bottom + 2 * LINE)
    width, height = max(tree.right, legend.right) + MARGIN, legend.bottom + MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="monospace" font-size="{NOTE_SIZE}" '
        f'fill="{FAINT_INK}"><rect width="{width}" height="{height}" fill="#fff"/>'
        f"{''.join(tree.shapes + legend.shapes)}</svg>"
    )


def _subtree(scene: Scene, node: PrintedNode, x: int, top: int) -> Drawing:
    title, notes = scene.title(node), scene.notes(node)
    widths = [_width(line, FONT_SIZE) for line in title] + [_width(n, NOTE_SIZE) for n in notes]
    end = x + max(NARROWEST_BOX, max(widths) + 2 * PADDING)
    height = len(widths) * LINE + BAR + 2 * PADDING
    children: list[Drawing] = []
    for _, following in node.answers:
        below = children[-1].bottom + ROW_SPACING if children else top
        children.append(_subtree(scene, following, end + COLUMN_SPACING, below))
    y = max(top, (sum(child.middle for child in children) - height) // 2)
    middle = y + height // 2
    shapes: list[str] = []
    for (answer, following), child in zip(node.answers, children, strict=True):
        shapes += _branch(answer, scene.thickness(following), end, middle, child.middle)
        shapes += child.shapes
    shapes += _box(scene, node, x, y, end - x, height)
    right = max([end, *(child.right for child in children)])
    return Drawing(shapes, right, max([y + height, *(c.bottom for c in children)]), middle)


def _branch(answer: str, thickness: float, x: int, start: int, end: int) -> Iterator[str]:
    bend, stop = x + COLUMN_SPACING // 3, x + COLUMN_SPACING
    yield (
        f'<path d="M{x} {start}C{bend + 8} {start} {bend - 8} {end} {bend + 16} {end}H{stop}" '
        f'fill="none" stroke="{BRANCH}" stroke-width="{thickness}"/>'
    )
    y = round(end - thickness / 2 - 4 if end < start else end + thickness / 2 + NOTE_SIZE)
    yield f'<text x="{stop - 4}" y="{y}" text-anchor="end" font-style="italic">{answer}</text>'


def _box(scene: Scene, node: PrintedNode, x: int, y: int, width: int, height: int) -> Iterator[str]:
    """With a bar of the classes' shares, and their counts for a pointer that rests on it."""
    present = [label for label in scene.colours if node.counts[label]]
    counts = (f"{printable(scene.classes[at])}: {amount(node.counts[at])}" for at in present)
    yield f"<g><title>{escape(', '.join(counts))}</title>"
    yield (
        f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="5" '
        f'fill="{scene.tint(node)}" stroke="{BORDER}"/>'
    )
    title, left, room = scene.title(node), x + PADDING, width - 2 * PADDING
    for at, line in enumerate(title + scene.notes(node), start=1):
        style = f' font-size="{FONT_SIZE}" font-weight="bold" fill="{INK}"' * (at <= len(title))
        yield f'<text x="{left}" y="{y + at * LINE + 2}"{style}>{escape(line)}</text>'
    start, bar_top, shares = float(left), y + height - PADDING - BAR, scene.class_shares(node)
    if len(scene.colours) < len(scene.classes):
        yield _patch(left, bar_top, room, BAR, OTHERS)
    for label in present:
        yield _patch(start, bar_top, room * shares[label], BAR, scene.colours[label])
        start += room * shares[label]
    yield "</g>"


def _legend(scene: Scene, room: int, y: int) -> Drawing:
    """Each class's colour and share of all training rows."""
    shares = scene.class_shares(scene.root)
    entries = [(scene.classes[at], shares[at], colour) for at, colour in scene.colours.items()]
    if n_others := len(scene.classes) - len(entries):
        others = sum(share for at, share in enumerate(shares) if at not in scene.colours)
        entries.append((f"{n_others:,} more", others, OTHERS))
    opening = f"{amount(scene.root.counts.sum())} training rows:"
    shapes = [f'<text x="{MARGIN}" y="{y}">{opening}</text>']
    x = right = MARGIN + _width(opening, NOTE_SIZE)
    for name, share, colour in entries:
        text = f"{printable(name)} ({percent(share)})"
        width = 2 * LINE + _width(text, NOTE_SIZE)
        if x + width > room:
            x, y = MARGIN - LINE, y + LINE + 2
        shapes.append(_patch(x + LINE, y - 9, 10, 10, colour))
        shapes.append(f'<text x="{x + 2 * LINE}" y="{y}">{escape(text)}</text>')
        right = max(right, x := x + width)
    return Drawing(shapes, right, y)


def _patch(x: float, y: int, width: float, height: int, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y}" width="{width:.1f}" height="{height}" fill="{colour}"/>'


def _width(text: str, size: int) -> int:
    n_wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return round((len(text) + n_wide) * size * CHARACTER_WIDTH)
