"""A column of categories: which there are, and which one each row has."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress

import numpy as np

from cgbench.data.levels import level_order
from cgbench.data.recipe import Reading
from cgbench.data.user.columns.remarks import Note, conversion, warning
from cgbench.data.user.names import folded
from cgbench.data.user.table import Declared, Texts
from cgbench.errors import listed
from cgbench.trees.coded import UNSEEN

MOST_SPELLINGS = 5  # of a tick, such as x and X
_TRUTHS = {"false": 0.0, "true": 1.0}


def decide(cells: Texts, missing: Collection[str], declared: Declared, note: Note) -> Reading:
    """`missing` are all the words for a missing value."""
    known = cells.without(missing)
    words = known.words.to_pylist()
    has_one_value = 0 < len(words) <= MOST_SPELLINGS and len(set(map(_canonical, words))) == 1
    if has_one_value and declared.has_ticks and cells.among(missing):
        tick = unicodedata.normalize("NFC", words[known.counts.argmax()])
        note(conversion(cells.name, f"{tick!r} or blank; a blank counts as no, not as missing"))
        return Reading(cells.name, categories=(tick,), is_tick=True)
    found = distinct(cells.name, words, note)
    order = level_order(found, declared.scales.get(cells.name, ()))
    ends = f", in order from {found[order[0]]!r} to {found[order[-1]]!r}" if order else ""
    note(conversion(cells.name, f"text, {len(found):,} categories{ends}"))
    return Reading(cells.name, categories=found, order=order)


def values(
    categories: Sequence[str], cells: Texts, missing: Collection[str], note: Note
) -> np.ndarray:
    known = cells.without(missing)
    words = known.words.to_pylist()
    positions = positions_among(words, categories)
    if (is_unseen := positions == UNSEEN).any():
        unseen = [words[at] for at in np.flatnonzero(is_unseen)[:6]]
        rows = f"{known.counts[is_unseen].sum():,} row(s) of an unseen category"
        outcome = "every test for a category answers no"
        note(warning(cells.name, f"has {rows} ({listed(unseen, 5)}); {outcome}"))
    return known.spread(positions)


def distinct(column: str, words: Sequence[str], note: Note) -> tuple[str, ...]:
    """The sorted categories. Warns of two that differ only in case, spacing or a full stop."""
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
    for key in (without_stop, _canonical):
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


def _canonical(word: str) -> Hashable:
    """What the spellings of one value share. pandas may write 1 as 1.0, Excel True as TRUE, and a
    database as 1. A workbook stores 10% as 0.1.
    """
    word = without_stop(word)
    number = re.sub(" ?%$", "e-2", word)
    if len(word) <= 15 and number[-1:].isdigit():  # Longer codes are not told apart by a float.
        with suppress(ValueError):
            return float(number)
    return _TRUTHS.get(folded(word), folded(word))
