"""What `cgh` and `cgh-paper` share: sampling, the master, the final ILP, and the answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cgbench.learners.paper.colgen.incumbent import BestChoice
from cgbench.learners.paper.colgen.master import Master, Relaxation
from cgbench.learners.paper.colgen.paths import number_paths
from cgbench.learners.paper.colgen.rounding import round_to_tree
from cgbench.learners.paper.restricted import MergedRows, merge_rows, path_gains
from cgbench.learners.paper.sampling import sample_splits
from cgbench.learners.parameters import SamplingParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.milp import Solver, open_solver
from cgbench.search.problem import Fit, Problem, Status
from cgbench.search.rounding import status_and_bound

BOUND, LP_OPTIMUM, NO_COLUMN, TIME_LIMIT = "bound", "LP optimum", "no column found", "time limit"
MAX_HISTORY = 200  # points in a record


@dataclass
class Run:
    """The state of one fit. `notes` go into the record."""

    problem: Problem
    clock: Clock
    rows: MergedRows
    solver: Solver
    master: Master
    best: BestChoice
    rounds: int = 0
    notes: dict[str, Any] = field(default_factory=dict)

    def solve_master(self) -> Relaxation:
        with self.clock.phase("master"):
            relaxation = self.master.solve_lp()
        self.rounds += 1
        return relaxation

    def note_lp_optimum(self, relaxation: Relaxation) -> None:
        self.notes.update(lp_value=relaxation.value, lp_integer=relaxation.is_integer)

    def solve_final_ilp(self) -> None:
        """Section 6: the best tree that the master's columns make."""
        with self.clock.phase("ilp"):
            shares, proved = self.master.solve_ilp(self.best.value + 0.9 * self.problem.least_gain)
        if shares is not None:
            self.best.offer_best([round_to_tree(self.master.paths, shares)])
        if not proved:
            raise OutOfTime


def run_heuristic(
    problem: Problem, parameters: SamplingParameters, generate: Callable[[Run], str]
) -> Fit:
    """Sample, start the master from CART's paths, and let `generate` work and say why it ended."""
    parameters.goal(problem.depth).require("the search over sampled splits", ())
    clock = Clock(problem.time_limit)
    sample = sample_splits(problem, parameters, clock)
    try:
        with clock.phase("paths"):
            rows = merge_rows(problem, sample.sets, clock)
            paths = number_paths(sample.sets, path_gains(sample.sets, rows, clock))
    except OutOfTime:
        details = {**sample.details(), "stop": TIME_LIMIT, "phases": clock.phase_seconds()}
        return Fit(sample.cart, "time-limit", problem.total_weight, details)

    best = BestChoice(problem, paths, clock)
    with open_solver(problem.solver, clock) as solver:
        master = Master(paths, rows.goes_left, solver, problem.weight_unit, clock)
        master.add_columns(paths.of_tree(best.tree))
        run = Run(problem, clock, rows, solver, master, best)
        try:
            stop = generate(run)
        except OutOfTime:
            stop = TIME_LIMIT

    tree = problem.tree(sample.sets.branches(best.tree)) if best.tree.any() else sample.cart
    status: Status = "done"
    bound = best.attainable_bound
    if best.is_proved:
        status, bound = status_and_bound(problem, tree, best.slack)
    if sample.cut_short or stop == TIME_LIMIT:
        status = "time-limit"
    history = [(round(at, 3), round(bound, 3), score) for at, score, bound in best.history]
    step = 1 + len(history) // MAX_HISTORY
    details = {
        **sample.details(),
        "merged_rows": len(rows.goes_left),
        "rounds": run.rounds,
        "columns": master.columns_added,
        "rows_added": len(master.rows),
        "stop": stop,
        **run.notes,
        "phases": clock.phase_seconds(),
        "course": [*history[:-1:step], history[-1]],
    }
    return Fit(tree, status, bound, details)
