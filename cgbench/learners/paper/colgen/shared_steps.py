"""What `cgh` and `cgh-paper` share: sampling, the master, the final ILP, and the answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cgbench.learners.paper.colgen.incumbent import BestChoice
from cgbench.learners.paper.colgen.master import Master, Relaxation
from cgbench.learners.paper.colgen.paths import number_paths
from cgbench.learners.paper.colgen.rounding import round_to_tree
from cgbench.learners.paper.leaf_classes import labelled
from cgbench.learners.paper.restricted import MergedRows, goal_gains, merge_rows
from cgbench.learners.paper.sampling import TAKES, sample_splits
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

    def solve_final_ilp(self) -> float:
        """Section 6: the best tree that the master's columns make. Returns the solver's score."""
        with self.clock.phase("ilp"):
            shares, most, proved = self.master.solve_ilp(
                self.best.value + 0.9 * self.best.least_gain
            )
        if shares is not None:
            self.best.offer_best([round_to_tree(self.master.paths, shares)])
        if not proved:
            raise OutOfTime
        return most


def run_heuristic(
    problem: Problem, parameters: SamplingParameters, generate: Callable[[Run], str]
) -> Fit:
    """Sample, start the master from CART's paths, and let `generate` work and say why it ended."""
    goal, clock = parameters.goal(problem.depth), Clock(problem.time_limit)
    goal.require("the search over sampled splits", TAKES)
    sample = sample_splits(problem, parameters, clock)
    try:
        with clock.phase("paths"):
            rows = merge_rows(problem, sample.sets, clock)
            paths = number_paths(sample.sets, *goal_gains(sample.sets, rows, problem, goal, clock))
    except OutOfTime:
        details = {**sample.details(), "stop": TIME_LIMIT, "phases": clock.phase_seconds()}
        return Fit(sample.cart, "time-limit", goal.ceiling(problem), details)

    best = BestChoice(problem, goal, paths, clock)
    with open_solver(problem.solver, clock) as solver:
        master = Master(paths, rows.goes_left, solver, best.unit, clock)
        master.add_columns(paths.of_tree(best.tree))
        run = Run(problem, clock, rows.under(goal), solver, master, best)
        try:
            stop = generate(run)
        except OutOfTime:
            stop = TIME_LIMIT

    tree = sample.cart
    if best.tree.any():
        tree = labelled(problem.tree(sample.sets.branches(best.tree)), problem, goal)
    status: Status = "done"
    bound = best.attainable_bound
    if best.is_proved:
        # A floor can cost the tree more than its paths, whose weights were rounded otherwise.
        shortfall = max(best.value - goal.score(tree, problem), 0) if goal.min_recall else 0
        status, bound = status_and_bound(problem, tree, best.slack + shortfall, costs=goal.costs)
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
