"""Solve one subproblem on several threads, with the same result on any number of them.

The top node's trials run in rounds, whose sizes do not depend on the threads. Each trial of a round
has its own share of the work, sees what earlier rounds remembered, and writes to a cache of its
own. The results are then taken in order.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from cgbench.search.exact import cache, workspace
from cgbench.search.exact.by_depth import crew, search
from cgbench.search.exact.effort import Effort
from cgbench.search.exact.rows import name_rows
from cgbench.search.exact.state import (
    EXHAUSTIVE,
    LEAF,
    NEVER,
    OVER_STUMPS,
    RANK_BITS,
    WITHOUT_TIES,
    RowSet,
    SearchTask,
    Trial,
)
from cgbench.search.exact.sweeps import Sweep
from cgbench.search.exact.table import Ranked
from cgbench.search.threads import Team

ROUND = 16  # trials, and so the most threads that help
SMALL_STEPS, SMALL_BINARY_STEPS = 2_000, 200_000
# At most 252 MB are shared, and 8 MB for each trial of a round.
FIRST_SLOTS, SHARED_SLOTS, OWN_SLOTS = 2**8, 2**21, 2**16


class DepthSolver:
    """Adds its work to the `effort`, and does no more than that allows."""

    def __init__(self, ranked: Ranked, depth: int, effort: Effort, team: Team) -> None:
        self.ranked, self.depth, self.effort, self.team = ranked, depth, effort, team
        table, self.n_steps = ranked.table, int(ranked.rows.start[-1])
        n_threads = min(team.size, ROUND) if depth > 2 else 1
        self.workers = [
            workspace.new_worker(table, self.n_steps, team.stop) for _ in range(n_threads)
        ]
        self._top = workspace.new_node(self.workers[0], self.n_steps, depth)
        self._task = workspace.new_task(table, depth)
        self._shared = cache.new_cache(depth, FIRST_SLOTS)
        self._turns = [self._new_turn(FIRST_SLOTS)]
        counters = {name: np.zeros(16, np.int64) for name in ("posted", "taken", "finished")}
        self._crew = crew.Crew(first=self._turns[0], **counters)
        self._has_tried = False  # whether the top's agenda is that of the latest search
        if depth > 2:
            self._below = [workspace.new_descent(w, self.n_steps, depth - 1) for w in self.workers]

    @property
    def is_spent(self) -> bool:
        return self.effort.left <= 0 or self.team.is_stopped

    def solve(
        self,
        rows: RowSet,
        depth: int,
        breadth: int,
        limit: int = NEVER,
        after_round: Callable[[SearchTask], None] = lambda _: None,
    ) -> SearchTask:
        """The best tree found that costs under `limit`. The next call overwrites the task."""
        task, worker = self._task, self.workers[0]
        task.depth, task.breadth, task.limit = depth, breadth, limit
        task.upper, task.lower, task.relaxed, task.searched = NEVER, 0, 0, 0
        task.floors.fill(0)
        name_rows(worker.table, rows, task)
        self._top.rows, self._has_tried = rows, False
        self._take_the_top()
        cache.recall(worker, task)
        if not search.is_settled(task):
            if self._is_small(rows, depth):
                self._solve_alone(task)
            else:
                self._solve_in_rounds(task, after_round)
            cache.remember(worker, task)
            self._share(1)
        return task

    def runners_up(self, count: int) -> list[int]:
        """The best cuts that the latest search tried at its top, of other features than its own."""
        agenda, task = self._top.agenda, self._task
        tried = agenda.kept_cut[: min(agenda.n_trials, agenda.n_kept)] if self._has_tried else []
        by_value = sorted(
            (agenda.left_value[cut] + agenda.right_value[cut], agenda.kept_feature[slot], cut)
            for slot, cut in enumerate(tried)
            if cut >= 0
        )
        codes = {task.tree[1] % OVER_STUMPS >> RANK_BITS: LEAF}
        for _, feature, cut in by_value:
            rank = self.ranked.ranks[feature, self._top.rows.order[self._top.cut_end[cut] - 1]]
            codes.setdefault(feature, int((feature << RANK_BITS) + rank))
        return list(codes.values())[1 : 1 + count]

    def run_sweeps(self, sweeps: list[Sweep]) -> None:
        """Lend the threads between two searches. Each sweep names the `following` one."""
        self._crew.is_sweeping, self._crew.first_sweep = True, sweeps[0]
        self._work_off(len(sweeps))

    def _is_small(self, rows: RowSet, depth: int) -> bool:
        """Whether a trial takes less time than handing it to a thread."""
        most_steps = SMALL_BINARY_STEPS if self.ranked.table.counts_pairs else SMALL_STEPS
        return depth == 2 or (depth == 3 and rows.start[-1] <= most_steps)

    def _solve_alone(self, task: SearchTask) -> None:
        if task.depth > 2:
            self._top.trial = self._turns[0].trial
            self._top.trial.child = self._below[0]
        search.solve(self._top, task)
        self.effort.done += self.workers[0].work

    def _solve_in_rounds(self, task: SearchTask, after_round: Callable[[SearchTask], None]) -> None:
        is_finished = True
        if search.open_node(self._top, task):
            is_finished = self._run_rounds(task, after_round)
            search.close_node(self._top, task)
            self._has_tried = not self._top.has_pairs
        self.effort.done += self.workers[0].work
        if is_finished and not self.is_spent:
            task.searched = max(task.searched, task.breadth)

    def _run_rounds(self, task: SearchTask, after_round: Callable[[SearchTask], None]) -> bool:
        """Says whether the search came to its end."""
        top, worker = self._top, self.workers[0]
        # A proof starts with small rounds, so that the next ones have bounds and a tree to beat.
        size, n_trials = 2 if task.breadth == EXHAUSTIVE else ROUND // 2, 0
        while True:
            trials: list[Trial] = []
            while len(trials) < size and search.next_trial(
                top, task, self._turn(len(trials)).trial
            ):
                trials.append(self._turns[len(trials)].trial)
            if not trials:
                return True
            self.effort.done += worker.work
            share = self.effort.left // len(trials)
            spent = self._run_round(len(trials), share)
            self.effort.done += sum(spent)
            self._share(len(trials))
            self._take_the_top()
            for trial in trials:
                search.report_trial(top, task, trial)
            # Whether a perfect tree could be smaller is a question of its own, with its own limit.
            is_newly_perfect = task.upper & WITHOUT_TIES == 0 < task.limit & WITHOUT_TIES
            if max(spent) >= share or is_newly_perfect:
                return False
            after_round(task)
            self.effort.tell()
            n_trials += len(trials)
            size = ROUND if n_trials >= 2 * ROUND else min(2 * size, ROUND // 2)

    def _turn(self, place: int) -> crew.Turn:
        """Made when first needed: a small table is done before that."""
        if place == len(self._turns):
            n_slots = int(self._turns[0].own.slot_mask[2]) + 1
            self._turns.append(self._new_turn(n_slots))
            self._turns[-2].following = self._turns[-1]
        return self._turns[place]

    def _new_turn(self, n_slots: int) -> crew.Turn:
        trial = workspace.new_trial(self.ranked.table, self.depth, self._top)
        return crew.Turn(trial=trial, own=cache.new_cache(self.depth, n_slots))

    def _run_round(self, n_trials: int, share: int) -> list[int]:
        """Returns the work of each trial."""
        self._crew.is_sweeping, self._crew.shared, self._crew.share = False, self._shared, share
        self._work_off(n_trials)
        return [turn.spent for turn in self._turns[:n_trials]]

    def _work_off(self, n_turns: int) -> None:
        crew.post_round(self._crew, n_turns)
        for thread, child in enumerate(self._below[1:n_turns]):
            self.team.keep_busy(thread, partial(crew.help_out, self._crew, child))
        while not crew.finish_round(self._crew, self._below[0]):
            time.sleep(0)

    def _take_the_top(self) -> None:
        """Set the first worker up for the top node's own work."""
        worker = self.workers[0]
        worker.work, worker.allowed = 0, self.effort.left
        worker.shared, worker.own = self._shared, self._turns[0].own

    def _share(self, n_turns: int) -> None:
        """Move what the trials remembered into the shared cache."""
        owns = [turn.own for turn in self._turns[:n_turns]]
        n_new = [own.n_used for own in owns]
        self._shared = cache.with_room(self._shared, self._shared.n_used + sum(n_new), SHARED_SLOTS)
        for own in owns:
            cache.pour(own, self._shared)
        if 4 * max(n_new) > owns[0].slot_mask[2]:
            for turn in self._turns:
                turn.own = cache.with_room(turn.own, 2 * max(n_new), OWN_SLOTS)
