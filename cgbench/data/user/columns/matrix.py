"""Columns side by side as one matrix."""

from collections.abc import Collection, Sequence

import numpy as np

from cgbench.data import limits
from cgbench.data.user.columns.applying import EncodedColumn
from cgbench.data.user.columns.remarks import MOST_WORDS, Note, Refusal, Remedy, left_out
from cgbench.trees.coded import Coded


def encodable(
    columns: list[EncodedColumn], wanted: Collection[str], note: Note
) -> list[EncodedColumn]:
    """Without the text columns of too many values. One that is `wanted` is refused."""
    kept, limit = [], limits.MAX_CATEGORIES
    for column in columns:
        name, count = column.reading.column, column.reading.kind.n_categories
        why = f"its {count:,} different texts are too many, over the limit of {limit:,}"
        if count <= limit:
            kept.append(column)
        elif name in wanted:
            raise Refusal(f"cannot keep column {name!r}: {why}", remedy=Remedy.IGNORE, column=name)
        else:
            note(left_out(name, why))
    return kept


def no_feature_left(keepable: Sequence[str] = ()) -> Refusal:
    kinds = "is empty, looks like an identifier or has too many different texts"
    settings = {"keep": keepable[:MOST_WORDS]} if keepable else {}
    fact = f"no feature is left: each column {kinds}"
    return Refusal(fact, remedy=Remedy.KEEP_ANY, settings=settings)


def stack(columns: list[EncodedColumn], n_rows: int) -> Coded:
    if not columns:
        raise no_feature_left()
    limits.check_width(len(columns) + 1)
    limits.check_cells(n_rows, len(columns))
    matrix = np.stack([column.values for column in columns], axis=1, dtype=float)
    matrix += 0.0  # No zero is negative.
    return Coded(matrix.T, tuple(column.reading.kind for column in columns))
