"""Route new rows through a model, and say what it makes of them."""

import numpy as np
import pyarrow as pa

from cgbench.data.user.new_rows import NewRows
from cgbench.errors import InputError
from cgbench.experiment.storage.run_rows import balanced_accuracy
from cgbench.model.saved import Model
from cgbench.model.writing import Cells
from cgbench.trees.coded import Coded
from cgbench.trees.portable.as_rules import complete_columns, sentences


def leaves_of(model: Model, rows: NewRows) -> np.ndarray:
    """The leaf that each row reaches. Only the columns that the tree tests are needed."""
    readings = model.recipe.readings
    absent = np.broadcast_to(np.nan, rows.count)
    columns = [
        rows.columns[r.column].values if r.column in rows.columns else absent for r in readings
    ]
    kinds = tuple(reading.kind for reading in readings)
    return model.filled_tree.apply(Coded(columns, kinds))


def answers(
    model: Model, rows: NewRows, leaves: np.ndarray, with_probabilities: bool, with_rules: bool
) -> dict[str, Cells]:
    """The columns of the output, by name."""
    tree, labels = model.routing, model.recipe.labels
    columns = {"prediction": Cells(pa.array([labels[label] for label in tree.label]), leaves)}
    if with_probabilities:
        for label, chances in zip(labels, tree.class_probabilities().T.tolist(), strict=True):
            columns[f"probability_{label}"] = Cells(pa.array(map(repr, chances)), leaves)
    if with_rules:
        columns["rule"] = _rules(model, rows, leaves)
    if taken := [name for name in rows.ids if name in columns]:
        raise InputError(
            f"the output has a column {taken[0]!r} of its own. Rename that of the file to copy it."
        )
    return {name: Cells(cells.combine_chunks()) for name, cells in rows.ids.items()} | columns


def _rules(model: Model, rows: NewRows, leaves: np.ndarray) -> Cells:
    """As `show --format rules` has them. Those leave out missing values in columns that had none
    in training, so a row with such a value gets a version of its rule that names it.
    """
    portable, nodes = model.portable(), range(len(model.routing.label))
    is_missing = {name: np.isnan(rows.columns[name].values) for name in complete_columns(portable)}
    has_new_missing = np.zeros(rows.count, bool)
    for name, missing in is_missing.items():
        asking = [n for n, own in portable.leaves.items() if name in (c.term.column for c in own)]
        has_new_missing |= missing & np.isin(leaves, asking)
    with_missing = [name for name, missing in is_missing.items() if missing.any()]
    versions = sentences(portable), sentences(portable, missing_in=with_missing)
    words = [version.get(node, "") for version in versions for node in nodes]
    return Cells(pa.array(words), leaves + len(nodes) * has_new_missing)


def score_sentence(model: Model, leaves: np.ndarray, labels: np.ndarray) -> str | None:
    """None if no row has a label. A class that training had not counts as wrong."""
    is_labelled = ~np.isnan(labels)
    if not is_labelled.any():
        return None
    truth = labels[is_labelled].astype(int)
    is_right = model.routing.label[leaves[is_labelled]] == truth
    balanced = balanced_accuracy(np.bincount(truth + 1, is_right), np.bincount(truth + 1))
    said = [
        f"accuracy {is_right.mean():.1%} ({is_right.sum():,} of {len(truth):,} labelled rows)",
        f"balanced accuracy {balanced:.1%}",
    ]
    return ", ".join(said + _goal_scores(model, truth, model.routing.label[leaves[is_labelled]]))


def _goal_scores(model: Model, truth: np.ndarray, predicted: np.ndarray) -> list[str]:
    """A class that training had not has no costs."""
    tree, said, is_known = model.routing, [], truth >= 0
    if tree.costs is not None and is_known.any():
        cost = tree.costs[truth[is_known], predicted[is_known]].mean()
        said.append(f"cost {cost:.4g} per row{'' if is_known.all() else ' of a known class'}")
    if (label := tree.floor_label) is not None:
        has_it, is_flagged = truth == label, predicted == label
        if has_it.any():
            said.append(f"recall of {model.recipe.labels[label]!r} {is_flagged[has_it].mean():.1%}")
        if not has_it.all():
            said.append(f"specificity {1 - is_flagged[~has_it].mean():.1%}")
    return said
