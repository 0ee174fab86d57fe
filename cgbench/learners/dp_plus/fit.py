"""The schedule of `dp-plus`: ever broader passes of the search, each followed by polishing."""

import sys
import threading

import numpy as np

from cgbench.learners.cart import starting_tree
from cgbench.learners.clock import Clock
from cgbench.learners.dp_plus.polish import polish
from cgbench.learners.dp_plus.search import Breadth, Search
from cgbench.learners.dp_plus.space import Space, Subtree
from cgbench.learners.parameters import DpPlusParameters
from cgbench.learners.problem import Fit, Problem
from cgbench.trees import Branch

ROUGH_BINS = 64
# The shares of the effort at which the passes end, and the broad polishing of their best tree.
# What is left polishes it with exact bottom levels.
END_OF_PASSES, END_OF_POLISH = 0.8, 0.93
EXHAUSTIVE = Breadth(sys.maxsize, 0)


def fit_dp_plus(problem: Problem, parameters: DpPlusParameters) -> Fit:
    """A tree at least as good as CART's; `optimal` if no tree of this depth is better."""
    clock = Clock(problem.time_limit)
    cart = starting_tree(problem)
    stop = np.zeros(1, dtype=np.bool_)
    alarm = threading.Timer(clock.remaining, stop.fill, [True])
    alarm.daemon = True
    alarm.start()
    try:
        space = Space(problem, stop)
        if stop[0]:
            return Fit(cart, "time-limit")
        start = space.to_ranks(cart.branches())
        best = _improve(space, start, parameters.effort * 1e9)
    finally:
        alarm.cancel()
    tree = cart
    if best.root is not start:
        tree = problem.tree(space.to_thresholds(best.root, space.all_rows[0]))
    details = {"work": space.work}
    if best.exact:
        return Fit(tree, "optimal", problem.score(tree), details)
    return Fit(tree, "time-limit" if stop[0] else "done", None, details)


def _improve(space: Space, start: Branch | None, effort: float) -> Subtree:
    search, order, depth = Search(space), space.all_rows, space.problem.depth
    best = Subtree(space.error(start, order[0]), start, False)

    def keep(root: Branch | None, exact: bool = False) -> None:
        nonlocal best
        if (error := space.error(root, order[0])) < best.error - space.table.tolerance:
            best = Subtree(error, root, False)
        best = best._replace(exact=best.exact or exact or best.error <= space.table.tolerance)

    keep(start)
    space.allowed_work = effort * (END_OF_PASSES if depth > 2 else 1)
    breadth = Breadth(2, ROUGH_BINS) if depth > 1 else EXHAUSTIVE
    keep(polish(search, start, order, depth, breadth))
    while not best.exact and not space.exhausted:
        search.was_narrowed = False
        found = search.solve(order, depth, breadth)
        keep(found.root, found.exact)
        if not best.exact:
            keep(polish(search, found.root, order, depth, Breadth(2 * breadth.cuts, breadth.bins)))
        breadth = breadth._replace(cuts=breadth.cuts + 1 + breadth.cuts // 2)
        if not search.was_narrowed:
            breadth = EXHAUSTIVE
    space.allowed_work = effort * END_OF_POLISH
    if not best.exact and depth > 3:
        keep(polish(search, best.root, order, depth, Breadth(6 * breadth.cuts, ROUGH_BINS)))
    space.allowed_work = effort
    if not best.exact:
        keep(polish(search, best.root, order, depth, Breadth(0, 0)))
    return best
