"""The peers' parameters, under the names that their packages use. Imports nothing heavy."""

from dataclasses import dataclass

from cgbench.learners.parameters import Parameters, _number


@dataclass(frozen=True)
class StreedParameters(Parameters):
    """A feature gets at most `n_thresholds`, at its quantiles."""

    n_thresholds: int = _number(10, 1, is_late=True)


@dataclass(frozen=True)
class LicketySplitParameters(Parameters):
    """`lambda_leaf` is a leaf's price as a share of the rows. Without it, validation chooses one.

    `n_estimators` boosted trees guess the thresholds.
    """

    lambda_leaf: float | None = _number(None, 0, 1, whole=False)
    lookahead_k: int = _number(1, 1, 10)
    n_estimators: int = _number(100, 1)
