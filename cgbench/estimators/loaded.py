"""A model file as a fitted classifier."""

import json
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy import sparse

from cgbench.data.limits import check_cells
from cgbench.data.user.columns.features import reread_columns
from cgbench.data.user.formats import frames
from cgbench.data.user.matching import find_columns
from cgbench.data.user.names import distinct_names
from cgbench.data.user.new_rows import with_recipe
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable, usable_numbers
from cgbench.errors import listed
from cgbench.estimators.base import TreeClassifier
from cgbench.estimators.exports import Names
from cgbench.estimators.wording import value_errors, warn
from cgbench.model import saved
from cgbench.search.libraries import in_library
from cgbench.trees.coded import Coded
from cgbench.trees.portable import Portable
from cgbench.typed_json import build


class LoadedTreeClassifier(TreeClassifier):
    """What `load_model` returns. It predicts and exports like an estimator, but cannot be fitted.

    As `cgbench predict` does, it finds a DataFrame's columns by their names, and needs only those
    that the tree uses. `origin_` says how the tree was trained.
    """

    def fit(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise ValueError("A loaded model cannot be fitted again. Fit a DPStarTreeClassifier.")

    def _adopt(self, model: saved.Model) -> None:
        recipe, tree = model.recipe, model.routing
        self._stored = model.to_json()  # as text, so that a pickle names no class of `model`
        self._recipe, self._readings = recipe, recipe.readings
        self._fills = np.array([term.fill or 0.0 for term in model.terms])
        self._node_rows = np.ceil(tree.row_counts().sum(axis=1)).astype(int)
        self.tree_, self.classes_ = tree, np.array(model.typed_labels)
        self.origin_, self.status_ = json.loads(self._stored)["origin"], model.origin.status
        self.n_features_in_ = len(self._distinct_columns())
        if recipe.has_header:
            self.feature_names_in_ = np.array(self._distinct_columns(), object)

    def _distinct_columns(self) -> list[str]:
        return [name for name in self._recipe.columns if name != self._recipe.target]

    def _model(self, feature_names: Names, target: str | None) -> saved.Model:
        if feature_names is not None or target is not None:
            raise ValueError("A loaded model keeps the names that its file has.")
        model: saved.Model = build(saved.Model, json.loads(self._stored))
        return model

    def _portable(self, feature_names: Names) -> Portable:
        model = self._model(feature_names, None)
        return replace(model.portable(), classes=model.typed_labels)

    @in_library()
    def _rows(self, X: Any) -> Coded:
        terms, options = self._terms(), with_recipe(ReadOptions(), self._recipe)
        needed = {terms[feature].column for feature in self.tree_.used_features}
        with value_errors():
            table, durations = self._table(X)
            found = find_columns(table, self._recipe, options, warnings.warn)
            if lacking := sorted(needed - found.keys()):
                raise ValueError(f"The tree needs the column(s) {listed(lacking)}, which X lacks.")
            readings = {found[r.column]: r for r in self._recipe.readings if r.column in needed}
            if unsure := [name for name in durations if name in readings]:
                raise ValueError(
                    f"{listed(unsure)} holds durations, and a model file does not say their unit. "
                    "Convert them to the numbers that training had."
                )
            columns = reread_columns(table, readings, readings, options, warn)
        values = {column.reading.column: column.values for column in columns.values()}
        absent = np.broadcast_to(np.nan, len(table.lines))
        kinds = tuple(reading.kind for reading in self._recipe.readings)
        return Coded([values.get(r.column, absent) for r in self._recipe.readings], kinds)

    def _table(self, X: Any) -> tuple[RawTable, list[str]]:
        """As if it were a file like the training file; and its columns of durations."""
        if sparse.issparse(X):
            check_cells(*X.shape)
        X = X.toarray() if sparse.issparse(X) else frames.as_columns(frames.as_pandas(X))
        if np.ndim(X) != 2:
            raise ValueError("Expected rows and columns. For one row, give X.iloc[[i]].")
        frame, names = pd.DataFrame(X), self._distinct_columns()
        given = distinct_names(map(str, frame.columns))
        is_named = any(isinstance(name, str) for name in frame.columns)
        if set(given) >= set(names) or (is_named and self._recipe.has_header):
            names = given
        elif len(given) != len(names):
            raise ValueError(f"X has {len(given)} columns, but the model has {listed(names, 30)}.")
        table = frames.table_of_frame(frame, names)
        values = {name: own.values for name, own in table.numbers.items()}
        numbers = usable_numbers(values, self._recipe.missing)
        durations = [names[at] for at in frames.truths_and_durations(frame)[1]]
        return replace(table, numbers=numbers, separator=self._recipe.separator), durations


def load_model(path: str | os.PathLike[str]) -> LoadedTreeClassifier:
    """The model that `cgbench fit` or an estimator's `save_model` wrote, as a fitted classifier.

    A missing or damaged file raises `cgbench.errors.InputError`.
    """
    classifier = LoadedTreeClassifier()
    classifier._adopt(saved.load_model(Path(path)))
    return classifier
