"""The restricted master problem (1)-(6)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from cgbench.learners.paper.colgen.paths import Paths
from cgbench.search.clock import Clock
from cgbench.search.milp import Basis, Program, Solver

TOLERANCE = 1e-6
FLOOR_STEPS = 1e5  # to a row of the floor's class
BLOCK_CELLS = 20_000_000  # of the matrix, which are filled between two looks at the clock


@dataclass(frozen=True, eq=False)
class Duals:
    """The duals of (2), (3) and (4): the paper's alpha, beta and gamma.

    That of a floor is the `bonus` for each row of its class that a path finds.
    """

    leaves: np.ndarray
    rows: np.ndarray
    links: np.ndarray
    bonus: float


@dataclass(frozen=True, eq=False)
class Relaxation:
    """An optimum of the master's LP: `amounts` is x of each column, `shares` rho of each split."""

    value: float
    columns: np.ndarray
    amounts: np.ndarray
    shares: np.ndarray
    duals: Duals

    @property
    def is_integer(self) -> bool:
        return bool(np.abs(self.amounts - self.amounts.round()).max() <= TOLERANCE)


class Master:
    """The columns (paths) and the rows (3) (groups of merged rows) that are in the model.

    Variables are rho of every split, then x of every column. Constraints are (2), (4), any
    floor, then (3).
    """

    def __init__(
        self, paths: Paths, goes_left: np.ndarray, solver: Solver, scale: float, clock: Clock
    ) -> None:
        self.paths = paths
        self.goes_left = goes_left
        self.columns = np.arange(0)
        self.rows = np.arange(0)
        self.columns_added = 0
        self.scale = scale  # Solvers' tolerances suit gains that count rows, whatever the weights.
        self._solver, self._clock = solver, clock
        self._n_splits = len(paths.sets.feature)
        self._floor_row = paths.n_leaves + len(paths.link_leaf)
        self._n_fixed_rows = self._floor_row + (paths.found is not None)
        self._idle_rounds = np.arange(0)
        self._basis: Basis | None = None

    def add_columns(self, paths: np.ndarray) -> None:
        """Add those that are not there yet."""
        new = np.setdiff1d(paths, self.columns)
        self.columns = np.append(self.columns, new)
        self.columns_added += len(new)
        self._idle_rounds = np.append(self._idle_rounds, np.zeros_like(new))
        if basis := self._basis:
            self._basis = Basis(np.append(basis.columns, np.zeros(len(new), bool)), basis.rows)

    def add_rows(self, groups: np.ndarray) -> None:
        self.rows = np.append(self.rows, groups)
        if basis := self._basis:
            self._basis = Basis(basis.columns, np.append(basis.rows, np.ones(len(groups), bool)))

    def keep_columns(self, kept: np.ndarray) -> None:
        self.columns, self._idle_rounds = self.columns[kept], self._idle_rounds[kept]
        if basis := self._basis:
            variables = np.append(np.ones(self._n_splits, bool), kept)
            self._basis = Basis(basis.columns[variables], basis.rows)

    def used_within(self, rounds: int) -> np.ndarray:
        """Which columns were basic in one of the last `rounds` solves, or are newer than that."""
        return self._idle_rounds < rounds

    def solve_lp(self) -> Relaxation:
        program = self._program()
        solution = self._solver.solve_lp(program, self._basis)
        self._basis = solution.basis
        shares, amounts = np.split(solution.values, [self._n_splits])
        basic = solution.basis.columns[self._n_splits :]
        self._idle_rounds = np.where(basic, 0, self._idle_rounds + 1)
        # The programme minimises the negated gains, so its duals are negated too.
        leaves, links, of_floor, rows = np.split(
            -self.scale * solution.duals, [self.paths.n_leaves, self._floor_row, self._n_fixed_rows]
        )
        duals = Duals(leaves, rows, links, float(of_floor.max(initial=0)))
        value = float(self.paths.gain[self.columns] @ amounts)
        return Relaxation(value, self.columns, amounts, shares, duals)

    def solve_ilp(self, above: float) -> tuple[np.ndarray | None, float, bool]:
        """Rho and the score of the columns' best tree, and whether the search ended.

        There is no tree unless one scores `above` this.
        """
        depth = self.paths.sets.depth
        # Branch from the root down: fixing a node's split unties its two subtrees.
        branching = np.full(self._n_splits + len(self.columns), depth + 1)
        branching[self.paths.link_split] = self.paths.link_level + 1
        values, proved = self._solver.solve_ilp(self._program(), branching, -above / self.scale)
        if values is None:
            return None, -np.inf, proved
        shares, amounts = np.split(values, [self._n_splits])
        return shares, float(self.paths.gain[self.columns] @ amounts.round()), proved

    def violated_rows(self, relaxation: Relaxation, most: int) -> np.ndarray:
        """The groups whose row (3) the solution misses by most, one for each set of paths."""
        used = relaxation.amounts > TOLERANCE / 100
        columns, amounts = relaxation.columns[used], relaxation.amounts[used]
        blocks = np.array_split(self.goes_left, 1 + len(self.goes_left) // 20_000)
        cover = np.concatenate([amounts @ self.paths.reach(columns, block) for block in blocks])
        # Groups that the same paths reach have the same cover, and one of them is enough.
        misses, groups = np.unique((cover - 1).round(9), return_index=True)
        worst = np.argsort(-np.abs(misses), kind="stable")
        violated = groups[worst[np.abs(misses[worst]) > 10 * TOLERANCE]]
        return violated[~np.isin(violated, self.rows)][:most]

    def _program(self) -> Program:
        paths, n_leaves, n_links = self.paths, self.paths.n_leaves, len(self.paths.link_split)
        heights = [n_leaves, n_links, self._n_fixed_rows - self._floor_row, len(self.rows)]
        limit = np.repeat([1.0, 0.0, -_in_steps(paths.needed), 1.0], heights)
        cost = np.append(np.zeros(self._n_splits), -paths.gain[self.columns] / self.scale)
        in_links = n_leaves + np.arange(n_links), paths.link_split
        of_rho = csr_array((-np.ones(n_links), in_links), shape=(len(limit), self._n_splits))
        blocks = np.array_split(self.columns, 1 + len(self.columns) * len(limit) // BLOCK_CELLS)
        matrix = hstack([of_rho, *map(self._coefficients, blocks)], format="csr")
        keys = np.append(np.arange(self._n_splits), self._n_splits + self.columns)
        return Program(cost, matrix, limit, np.repeat([False, False, True, False], heights), keys)

    def _coefficients(self, columns: np.ndarray) -> csr_array:
        """Of x, for some of the columns."""
        self._clock.check()
        paths, variables = self.paths, np.arange(len(columns))
        links = paths.links[columns].astype(np.int64)
        reaching, reached = np.nonzero(paths.reach(columns, self.goes_left[self.rows]))
        rows, places = np.concatenate(
            [
                (paths.n_leaves + links.ravel(), variables.repeat(links.shape[1])),  # (4)
                (paths.leaf_of(columns), variables),  # (2)
                (self._n_fixed_rows + reached, reaching),  # (3)
            ],
            axis=1,
        )
        entries = np.ones(len(rows))
        if paths.found is not None:
            finding = np.flatnonzero(paths.found[columns])
            entries = np.append(entries, -_in_steps(paths.found[columns[finding]]))
            rows = np.append(rows, np.full(len(finding), self._floor_row))
            places = np.append(places, finding)
        shape = self._n_fixed_rows + len(self.rows), len(columns)
        return csr_array((entries, (rows, places)), shape=shape)


def _in_steps(found: np.ndarray | float) -> np.ndarray:
    """Rounded up, which loses no tree. Finer amounts would drown in the solver's tolerance."""
    return np.ceil(np.multiply(found, FLOOR_STEPS) * (1 - 1e-13)) / FLOOR_STEPS
