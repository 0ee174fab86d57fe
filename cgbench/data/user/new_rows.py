"""Read a file of new rows by the recipe of the training rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from cgbench.data.recipe import Recipe
from cgbench.data.user.columns.applying import Column, gap_counts
from cgbench.data.user.columns.categories import UNSEEN, positions_among
from cgbench.data.user.columns.features import reread_columns
from cgbench.data.user.gap_words import MISSING_NUMBERS
from cgbench.data.user.load import OnProgress, table_of_file
from cgbench.data.user.names import find_column, folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Table
from cgbench.data.user.wording import telling
from cgbench.errors import InputError, Tell, listed


@dataclass(frozen=True, eq=False)
class NewRows:
    """`columns` go by the recipe's names. `labels`, if the file has them, are positions among the
    recipe's: `UNSEEN` for another class, and NaN for none. `ids` are as the file has them.
    """

    count: int
    columns: dict[str, Column]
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
        id_names = [*dict.fromkeys(find_column(name, table.names, "id") for name in id_columns)]
        found = _find_columns(table, recipe, options, tell)
        _check_absent(
            [r.column for r in recipe.readings if r.column not in found], needed, table, tell
        )
        readings = {found[r.column]: r for r in recipe.readings if r.column in found}
        used = {found[name] for name in needed}
        columns = reread_columns(table, readings, used, options, telling(tell))
        if gaps := gap_counts(columns.values()):
            tell(f"{gaps[0]:,} missing value(s), sent as 'show --format rules' says: {gaps[1]}")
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


def _find_columns(table: Table, recipe: Recipe, options: ReadOptions, tell: Tell) -> dict[str, str]:
    """The table's name for each of the recipe's columns that it has."""
    ignored = {find_column(name, table.names, "ignored") for name in options.ignore}
    names = [name for name in table.names if name not in ignored]
    found = _by_name(names, recipe) if table.has_header else {}
    if not table.has_header or not (found or recipe.has_header):
        found = _by_place(names, recipe, table.first_index is not None)
        tell("the columns are taken in the order that they had in training")
    if options.target:
        found[recipe.target] = find_column(options.target, table.names, "target")
    return found


def _by_name(names: list[str], recipe: Recipe) -> dict[str, str]:
    present, known = set(names), set(recipe.columns)
    alike: dict[str, list[str]] = {}
    for name in names:
        if name not in known:
            alike.setdefault(folded(name), []).append(name)
    # A name that stands twice in the header has got its column's number.
    stems = {name.removesuffix(f" ({at})"): name for at, name in enumerate(names, start=1)}
    doubled = {stem for stem, name in stems.items() if stem != name and name not in known}
    found = {}
    for wanted in (*(reading.column for reading in recipe.readings), recipe.target):
        matches = [wanted] if wanted in present else alike.pop(folded(wanted), [])
        if len(matches) > 1 or (matches and wanted in doubled):
            raise InputError(f"several columns could be {wanted!r}. Rename or remove all but one.")
        if matches:
            found[wanted] = matches[0]
    return found


def _by_place(names: list[str], recipe: Recipe, has_target_first: bool) -> dict[str, str]:
    others = [name for name in recipe.columns if name != recipe.target]
    if has_target_first:
        return dict(zip([recipe.target, *others], names, strict=False))
    for order in (recipe.columns, others, [reading.column for reading in recipe.readings]):
        if len(order) == len(names):
            return dict(zip(order, names, strict=True))
    raise InputError(
        f"it has {len(names)} columns without the model's names, and the training file had "
        f"{len(others)} and the target. Add a header with those names: {listed(others)}."
    )


def _check_absent(absent: list[str], needed: Collection[str], table: Table, tell: Tell) -> None:
    if lacking := [name for name in absent if name in needed]:
        raise InputError(
            f"the column(s) {listed(absent, 30)} are missing, and the tree needs "
            f"{'them' if lacking == absent else listed(lacking, 30)}. Add or rename them; "
            f"the file has {listed(table.names, 30)}."
        )
    if absent:
        tell(f"the column(s) {listed(absent)} are missing, but the tree does not use them")


def _labels(
    table: Table, name: str, recipe: Recipe, options: ReadOptions, tell: Tell
) -> np.ndarray:
    gaps = {*MISSING_NUMBERS, *options.missing} - {*recipe.labels, *options.not_missing}
    known = table.texts([name])[name].without(list(gaps))
    words = known.words.to_pylist()
    positions = positions_among(words, recipe.labels)
    if unseen := [word for word, at in zip(words, positions, strict=True) if at == UNSEEN]:
        count = known.counts[positions == UNSEEN].sum()
        tell(f"warning: {count:,} row(s) have a class that training had not: {listed(unseen, 5)}")
    return known.spread(positions)
