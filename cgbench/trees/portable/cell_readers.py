"""Carry out a `Cleaning` on one cell.

The Python export is given a copy of these functions, and the count of the rows that would differ
calls them. So they use only the standard library, and their arguments are `Cleaning`'s fields.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from unicodedata import normalize


def as_text(cell: Any) -> str:
    cell = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    is_missing = not isinstance(cell, str) and str(cell) in ("None", "nan", "NaN", "NaT", "<NA>")
    return "" if is_missing else str(cell).strip(" ")


def read_category(
    cell: Any, missing: Collection[str], spellings: Mapping[str, str] | None = None
) -> str | None:
    text = as_text(cell)
    for spelt in (text, normalize("NFC", text.strip())):
        if spellings and spelt in spellings:
            return spellings[spelt]
    return None if spelt in missing else spelt


def replaced(text: str, replacements: Sequence[tuple[str, str]]) -> str:
    if any(old in text for old, _ in replacements if old != "."):
        for old, new in replacements:
            text = text.replace(old, new)
    return text


def read_number(
    cell: Any,
    missing: Collection[str],
    replacements: Sequence[tuple[str, str]] = (),
    codes: Mapping[str, float] | None = None,
) -> float | None:
    word = as_text(cell).strip().lower()
    if word in missing:
        return None
    if codes and word in codes:
        return codes[word]
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1)
    number = float(replaced(as_text(cell), replacements) if isinstance(cell, str) else cell)
    return number if number == number else None


def in_iso_order(text: str, layouts: Sequence[str]) -> str:
    for layout in layouts:
        pairs = list(zip(layout, text, strict=False))
        if len(text) == len(layout) and all(a in "YMDhmsfzw" or a == b for a, b in pairs):
            part = {letter: "".join(b for a, b in pairs if a == letter) for letter in "YMDhmsfzw"}
            if "a" in layout or "p" in layout:
                part["h"] = str(int(part["h"]) % 12 + 12 * ("p" in layout))
            absent = {"Y": "1970", "M": "1", "D": "1"}
            padded = {name: (own or absent.get(name, "")).zfill(2) for name, own in part.items()}
            iso = "{Y}-{M}-{D} {h}:{m}:{s}".format(**padded) + ("." + part["f"]).rstrip(".")
            if "z" in layout:
                iso += layout[layout.index("z") - 1] + "{z}:{w}".format(**padded)
            return iso + "Z" * layout.endswith("Z")
    return text


def read_moment(
    cell: Any,
    missing: Collection[str],
    replacements: Sequence[tuple[str, str]] = (),
    layouts: Sequence[str] = (),
) -> datetime | None:
    if as_text(cell).strip().lower() in missing:
        return None
    text = in_iso_order(replaced(as_text(cell), replacements).strip(), layouts)
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())
