"""How much a tree depends on its rows, by the trees of the folds that were fitted anyway."""

from collections.abc import Sequence

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.experiment.running.scores import ANSWERS, TEST_ROWS
from cgbench.experiment.storage.record import Record
from cgbench.model.saved import Model
from cgbench.report.table import Column, Table, plain_cells
from cgbench.trees import Tree
from cgbench.trees.questions import asked_features
from cgbench.trees.terms import Term


def stability_tables(model: Model, dataset: Dataset, records: Sequence[Record]) -> list[Table]:
    """One table, if every fold of the model's method has a tree."""
    folds = [r for r in records if r.settings.method == model.origin.method and r.tree]
    if len(folds) < dataset.n_splits:
        return []
    final = _columns(model.routing, model.terms)
    theirs = [_columns(*record.named_tree()[:2]) for record in folds]
    predicted = model.filled_tree.predict(dataset.rows)
    agrees = np.concatenate([predicted[r.details[TEST_ROWS]] == r.details[ANSWERS] for r in folds])
    uses = {name: sum(name in own for own in theirs) for own in (final, *theirs) for name in own}
    rows = [
        plain_cells(name, "yes" if name in final else "no", count)
        for name, count in sorted(uses.items(), key=lambda use: (use[0] not in final, -use[1]))
        if name in final or 2 * count > len(folds)
    ]
    n_same = sum(set(own) == set(final) for own in theirs)
    notes = [
        f"{n_same} of the {len(folds)} folds' trees use just the same columns as this one. They "
        f"give the same class as it to {agrees.mean():.1%} of the rows that they were tested on."
    ]
    columns = [*map(Column, ("Column", "In this tree", f"In folds (of {len(folds)})"))]
    return [Table("stability", "How stable the tree is", columns, rows, notes)]


def _columns(tree: Tree, terms: Sequence[Term]) -> list[str]:
    return list(dict.fromkeys(terms[feature].column for feature in asked_features(tree)))
