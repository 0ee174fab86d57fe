"""Check a new model's exports on its training file."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cgbench.data.dataset import Dataset, file_mark
from cgbench.data.export_check import Training, checked_cleaning
from cgbench.data.user.columns.labels import labelled_rows
from cgbench.data.user.load import table_of_file
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import TEXT
from cgbench.errors import InputError, Tell
from cgbench.model.saved import Model
from cgbench.trees.portable.cleaning import Cleaning


def with_cleanings(
    model: Model, dataset: Dataset, path: Path, options: ReadOptions, warn: Tell
) -> Model:
    """The reader keeps no cell as it stands, so the file is read again for the tree's columns."""
    try:
        return replace(model, cleanings=_cleanings(model, dataset, path, options))
    except (InputError, OSError) as error:
        warn(f"the exports could not be checked on the training rows: {error}")
        return model


def _cleanings(
    model: Model, dataset: Dataset, path: Path, options: ReadOptions
) -> dict[str, Cleaning]:
    recipe, used = model.recipe, [*model.portable().columns]
    if not used:
        return {}
    with path.open("rb") as file:
        if not dataset.fingerprint.endswith(file_mark(file)):
            raise InputError(f"{path} has changed since it was read.")
    with table_of_file(path, options, lambda _: None, None) as table:
        if len(table.lines) > len(dataset.labels):
            labels = table.texts([recipe.target])[recipe.target]
            forced = (table.find(name, "categorical") for name in options.categorical)
            exact = replace(options, categorical=tuple(forced))
            table = table.where(labelled_rows(labels, exact, lambda _: None))
        verbatim = table.read_verbatim(used)
    training = Training(model.filled_tree, dataset.rows, recipe.missing, recipe.not_missing, True)
    cleanings = {}
    for at, reading in enumerate(recipe.readings):
        if (name := reading.column) in verbatim:
            header, cells = verbatim[name]
            cleaning = checked_cleaning(training, at, reading, pd.Series(cells, dtype=TEXT))
            cleanings[name] = replace(cleaning, header=None if header == name else header)
    return cleanings
