"""Decide whether a table's first row is a header."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from cgbench.data.recipe import Recipe
from cgbench.data.user.columns import numbers
from cgbench.data.user.columns.dates import looks_like_date
from cgbench.data.user.columns.times import looks_like_time
from cgbench.data.user.layout.first_rows import Head
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import TEXT
from cgbench.errors import InputError

SAMPLE_ROWS = 1000
_WHOLE = re.compile(r"([0-9]{1,18})(\.0)?")
_DIGIT = re.compile(r"\d")


def has_header(head: Head, options: ReadOptions) -> bool:
    """A header has words above numbers, and names that do not recur among categories."""
    cells = head.filled_columns
    first, body = list(cells[0]), cells[1 : SAMPLE_ROWS + 1]
    if options.recipe:
        return names_columns(first, options.recipe) or not holds_known_values(first, options.recipe)
    if names_target(first, options):
        return True
    if len(body) < 2 or _is_numbered(first, body) or _stands_above_an_index(first, body):
        return True
    above_numbers, above_categories = _votes(first, body, options)
    votes = above_numbers + above_categories
    if votes and sum(votes) > 0.6 * len(votes):
        return True
    if votes and not any(above_numbers) and sum(above_categories) <= len(above_categories) / 2:
        return False
    raise InputError(
        f"cannot tell whether line {head.lines[0]} ({head.opening!r}) is a header. "
        "Say so with --header or --no-header."
    )


def names_target(row: list[str], options: ReadOptions) -> bool:
    target = options.target or ""
    return bool(target) and not target.isdecimal() and folded(target) in map(folded, row)


def names_columns(row: list[str], recipe: Recipe) -> bool:
    """Whether a row has a name that the training file had. Numbers count only all together."""
    cells, names = set(map(folded, row)), set(map(folded, recipe.columns))
    features = {folded(reading.column) for reading in recipe.readings}
    return features <= cells or not is_value(list(cells & names)).all()


def holds_known_values(row: list[str], recipe: Recipe) -> bool:
    """Whether a row has a number, a date, or a category or class of the training file."""
    words = {word for r in recipe.readings for word in (*(r.categories or ()), *r.codes)}
    return bool(is_value(row).any() or set(row) & {*words, *recipe.labels})


def surely_has_header(head: Head, options: ReadOptions) -> bool:
    with suppress(InputError):
        return has_header(head, options)
    return False


def _is_numbered(first: list[str], body: np.ndarray) -> bool:
    """Whether the features are named 0, 1, 2, ..., as pandas names them."""
    *features, last = first
    if len(features) < 3 or features != [str(number) for number in range(len(features))]:
        return False
    n_fractional = sum(all("." in cell for cell in column) for column in body.T[1:])
    return last not in set(body[:, -1]) or n_fractional > 1


def _stands_above_an_index(first: list[str], body: np.ndarray) -> bool:
    """An empty corner above row labels, and beside it names, which may be numbers."""
    corner, *names = first
    if corner or not all(labels := list(body[:, 0])):
        return False
    numbered = _whole_numbers(names)
    is_counting = numbered[:1] in ([0], [1]) and (np.diff(numbered) == 1).all()
    if is_counting and len(numbered) >= max(2, len(names) - 1):
        return len(set(labels)) > len(labels) / 2 or len(numbered) > 3
    rows = _whole_numbers(labels)
    return len(rows) == len(labels) and rows[0] <= 1 and bool((np.diff(rows) > 0).all())


def _whole_numbers(cells: list[str]) -> list[int]:
    return [int(found[1]) for found in map(_WHOLE.fullmatch, cells) if found]


def _votes(
    first: list[str], body: np.ndarray, options: ReadOptions
) -> tuple[list[bool], list[bool]]:
    """Whether the first cell is a name: for each column of numbers, and each of categories."""
    first_is_value = is_value(first)
    is_known = ~numbers.is_among(body, MISSING_NUMBERS)
    is_plain = numbers.fitting(body, ".") | numbers.fitting(body, ",")
    above_numbers, above_categories = [], []
    for at, top in enumerate(first):
        known = body[is_known[:, at], at]
        if top in (*MISSING_NUMBERS, *options.missing) or not len(known):
            continue
        if is_plain[:, at].sum() > 0.9 * len(known) or holds_values(known):
            above_numbers.append(not first_is_value[at])
        elif len(set(known)) <= len(known) / 2:
            above_categories.append(top not in body[:, at])
    return above_numbers, above_categories


def holds_values(cells: Collection[str]) -> bool:
    return any(map(_DIGIT.search, cells)) and is_value(list(cells)).mean() > 0.9


def is_value(cells: list[str]) -> np.ndarray:
    series = pd.Series(cells, dtype=TEXT)
    is_moment = looks_like_date(series) | looks_like_time(series)
    return (numbers.looks_like_number(series) | is_moment).to_numpy()
