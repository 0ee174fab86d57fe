"""The CG heuristic as the paper prints it (sections 4.2.3, 6 and 7.4)."""

import itertools

import numpy as np

from cgbench.learners.paper.colgen.master import TOLERANCE, Relaxation
from cgbench.learners.paper.colgen.pricing_milp import best_path_by_milp
from cgbench.learners.paper.colgen.random_pricing import RandomPricer
from cgbench.learners.paper.colgen.rounding import round_to_tree
from cgbench.learners.paper.colgen.shared_steps import (
    LP_OPTIMUM,
    NO_COLUMN,
    TIME_LIMIT,
    Run,
    run_heuristic,
)
from cgbench.learners.parameters import PaperParameters
from cgbench.search.clock import OutOfTime
from cgbench.search.problem import Fit, Problem
from cgbench.search.weight_scale import at_any_scale

SHARE_FOR_ILP = 0.1  # The authors ran the ILP after their limit; here it must fit inside.


@at_any_scale
def fit_cgh_paper(problem: Problem, parameters: PaperParameters) -> Fit:
    """All rows (3), random pricing, the pricing MILP, and the final ILP."""
    parameters.goal(problem.depth).require("the algorithm as printed", ())
    return run_heuristic(problem, parameters, lambda run: _solve(run, parameters))


def _solve(run: Run, parameters: PaperParameters) -> str:
    run.master.add_rows(np.arange(len(run.rows.goes_left)))
    try:
        with run.clock.holding_back(SHARE_FOR_ILP):
            stop, relaxation = _generate_columns(run, parameters)
    except OutOfTime:
        run.solve_final_ilp()
        return TIME_LIMIT
    if not relaxation.is_integer:
        run.solve_final_ilp()
    return stop


def _generate_columns(run: Run, parameters: PaperParameters) -> tuple[str, Relaxation]:
    heuristic = RandomPricer(run.master, parameters, run.problem.seed, run.clock)
    while True:
        relaxation = run.solve_master()
        if relaxation.is_integer:
            run.best.offer_best([round_to_tree(run.master.paths, relaxation.shares)])
        with run.clock.phase("pricing"):
            columns = heuristic.find_columns(relaxation.duals)
        if not len(columns):
            if len(run.problem.labels) > parameters.milp_max_rows:
                return NO_COLUMN, relaxation
            with run.clock.phase("pricing MILP"):
                columns = _price_by_milp(run, relaxation)
            if not len(columns):
                run.note_lp_optimum(relaxation)
                return LP_OPTIMUM, relaxation
            heuristic.restart(columns)
        run.master.add_columns(columns)


def _price_by_milp(run: Run, relaxation: Relaxation) -> np.ndarray:
    """The best path of each leaf and class, where its reduced cost is positive."""
    master = run.master
    found, leaf_gains = [], np.zeros(master.paths.n_leaves)
    for leaf, label in itertools.product(range(len(leaf_gains)), np.unique(run.rows.labels)):
        best = best_path_by_milp(master, run.rows, relaxation.duals, leaf, label, run.solver)
        path, reduced_cost = best
        if reduced_cost > TOLERANCE * master.scale and path not in master.columns:
            found.append(path)
        leaf_gains[leaf] = max(leaf_gains[leaf], reduced_cost)
    run.best.tighten(relaxation.value + leaf_gains.sum() + TOLERANCE * master.scale)
    return np.array(found, dtype=np.int64)
