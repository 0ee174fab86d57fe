"""Figures of a method's answers on test rows, each with its standard error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.report.table import Cell
from cgbench.search.goal import Floor


@dataclass(frozen=True)
class Figure:
    """Both are NaN if no row defines it."""

    value: float
    error: float

    def cells(self, style: str) -> list[Cell]:
        return [Cell(None if np.isnan(own) else own, style) for own in (self.value, self.error)]


@dataclass(frozen=True)
class Outcomes:
    """`counts[true class, predicted class]` are rows. Shares are in percent.

    If rows belong together, `groups` has each one's group, and `cells` its place in the counts.
    """

    counts: np.ndarray
    groups: np.ndarray | None = None
    cells: np.ndarray | None = None

    @classmethod
    def of(cls, dataset: Dataset, tests: Sequence[tuple[np.ndarray, np.ndarray]]) -> Self:
        """From each fold's numbers of rows, and its answers for them."""
        rows, answers = map(np.concatenate, zip(*tests, strict=True))
        n_classes = len(dataset.class_names)
        cells = dataset.labels[rows].astype(int) * n_classes + answers
        counts = np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)
        if dataset.row_groups is None:
            return cls(counts)
        return cls(counts, dataset.row_groups[rows], cells)

    def accuracy(self) -> Figure:
        return self._mean(100 * self._right, np.ones((1, len(self.counts)), bool))

    def balanced(self) -> Figure:
        return self._mean(100 * self._right, self._right)

    def cost(self, costs: np.ndarray) -> Figure:
        """For each row."""
        return self._mean(costs, np.ones((1, len(self.counts)), bool))

    def recall(self, label: int) -> Figure:
        return self._mean(100 * self._right, self._right[[label]])

    def specificity(self, label: int) -> Figure:
        """The share of the other classes' rows that are not taken for this one."""
        return self._mean(100.0 * ~self._right[[label]], ~self._right[[label]])

    @property
    def _right(self) -> np.ndarray:
        return np.eye(len(self.counts), dtype=bool)

    def _mean(self, values: np.ndarray, parts: np.ndarray) -> Figure:
        """The mean of the `parts`' means of `values[true, predicted]`. NaN if they have no row.

        Each part marks some true classes. The error comes from each row's influence on the mean.
        A group's rows add theirs up before it is squared: the cluster-robust error.
        """
        rows = self.counts.sum(axis=1)
        if not len(parts := parts[parts @ rows > 0]):
            return Figure(np.nan, np.nan)
        sizes = parts @ rows
        means = parts @ (self.counts * values).sum(axis=1) / sizes
        influence = (values - (means @ parts)[:, None]) * (1 / sizes @ parts)[:, None] / len(parts)
        if self.groups is None:
            variance = (self.counts * influence**2).sum()
        else:
            sums = np.bincount(self.groups, influence.ravel()[self.cells])
            variance = sums @ sums * len(sums) / (len(sums) - 1)
        return Figure(float(means.mean()), float(np.sqrt(variance)))


@dataclass(frozen=True)
class Stakes:
    """The costs and the floor by which a tree is judged."""

    costs: np.ndarray | None = None
    floor: Floor | None = None

    @classmethod
    def of(cls, stored_tree: dict[str, Any] | None) -> Self:
        costs, shares = ((stored_tree or {}).get(key) for key in ("costs", "floor"))
        floor = Floor(int(np.argmax(shares)), max(shares)) if shares and any(shares) else None
        return cls(None if costs is None else np.array(costs), floor)

    @property
    def cost_style(self) -> str:
        """Three decimals if the cheapest error costs 1, and likewise in other units."""
        assert self.costs is not None
        unit = self.costs[self.costs > 0].min(initial=self.costs.max() or 1)
        return f".{max(3 - int(np.floor(np.log10(unit))), 0)}f"

    def figures(self, outcomes: Outcomes) -> dict[str, tuple[Figure, str]]:
        """By heading, each with its format. There are none for the plain goal."""
        found = {}
        if self.costs is not None:
            found["Cost per row"] = outcomes.cost(self.costs), self.cost_style
        if self.floor:
            found["Recall (%)"] = outcomes.recall(self.floor.label), ".1f"
            found["Specificity (%)"] = outcomes.specificity(self.floor.label), ".1f"
        return found

    def can_judge_floor(self, outcomes: Outcomes) -> bool:
        """Whether both its class and others were tested. Later rows may lack either."""
        rows = outcomes.counts.sum(axis=1)
        return self.floor is not None and 0 < rows[self.floor.label] < rows.sum()

    def misses_floor(self, outcomes: Outcomes) -> bool:
        """By more than a standard error."""
        if not self.floor:
            return False
        recall = outcomes.recall(self.floor.label)
        return recall.value + recall.error < self.floor.needed(100)
