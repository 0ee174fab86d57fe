"""Read a file of new rows by the recipe of the training rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from cgbench.data.recipe import Recipe
from cgbench.data.user.columns.applying import EncodedColumn, tell_missing
from cgbench.data.user.columns.categories import UNSEEN, positions_among
from cgbench.data.user.columns.features import reread_columns
from cgbench.data.user.load import OnProgress, table_of_file
from cgbench.data.user.matching import check_absent, find_columns
from cgbench.data.user.missing_words import MISSING_NUMBERS
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable
from cgbench.data.user.wording import telling
from cgbench.errors import Tell, listed


@dataclass(frozen=True, eq=False)
class NewRows:
    """`columns` go by the recipe's names. `labels`, if the file has them, are positions among the
    recipe's: `UNSEEN` for another class, and NaN for none. `ids` are as the file has them.
    """

    count: int
    columns: dict[str, EncodedColumn]
    labels: np.ndarray | None
    ids: Mapping[str, pa.ChunkedArray]


def read_new_rows(
    path: Path,
    recipe: Recipe,
    needed: Collection[str],
    options: ReadOptions,
    tell: Tell,
    on_progress: OnProgress | None = None,
    id_columns: Sequence[str] = (),
) -> NewRows:
    """Every row, in order. Of the recipe's columns, the file must have those that are `needed`."""
    options = _with_recipe(options, recipe)
    with table_of_file(path, options, tell, on_progress) as table:
        id_names = [*dict.fromkeys(table.find(name, "id") for name in id_columns)]
        found = find_columns(table, recipe, options, tell)
        check_absent(table, recipe, found, needed, tell)
        readings = {found[r.column]: r for r in recipe.readings if r.column in found}
        used = {found[name] for name in needed}
        columns = reread_columns(table, readings, used, options, telling(tell))
        tell_missing(columns.values(), tell, ", sent as 'show --format rules' says")
        target = found.get(recipe.target)
        labels = _labels(table, target, recipe, options, tell) if target else None
        ids = (table.read_unrounded or table.read_cells)(id_names)
    return NewRows(len(table.lines), {c.reading.column: c for c in columns.values()}, labels, ids)


def _with_recipe(options: ReadOptions, recipe: Recipe) -> ReadOptions:
    """What was missing or not in training stays so, unless the user now says otherwise."""
    missing = (word for word in recipe.missing if word not in options.not_missing)
    not_missing = (word for word in recipe.not_missing if word not in options.missing)
    return replace(
        options,
        recipe=recipe,
        missing=(*options.missing, *missing),
        not_missing=(*options.not_missing, *not_missing),
    )


def _labels(
    table: RawTable, name: str, recipe: Recipe, options: ReadOptions, tell: Tell
) -> np.ndarray:
    missing = {*MISSING_NUMBERS, *options.missing} - {*recipe.labels, *options.not_missing}
    known = table.texts([name])[name].without(list(missing))
    words = known.words.to_pylist()
    positions = positions_among(words, recipe.labels)
    if unseen := [word for word, at in zip(words, positions, strict=True) if at == UNSEEN]:
        count = known.counts[positions == UNSEEN].sum()
        tell(f"warning: {count:,} row(s) have a class that training had not: {listed(unseen, 5)}")
    return known.spread(positions)
