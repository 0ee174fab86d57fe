"""A record as one flat row: the `runs` table, and the format of a baseline."""

import json
from typing import Any

import numpy as np

from cgbench.data.catalogue import catalogue
from cgbench.experiment.methods import METHODS
from cgbench.experiment.storage.record import PAPER_GROUPS, Record, Settings
from cgbench.experiment.storage.stakes import Measures, class_at_stake, goal_label, measures

OF_STAKES = ("test_cost", "test_saving", "test_recall", "test_specificity")


def run_row(
    record: Record, is_disputed: bool = False, reference: str | None = None
) -> dict[str, Any]:
    """Accuracies are in percent. Columns keep their places, so a new one goes to the end.

    `bound` is on `train_correct`, so runs with weights or a leaf penalty have none.
    """
    settings, scores = record.settings, record.scores
    has_bound = record.counts_rows and record.bound is not None
    entry = catalogue().get(settings.dataset) if record.data.group in PAPER_GROUPS else None
    versions = {name: value for name, value in record.environment.items() if name != "machine"}
    tested = measures(record, scores.test_confusion) if scores else Measures()
    at_stake = class_at_stake(record) if scores else None
    return {
        "dataset": settings.dataset,
        "depth": settings.depth,
        "method": settings.method,
        "split": settings.split,
        "status": record.status,
        "train_rows": scores and scores.train_rows,
        "train_correct": scores and scores.train_correct,
        "train_accuracy": scores and 100 * scores.train_correct / scores.train_rows,
        "test_accuracy": scores and 100 * scores.test_correct / scores.test_rows,
        "seconds": record.seconds,
        "bound": int(record.bound or 0) if has_bound else None,
        "test_rows": scores and scores.test_rows,
        "balanced_accuracy": scores and _balanced_percent(scores.test_confusion),
        "false_negatives": scores and _false_negatives(scores.test_confusion),
        "objective": scores and scores.objective,
        "objective_bound": record.bound,
        "seed": settings.seed,
        "solver": settings.solver,
        "time_limit": settings.time_limit,
        "parameters": json.dumps(settings.parameters, sort_keys=True),
        "non_default": json.dumps(_non_default(settings), sort_keys=True),
        "method_version": settings.method_version,
        "fingerprint": settings.fingerprint,
        "versions": " ".join(f"{name}={value}" for name, value in versions.items()),
        "error": record.error,
        "format": record.format,
        "data_note": "unverified" if entry and not entry.is_verified else None,
        "leaves": record.leaves,
        "protocol": settings.protocol,
        "any_depth": int(record.any_depth),
        "disputed": int(is_disputed),
        "test_auc": record.test_auc,
        "test_brier_skill": record.test_brier_skill,
        "all_leaves": record.all_leaves,
        "machine": record.environment.get("machine"),
        "reference": reference,
        "goal": goal_label(settings) or None,
        "class_at_stake": None if at_stake is None else record.data.class_names[at_stake],
        **dict(zip(OF_STAKES, vars(tested).values(), strict=True)),
        "chosen": json.dumps(record.chosen, sort_keys=True) if record.chosen else None,
    }


def _non_default(settings: Settings) -> dict[str, Any]:
    defaults = METHODS[settings.method].defaults if settings.method in METHODS else {}
    return {
        name: value
        for name, value in settings.parameters.items()
        if name not in defaults or defaults[name] != value
    }


def balanced_accuracy(n_right: np.ndarray, n_rows: np.ndarray) -> float:
    """The mean share that is right, over the classes that occur."""
    return float(np.mean(n_right[n_rows > 0] / n_rows[n_rows > 0]))


def _balanced_percent(confusion: list[list[int]]) -> float:
    return 100 * balanced_accuracy(np.diagonal(confusion), np.sum(confusion, axis=1))


def _false_negatives(confusion: list[list[int]]) -> int | None:
    """Of two classes, the second is the positive one."""
    return confusion[1][0] if len(confusion) == 2 else None
