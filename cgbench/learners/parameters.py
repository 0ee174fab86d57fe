"""Every learner's parameters, with defaults and allowed values. Imports nothing heavy."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from numbers import Number
from typing import Any, Self, cast

from cgbench.learners import goal_terms
from cgbench.search.goal import ANY_DEPTH, MAX_DEPTH, SETS, THRESHOLDS, Goal

ANY = "any"  # an open depth, as it is typed
MAX_SAMPLED_DEPTH = 6
MAX_PATHS = 20_000_000  # About 1 GB in `cgh`. The paper's parameters give at most 61,000.
MAX_SEED = 2**32 - 1
SOLVERS = ("cbc", "highs")
SIZE_LIMITS = {"max_leaves": "max_leaves", "leaf_penalty": "a positive leaf_penalty"}
OBJECTIVES = ("auto", "accuracy", "brier")


def _number(
    default: float | None,
    low: float,
    high: float = math.inf,
    whole: bool = True,
    is_late: bool = False,
) -> Any:
    """One that `is_late` came after runs were stored, whose keys must not change."""
    return field(default=default, metadata={"span": (low, high, whole), "is_late": is_late})


def _choice(default: str, options: tuple[str, ...], is_late: bool = False) -> Any:
    return field(default=default, metadata={"options": options, "is_late": is_late})


def _rows(default: int) -> Any:
    """A number of rows, or a fraction of them that `Parameters.for_rows` turns into one."""
    return field(default=default, metadata={"counts_rows": True})


def _term(check: Callable[[Any], Any]) -> Any:
    """One of `goal_terms`. A learner gets it as `Parameters.resolved` leaves it."""
    return field(default=None, kw_only=True, metadata={"check": check, "is_late": True})


def check_number(name: str, value: Any, low: float, high: float, whole: bool) -> Any:
    """A number of any type as an `int` or a `float`, or a `ValueError` that says what it may be."""
    given: Any = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(given, Number) and not isinstance(given, bool):
        with suppress(TypeError, ValueError, OverflowError):
            number = (int if whole else float)(cast(Any, given))
            if low <= number <= high and number != math.inf and (number == given or not whole):
                return number
    span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    raise ValueError(f"{name} must be a {'whole ' * whole}number {span}, not {value!r}")


def check_rows(name: str, value: Any) -> float:
    """A whole number of rows as an `int`, or a fraction of the rows as a `float`."""
    with suppress(ValueError):
        return check_number(name, value, 1, math.inf, whole=True)
    with suppress(ValueError):
        if 0 < (fraction := check_number(name, value, 0, 1, whole=False)) < 1:
            return fraction
    raise ValueError(
        f"{name} must be a whole number of at least 1, or a fraction between 0 and 1, not {value!r}"
    )


def check_depth(name: str, depth: Any) -> int:
    return check_number(name, depth, 1, MAX_DEPTH, whole=True)


def typed_depth(text: str) -> int | str:
    """A depth from the command line: a whole number, or `ANY`."""
    try:
        return ANY if text == ANY else int(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a valid integer, nor {ANY!r}") from None


def shown_depth(depth: int) -> int | str:
    return ANY if depth == ANY_DEPTH else int(depth)


def check_time_limit(name: str, seconds: Any) -> float:
    return check_number(name, seconds, 0.001, 1_000_000, whole=False)


@dataclass(frozen=True)
class Parameters:
    """The base of all parameter sets: checks each field against its declaration."""

    @classmethod
    def taken_from(cls, values: Mapping[str, Any]) -> Self:
        """With those of `values` that are its own, and defaults for the rest."""
        return cls(**{f.name: values[f.name] for f in fields(cls) if f.name in values})

    @classmethod
    def as_stored(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Without the late parameters that have their defaults."""
        implied = [(f.name, f.default) for f in fields(cls) if f.metadata.get("is_late")]
        return {name: value for name, value in values.items() if (name, value) not in implied}

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if isinstance(declared.default, bool):
                if value not in (True, False):
                    raise ValueError(f"{declared.name} must be true or false, not {value!r}")
            elif options := declared.metadata.get("options"):
                if not isinstance(value, str) or value not in options:
                    raise ValueError(
                        f"{declared.name} must be one of {', '.join(options)}, not {value!r}"
                    )
            elif check := declared.metadata.get("check"):
                object.__setattr__(self, declared.name, None if value is None else check(value))
            elif declared.metadata.get("counts_rows"):
                object.__setattr__(self, declared.name, check_rows(declared.name, value))
            elif declared.metadata and not (value is None and declared.default is None):
                number = check_number(declared.name, value, *declared.metadata["span"])
                object.__setattr__(self, declared.name, number)

    def for_rows(self, n_rows: int) -> Self:
        """With each fraction of the rows rounded up to a number of them, as in scikit-learn."""
        own = {f.name: getattr(self, f.name) for f in fields(self) if "counts_rows" in f.metadata}
        counts = {name: math.ceil(n * n_rows) for name, n in own.items() if n < 1}
        return replace(self, **counts) if counts else self

    def resolved(self, names: goal_terms.Names, class_weight: Any = None) -> Self:
        """For one training table. Raises a `ValueError` if they do not go with it."""
        if class_weight is not None and vars(self).get("costs") is not None:
            raise ValueError("costs and class_weight both weigh the classes. Give one of them")
        parameters = replace(self, **goal_terms.resolved(vars(self), names))
        parameters.check_goal(len(names.classes))
        return parameters

    def check_goal(self, n_classes: int) -> None:
        """Refuse resolved terms that the method takes only in some forms."""

    def goal(self, depth: int) -> Goal:
        """Of the parameters that are named as its fields."""
        own = vars(self)
        return Goal(int(depth), **{f.name: own[f.name] for f in fields(Goal) if f.name in own})

    def check_depth(self, name: str, depth: Any) -> int:
        """The depth as an `int`, or a `ValueError`. `None` leaves it open, if the size is held."""
        if depth is not None:
            return check_depth(name, depth)
        if not (limits := [limit for limit in SIZE_LIMITS if limit in vars(self)]):
            raise ValueError(f"{name} cannot be left open. Give one from 1 to {MAX_DEPTH}")
        if not any(getattr(self, limit) for limit in limits):
            raise ValueError(
                f"{name} can be left open only with {' or '.join(SIZE_LIMITS[x] for x in limits)}. "
                f"Set that, or give a depth from 1 to {MAX_DEPTH}"
            )
        return ANY_DEPTH


@dataclass(frozen=True)
class WithCosts(Parameters):
    costs: Any = _term(goal_terms.checked_costs)


@dataclass(frozen=True)
class WithFloor(WithCosts):
    min_recall: Any = _term(goal_terms.checked_floor)


@dataclass(frozen=True)
class WithDirections(WithFloor):
    monotonic_cst: Any = _term(goal_terms.checked_directions)
    pos_label: Any = _term(str)


@dataclass(frozen=True)
class CartParameters(WithDirections):
    """The paper's CART has none of its own."""


@dataclass(frozen=True)
class CartSetsParameters(Parameters):
    min_samples_leaf: float = _rows(1)
    splits: str = _choice(SETS, (SETS, THRESHOLDS))


@dataclass(frozen=True)
class SamplingParameters(Parameters):
    """Algorithm 1, with the values of section 7.2."""

    sample_fraction: float = _number(0.9, 0.01, 1, whole=False)  # alpha
    patience: int = _number(300, 0)  # tau
    root_splits: int | None = _number(None, 1, 1000)  # q at the root
    node_splits: int | None = _number(None, 1, 1000)  # q elsewhere

    def quota(self, node: int, depth: int) -> int:
        """How many sampled splits a node keeps."""
        if node == 0:
            return self.root_splits or 150 // (2**depth - 1)
        return self.node_splits or 100 // (2**depth - 1)

    def check_depth(self, name: str, depth: Any) -> int:
        depth = super().check_depth(name, depth)
        if depth > MAX_SAMPLED_DEPTH:
            raise ValueError(
                f"{name} must be from 1 to {MAX_SAMPLED_DEPTH}, not {depth}: deeper down, the "
                "paper's formula leaves a node without a sampled split. "
                f"dp-plus goes to {MAX_DEPTH}"
            )
        return depth


@dataclass(frozen=True)
class DpParameters(WithFloor, SamplingParameters):
    def check_goal(self, n_classes: int) -> None:
        if self.min_recall and n_classes > 2:
            raise ValueError("dp takes min_recall only for two classes. Choose cgh or dp-star")


@dataclass(frozen=True)
class CghParameters(WithFloor, SamplingParameters):
    """`lp_optimum` turns off the early stop and the dropping of paths, as Table 4 needs."""

    columns_per_round: int = _number(100, 1)  # n_c
    rows_per_round: int = _number(50, 1)
    smoothing: float = _number(0.65, 0, 0.99, whole=False)
    column_age: int = _number(8, 1)
    dual_sweeps: int = _number(30, 0)
    lp_optimum: bool = False


@dataclass(frozen=True)
class PaperParameters(SamplingParameters):
    """Section 4.2.3. The paper leaves `pricing_tries` open."""

    columns_per_round: int = _number(100, 1)  # n_c
    pool_size: int = _number(500, 1)  # |C|
    leaves_per_round: int = _number(200, 1)  # n_l
    pricing_tries: int = _number(20, 1)
    milp_max_rows: int = _number(5000, 0)  # Section 7.4: half of a "large" set's 10,000 rows.


@dataclass(frozen=True)
class RivalParameters(Parameters):
    """A model that is expected to need over `max_gigabytes` of memory is refused."""

    max_gigabytes: float = _number(8.0, 0, whole=False)


@dataclass(frozen=True)
class OctParameters(RivalParameters):
    """A split costs `alpha` times the majority rule's errors. A leaf has `min_leaf` rows."""

    alpha: float = _number(0.0, 0, 1, whole=False)  # At 1, no split pays.
    min_leaf: int = _number(1, 1)

    def goal(self, depth: int) -> Goal:
        if self.alpha:
            raise ValueError("the penalty of alpha depends on the rows")
        return Goal(depth, min_samples_leaf=self.min_leaf)


@dataclass(frozen=True)
class DpPlusParameters(WithCosts):
    """`effort` is the work allowed, in billions of elementary steps.

    The search maximises the weight of the rows that are right, less `leaf_penalty` for each leaf,
    over the trees of at most `max_leaves` leaves, each with `min_samples_leaf` rows.
    """

    effort: float = _number(12.0, 0, whole=False)
    min_samples_leaf: float = _rows(1)
    leaf_penalty: float = _number(0.0, 0, whole=False)
    splits: str = _choice(THRESHOLDS, (SETS, THRESHOLDS), is_late=True)
    max_leaves: int | None = _number(None, 1, is_late=True)

    def check_goal(self, n_classes: int) -> None:
        for true, row in enumerate(self.goal(1).gains or ()):
            if n_classes > 1 and not (row[true] > 0 and row[true] == sum(row)):
                raise ValueError(
                    "dp-plus takes only costs that are class weights: all errors on a class cost "
                    "the same, and more than its right answer. Choose dp-star or cgh"
                )


@dataclass(frozen=True)
class DpPlusCvParameters(Parameters):
    """The validation fits share one `effort`, and the last fit gets another."""

    effort: float = _number(DpPlusParameters.effort, 0, whole=False)
    min_samples_leaf: float = _rows(1)
    splits: str = _choice(THRESHOLDS, (SETS, THRESHOLDS))


@dataclass(frozen=True)
class DpStarParameters(WithDirections):
    """`effort` is in billions of steps, for a large table; a smaller one gets a part of it."""

    effort: float = _number(6.0, 0, whole=False)
    min_samples_leaf: float = _rows(1)
    splits: str = _choice(SETS, (SETS, THRESHOLDS))
    objective: str = _choice(OBJECTIVES[0], OBJECTIVES)
    max_leaves: int | None = _number(None, 1, is_late=True)

    def check_goal(self, n_classes: int) -> None:
        if self.splits != SETS and any(len(each.features) > 1 for each in self.monotonic_cst or ()):
            raise ValueError("a direction on ordered levels needs splits=sets")
