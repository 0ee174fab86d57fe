"""A column of categories: which there are, and which one each row has."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress

import numpy as np

from cgbench.data.levels import level_order
from cgbench.data.recipe import Reading
from cgbench.data.user.columns.remarks import Note, conversion, warning
from cgbench.data.user.gap_words import MISSING_WORDS
from cgbench.data.user.names import folded
from cgbench.data.user.table import Texts
from cgbench.errors import listed
from cgbench.trees.coded import UNSEEN


def decide(cells: Texts, missing: Collection[str], scale: Sequence[str], note: Note) -> Reading:
    """`scale` has the categories from low to high, if the column's type declares that."""
    found = distinct(cells.name, _known(cells, missing).words.to_pylist(), note)
    order = level_order(found, scale)
    ends = f", in order from {found[order[0]]!r} to {found[order[-1]]!r}" if order else ""
    note(conversion(cells.name, f"text, {len(found):,} categories{ends}"))
    return Reading(cells.name, categories=found, order=order)


def values(
    categories: Sequence[str], cells: Texts, missing: Collection[str], note: Note
) -> np.ndarray:
    known = _known(cells, missing)
    words = known.words.to_pylist()
    positions = positions_among(words, categories)
    if (is_unseen := positions == UNSEEN).any():
        unseen = [words[at] for at in np.flatnonzero(is_unseen)[:6]]
        rows = f"{known.counts[is_unseen].sum():,} row(s) of an unseen category"
        outcome = "every test for a category answers no"
        note(warning(cells.name, f"has {rows} ({listed(unseen, 5)}); {outcome}"))
    return known.spread(positions)


def distinct(column: str, words: Sequence[str], note: Note) -> tuple[str, ...]:
    """In sorted order."""
    texts = sorted({unicodedata.normalize("NFC", word) for word in words})
    spellings: dict[str, str] = {}
    for text in texts:
        if (other := spellings.setdefault(folded(text).rstrip("."), text)) != text:
            note(warning(column, f"has both {other!r} and {text!r}; they are kept apart"))
            break
    return tuple(texts)


def positions_among(words: Sequence[str], known: Sequence[str]) -> np.ndarray:
    """By their spelling; else by their value or folded spelling, if only one has that."""
    exact = {name: at for at, name in enumerate(known)}
    positions = np.array([exact.get(unicodedata.normalize("NFC", w), UNSEEN) for w in words], int)
    for key in (without_stop, _gist):
        if not len(unplaced := np.flatnonzero(positions == UNSEEN)):
            break
        alike = defaultdict(list)
        for at, name in enumerate(known):
            alike[key(name)].append(at)
        for at in unplaced.tolist():
            if len(found := alike.get(key(words[at]), [])) == 1:
                positions[at] = found[0]
    return positions


def without_stop(word: str) -> str:
    """Some files end each line, and so its label, with a full stop."""
    return word.removesuffix(".").rstrip() if word.rstrip(".") else word


def _known(cells: Texts, missing: Collection[str]) -> Texts:
    return cells.without((*MISSING_WORDS, *missing))


def _gist(word: str) -> Hashable:
    """A gap makes pandas write 1 as 1.0, and Excel writes True as TRUE."""
    word = without_stop(word)
    if len(word) <= 15:  # Longer codes are not told apart by a float.
        with suppress(ValueError):
            return float(word) if word[-1:].isdigit() else folded(word)
    return folded(word)
