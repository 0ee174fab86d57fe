"""A table with few cuts is searched as a binary one, with a feature for each cut."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from cgbench.search.exact.plans import Plan, recoded
from cgbench.search.exact.state import RANK_BITS
from cgbench.search.exact.table import MOST_PAIRS, Ranked, binarised
from cgbench.search.threads import Team

MOST_COLUMNS, MOST_CELLS = 256, 2**24
PAIRS_PER_STEP = 20  # Counting so many pairs takes as long as one step of a feature's order.


@dataclass(frozen=True, eq=False)
class Searched:
    """`ranked` is the table to search. `codes` are the cuts that its features stand for, if any."""

    original: Ranked
    ranked: Ranked
    codes: tuple[int, ...] = ()

    @classmethod
    def as_it_is(cls, ranked: Ranked) -> "Searched":
        return cls(ranked, ranked)

    def on_own_features(self, plan: Plan | None) -> Plan | None:
        """A tree of the original table, for this one."""
        return recoded(plan, self._own_code) if self.codes else plan

    def on_original_features(self, plan: Plan | None) -> Plan | None:
        return recoded(plan, lambda code: self.codes[code >> RANK_BITS]) if self.codes else plan

    def _own_code(self, code: int) -> int:
        return max(bisect_right(self.codes, code) - 1, 0) << RANK_BITS


def to_search(ranked: Ranked, team: Team) -> Searched:
    if not (codes := _few_cuts(ranked)):
        return Searched.as_it_is(ranked)
    return Searched(ranked, binarised(ranked, np.array(codes), team), tuple(codes))


def _few_cuts(ranked: Ranked) -> list[int]:
    """The codes of all cuts, if counting their pairs is quicker than walking the orders."""
    table = ranked.table
    if table.counts_pairs:
        return []
    tops = ranked.ranks.max(axis=1).tolist()
    n_pairs, most = table.n_classes * sum(tops) ** 2, PAIRS_PER_STEP * int(ranked.rows.start[-1])
    is_large = sum(tops) > MOST_COLUMNS or sum(tops) * table.n_rows > MOST_CELLS
    if is_large or n_pairs > min(most, MOST_PAIRS):
        return []
    return [
        (feature << RANK_BITS) + rank for feature, top in enumerate(tops) for rank in range(top)
    ]
