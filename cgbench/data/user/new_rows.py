"""Read a file of new rows by the recipe of the training rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from cgbench.data.recipe import Recipe
from cgbench.data.user.columns.applying import EncodedColumn, tell_missing
from cgbench.data.user.columns.categories import UNSEEN
from cgbench.data.user.columns.features import reread_columns
from cgbench.data.user.columns.labels import reread_labels
from cgbench.data.user.load import OnProgress, table_of_file
from cgbench.data.user.matching import check_absent, find_columns
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable, Texts
from cgbench.data.user.wording import telling
from cgbench.errors import InputError, Tell, listed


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
    """Of the recipe's columns, the file must have those that are `needed`.

    It gives every row, in order; or if the target is needed, every row that has a label.
    """
    options = with_recipe(options, recipe)
    with table_of_file(path, options, tell, on_progress) as table:
        id_names = [*dict.fromkeys(table.find(name, "id") for name in id_columns)]
        found = find_columns(table, recipe, options, tell)
        check_absent(table, recipe, found, needed, tell)
        labels = None
        if target := found.get(recipe.target):
            cells = table.texts([target])[target]
            labels = reread_labels(cells, recipe.labels, options, tell)
            if recipe.target in needed:
                table, labels = _only_labelled(table, cells, labels, recipe, tell)
        readings = {found[r.column]: r for r in recipe.readings if r.column in found}
        used = {found[name] for name in needed}
        columns = reread_columns(table, readings, used, options, telling(tell))
        tell_missing(columns.values(), tell, ", sent as 'show --format rules' says")
        ids = (table.read_unrounded or table.read_cells)(id_names)
    return NewRows(len(table.lines), {c.reading.column: c for c in columns.values()}, labels, ids)


def with_recipe(options: ReadOptions, recipe: Recipe) -> ReadOptions:
    """What was missing or not in training stays so, unless the user now says otherwise."""
    missing = (word for word in recipe.missing if word not in options.not_missing)
    not_missing = (word for word in recipe.not_missing if word not in options.missing)
    return replace(
        options,
        recipe=recipe,
        missing=(*options.missing, *missing),
        not_missing=(*options.not_missing, *not_missing),
    )


def _only_labelled(
    table: RawTable, cells: Texts, labels: np.ndarray, recipe: Recipe, tell: Tell
) -> tuple[RawTable, np.ndarray]:
    """As in training, the other rows' cells are not even read."""
    is_labelled = ~np.isnan(labels)
    if not (labels[is_labelled] != UNSEEN).any():
        raise InputError(
            f"column {cells.name!r} has {listed(cells.words[:6].to_pylist(), 5) or 'no rows'}, and "
            f"none of the model's classes {listed(recipe.labels)}. Give the rows such labels, or "
            "name another column with --target."
        )
    if n_dropped := np.count_nonzero(~is_labelled):
        words = cells.words.take(np.unique(cells.codes[~is_labelled])).to_pylist()
        tell(f"warning: {n_dropped:,} row(s) without a label ({listed(words)}) are left out")
    return table.where(is_labelled), labels[is_labelled]
