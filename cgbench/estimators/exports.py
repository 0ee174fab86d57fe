"""A fitted estimator as text, pictures, SQL and Python."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from cgbench.data.recipe import Reading, terms_of
from cgbench.data.user.formats.frames import truths_and_durations
from cgbench.data.user.gap_words import MISSING_WORDS
from cgbench.data.user.names import distinct_names
from cgbench.errors import listed
from cgbench.estimators import inputs
from cgbench.estimators.wording import value_errors
from cgbench.trees import Tree, export, portable
from cgbench.trees.coded import Coded
from cgbench.trees.terms import Term

Names = Sequence[str] | None


class ExportingClassifier(ClassifierMixin, BaseEstimator):
    """Knows its tree and what its columns were, which is all that the exports need."""

    tree_: Tree
    classes_: np.ndarray
    # Estimators that release 0.1.0 pickled have none of these of their own.
    _readings: tuple[Reading, ...] | None = None
    _fills: np.ndarray | None = None
    _tells_gaps = False  # Those that do not know their `_gap_columns` speak of all or none.
    _gap_columns: tuple[str, ...] | None = None
    _truths: Sequence[int] = ()  # the places of the columns of True and False
    _durations: Sequence[int] = ()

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

    def export_sql(self, feature_names: Names = None, *, probability_of: Any = None) -> str:
        """One `CASE` expression that gives a row's class, or its `probability_of` one class."""
        tree = self._portable(feature_names)
        if probability_of is not None and probability_of not in self.classes_.tolist():
            classes = listed(tree.classes)
            raise ValueError(f"probability_of must be one of {classes}, not {probability_of!r}.")
        label = None if probability_of is None else self.classes_.tolist().index(probability_of)
        with value_errors():
            return portable.to_sql(tree, label)

    def export_python(self, feature_names: Names = None) -> str:
        """A module with `predict(row)` and `predict_proba(row)` that needs no other package."""
        return portable.to_python(self._portable(feature_names))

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
        self._gap_columns = tuple(columns[at] for at in np.flatnonzero(rows.has_gaps()))
        is_frame = isinstance(X, pd.DataFrame)
        self._truths, self._durations = truths_and_durations(X) if is_frame else ([], [])

    def _terms(self) -> list[Term]:
        check_is_fitted(self)
        if self._readings is None:
            return [*map(Term, inputs.column_names(self))]
        return terms_of(self._readings)

    def _distinct_columns(self) -> list[str]:
        return distinct_names(inputs.column_names(self))

    def _portable(self, feature_names: Names) -> portable.Portable:
        terms, own = self._terms(), self._distinct_columns()
        names = dict(zip(own, inputs.exported_names(self, feature_names), strict=True))
        columns = [term.column for term in terms] if self._readings else own
        fills = [None] * len(terms) if self._fills is None else self._fills.tolist()
        terms = [
            replace(term, column=names[column], fill=fill)
            for term, column, fill in zip(terms, columns, fills, strict=True)
        ]
        with_gaps = own * self._tells_gaps if self._gap_columns is None else self._gap_columns
        hints = {names[reading.column]: reading.hint for reading in self._readings or ()}
        return portable.Portable(
            tree=self.tree_,
            terms=terms,
            classes=[*map(_plain, self.classes_)],
            columns_with_gaps=[names[column] for column in with_gaps],
            hints=hints | {names[own[at]]: "in days" for at in self._durations},
            gap_words=MISSING_WORDS if self._readings else ("",),
            truth_columns=[names[own[at]] for at in self._truths],
        )

    def _named_tree(self, feature_names: Names) -> tuple[Tree, list[Term], list[str]]:
        terms = self._portable(feature_names).drawn_terms
        return self.tree_, terms, [str(label) for label in self.classes_]


def _plain(label: Any) -> bool | int | float | str:
    """As a type that SQL and Python can spell."""
    value = label.item() if isinstance(label, np.number | np.bool_) else label
    return value if type(value) in (bool, int, float) else str(value)
