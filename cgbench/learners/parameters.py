"""Every learner's parameters, with defaults and allowed values. Imports nothing heavy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

# From depth 7 on, the paper's floor(100 / internal nodes) leaves a node without a split.
MAX_DEPTH = 6
MAX_SEED = 2**32 - 1
SOLVERS = ("cbc", "highs")


def _number(default: float | None, low: float, high: float = math.inf, whole: bool = True) -> Any:
    return field(default=default, metadata={"low": low, "high": high, "whole": whole})


def check_number(name: str, value: Any, low: float, high: float, whole: bool) -> None:
    """Raise a `ValueError` that says what `name` may be, unless `value` is that."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value != math.inf):
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a {'whole ' * whole}number {span}, not {value!r}")


def check_depth(name: str, depth: Any) -> None:
    check_number(name, depth, 1, MAX_DEPTH, whole=True)


def check_time_limit(name: str, seconds: Any) -> None:
    check_number(name, seconds, 0.001, 1_000_000, whole=False)


@dataclass(frozen=True)
class Parameters:
    """The base of all parameter sets: checks each field against its declaration."""

    @classmethod
    def taken_from(cls, values: Mapping[str, Any]) -> Self:
        """With those of `values` that are its own, and defaults for the rest."""
        return cls(**{f.name: values[f.name] for f in fields(cls) if f.name in values})

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if isinstance(declared.default, bool):
                if value not in (True, False):
                    raise ValueError(f"{declared.name} must be true or false, not {value!r}")
            elif declared.metadata and not (value is None and declared.default is None):
                check_number(declared.name, value, **declared.metadata)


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


@dataclass(frozen=True)
class CghParameters(SamplingParameters):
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
class DpPlusParameters(Parameters):
    """`effort` is the work allowed, in billions of elementary steps."""

    effort: float = _number(12.0, 0, whole=False)
