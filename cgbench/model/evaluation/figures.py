"""What a model gets right on labelled rows, and what has changed since its training.

Shares are in percent. The classes' fields are the keys of the JSON.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cgbench.data.user.new_rows import NewRows
from cgbench.experiment.methods import CLASS_WEIGHT
from cgbench.model.evaluation import intervals
from cgbench.model.evaluation.intervals import ALPHA, Estimate, share
from cgbench.model.predicting import leaves_of
from cgbench.model.saved import Model, Origin
from cgbench.trees.coded import UNSEEN
from cgbench.trees.portable.as_rules import sentences
from cgbench.trees.portable.heading import WEIGHTED
from cgbench.trees.reasons import goal_phrases, worth_naming

FORMAT = 1
OTHER_LABELS = "(unknown label)"
EMPTY_LEAF = 0.5  # rows, so that the stability index stays finite


@dataclass(frozen=True)
class OfClass:
    label: str
    rows: int
    training_rows: int | None
    recall: Estimate
    specificity: Estimate
    precision: Estimate
    floor: float | None


@dataclass(frozen=True)
class OfLeaf:
    """The rates are those of the class `rate_of`. The leaf's own class is its `prediction`."""

    rule: str
    prediction: str
    rows: int
    share: float
    training_rows: int | None
    training_share: float | None
    rate_of: str
    predicted_rate: float
    training_rate: float | None
    observed_rate: Estimate
    moved: bool | None


@dataclass(frozen=True)
class OfColumn:
    """Only text can be `unseen`. Older model files do not say what was missing in training."""

    name: str
    used: bool
    missing: int
    unseen: int | None
    missing_in_training: bool | None


@dataclass(frozen=True)
class Constant:
    """One answer for every row, chosen on the training rows."""

    label: str
    accuracy: Estimate
    cost: Estimate


@dataclass(frozen=True)
class Evaluation:
    """`confusion` and `costs` go by the true and then the predicted class, in the order of
    `classes`. `cost` is the mean over the rows of the model's own classes.
    """

    file: str
    model_file: str
    target: str
    origin: Origin
    warnings: list[str]
    rows: int
    weighted: bool
    goal: list[str]  # the costs and the floor in words
    accuracy: Estimate
    auc: Estimate
    brier_skill: Estimate
    costs: list[list[float]] | None
    cost: Estimate
    majority_rule: Constant | None
    cheapest_rule: Constant | None
    confusion: list[list[int]]
    classes: list[OfClass]
    leaves: list[OfLeaf]
    psi: float | None
    columns: list[OfColumn]

    def to_json(self) -> str:
        # A setting may be infinite, which JSON cannot say as a number.
        stored = json.loads(json.dumps(asdict(self, dict_factory=_flat)), parse_constant=str)
        return json.dumps({"format": FORMAT, **stored}, ensure_ascii=False, indent=1) + "\n"


@dataclass(frozen=True, eq=False)
class Tally:
    """The arrays go by leaf and class. Labels that the model does not know are one last class.

    `trained` is None if the model file has only the training rows' weights.
    """

    classes: list[str]
    answers: np.ndarray
    chances: np.ndarray
    counts: np.ndarray
    trained: np.ndarray | None
    positive: int | None  # Of two classes, the one that rates speak of.

    @property
    def confusion(self) -> np.ndarray:
        return self.counts.T @ np.eye(len(self.classes), dtype=int)[self.answers]


def tally_of(model: Model, rows: NewRows) -> Tally:
    """Every row must have a label."""
    assert rows.labels is not None
    tree, leaves, known = model.routing, [*model.portable().leaves], len(model.recipe.labels)
    truth = np.where(rows.labels == UNSEEN, known, rows.labels).astype(np.intp)
    classes = [*model.recipe.labels, *[OTHER_LABELS] * bool(truth.max() == known)]
    shape, padding = (len(tree.label), len(classes)), ((0, 0), (0, len(classes) - known))
    counts = np.bincount(leaves_of(model, rows) * shape[1] + truth, minlength=np.prod(shape))
    trained = np.pad(tree.row_counts()[leaves], padding).round().astype(int)
    rarer, *_ = worth_naming(tree.weights[0], tree.row_counts()[0])
    positive = rarer if tree.floor_label is None else tree.floor_label
    return Tally(
        classes=classes,
        answers=tree.label[leaves],
        chances=np.pad(tree.class_probabilities()[leaves], padding),
        counts=counts.reshape(shape)[leaves],
        trained=trained if _has_row_counts(model) else None,
        positive=positive if known == 2 else None,
    )


def evaluation_of(
    model: Model, rows: NewRows, tally: Tally, files: tuple[str, str], warnings: Sequence[str]
) -> Evaluation:
    """`files` names the model and the rows. `warnings` are those of the reading."""
    counts, confusion, costs = tally.counts, tally.confusion, model.routing.costs
    is_weighted, skill, majority, cheapest = model.portable().is_weighted, Estimate(), None, None

    def cost(answers: Any) -> Estimate:
        if costs is None:
            return Estimate()
        return intervals.loss_ratio(costs.T[answers], 1, counts[:, : len(costs)])

    def constant(label: int) -> Constant:
        accuracy = share(counts[:, label].sum(), rows.count)
        return Constant(tally.classes[label], accuracy, cost([label] * len(counts)))

    if tally.trained is not None:
        totals = tally.trained.sum(axis=0)
        majority = constant(totals.argmax())
        if costs is not None:
            cheapest = constant((totals[: len(costs)] @ costs).argmin())
        if not is_weighted:
            skill = intervals.brier_skill(tally.chances, totals / totals.sum(), counts)
    return Evaluation(
        file=files[1],
        model_file=files[0],
        target=model.recipe.target,
        origin=model.origin,
        warnings=[*warnings, *_warnings(tally, is_weighted)],
        rows=rows.count,
        weighted=is_weighted,
        goal=goal_phrases(model.routing, model.recipe.labels),
        accuracy=share(confusion.trace(), rows.count),
        auc=intervals.area_under_roc(tally.chances, counts),
        brier_skill=skill,
        costs=None if costs is None else costs.tolist(),
        cost=cost(tally.answers),
        majority_rule=majority,
        cheapest_rule=cheapest,
        confusion=confusion.tolist(),
        classes=[*_classes(tally, model.routing.floor)],
        leaves=[*_leaves(tally, _rules(model, rows), is_weighted)],
        psi=None if tally.trained is None else _stability_index(tally.trained, counts),
        columns=[*_columns(model, rows)],
    )


def _has_row_counts(model: Model) -> bool:
    """Under class weights, older files have only sums of those. Weights of 1 are counts."""
    tree, origin = model.routing, model.origin
    if tree.counts is not None or origin.parameters.get(CLASS_WEIGHT) is None:
        return True
    leaves = np.flatnonzero(tree.feature < 0)
    totals = tree.weights[0].sum(), tree.weights[leaves, tree.label[leaves]].sum()
    return not (tree.weights % 1).any() and totals == (origin.rows, origin.train_correct)


def _warnings(tally: Tally, is_weighted: bool) -> Iterator[str]:
    if len(present := np.flatnonzero(tally.counts.sum(axis=0))) == 1:
        yield (
            f"Every row has the one class {tally.classes[present[0]]!r}, so there is no AUC or "
            "ROC curve, and the accuracy is only that class's recall. Add rows of the others."
        )
    if is_weighted:
        yield f"{WEIGHTED} So they get no Brier skill, and their calibration is not judged."
    if tally.trained is None:
        yield (
            "The model file has the training rows' weights, but not their counts. So the majority "
            "rule, the training shares and rates, the moved leaves and the stability index are "
            "left out. To get them, fit the model again."
        )
    elif np.array_equal(tally.trained, tally.counts):
        yield (
            "These look like the training rows: each leaf has as many of each class. "
            "Such figures flatter the model. Evaluate it on other rows."
        )


def _classes(tally: Tally, floor: np.ndarray | None) -> Iterator[OfClass]:
    confusion, floors = tally.confusion, dict(enumerate(() if floor is None else floor))
    for at, name in enumerate(tally.classes):
        right, has, predicted = confusion[at, at], confusion[at].sum(), confusion[:, at].sum()
        others = confusion.sum() - has
        yield OfClass(
            label=name,
            rows=int(has),
            training_rows=None if tally.trained is None else int(tally.trained[:, at].sum()),
            recall=share(right, has),
            specificity=share(others - (predicted - right), others),
            precision=share(right, predicted),
            floor=round(100 * float(floors.get(at, 0)), 10) or None,
        )


def _rules(model: Model, rows: NewRows) -> list[str]:
    """They say where missing values go in each column that has some, now or in training."""
    with_missing = [name for name, column in rows.columns.items() if np.isnan(column.values).any()]
    return [*sentences(model.portable(), is_whole=True, missing_in=with_missing).values()]


def _leaves(tally: Tally, rules: list[str], is_weighted: bool) -> Iterator[OfLeaf]:
    """A training rate is uncertain too, so a move is a test of two samples, with Bonferroni's
    correction. It does not count if the model's smoothed probability foresaw it.
    """
    n_rows = int(tally.counts.sum())
    for at, (rule, answer, now) in enumerate(zip(rules, tally.answers, tally.counts, strict=True)):
        label = answer if tally.positive is None else tally.positive
        observed, predicted = share(now[label], now.sum()), 100 * float(tally.chances[at, label])
        training_rows = training_share = training_rate = moved = None
        if tally.trained is not None:
            then = tally.trained[at]
            training_rows = int(then.sum())
            training_share = 100 * training_rows / int(tally.trained.sum())
            training_rate = share(then[label], training_rows).value
            low, high = observed.interval or (0, 100)
            p_value = intervals.fisher_test(now[label], now.sum(), then[label], training_rows)
            moved = p_value < ALPHA / len(rules) and (is_weighted or not low <= predicted <= high)
        yield OfLeaf(
            rule=rule,
            prediction=tally.classes[answer],
            rows=int(now.sum()),
            share=100 * int(now.sum()) / n_rows,
            training_rows=training_rows,
            training_share=training_share,
            rate_of=tally.classes[label],
            predicted_rate=predicted,
            training_rate=training_rate,
            observed_rate=observed,
            moved=moved,
        )


def _stability_index(trained: np.ndarray, counts: np.ndarray) -> float:
    then, now = (np.maximum(own.sum(axis=1), EMPTY_LEAF) / own.sum() for own in (trained, counts))
    return float((now - then) @ np.log(now / then))


def _columns(model: Model, rows: NewRows) -> Iterator[OfColumn]:
    used, had_missing = model.portable().columns, model.columns_with_gaps
    for name, column in rows.columns.items():
        yield OfColumn(
            name=name,
            used=name in used,
            missing=int(np.isnan(column.values).sum()),
            unseen=column.n_unseen,
            missing_in_training=None if had_missing is None else name in had_missing,
        )


def _flat(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """`auc` as a plain number, with `auc_interval` beside it."""
    flat: dict[str, Any] = {}
    for name, value in pairs:
        is_estimate = isinstance(value, Estimate)
        flat |= {name: value[0], f"{name}_interval": value[1]} if is_estimate else {name: value}
    return flat
