"""Tables with more rows than the effort can pass over often: search samples, refit on all rows."""

import itertools
from typing import NamedTuple

import numpy as np

from cgbench.learners.dp_plus.refit import Refit
from cgbench.learners.dp_plus.schedule import Schedule
from cgbench.learners.dp_plus.state import RANK_BITS
from cgbench.learners.dp_plus.table import Ranked, sample_of
from cgbench.learners.problem import Problem
from cgbench.learners.team import Team

# A table is tall from so many rows, or from so many steps in all its orders.
TALL_ROWS, TALL_STEPS = 32_000, 1_000_000
# The first sample finds the tree's shape, which takes breadth more than it takes rows.
FEWEST_ROWS, MOST_ROWS = 1_000, 8_000
FIRST_WORK = 30_000  # the effort for each step of the first sample
LEAST_WORK, MOST_STEPS = 2_500, 2_500_000  # the same for the last, unless a proof is in sight
GROWTH = 4
SHARE = 0.5  # of the effort that is left, for each sample but the last
SWEEPS_PER_LEVEL = 2


class Sampled(NamedTuple):
    """The tree of the largest sample, the work done, and whether all rows can be searched next."""

    cuts: np.ndarray
    work: int
    goes_on: bool


def is_tall(ranked: Ranked) -> bool:
    n_rows = ranked.table.n_rows
    return n_rows > TALL_ROWS or (n_rows > 4 * FEWEST_ROWS and ranked.rows.start[-1] > TALL_STEPS)


def _sample_sizes(ranked: Ranked, effort: float) -> list[int]:
    n_rows, affordable = ranked.table.n_rows, effort / FIRST_WORK / _steps_per_row(ranked)
    first = int(min(max(affordable, FEWEST_ROWS), MOST_ROWS, n_rows // GROWTH))
    sizes = (first * GROWTH**stage for stage in itertools.count())
    return list(itertools.takewhile(lambda size: 2 * size < n_rows, sizes))


def stages(ranked: Ranked, effort: float) -> list[tuple[int, bool]]:
    """Each sample's size, and whether it is the last unless its tree is proved."""
    sizes, most_steps = _sample_sizes(ranked, effort), min(effort / LEAST_WORK, MOST_STEPS)
    return [
        (size, following * _steps_per_row(ranked) > most_steps)
        for size, following in itertools.pairwise([*sizes, ranked.table.n_rows])
    ]


def search_samples(ranked: Ranked, problem: Problem, effort: float, team: Team) -> Sampled:
    work, cuts = 0, None
    for size, is_last in stages(ranked, effort):
        schedule = Schedule(sample_of(ranked, size, problem.seed, team), problem.depth, team)
        schedule.allow((effort - work) * (1 if is_last else SHARE))
        if cuts is not None:
            carry_on(schedule, cuts)
        schedule.run()
        cuts, work = schedule.cuts, work + schedule.work
        if team.is_stopped or work >= effort or (is_last and not schedule.is_proved):
            return Sampled(cuts, work, False)
        del schedule  # before the next one is allocated
    assert cuts is not None
    return Sampled(cuts, work, True)


def carry_on(schedule: Schedule, cuts: np.ndarray) -> None:
    """Start from a smaller sample's tree, which a narrow pass would seldom beat."""
    schedule.offer(cuts, schedule.refit.adopt(cuts))
    for breadth in (1, 4, 16, 64, 256):
        schedule.prove()
        schedule.polish(schedule.cuts.copy(), breadth)


def refit_on_all_rows(refit: Refit, cuts: np.ndarray, depth: int, grows: bool = True) -> int:
    """A few sweeps over the tree's own features, which the effort does not limit. Its cost."""
    refit.features = np.unique(cuts[cuts >= 0] >> RANK_BITS)
    turns = iter(range(SWEEPS_PER_LEVEL * depth))

    def has_time() -> bool:
        return not refit.team.is_stopped and next(turns, None) is not None

    return refit.improve(cuts, has_time, grows)


def _steps_per_row(ranked: Ranked) -> float:
    return max(1, ranked.rows.start[-1] / ranked.table.n_rows)
