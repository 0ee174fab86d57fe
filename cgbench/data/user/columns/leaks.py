"""Find the columns that give the class away on their own."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from cgbench.data.user.columns.applying import EncodedColumn
from cgbench.data.user.columns.remarks import Note, Remedy, warning

FEWEST_ROWS, FEWEST_TO_EXPLAIN = 50, 10
MOST_NAMED = 5
WRONG_SHARE = 0.01
ROWS_PER_RULE = 5
SAMPLE_ROWS = 200  # of the largest class, and as many of the others


def note_leaks(columns: Sequence[EncodedColumn], labels: np.ndarray, note: Note) -> None:
    largest = int(np.bincount(labels).argmax())
    if len(labels) < FEWEST_ROWS or np.count_nonzero(labels != largest) < FEWEST_TO_EXPLAIN:
        return
    suspects = _suspects(columns, labels, largest)
    for column in islice((c for c in suspects if _gives_class(c, labels, largest)), MOST_NAMED):
        fact = "alone gives the class, which is a leak if it is only known afterwards"
        note(warning(column.reading.column, fact, remedy=Remedy.IGNORE))


def _suspects(
    columns: Sequence[EncodedColumn], labels: np.ndarray, largest: int
) -> list[EncodedColumn]:
    """Those along which a sample's class seldom changes. This spares sorting the other columns."""
    if not columns:
        return []
    rng = np.random.default_rng(0)
    sides = np.flatnonzero(labels == largest), np.flatnonzero(labels != largest)
    size = min(SAMPLE_ROWS, *map(len, sides))
    rows = rng.permutation(np.concatenate([rng.choice(side, size, False) for side in sides]))
    sample = np.nan_to_num([column.values[rows] for column in columns], nan=np.inf)
    order = sample.argsort(axis=1, kind="stable")
    values, classes = np.take_along_axis(sample, order, axis=1), labels[rows][order]
    is_ordered = np.array([column.reading.categories is None for column in columns])
    are_neighbours = (values[:, 1:] == values[:, :-1]) | is_ordered[:, None]
    changes = ((classes[:, 1:] != classes[:, :-1]) & are_neighbours).sum(axis=1)
    most = len(np.unique(labels[rows])) + len(rows) / 4
    return [column for column, count in zip(columns, changes, strict=True) if count <= most]


def _gives_class(column: EncodedColumn, labels: np.ndarray, largest: int) -> bool:
    """Whether a few rules, each for a category or a range, get nearly all rows right.

    Both are measured by the rows outside the `largest` class, since the rest needs no rule.
    """
    values = np.unique(column.values, return_inverse=True)[1]  # Missing counts as a value.
    n_classes = int(labels.max()) + 1
    pairs, counts = np.unique(values * n_classes + labels, return_counts=True)
    by_count = np.lexsort((counts, pairs // n_classes))
    commonest = by_count[np.diff(pairs[by_count] // n_classes, append=-1) != 0]
    classes, right = pairs[commonest] % n_classes, counts[commonest]
    if column.reading.categories is None:
        starts = np.flatnonzero(np.diff(classes, prepend=-1))
        classes, right = classes[starts], np.add.reduceat(right, starts)
        right[right < 3] = 0  # So small a range only memorises its rows.
    to_explain = np.count_nonzero(labels != largest)
    are_few = ROWS_PER_RULE * np.count_nonzero(classes != largest) <= to_explain
    return bool(are_few and len(labels) - right.sum() <= WRONG_SHARE * to_explain)
