"""Route new rows through a model, and write what it says."""

import csv
import io
import re
from collections.abc import Iterable

import numpy as np

from cgbench.data.user.new_rows import NewRows
from cgbench.experiment.storage.run_rows import balanced_accuracy
from cgbench.model.saved import Model
from cgbench.trees.coded import Coded

# Labels such as -1, + and +ve must stay as they are spelt, and run nothing.
_FORMULA = re.compile(r"[=@].|[-+].*([(|!*/^&]|[\d ][-+])", re.DOTALL)


def needed_columns(model: Model) -> set[str]:
    tree, terms, _ = model.named_tree()
    return {terms[feature].column for feature in tree.used_features}


def leaves_of(model: Model, rows: NewRows) -> np.ndarray:
    """The leaf that each row reaches. It works on the columns, and encodes no more than it asks."""
    tree, readings = model.routing, model.recipe.readings
    absent = np.broadcast_to(np.nan, rows.count)
    columns = [
        rows.columns[r.column].values if r.column in rows.columns else absent for r in readings
    ]
    kinds = tuple(reading.kind for reading in readings)
    fills = dict(zip(tree.used_features.tolist(), model.fills, strict=True))
    return tree.with_fills(fills).apply(Coded(columns, kinds))


def predictions_csv(model: Model, leaves: np.ndarray, with_probabilities: bool) -> bytes:
    tree, labels = model.routing, model.recipe.labels
    header = ["prediction", *(f"probability_{label}" for label in labels if with_probabilities)]
    lines = np.empty(len(tree.label), object)  # one for each node
    for node, chances in enumerate(tree.class_probabilities().tolist()):
        label = labels[tree.label[node]]
        lines[node] = _line(["'" * is_formula(label) + label, *chances * with_probabilities])
    return _line(header) + b"".join(lines[leaves].tolist())


def is_formula(label: str) -> bool:
    """Whether a spreadsheet would run it."""
    return bool(_FORMULA.match(label))


def score_sentence(model: Model, leaves: np.ndarray, labels: np.ndarray) -> str | None:
    """None if no row has a label. A class that training had not counts as wrong."""
    is_labelled = ~np.isnan(labels)
    if not is_labelled.any():
        return None
    truth = labels[is_labelled].astype(int)
    is_right = model.routing.label[leaves[is_labelled]] == truth
    balanced = balanced_accuracy(np.bincount(truth + 1, is_right), np.bincount(truth + 1))
    return (
        f"accuracy {is_right.mean():.1%} ({is_right.sum():,} of {len(truth):,} labelled rows), "
        f"balanced accuracy {balanced:.1%}"
    )


def _line(cells: Iterable[str | float]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)  # Its own line end makes it quote both kinds in a cell.
    return f"{text.getvalue()[:-2]}\n".encode(errors="replace")
