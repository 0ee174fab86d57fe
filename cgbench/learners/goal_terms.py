"""`costs`, `min_recall` and `monotonic_cst`: from what users type to a `Goal`'s own form.

A `checked_...` function gives the form that is stored, which names classes and columns. `resolved`
turns names into numbers, for one training table. Imports nothing heavy.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from cgbench.errors import listed, unknown
from cgbench.search.goal import Costs, Direction, Floor

if TYPE_CHECKING:
    from cgbench.trees.coded import Kind
    from cgbench.trees.terms import Term

GOAL_TERMS = ("costs", "min_recall", "monotonic_cst", "pos_label")
MOST_COST_RATIO = 1e12  # Beyond it the cheaper errors vanish in a sum with the dearer.
MOST_COST = 1e100  # Sums over the rows must stay finite.
FORMS = {
    "costs": "a number, 'bad:5', {'bad': {'good': 5}} or a square array",
    "min_recall": "a share, or one class with its share as in 'died:0.95'",
    "monotonic_cst": "columns with 1 or -1 as in 'income:-1,debt:1', or an array of 1, 0 and -1",
}


@dataclass(frozen=True)
class Names:
    """Of a training table. `totals` are its classes' rows, or their sample weights.

    `columns` are those that the user gave. Those that became features have `terms` and `kinds`.
    """

    classes: Sequence[str]
    totals: Sequence[float]
    columns: Sequence[str] = ()
    terms: Sequence[Term] = ()
    kinds: Sequence[Kind] = ()

    @property
    def rarest(self) -> int:
        """Of equally rare classes, the last."""
        present = [label for label, total in enumerate(self.totals) if total > 0]
        return min(reversed(present), key=self.totals.__getitem__)

    def label(self, name: str, parameter: str) -> int:
        for read in (str, _as_number):
            if found := [at for at, own in enumerate(self.classes) if read(own) == read(name)]:
                return found[0]
        raise _unknown(f"class in {parameter}:", name, self.classes)


def checked_costs(value: Any) -> Any:
    def cost(number: Any) -> float:
        if (found := _number(number, "costs", value)) < 0:
            raise ValueError(f"costs cannot be negative, as {number} is. A right answer costs 0")
        if found > MOST_COST:
            raise ValueError(f"costs can be at most {MOST_COST:g}. Scale them down")
        return found

    def of_class(row: Any) -> Any:
        is_table = isinstance(row, Mapping)
        return {str(name): cost(each) for name, each in row.items()} if is_table else cost(row)

    given = _plain(value, "costs")
    if isinstance(given, Mapping):
        return {str(name): of_class(row) for name, row in given.items()}
    if not isinstance(given, list):
        return cost(given)
    if not all(isinstance(row, list) and len(row) == len(given) for row in given):
        raise _malformed("costs", value)
    matrix = [[*map(cost, row)] for row in given]
    return tuple(map(tuple, matrix)) if isinstance(value, tuple) else matrix


def checked_floor(value: Any) -> Any:
    if isinstance(value, Floor):
        return value
    given = _plain(value, "min_recall")
    if isinstance(given, Mapping) and len(given) > 1:
        raise ValueError(f"min_recall takes one class, not {listed([*map(str, given)])}")
    ((name, share),) = given.items() if isinstance(given, Mapping) else [(None, given)]
    if not 0 <= (share := _number(share, "min_recall", value)) <= 1:
        raise ValueError(f"min_recall must be a share from 0 to 1, such as 0.95, not {share:g}")
    return share if name is None else {str(name): share}


def checked_directions(value: Any) -> Any:
    def sign(number: Any) -> int:
        if (found := _number(number, "monotonic_cst", value)) not in (-1, 0, 1):
            raise _malformed("monotonic_cst", value)
        return int(found)

    if isinstance(value, tuple) and value and all(isinstance(each, Direction) for each in value):
        return value
    given = _plain(value, "monotonic_cst")
    if isinstance(given, Mapping):
        return {str(name): sign(number) for name, number in given.items()}
    if not isinstance(given, list):
        raise _malformed("monotonic_cst", value)
    return [*map(sign, given)]


def resolved(given: Mapping[str, Any], names: Names) -> dict[str, Any]:
    """Those of the checked terms that are `given`, with numbers for classes and features."""
    found: dict[str, Any] = {}
    if (costs := given.get("costs")) is not None:
        found["costs"] = _matrix(costs, names)
    if (floor := given.get("min_recall")) is not None:
        found["min_recall"] = _floor(floor, names)
    positive = given.get("pos_label")
    label = 1 if positive is None else names.label(positive, "pos_label")
    if (signs := given.get("monotonic_cst")) is not None:
        found["monotonic_cst"] = _directions(signs, 1 if label else -1, names) or None
    return found


def pos_label_warning(given: Mapping[str, Any], names: Names) -> str | None:
    """In scikit-learn's metrics it chooses the class of a recall, but here it does not."""
    bare = [term for term in ("costs", "min_recall") if isinstance(given.get(term), float)]
    positive, rarest = given.get("pos_label"), names.rarest
    if not bare or positive is None or names.label(positive, "pos_label") == rarest:
        return None
    term, number = bare[0], given[bare[0]]
    return (
        f"{term}={number:g} speaks of the rarest class, {names.classes[rarest]!r}, and not of "
        f"pos_label. To choose the class, name it, as in {term}='{positive}:{number:g}'."
    )


def _matrix(costs: Any, names: Names) -> Costs:
    labels = range(len(names.classes))
    matrix = [[float(true != predicted) for predicted in labels] for true in labels]
    if isinstance(costs, (list, tuple)):
        if len(matrix := list(costs)) != len(labels):
            raise ValueError(
                f"costs has {len(costs)} rows, but there are {len(labels)} classes. Give a row "
                f"and a column for each of {listed(names.classes)}, in that order"
            )
    else:
        by_name = costs if isinstance(costs, Mapping) else {names.classes[names.rarest]: costs}
        for name, row in by_name.items():
            true = names.label(name, "costs")
            if isinstance(row, Mapping):
                for predicted, cost in row.items():
                    matrix[true][names.label(predicted, "costs")] = cost
            else:
                matrix[true] = [row * (true != predicted) for predicted in labels]
    stakes = [max(row) - cost for row in matrix for cost in row if cost < max(row)]
    if not stakes and len(labels) > 1:
        raise ValueError("under these costs every tree costs the same. Let an error cost more")
    if stakes and max(stakes) > MOST_COST_RATIO * min(stakes):
        raise ValueError(f"costs may differ by a factor of at most {MOST_COST_RATIO:g}")
    return tuple(map(tuple, matrix))


def _floor(floor: Any, names: Names) -> Floor:
    if not isinstance(floor, Mapping):
        return Floor(names.rarest, floor)
    ((name, share),) = floor.items()
    if not names.totals[label := names.label(name, "min_recall")]:
        raise ValueError(f"min_recall speaks of the class {name!r}, which has no training row")
    return Floor(label, share)


def _directions(signs: Any, flip: int, names: Names) -> tuple[Direction, ...]:
    if isinstance(signs, list):
        if len(signs) != len(names.columns):
            raise ValueError(
                f"monotonic_cst has {len(signs)} entries, but there are {len(names.columns)} "
                "columns. Give one for each, or name the columns as in 'income:-1'"
            )
        signs = dict(zip(names.columns, signs, strict=True))
    for name in signs.keys() - set(names.columns):
        raise _unknown("column in monotonic_cst:", name, names.columns)
    if any(signs.values()) and len(names.classes) > 2:
        raise ValueError(f"monotonic_cst needs two classes, but there are {len(names.classes)}")
    directions, first = [], 0
    for kind in names.kinds:
        if sign := signs.get(name := names.terms[first].column):
            if kind.n_categories > 1 and kind.order is None:
                raise ValueError(
                    f"monotonic_cst gives {name!r} a direction, but its categories have no "
                    "order. Give it numbers or ordered levels, or leave it out"
                )
            directions.append(Direction(tuple(first + at for at in kind.order or [0]), sign * flip))
        first += kind.n_categories or 1
    return tuple(directions)


def _plain(value: Any, parameter: str) -> Any:
    """Text, arrays and tuples as numbers, dicts and lists."""
    given = value
    if isinstance(value, str):
        try:
            given = json.loads(value)
        except ValueError:
            pairs = [pair.rpartition(":") for pair in value.split(",")]
            given = {name.strip(): number for name, _, number in pairs}
            if "" in given or len(given) < len(pairs):
                raise _malformed(parameter, value) from None
    elif hasattr(value, "to_dict"):  # pandas' labels say more than the order does.
        given = value.to_dict("index") if value.ndim > 1 else value.to_dict()
    elif hasattr(value, "tolist"):
        given = value.tolist()
    if isinstance(given, (list, tuple)):
        given = [each if isinstance(each, str) else _plain(each, parameter) for each in given]
    if isinstance(given, (list, Mapping)) and not given:
        raise _malformed(parameter, value)
    return given


def _number(number: Any, parameter: str, whole_value: Any) -> float:
    with suppress(ValueError, OverflowError):
        is_number = isinstance(number, (Real, str)) and not isinstance(number, bool)
        if is_number and math.isfinite(found := float(number)):
            return found
    raise _malformed(parameter, whole_value)


def _as_number(name: str) -> float:
    """So that 1, 1.0 and True name one class. NaN equals nothing."""
    with suppress(ValueError):
        return float({"true": "1", "false": "0"}.get(name.lower(), name))
    return math.nan


def _malformed(parameter: str, value: Any) -> ValueError:
    return ValueError(f"{parameter} must be {FORMS[parameter]}, not {value!r}")


def _unknown(kind: str, name: str, known: Sequence[str]) -> ValueError:
    return ValueError(str(unknown(kind, name, known, f"Choose from {listed(known)}")))
