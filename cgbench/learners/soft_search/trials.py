"""Choose the cuts of a node that deserve a trial."""

import numpy as np

from cgbench.learners.soft_search.cuts import N_SLOTS, Cuts, rate_cuts
from cgbench.learners.soft_search.histograms import Binned
from cgbench.learners.soft_search.objective import BARRED, Objective
from cgbench.native.kernels import inner_step, step

FADING = 0.5  # of a cut's promise, for each halving of its order after which it first leads
IDLE_PROMISE = 0.1  # of the best cut's gain: a cut that gains nothing by itself may yet be right


@step
def choose_trials(
    table: Binned, guide: Objective, histogram: np.ndarray, most: int, room: Cuts, into: np.ndarray
) -> tuple[int, int]:
    """Put the `most` promising cuts `into[trial]`. Returns how many, and how many were rated."""
    count = rate_cuts(table, guide, histogram, room)
    _rate_promise(count, room)
    promise, highest, n_chosen = room.found[1], room.found[2], 0
    for at in range(count):
        if promise[at] > (highest[most - 1] if n_chosen == most else 0):
            place = min(n_chosen, most - 1)
            n_chosen = place + 1
            while place and highest[place - 1] < promise[at]:
                highest[place] = highest[place - 1]
                place -= 1
            highest[place] = promise[at]
    if not n_chosen:
        return 0, count
    least, n_ties, trial = highest[n_chosen - 1], 0, 0
    for place in range(n_chosen):
        n_ties += highest[place] == least
    for at in range(count):  # Neighbours stay together: one's histogram is near the other's.
        if promise[at] > least or (promise[at] == least and n_ties):
            n_ties -= promise[at] == least
            for part in range(into.shape[1]):
                into[trial, part] = room.cuts[at, part]
            trial += 1
    return n_chosen, count


@inner_step
def _rate_promise(count: int, room: Cuts) -> None:
    """From the cuts' worth, `room.found[1]` gets how much each deserves a trial.

    Neighbouring cuts are alike. So an order's best cut comes first, then the best of each half,
    of each quarter, and so on.
    """
    worth, promise, leaders = room.found[0], room.found[1], room.slots
    best = worth[count]
    for at in range(count):
        best = max(best, worth[at])
    idle, first = IDLE_PROMISE * (best - worth[count]) + 1, 0
    for at in range(count):
        promise[at] = max(worth[at] - worth[count], 0) + idle if worth[at] > BARRED / 2 else -1
    while first < count:
        n_cuts = left = room.cuts[first, N_SLOTS] - 1
        fading = FADING ** np.ceil(np.log2(n_cuts))
        for at in range(n_cuts):
            leaders[at] = first + at
        while left > 1:
            for pair in range(left // 2):
                a, b = leaders[2 * pair], leaders[2 * pair + 1]
                leaders[pair], loser = (a, b) if promise[a] >= promise[b] else (b, a)
                promise[loser] *= fading
            if left % 2:
                leaders[left // 2] = leaders[left - 1]
            left, fading = (left + 1) // 2, fading / FADING
        first += n_cuts
