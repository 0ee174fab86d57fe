"""The CG heuristic, tuned. docs/methods.md lists where it departs from the paper's algorithm."""

import numpy as np

from cgbench.learners.paper.colgen.descent import Descent
from cgbench.learners.paper.colgen.floor_fixing import FloorFixing
from cgbench.learners.paper.colgen.master import TOLERANCE, Master, Relaxation
from cgbench.learners.paper.colgen.pricing import Priced, Pricer
from cgbench.learners.paper.colgen.rounding import improved_roundings
from cgbench.learners.paper.colgen.shared_steps import BOUND, LP_OPTIMUM, Run, run_heuristic
from cgbench.learners.parameters import CghParameters
from cgbench.search.problem import Fit, Problem
from cgbench.search.weight_scale import at_any_scale

MAX_ILP_PATHS = 50_000


@at_any_scale
def fit_cgh(problem: Problem, parameters: CghParameters) -> Fit:
    """The best tree over the sampled splits that column generation finds, with a bound."""
    return run_heuristic(problem, parameters, lambda run: _generate_columns(run, parameters))


def _generate_columns(run: Run, parameters: CghParameters) -> str:
    master, best, clock = run.master, run.best, run.clock
    pricer, rng = Pricer(master, clock), np.random.default_rng(run.problem.seed)
    centre: Priced | None = None  # the duals with the best bound so far
    masters_bound = best.bound  # Kept apart, so that the descent does not steer the master.
    fixing = None if master.paths.found is None else FloorFixing(pricer, best, clock)
    descends = parameters.dual_sweeps and not (parameters.lp_optimum or fixing or best.is_proved)
    descent = Descent(pricer, run.rows, best, clock) if descends else None
    while True:
        relaxation = run.solve_master()
        with clock.phase("pricing"):
            centre, smoothed = _price(pricer, relaxation, centre, parameters)
            best.tighten(centre.bound)
            last_bound = masters_bound
            masters_bound = min(masters_bound, max(centre.bound, best.value))
        with clock.phase("rounding"):
            roundings = improved_roundings(master.paths, relaxation.shares, centre.bonus, rng)
            tree = best.offer_best(roundings)
        if descent and not best.is_proved:
            with clock.phase("descent"):
                descent.advance(parameters.dual_sweeps)
        if best.is_proved and not parameters.lp_optimum:
            return BOUND
        with clock.phase("pricing"):
            columns = _choose_columns(pricer, relaxation, centre, smoothed, parameters)
            rows = master.violated_rows(relaxation, parameters.rows_per_round)
            if not len(columns) and not len(rows):
                break
            if not parameters.lp_optimum:
                pricer.drop_hopeless(centre, best.to_beat)
                if fixing:
                    fixing.drop_hopeless(centre.bonus)
            master.add_rows(rows)
            master.add_columns(np.append(columns, master.paths.of_tree(tree)))
            # Retiring columns only while the bound moves keeps the loop from cycling.
            fresh = master.used_within(parameters.column_age) | (masters_bound == last_bound)
            _keep_in_play(master, pricer, fresh, best.tree)

    run.note_lp_optimum(relaxation)
    if not best.is_proved:
        pricer.drop_hopeless(centre, best.to_beat)
        if fixing:
            with clock.phase("pricing"):
                fixing.drop_hopeless(centre.bonus)
    if not best.is_proved:
        _close_gap(run, pricer)
    return LP_OPTIMUM


def _price(
    pricer: Pricer, relaxation: Relaxation, centre: Priced | None, parameters: CghParameters
) -> tuple[Priced, Priced]:
    """The new centre, and the prices at the master's duals smoothed toward the old one."""
    rows, links, bonus = relaxation.duals.rows, relaxation.duals.links, relaxation.duals.bonus
    at_master = pricer.price(rows, links, bonus, parameters.dual_sweeps)
    if centre is None:
        return at_master, at_master
    centre_rows = np.pad(centre.row_duals, (0, len(rows) - len(centre.row_duals)))
    at_centre, smoothed = (
        pricer.price(
            weight * centre_rows + (1 - weight) * rows,
            weight * centre.link_duals + (1 - weight) * links,
            weight * centre.bonus + (1 - weight) * bonus,
            parameters.dual_sweeps,
        )
        for weight in (1.0, parameters.smoothing)
    )
    return min(at_master, smoothed, at_centre, key=lambda priced: priced.bound), smoothed


def _choose_columns(
    pricer: Pricer,
    relaxation: Relaxation,
    centre: Priced,
    smoothed: Priced,
    parameters: CghParameters,
) -> np.ndarray:
    """The paths to add; none if the master is optimal over its present rows.

    Half are the best of each leaf among those with a positive reduced cost (7). A path alone
    cannot enter a solution, so the rest are sibling sets: for each promising split, the best
    path to every leaf below it.
    """
    master, paths = pricer.master, pricer.master.paths
    tolerance = TOLERANCE * master.scale
    is_new = ~np.isin(pricer.in_play, master.columns)
    improving = np.flatnonzero(is_new & (pricer.reduced_costs(relaxation.duals) > tolerance))
    if not len(improving) or centre.bound <= relaxation.value + tolerance:
        return improving[:0]
    leaves = paths.leaf_of(pricer.in_play[improving])
    by_leaf = improving[np.lexsort((-smoothed.values[improving], leaves))]
    rank_in_leaf = np.arange(len(leaves)) - np.searchsorted(leaves, leaves)
    n_improving = (parameters.columns_per_round + 1) // 2
    chosen = by_leaf[np.argsort(rank_in_leaf, kind="stable")[:n_improving]]

    by_promise = np.lexsort((paths.link_split, -smoothed.split_bounds[paths.link_split]))
    siblings = smoothed.link_path[by_promise]
    siblings = siblings[(siblings >= 0) & is_new[siblings]]
    in_order = list(dict.fromkeys([*chosen.tolist(), *siblings.tolist()]))
    return pricer.in_play[in_order[: parameters.columns_per_round]]


def _keep_in_play(master: Master, pricer: Pricer, kept: np.ndarray, choice: np.ndarray) -> None:
    """Remove columns, but never the best tree's: they keep the master feasible."""
    of_best = master.paths.of_tree(choice)
    kept = kept & np.isin(master.columns, pricer.in_play)
    master.keep_columns(kept | np.isin(master.columns, of_best))
    master.add_columns(of_best)


def _close_gap(run: Run, pricer: Pricer) -> None:
    """The final ILP. Over all paths still in play, its optimum is also a proof."""
    master = run.master
    complete = len(pricer.in_play) <= MAX_ILP_PATHS
    if complete:
        master.add_columns(pricer.in_play)
    _keep_in_play(master, pricer, np.ones(len(master.columns), bool), run.best.tree)
    most = run.solve_final_ilp()
    if complete:
        # The solver's tree may miss a floor by its tolerance. Its score is then only a bound.
        run.best.tighten(most if most >= run.best.to_beat else run.best.value)
