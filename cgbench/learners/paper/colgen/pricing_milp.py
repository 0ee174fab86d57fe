"""The pricing MILP (9)-(16) of one leaf and one class."""

import numpy as np
from scipy import sparse

from cgbench.learners.paper.colgen.master import Duals, Master
from cgbench.learners.paper.restricted import MergedRows
from cgbench.search.clock import OutOfTime
from cgbench.search.milp import Program, Solver


def best_path_by_milp(
    master: Master, rows: MergedRows, duals: Duals, leaf: int, label: int, solver: Solver
) -> tuple[int, float]:
    """The path to `leaf` with the highest reduced cost when it predicts `label`, and that cost.

    The variables are u for each of the leaf's links, then y for each group of merged rows.
    """
    paths, depth, n_groups = master.paths, master.paths.sets.depth, len(rows.goes_left)
    links = np.flatnonzero(paths.link_leaf == leaf)
    at_level = paths.link_level[links] == np.arange(depth)[:, None]
    kinds = paths.sets.kind[paths.link_split[links]]
    of_kind = kinds == np.unique(kinds)[:, None]
    passes = paths.passes(rows.goes_left)[links].T
    identity = sparse.eye_array(n_groups)

    # Each constraint: its coefficients of u and of y, its right side, and whether it is "at most".
    constraints = [
        (at_level, None, 1, False),  # (10)
        *((-1.0 * (passes & level), identity, 0, True) for level in at_level),  # (11), (12)
        (passes, -identity, depth - 1, True),  # (13)
        (of_kind, None, 1, True),  # (14)
    ]
    blocks = [[sparse.csr_array(u, dtype=float), y] for u, y, _, _ in constraints]
    heights = [len(u) for u, _, _, _ in constraints]
    row_profit = rows.weight_of_class(label)
    row_profit[master.rows] -= duals.rows
    profit = np.append(-duals.links[links], row_profit)  # (9)
    program = Program(
        cost=-profit / master.scale,
        matrix=sparse.block_array(blocks, format="csr"),
        limit=np.repeat([float(limit) for _, _, limit, _ in constraints], heights),
        at_most=np.repeat([at_most for _, _, _, at_most in constraints], heights),
    )
    # (16); as the paper notes, (15) may be relaxed.
    branching = np.append(np.ones(len(links), np.int64), np.zeros(n_groups, np.int64))
    values, proved = solver.solve_ilp(program, branching)
    if values is None or not proved:
        raise OutOfTime

    chosen = values[: len(links)] > 0.5
    reached = passes[:, chosen].all(axis=1)
    positions = np.flatnonzero(chosen) - at_level.argmax(axis=1)
    path = paths.first_path[leaf] + positions @ paths.strides[leaf]
    return int(path), float(profit[np.append(chosen, reached)].sum() - duals.leaves[leaf])
