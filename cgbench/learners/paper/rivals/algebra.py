"""Arrays of linear expressions, so that a model reads as on paper and is built at numpy's speed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cgbench.search.clock import Clock
from cgbench.search.milp import Program


@dataclass(frozen=True, eq=False)
class Linear:
    """Indexes, sums and broadcasts like an array. Element `i` is `terms[rows[i]] @ [1, *x]`."""

    terms: sparse.csr_array
    rows: np.ndarray

    __array_ufunc__ = None  # numpy then leaves `array * self` and the like to this class

    def __getitem__(self, index: Any) -> Linear:
        return Linear(self.terms, np.asarray(self.rows[index]))

    def __add__(self, other: Any) -> Linear:
        if not isinstance(other, Linear):
            other = Linear(sparse.eye_array(1, self.terms.shape[1]).tocsr(), np.array(0)) * other
        shape = np.broadcast_shapes(self.rows.shape, other.rows.shape)
        return _shaped(self.flat(shape) + other.flat(shape), shape)

    def __mul__(self, factor: Any) -> Linear:
        shape = np.broadcast_shapes(self.rows.shape, np.shape(factor))
        terms = self.flat(shape)
        terms.data = terms.data * np.broadcast_to(factor, shape).repeat(np.diff(terms.indptr))
        return _shaped(terms, shape)

    def __sub__(self, other: Any) -> Linear:
        return self + other * -1

    def __rsub__(self, other: Any) -> Linear:
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    def weighed_by(self, matrix: Any) -> Linear:
        """`matrix @ self`, for a vector."""
        return _shaped(sparse.csr_array(matrix) @ self.flat(), (matrix.shape[0],))

    __rmatmul__ = weighed_by

    def sum(self, axis: int = -1) -> Linear:
        rows = np.moveaxis(self.rows, axis, -1)
        shape, count = rows.shape[:-1], rows.shape[-1]
        first = count * np.arange(np.prod(shape, dtype=int) + 1)
        adding = sparse.csr_array(
            (np.ones(rows.size), rows.ravel(), first), (len(first) - 1, self.terms.shape[0])
        )
        return _shaped(adding @ self.terms, shape)

    def at(self, values: np.ndarray) -> np.ndarray:
        """What it comes to when the variables have these values."""
        return (self.terms @ np.append(1.0, values))[self.rows]

    def flat(self, shape: tuple[int, ...] | None = None) -> sparse.csr_array:
        """A row of coefficients for each element, once broadcast to `shape`."""
        return self.terms[np.broadcast_to(self.rows, shape or self.rows.shape).ravel()]


def _shaped(terms: sparse.csr_array, shape: tuple[int, ...]) -> Linear:
    return Linear(terms, np.arange(terms.shape[0]).reshape(shape))


class Variables(NamedTuple):
    """An array of variables, none negative, given by their values in the starting solution.

    They are binary where `branching` is positive; lower numbers are branched on first.
    """

    start: np.ndarray
    branching: Any


def binary(start: np.ndarray, branching: Any = 1) -> Variables:
    return Variables(start, branching)


def continuous(start: np.ndarray) -> Variables:
    return Variables(start, 0)


class LinearModel:
    """A MILP under construction. Adding a constraint raises `OutOfTime` once the limit is past."""

    def __init__(self, clock: Clock, *declared: Variables) -> None:
        self.start = np.concatenate([each.start.ravel() for each in declared]).astype(float)
        self.branching = np.concatenate(
            [np.broadcast_to(each.branching, each.start.shape).ravel() for each in declared]
        )
        identity = sparse.eye_array(1 + len(self.start)).tocsr()
        stops = 1 + np.cumsum([each.start.size for each in declared])
        self.variables = [
            Linear(identity, np.arange(stop - each.start.size, stop).reshape(each.start.shape))
            for each, stop in zip(declared, stops, strict=True)
        ]
        self._clock = clock
        self._blocks: list[sparse.csr_array] = []
        self._at_most: list[bool] = []

    def equal(self, left: Linear, right: Any) -> None:
        self._add(left - right, at_most=False)

    def at_most(self, left: Linear, right: Any) -> None:
        self._add(left - right, at_most=True)

    def at_least(self, left: Linear, right: Any) -> None:
        self._add(right - left, at_most=True)

    def minimising(self, cost: Linear) -> Program:
        stacked = sparse.vstack(self._blocks, format="csr")
        at_most = np.repeat(self._at_most, [block.shape[0] for block in self._blocks])
        limit = -stacked[:, [0]].toarray().ravel()
        return Program(cost.flat().toarray()[0, 1:], stacked[:, 1:], limit, at_most)

    def _add(self, difference: Linear, at_most: bool) -> None:
        self._clock.check()
        self._blocks.append(difference.terms)
        self._at_most.append(at_most)
