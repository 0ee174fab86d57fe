"""Hand a round's trials, or sweeps, to threads without leaving compiled code.

A round lasts milliseconds, about as long as a sleeping thread can take to get a core of its own.
So between rounds a helper stays awake for a moment.
"""

from __future__ import annotations

from cgbench.native import atomics
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, Struct
from cgbench.search.exact.by_depth.search import run_trial
from cgbench.search.exact.state import Cache, Node, Trial
from cgbench.search.exact.sweeps import Sweep, run_sweep

SPINS = 2_000_000  # about two milliseconds
SPINS_IN_A_ROUND = 25 * SPINS


class Turn(Struct):
    """One place in a round."""

    trial: Trial
    own: Cache
    spent: int
    following: Turn


class Crew(Struct):
    """The counters count the turns of all rounds so far."""

    posted: Int64s
    taken: Int64s
    finished: Int64s
    before_round: int
    first: Turn
    shared: Cache
    share: int  # the work that each trial may do
    is_sweeping: bool
    first_sweep: Sweep


@routine
def post_round(crew: Crew, n_turns: int) -> None:
    crew.before_round = atomics.read(crew.posted)
    atomics.add(crew.posted, n_turns)


@routine
def finish_round(crew: Crew, child: Node) -> bool:
    """Take turns, and wait a moment for those of the helpers. Says whether all have ended."""
    while atomics.read(crew.taken) < atomics.read(crew.posted):
        _take_turn(crew, child)
    for _ in range(SPINS):  # noqa: SIM110 (numba has no generators here)
        if atomics.read(crew.finished) == atomics.read(crew.posted):
            return True
    return False


@routine
def help_out(crew: Crew, child: Node) -> None:
    """Take turns, round after round, until none has come for a while."""
    patience = SPINS_IN_A_ROUND
    while patience > 0:
        if _take_turn(crew, child):
            patience = SPINS_IN_A_ROUND
        elif atomics.read(crew.finished) == atomics.read(crew.posted):
            patience = min(patience, SPINS)
        patience -= 1


@inlined
def _take_turn(crew: Crew, child: Node) -> bool:
    number = atomics.read(crew.taken)
    if number >= atomics.read(crew.posted) or not atomics.replace(crew.taken, number, number + 1):
        return False
    if crew.is_sweeping:
        _sweep(crew, number - crew.before_round)
    else:
        _try(crew, number - crew.before_round, child)
    atomics.add(crew.finished, 1)
    return True


@inlined
def _sweep(crew: Crew, place: int) -> None:
    sweep = crew.first_sweep
    for _ in range(place):
        sweep = sweep.following
    run_sweep(sweep)


@inlined
def _try(crew: Crew, place: int, child: Node) -> None:
    turn, worker = crew.first, child.worker
    for _ in range(place):
        turn = turn.following
    worker.work, worker.allowed, worker.shared, worker.own = 0, crew.share, crew.shared, turn.own
    turn.trial.child = child
    run_trial(turn.trial)
    turn.spent = worker.work
