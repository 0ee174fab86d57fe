"""What a fitted foreign class says of its search: `status_`, `bound_`, `history_`, `proves_over_`.

Another library may mean something else by these names. So what cannot be right is left out with
a remark, and the run keeps its scores. A bound that can be read is kept: the checker judges it.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

from cgbench.experiment.storage.coverage import checked_coverage
from cgbench.experiment.storage.record import REMARKS, Record
from cgbench.learners.history import Step
from cgbench.learners.parameters import check_number
from cgbench.search.problem import Status
from cgbench.wording import counted

STATUSES: tuple[Status, ...] = ("optimal", "done", "time-limit")
# A limit on its trees that a class has as an attribute, and the term of a goal that it stands for.
LIMITS = {name: name for name in ("max_leaves", "min_samples_leaf", "leaf_penalty")}
LIMITS |= {"max_leaf_nodes": "max_leaves"}
NO_LIMIT = (None, 0, -1, math.inf)
SOLVER_TOLERANCE = 1e-6  # of the ceiling, but never a hundredth of a row: MILP solvers round so
OPTIMALITY_GAP = 1e-4  # of the loss: under fractional weights, our own proofs hold to this
CLOCK_SLACK = 0.05  # seconds, for a history that was rounded
MOST_STEPS = 1000


@dataclass(frozen=True)
class Measured:
    """What cgbench itself found of a fit. Scores are the weight of the rows that are right."""

    score: float
    of_a_leaf: float  # the best constant answer's
    ceiling: float
    leaves: int | None
    seconds: float
    has_whole_weights: bool

    @property
    def tolerance(self) -> float:
        return min(SOLVER_TOLERANCE * self.ceiling, 0.01 if self.has_whole_weights else math.inf)


@dataclass
class Claims:
    """`coverage` is as in a record. It is None if the class says nothing of its search."""

    status: Status | None = None
    bound: float | None = None
    history: list[Step] = field(default_factory=list)
    coverage: dict[str, Any] | None = None
    remarks: list[str] = field(default_factory=list)


def has_claims(fitted: Any) -> bool:
    try:
        return any(hasattr(fitted, name) for name in ("status_", "bound_", "history_"))
    except Exception:  # It has a property of that name, which fails.
        return True


def read_claims(fitted: Any, measured: Measured) -> Claims:
    claims = Claims()

    def read(name: str, check: Callable[[Any], Any]) -> Any:
        try:
            return None if (value := getattr(fitted, name, None)) is None else check(value)
        except Exception as error:  # It may be a property, which runs the learner's code.
            claims.remarks.append(f"{name} is left out: {error}")
            return None

    claims.status = read("status_", _status)
    try:
        coverage = _coverage(fitted, measured)
    except ValueError as error:  # Nobody knows what it has proved, then.
        return Claims(remarks=[f"its proof, bound and history are left out: {error}"])
    penalty = coverage.get("leaf_penalty", 0)
    score = measured.score - penalty * (measured.leaves or 0)
    claims.bound = read("bound_", lambda bound: _bound(bound, score, measured))
    claims.history = read("history_", lambda rows: _history(rows, score, penalty, measured)) or []
    room = 0 if measured.has_whole_weights else OPTIMALITY_GAP * (measured.ceiling - score)
    if claims.status == "optimal" and claims.bound is not None and claims.bound > score + room:
        if claims.bound >= score + 1 or penalty or not measured.has_whole_weights:
            claims.remarks.append("status_ is optimal, so the score replaces the higher bound_")
        claims.bound = score
    if claims.status or claims.bound is not None or claims.history:
        claims.coverage = coverage
    return claims


def remarks_on(records: Iterable[Record]) -> list[str]:
    """What was wrong with these runs' claims, each once."""
    counts = Counter(
        (record.settings.method, remark)
        for record in records
        for remark in record.details.get(REMARKS) or ()
    )
    return [f"{method}, in {counted(n, 'run')}: {text}." for (method, text), n in counts.items()]


def _status(value: Any) -> Status:
    word = str(value.name if isinstance(value, Enum) else value).casefold().replace("_", "-")
    for status in STATUSES:
        if word == status:
            return status
    raise ValueError(f"it must be one of {', '.join(STATUSES)}, not {str(value)[:40]!r}")


def _coverage(fitted: Any, measured: Measured) -> dict[str, Any]:
    if (stated := getattr(fitted, "proves_over_", None)) is None:
        own = {name: getattr(fitted, name, None) for name in LIMITS}
        stated = {LIMITS[name]: limit for name, limit in own.items() if limit not in NO_LIMIT}
    if not isinstance(stated, (str, Mapping)):
        raise ValueError("proves_over_ must be a dict of limits, or words")
    coverage = checked_coverage({"only": stated} if isinstance(stated, str) else stated)
    if "leaf_penalty" in coverage and measured.leaves is None:
        raise ValueError("a leaf_penalty needs the number of leaves, as n_leaves_")
    return coverage


def _bound(value: Any, score: float, measured: Measured) -> float | None:
    if isinstance(value, (float, np.floating)) and not value < math.inf:
        return None  # It has none yet.
    bound = check_number("it", value, min(score, 0), math.inf, whole=False)
    if bound > measured.ceiling + measured.tolerance:
        raise ValueError("it is above the weight of all training rows")
    return score if abs(bound - score) <= measured.tolerance else min(bound, measured.ceiling)


def _history(rows: Any, score: float, penalty: float, measured: Measured) -> list[Step]:
    """Before the first tree, a row may have no score. The bound may be missing in any."""
    try:
        table = np.array(rows if hasattr(rows, "__array__") else list(rows), dtype=float)
    except (ValueError, TypeError):
        table = np.zeros(1)
    if not len(table):
        return []
    if table.ndim != 2 or table.shape[1] not in (2, 3):
        raise ValueError("it must have rows of seconds, score and bound")
    if not len(table := table[table[:, 1] > -math.inf]):
        return []
    seconds, scores, room = table[:, 0], table[:, 1], measured.tolerance
    bounds = np.fmin(table[:, 2:].min(axis=1, initial=math.inf), measured.ceiling)
    faults = {
        "its seconds must rise from 0, at the start of fit, and end within it": not (
            (np.diff(seconds, prepend=0) >= 0).all()
            and seconds[-1] <= measured.seconds + CLOCK_SLACK
        ),
        "its scores fall, but each must be the most rows right so far": (
            np.diff(scores) < -room
        ).any(),
        "it has a higher score than the model gets": scores[-1] > score + room,
        "it ends below a single leaf's score, so it does not count the rows that are right": (
            scores[-1] < min(measured.of_a_leaf - penalty, score) - room
        ),
        "it has a bound below the model's score": (bounds < score - room).any(),
    }
    for fault, applies in faults.items():
        if applies:
            raise ValueError(fault)
    scores = np.where(scores >= score - room, score, scores)
    steps = np.column_stack([np.minimum(seconds, measured.seconds), scores, bounds])
    return [(at, best, bound) for at, best, bound in _thinned(steps).tolist()]


def _thinned(steps: np.ndarray) -> np.ndarray:
    """Of very many, the last in each of `MOST_STEPS` spans that are even on a logarithmic scale."""
    if len(steps) <= MOST_STEPS:
        return steps
    ends = np.geomspace(1e-4, max(steps[-1, 0], 1e-3), MOST_STEPS)
    spans = np.searchsorted(ends, steps[:, 0])
    return steps[np.diff(spans, append=math.inf) > 0]
