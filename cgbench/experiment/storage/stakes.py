"""What a stored run's errors cost, and how much it finds of the class at stake."""

import json
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgbench.experiment.storage.record import Record, Settings
from cgbench.learners.goal_terms import GOAL_TERMS, Names
from cgbench.learners.parameters import WithDirections
from cgbench.search.goal import Costs


@dataclass(frozen=True)
class Measures:
    """`cost` is for each row. The others are in percent.

    `saving` is of the cost of the best constant answer. `specificity` is the share of the other
    classes' rows that are not taken for the class at stake.
    """

    cost: float | None = None
    saving: float | None = None
    recall: float | None = None
    specificity: float | None = None


def goal_terms_of(settings: Settings) -> dict[str, Any]:
    """The run's costs, floor and directions. A foreign class's arguments of these names count."""
    given = {name: settings.parameters.get(name) for name in GOAL_TERMS}
    if given["monotonic_cst"] is None:
        del given["pos_label"]  # It only says what the directions speak of.
    return {name: value for name, value in given.items() if value is not None}


def goal_label(settings: Settings) -> str:
    """Those terms, as they were given. Empty if it has none."""
    terms = goal_terms_of(settings)
    with suppress(ValueError):
        terms = {name: getattr(WithDirections(**terms), name) for name in terms}
    return ", ".join(f"{name}={_spelt(value)}" for name, value in terms.items())


def class_at_stake(record: Record) -> int | None:
    """A floor's. Of two classes under costs, the one whose miss costs more, or else the rarer.

    Of two classes without either, the second.
    """
    tree, costs = record.tree or {}, _costs(record)
    if any(shares := tree.get("floor", ())):
        return int(np.argmax(shares))
    if costs is None or len(costs) != 2 or _lacks(record, "min_recall", "floor"):
        return None
    first, second = costs[0][1] - costs[0][0], costs[1][0] - costs[1][1]
    if first == second and "costs" in tree:
        return Names(record.data.class_names, tree["weights"][0]).rarest
    return int(second >= first)


def measures(record: Record, confusion: Any) -> Measures:
    """Of rows by [true class][predicted]. Without costs, each error costs 1."""
    counts, found = np.array(confusion, float), {}
    rows = counts.sum(axis=1)
    if (costs := _costs(record)) is not None:
        shares = counts / rows.sum()
        found["cost"] = cost = float((shares * costs).sum())
        if constant := float((shares.sum(axis=1) @ costs).min()):
            found["saving"] = 100 * (1 - cost / constant)
    if (label := class_at_stake(record)) is not None:
        if rows[label]:
            found["recall"] = float(100 * counts[label, label] / rows[label])
        if others := rows.sum() - rows[label]:
            alarms = counts[:, label].sum() - counts[label, label]
            found["specificity"] = float(100 * (others - alarms) / others)
    return Measures(**found)


def _costs(record: Record) -> Costs | None:
    """None if they were given, but no tree says which classes they speak of."""
    if _lacks(record, "costs", "costs"):
        return None
    plain = 1 - np.eye(len(record.data.class_names))
    return tuple(map(tuple, (record.tree or {}).get("costs", plain)))


def _lacks(record: Record, parameter: str, key: str) -> bool:
    return record.settings.parameters.get(parameter) is not None and key not in (record.tree or {})


def _spelt(value: Any) -> str:
    if isinstance(value, dict) and not any(isinstance(each, dict) for each in value.values()):
        return ",".join(f"{name}:{_spelt(each)}" for name, each in sorted(value.items()))
    text = (
        value if isinstance(value, str) else json.dumps(value, sort_keys=True, ensure_ascii=False)
    )
    return text.removesuffix(".0")
