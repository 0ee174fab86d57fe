"""Which text columns a method must do without, if it needs them as a one-hot matrix."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from cgbench.data import limits
from cgbench.data.dataset import Dataset
from cgbench.data.recipe import terms_of
from cgbench.errors import InputError
from cgbench.trees.coded import Coded


def too_wide(rows: Coded, names: Sequence[str]) -> dict[int, str]:
    """The columns to leave out, widest first, until the matrix fits; each with the reason."""
    room = limits.room_for_features(len(rows))
    excess, reasons = rows.n_features - room, {}
    for column, block in sorted(rows.blocks.items(), key=lambda item: -len(item[1])):
        if excess > 0:
            excess -= len(block)
            reasons[column] = (
                f"left out {names[column]!r}: its {len(block):,} categories are too many for a "
                f"one-hot matrix, which has room for {room:,} features here. "
                "A method with splits=sets can use it"
            )
    if len(reasons) == len(rows.kinds):
        raise InputError(f"no feature is left: {next(iter(reasons.values()))}.")
    return reasons


def without(rows: Coded, columns: Sequence[int]) -> Coded:
    is_kept = [column not in columns for column in range(len(rows.kinds))]
    return Coded(rows.matrix.compress(is_kept, axis=1).T, tuple(compress(rows.kinds, is_kept)))


def narrowed(dataset: Dataset) -> Dataset:
    """Without the columns that are too wide. Its `left_out` says which."""
    if not (recipe := dataset.recipe) or not dataset.rows.blocks:
        return dataset
    if not (reasons := too_wide(dataset.rows, [reading.column for reading in recipe.readings])):
        return dataset
    readings = tuple(r for at, r in enumerate(recipe.readings) if at not in reasons)
    return replace(
        dataset,
        rows=without(dataset.rows, list(reasons)),
        feature_names=tuple(term.feature_name for term in terms_of(readings)),
        recipe=replace(recipe, readings=readings),
        left_out=tuple(reasons.values()),
    )
