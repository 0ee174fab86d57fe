"""A fitted estimator as text, pictures, SQL, Python and a model file."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from html import escape
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

import cgbench
from cgbench.data.export_check import Training, checked_cleaning
from cgbench.data.export_cleaning import TRUTH_CODES, cleaning_of, with_unticked_fills
from cgbench.data.recipe import Reading, Recipe, terms_of
from cgbench.data.user.columns.features import reread_columns
from cgbench.data.user.columns.matrix import stack
from cgbench.data.user.formats.frames import table_of_frame, truths_and_durations
from cgbench.data.user.names import distinct_names
from cgbench.data.user.options import ReadOptions
from cgbench.errors import listed
from cgbench.estimators import inputs
from cgbench.estimators.wording import value_errors
from cgbench.model import saved
from cgbench.search.goal import ANY_DEPTH
from cgbench.sql_dialects import find_dialect
from cgbench.trees import Tree, export, portable
from cgbench.trees.coded import Coded
from cgbench.trees.portable.cleaning import Cleaning, Export
from cgbench.trees.terms import Term
from cgbench.typed_json import build

Names = Sequence[str] | None

# As pandas, Arrow and spreadsheets write truth values
TRUTH_WORDS = {
    spelt(word): code for word, code in TRUTH_CODES.items() for spelt in (str, str.title, str.upper)
}


class ExportingClassifier(ClassifierMixin, BaseEstimator):
    """Knows its tree and what its columns were, which is all that the exports need."""

    tree_: Tree
    classes_: np.ndarray
    class_weight: Any
    status_: str
    _learner: ClassVar[tuple[Any, ...]]
    # Estimators that release 0.1.0 pickled have none of these of their own.
    _readings: tuple[Reading, ...] | None = None
    _fills: np.ndarray | None = None
    _gap_columns: tuple[str, ...] | None = None  # those with missing values in training
    _tells_gaps = False  # Without `_gap_columns`: whether to assume that all columns had some.
    _truths: Sequence[int] = ()  # the places of the columns of True and False
    _durations: Sequence[int] = ()
    _cleanings: str | None = None  # as JSON, so that a pickle names no class of the exports
    _target: str | None = None  # the name of `y`
    _seed: int | None = None
    _fitted_with: dict[str, Any] | None = None  # `set_params` may have changed them since.

    def export_text(self, feature_names: Names = None) -> str:
        """The tree as indented questions.

        Here and in the other exports, `feature_names` has a name for each column of the training
        rows, to replace their own names or `x0`, `x1`, ... After a scaler, the thresholds are in
        the scaled units.
        """
        return export.to_text(*self._named_tree(feature_names))

    def export_dot(self, feature_names: Names = None) -> str:
        """The tree for Graphviz."""
        return export.to_dot(*self._named_tree(feature_names))

    def export_svg(self, feature_names: Names = None) -> str:
        """The tree as a picture, with each node's share of the rows and of the classes."""
        return export.to_svg(*self._named_tree(feature_names))

    def export_rules(self, feature_names: Names = None) -> str:
        """A line for each leaf: its conditions, its class, its rows and its probability."""
        return portable.to_rules(self._portable(feature_names))

    def export_sql(
        self, feature_names: Names = None, *, probability_of: Any = None, dialect: str | None = None
    ) -> str:
        """One `CASE` expression that gives a row's class, or its `probability_of` one class.

        It is standard SQL, unless `dialect` is `sqlite`, `duckdb`, `postgres`, `mysql`, `tsql`,
        `bigquery`, `snowflake` or `spark`. It cleans the columns as `fit` did. Where it cannot, it
        warns, with the number of training rows that would differ. So does `export_python`.
        """
        from cgbench.trees.portable.as_sql import to_sql

        tree = self._portable(feature_names)
        if probability_of is not None and probability_of not in self.classes_.tolist():
            classes = listed(tree.classes)
            raise ValueError(f"probability_of must be one of {classes}, not {probability_of!r}.")
        label = None if probability_of is None else self.classes_.tolist().index(probability_of)
        with value_errors():
            return _with_warnings(to_sql(tree, label, find_dialect(dialect)))

    def export_python(self, feature_names: Names = None) -> str:
        """A module with `predict(row)` and `predict_proba(row)` that needs no other package."""
        return _with_warnings(portable.to_python(self._portable(feature_names)))

    def save_model(
        self, path: str | os.PathLike[str], feature_names: Names = None, target: str | None = None
    ) -> None:
        """Write a model file for `cgbench predict`, `show` and `evaluate`, and for `load_model`.

        `target` names the column of classes. By default it is the name of `y`, or else `class`.
        """
        saved.save_model(self._model(feature_names, target), Path(path))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """Once it is fitted, Jupyter shows the tree in place of scikit-learn's diagram."""
        bundle: dict[str, str] = super()._repr_mimebundle_(**options)
        if "text/html" in bundle and hasattr(self, "tree_"):
            with suppress(RecursionError):  # It is too deep to draw.
                bundle["text/html"] = (
                    f"<pre>{escape(bundle['text/plain'])}</pre>"
                    f'<div style="overflow:auto;max-height:60em">{self.export_svg()}</div>'
                )
        return bundle

    def _note_columns(self, X: Any, rows: Coded) -> None:
        """Keep what the exports must know of the training rows, as given and as read."""
        columns = [r.column for r in self._readings] if self._readings else self._distinct_columns()
        self._gap_columns = tuple(columns[at] for at in np.flatnonzero(rows.has_missing()))
        is_frame = isinstance(X, pd.DataFrame)
        self._truths, self._durations = truths_and_durations(X) if is_frame else ([], [])
        if isinstance(X, np.ndarray) and X.dtype == bool:
            self._truths = range(X.shape[1])
        self._cleanings = json.dumps({name: asdict(own) for name, own in self._checked(X, rows)})

    def _checked(self, X: Any, rows: Coded) -> Iterator[tuple[str, Cleaning]]:
        """The cleanings of the tree's columns that have cells to clean, tried on those."""
        if not (readings := self._readings):
            return
        assert self._fills is not None
        if len(rows) < len(X):  # Rows of weight 0 are in the user's table too.
            rows = _quietly_read(X, self._distinct_columns(), readings)
        training = Training(self.tree_.with_fills(self._fills), rows)
        places = {name: at for at, name in enumerate(self._distinct_columns())}
        for at in sorted(set(map(rows.column_of, self.tree_.used_features))):
            reading, place = readings[at], places[readings[at].column]
            if place not in self._truths and not _is_plain(cells := X.iloc[:, place], reading):
                yield reading.column, checked_cleaning(training, at, reading, cells)

    def _cleaning(self, reading: Reading, is_truth: bool) -> Cleaning:
        if is_truth:
            return replace(cleaning_of(replace(reading, codes=TRUTH_CODES)), doubts=())
        if stored := json.loads(self._cleanings or "{}").get(reading.column):
            return build(Cleaning, stored)
        is_unchecked = self._cleanings is None and self._readings
        return replace(cleaning_of(reading), doubts=None if is_unchecked else ())

    def _terms(self) -> list[Term]:
        check_is_fitted(self)
        if self._readings is None:
            return [*map(Term, inputs.column_names(self))]
        return terms_of(self._readings)

    def _distinct_columns(self) -> list[str]:
        return distinct_names(inputs.column_names(self))

    def _portable(self, feature_names: Names) -> portable.Portable:
        terms, own = self._terms(), self._distinct_columns()
        readings = self._readings or [*map(Reading, own)]
        names = dict(zip(own, inputs.exported_names(self, feature_names), strict=True))
        columns = [term.column for term in terms] if self._readings else own
        fills = [None] * len(terms) if self._fills is None else self._fills.tolist()
        terms = [replace(term, fill=fill) for term, fill in zip(terms, fills, strict=True)]
        terms = [
            replace(term, column=names[column])
            for term, column in zip(with_unticked_fills(terms, readings), columns, strict=True)
        ]
        used = {columns[at] for at in self.tree_.used_features}
        truths = {own[at] for at in self._truths}
        with_missing = own * self._tells_gaps if self._gap_columns is None else self._gap_columns
        hints = {names[reading.column]: reading.hint for reading in self._readings or ()}
        return portable.Portable(
            tree=self.tree_,
            terms=terms,
            classes=[*map(_plain, self.classes_)],
            columns_with_gaps=[names[column] for column in with_missing],
            hints=hints | {names[own[at]]: "in days" for at in self._durations},
            cleanings={
                names[r.column]: self._cleaning(r, r.column in truths)
                for r in readings
                if r.column in used
            },
            # The first releases' trees have no counts beside their weights.
            has_class_weights=self._gap_columns is None and self.class_weight is not None,
        )

    def _model(self, feature_names: Names, target: str | None) -> saved.Model:
        check_is_fitted(self)
        given = inputs.exported_names(self, feature_names)
        names = dict(zip(self._distinct_columns(), distinct_names(given), strict=True))
        whole, columns = self._portable([*names.values()]), [*names.values()]
        if self._fills is None or self._gap_columns is None:
            raise ValueError(
                "This unpickled estimator lacks what a model file needs. Fit it again."
            )
        if durations := [columns[at] for at in self._durations if columns[at] in whole.columns]:
            raise ValueError(
                f"The tree tests the durations in {listed(durations)}, and a file does not say "
                "their unit. Convert them to numbers, and fit again."
            )
        if target in columns:
            raise ValueError(f"target cannot be {target!r}, which is a column of X.")
        columns = distinct_names([*columns, target or self._target or "class"])
        truths, readings = {columns[at] for at in self._truths}, []
        for own in self._readings or map(Reading, names):
            codes = TRUTH_WORDS if names[own.column] in truths and not own.categories else own.codes
            readings.append(replace(own, column=names[own.column], codes=codes))
        labels, label_type = _as_cells(self.classes_)
        has_header = feature_names is not None or hasattr(self, "feature_names_in_")
        return saved.Model(
            origin=self._origin(),
            recipe=Recipe(tuple(readings), columns[-1], labels, tuple(columns), has_header),
            fills=self._fills[self.tree_.used_features].tolist(),
            tree=self.tree_.to_dict(),
            columns_with_gaps=[*(whole.columns_with_gaps or ())],
            cleanings=dict(whole.cleanings),
            label_type=label_type,
        )

    @staticmethod
    def _settings(given: Mapping[str, Any]) -> dict[str, Any]:
        return {name: _as_json(own) for name, own in given.items() if name != "random_state"}

    def _origin(self) -> saved.Origin:
        parameters, tree = dict(self._fitted_with or self._settings(self.get_params())), self.tree_
        depth, leaves = parameters.pop("max_depth"), np.flatnonzero(tree.feature < 0)
        return saved.Origin(
            dataset="data given in Python",
            rows=round(tree.row_counts()[0].sum()),
            method=self._learner[0].__name__.removeprefix("fit_").replace("_", "-"),
            depth=ANY_DEPTH if depth is None else int(depth),
            parameters=parameters,
            seed=self._seed,
            status=self.status_,
            train_correct=round(tree.row_counts()[leaves, tree.label[leaves]].sum()),
            cgbench=cgbench.__version__,
        )

    def _named_tree(self, feature_names: Names) -> tuple[Tree, list[Term], list[str]]:
        terms = self._portable(feature_names).drawn_terms
        return self.tree_, terms, [str(label) for label in self.classes_]


def _with_warnings(export: Export) -> str:
    for warning in export.warnings:
        warnings.warn(warning, stacklevel=3)
    return export.code


def _is_plain(cells: pd.Series, reading: Reading) -> bool:
    """Whether their type leaves nothing to clean: numbers, or whole microseconds in no zone."""
    is_naive = isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "M"
    is_exact = not cells.dt.nanosecond.any() if is_naive else cells.dtype.kind in "iuf"
    return is_exact and not reading.categories


def _quietly_read(X: pd.DataFrame, names: list[str], readings: Sequence[Reading]) -> Coded:
    by_name = {reading.column: reading for reading in readings}
    table = table_of_frame(X, names)
    columns = reread_columns(table, by_name, by_name, ReadOptions(), lambda _: None)
    return stack([*columns.values()], len(X))


def _as_cells(classes: np.ndarray) -> tuple[tuple[str, ...], str]:
    """The classes as a file has them, and the name of their type."""
    labels = [own.item() if isinstance(own, np.generic) else own for own in classes]
    words, (kind, *others) = tuple(map(str, labels)), {type(own).__name__ for own in labels}
    if others or kind not in saved.LABEL_TYPES or classes.dtype.kind in "mM":
        raise ValueError(
            "A model file's classes are all text, numbers or truth values. Convert y and fit again."
        )
    if odd := [word for word in words if not word or word != word.strip()]:
        raise ValueError(
            f"A file's cells are trimmed, and an empty one has no label, so {listed(odd)} cannot "
            "be a class there. Mend y, and fit again."
        )
    return words, kind


def _as_json(value: Any) -> Any:
    """A parameter, which may hold arrays, frames and numpy's numbers."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if hasattr(value, "to_dict"):
        value = value.T.to_dict()
    if isinstance(value, Mapping):
        return {str(key): _as_json(own) for key, own in value.items()}
    if np.iterable(value) and not isinstance(value, str):
        return [*map(_as_json, value)]
    return _plain(value)


def _plain(label: Any) -> bool | int | float | str:
    """As a type that SQL and Python can spell."""
    value = label.item() if isinstance(label, np.number | np.bool_) else label
    return value if type(value) in (bool, int, float) else str(value)
