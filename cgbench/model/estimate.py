"""How well a method may be expected to do on new rows, by cross-validation."""

from collections.abc import Sequence

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.data.protocols import CV, N_SPLITS
from cgbench.data.splits import split_rows
from cgbench.experiment.storage.record import Record
from cgbench.experiment.storage.run_rows import balanced_accuracy
from cgbench.report.table import Cell, Column, Table


def estimate_table(dataset: Dataset, methods: Sequence[str], folds: Sequence[Record]) -> Table:
    """A method that lacks a fold gets no figure, since the others would flatter it."""
    rows, notes = [], ["Each row is tested once, by a tree that was learnt without it."]
    for method in dict.fromkeys(methods):
        own = [record for record in folds if record.settings.method == method]
        confusions = [record.scores.test_confusion for record in own if record.scores]
        if errors := [record.error for record in own if not record.scores]:
            notes.append(f"{method} has no estimate: {len(errors)} fold(s) failed ({errors[0]}).")
            continue
        rows.append(_row(method, np.sum(confusions, axis=0), [r.leaves or 1 for r in own]))
        if n_late := sum(record.status == "time-limit" for record in own):
            notes.append(f"{method} hit the time limit in {n_late} fold(s).")
    rows.append(_row("majority rule", _majority_confusion(dataset), [1]))
    names = ("Method", "Accuracy (%)", "Standard error", "Balanced (%)", "Leaves")
    title = f"Estimated accuracy on new rows, by {N_SPLITS}-fold cross-validation"
    return Table("estimate", title, [*map(Column, names)], rows, notes)


def _row(name: str, confusion: np.ndarray, leaves: list[int]) -> list[Cell]:
    share = confusion.trace() / confusion.sum()
    error = np.sqrt(share * (1 - share) / confusion.sum())
    balanced = balanced_accuracy(confusion.diagonal(), confusion.sum(axis=1))
    percentages = [Cell(100 * float(figure)) for figure in (share, error, balanced)]
    return [Cell(name), *percentages, Cell(float(np.mean(leaves)))]


def _majority_confusion(dataset: Dataset) -> np.ndarray:
    labels, confusion = dataset.labels, np.zeros((len(dataset.class_names),) * 2, int)
    for fold in range(N_SPLITS):
        train, test = split_rows(dataset, fold, CV)
        np.add.at(confusion, (labels[test], np.bincount(labels[train]).argmax()), 1)
    return confusion
