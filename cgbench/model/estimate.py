"""How well a method may be expected to do on new rows, by cross-validation."""

from collections.abc import Iterable, Sequence

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.errors import listed
from cgbench.experiment.methods import METHODS
from cgbench.experiment.running.scores import ANSWERS, TEST_ROWS
from cgbench.experiment.storage.record import Record, Settings
from cgbench.learners.goal_terms import GOAL_TERMS
from cgbench.model.folds import scheme, scheme_note
from cgbench.model.measures import Outcomes, Stakes
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.trees.phrases import quoted

HARDLY_EVER = 0.2  # predictions of a class, for each row that has it
MOST_NAMED = 5


def estimate_tables(
    dataset: Dataset, methods: Sequence[str], folds: Sequence[Record]
) -> list[Table]:
    """Each method's estimate, also under any costs or floor, and the first one's for each class.

    A method that lacks a fold gets no figure, since the others would flatter it.
    """
    rows, notes = [], [scheme_note(dataset)]
    by_class, outcomes = [], {}
    for method in dict.fromkeys(methods):
        own = [record for record in folds if record.settings.method == method]
        if errors := [record.error for record in own if not record.scores]:
            notes.append(f"{method} has no estimate: {len(errors)} fold(s) failed ({errors[0]}).")
            continue
        figures = zip(*((r.all_leaves, r.test_auc, r.test_brier_skill) for r in own), strict=True)
        outcomes[method] = Outcomes.of(
            dataset, [(r.details[TEST_ROWS], r.details[ANSWERS]) for r in own]
        )
        rows.append(_row(method, outcomes[method], map(_mean, figures)))
        if method == methods[0]:
            by_class.append(_class_table(dataset, own[0].settings, outcomes[method].counts))
        if method != methods[0] and own[0].settings.depth != _depth_of(methods[0], folds):
            notes.append(f"{method} has depth {own[0].settings.depth}.")
        if n_late := sum(record.status == "time-limit" for record in own):
            notes.append(f"{method} hit the time limit in {n_late} fold(s).")
    for_goal = []
    if rows:
        majority = _constant(dataset, folds, Stakes())[0]
        rows.append(_row("majority rule", majority, (1.0, 50.0, 0.0)))
        for_goal = _goal_tables(dataset, outcomes, folds)
    if len(outcomes) > 1 and folds[0].settings.parameters.keys() & GOAL_TERMS:
        notes.append(f"{methods[-1]} has the same goal.")
    names = ["Method", "Accuracy (%)", "Standard error", "Balanced (%)", "Leaves"]
    names += ["AUC (%)", "Brier skill (%)"]
    title = f"Estimated accuracy on new rows, by {scheme(dataset)}"
    return [*for_goal, Table("estimate", title, [*map(Column, names)], rows, notes), *by_class]


def _goal_tables(
    dataset: Dataset, outcomes: dict[str, Outcomes], folds: Sequence[Record]
) -> list[Table]:
    """One, if there are costs or a floor. Its last row is the best that needs no tree."""
    stakes = Stakes.of(next((record.tree for record in folds if record.tree), None))
    constant, answers = _constant(dataset, folds, stakes)
    if not (headings := [*stakes.figures(constant)]):
        return []
    always = "always " + " or ".join(quoted(dataset.class_names[label]) for label in answers)
    rows = []
    for name, own in (outcomes | {always: constant}).items():
        figures = stakes.figures(own).values()
        rows.append([Cell(name), *(cell for f, style in figures for cell in f.cells(style))])
    names = ["Method", *(name for heading in headings for name in (heading, "Standard error"))]
    subjects, notes = ["cost"] * (stakes.costs is not None), []
    if stakes.floor:
        floored = quoted(dataset.class_names[stakes.floor.label])
        subjects.append(f"recall of {floored}")
        notes.append("Specificity: the share of the other rows that are not flagged.")
        if not stakes.can_judge_floor(constant):
            which = "Every" if constant.counts[stakes.floor.label].any() else "No"
            notes.append(f"{which} tested row has the class {floored}, so a figure is left out.")
    notes += [
        f"{method} falls short of the floor on new rows, by more than a standard error."
        for method, own in outcomes.items()
        if stakes.misses_floor(own)
    ]
    title = f"Estimated {' and '.join(subjects)} on new rows"
    return [Table("goal", title, [*map(Column, names)], rows, notes)]


def _depth_of(method: str, folds: Sequence[Record]) -> int:
    return next(record.settings.depth for record in folds if record.settings.method == method)


def _row(name: str, outcomes: Outcomes, means: Iterable[float | None]) -> list[Cell]:
    accuracy = outcomes.accuracy()
    percentages = plain_cells(accuracy.value, accuracy.error, outcomes.balanced().value)
    return [Cell(name), *percentages, *(Cell(mean, "z.1f") for mean in means)]


def _mean(figures: Iterable[float | None]) -> float | None:
    """Over the folds that have one."""
    known = [figure for figure in figures if figure is not None]
    return float(np.mean(known)) if known else None


def _class_table(dataset: Dataset, settings: Settings, confusion: np.ndarray) -> Table:
    counts = (
        confusion.diagonal().tolist(),
        confusion.sum(axis=1).tolist(),
        confusion.sum(axis=0).tolist(),
    )
    rows, neglected = [], []
    for name, right, has, predicted in zip(dataset.class_names, *counts, strict=True):
        shares = (100 * right / whole if whole else None for whole in (has, predicted))
        rows.append(plain_cells(name, has, predicted, *shares))
        if predicted < HARDLY_EVER * has:
            neglected.append(name)
    columns = [*map(Column, ("Class", "Rows", "Predicted", "Recall (%)", "Precision (%)"))]
    notes = [
        "Recall: the share of a class's rows that are found. "
        "Precision: the share of its predictions that are right."
    ]
    if neglected:
        advice = _advice(settings, len(dataset.class_names))
        notes.append(
            f"{settings.method} hardly ever predicts {listed(neglected, MOST_NAMED)}. {advice}"
        )
    return Table("classes", f"Each class, by {settings.method}", columns, rows, notes)


def _advice(settings: Settings, n_classes: int) -> str:
    if settings.has_costs:
        step = "raise its cost in --set costs=CLASS:COST"
    elif settings.parameters.get("min_recall") is not None:
        step = "lower the floor in --set min_recall, or give that class a cost"
    elif not METHODS[settings.method].takes_weights:
        step = "choose a method that takes --set class_weight=balanced, such as dp-star"
    elif settings.is_weighted:
        step = "raise its weight in --set class_weight=CLASS:WEIGHT"
    else:
        step = "add --set class_weight=balanced"
    advice = f"To find more of such a class, at a cost in accuracy, {step}."
    if 2**settings.depth < n_classes:
        advice += f" At depth {settings.depth}, a tree has too few leaves for {n_classes} classes."
    elif (settings.parameters.get("max_leaves") or n_classes) < n_classes:
        advice += f" --max-leaves allows too few leaves for {n_classes} classes."
    return advice


def _constant(
    dataset: Dataset, folds: Sequence[Record], stakes: Stakes
) -> tuple[Outcomes, list[int]]:
    """If each fold gives all rows the class that is best in training; and those classes.

    From the folds' records. Drawing the folds again would take scikit-learn's long import.
    """
    n_classes = len(dataset.class_names)
    costs = 1 - np.eye(n_classes) if stakes.costs is None else stakes.costs
    tested = {r.settings.split: r.details[TEST_ROWS] for r in folds if r.scores}
    tests = []
    for split, rows in tested.items():
        labels = dataset.labels
        trained = labels[dataset.folds[split][0]] if dataset.folds else np.delete(labels, rows)
        cheapest = (np.bincount(trained, minlength=n_classes) @ costs).argmin()
        tests.append((rows, np.full(len(rows), stakes.floor.label if stakes.floor else cheapest)))
    return Outcomes.of(dataset, tests), sorted({int(answers[0]) for _, answers in tests})
