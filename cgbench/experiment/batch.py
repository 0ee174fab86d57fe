"""A configuration's runs: find the stored ones, and do the rest.

Both `cgbench run` and `cgbench.run` are `plan_batch` and then `run_batch`.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from cgbench.data.sources import Sources
from cgbench.errors import InputError, tell, warn
from cgbench.experiment.foreign.arguments import DEPTH, SEED, TIME_LIMIT
from cgbench.experiment.foreign.claims import remarks_on
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.datasets import load_datasets
from cgbench.experiment.planning.preflight import check_path_limit, with_working_solver
from cgbench.experiment.planning.tasks import (
    Learner,
    Task,
    left_out_notes,
    plan_tasks,
    skipped_notes,
)
from cgbench.experiment.progress import MOST_RUN_LINES, run_progress
from cgbench.experiment.running.cluster import run_on_cluster
from cgbench.experiment.running.local import run_locally
from cgbench.experiment.running.starter import Starter
from cgbench.experiment.storage import store
from cgbench.experiment.storage.record import Record
from cgbench.search.threads import available_cores


@dataclass(frozen=True)
class BatchOptions:
    """Where the runs are done and kept. None of this changes a result."""

    results: Path
    jobs: int | None = None
    scheduler: str | None = None
    force: bool = False
    dry_run: bool = False
    starter: Starter | None = None  # one that was made ahead of time


@dataclass(frozen=True)
class Batch:
    """`stored` has each task's finished run, if there is one."""

    learners: Sequence[Learner]
    tasks: list[Task]
    stored: list[Record | None]
    has_all_named_data: bool

    @property
    def pending(self) -> list[Task]:
        return [task for task, record in zip(self.tasks, self.stored, strict=True) if not record]

    @property
    def finished(self) -> list[Record]:
        return [record for record in self.stored if record]


def plan_batch(
    config: Config, learners: Sequence[Learner], options: BatchOptions, sources: Sources
) -> Batch:
    """Load the data, and say what is to be done. Nothing is fitted."""
    datasets, has_all_named_data = load_datasets(config, sources)

    def looked_up(config: Config) -> Batch:
        tasks = plan_tasks(config, learners, datasets)
        # Looked up under --force too, so that a newer release's record is never overwritten.
        found = [store.find_finished(options.results, task.settings, warn) for task in tasks]
        stored = [None if options.force else record for record in found]
        return Batch(learners, tasks, stored, has_all_named_data)

    batch, skipped = looked_up(config), skipped_notes(config, learners, datasets)
    if not batch.tasks and skipped:
        raise InputError(f"nothing to run. {' '.join(skipped)}")
    for note in skipped:
        tell(f"note: {note}")
    for learner in learners:
        _tell_what_is_not_given(learner)
    for note in left_out_notes(batch.tasks):
        warn(note)
    if not options.scheduler:  # A cluster's runs use its workers' solver, not this machine's.
        working = with_working_solver(config, batch.pending, options.dry_run, tell)
        batch = batch if working is config else looked_up(working)
    check_path_limit(batch.pending)
    records = batch.finished
    already = f", {len(records)} already stored (--force repeats them)" if records else ""
    tell(f"{len(batch.tasks)} runs: {len(batch.pending)} to do{already}.")
    if older := sum(record.predates_probabilities for record in records):
        tell(f"note: {older} stored run(s) are too old to have AUC and Brier skill; see --force.")
    return batch


def run_batch(
    batch: Batch, options: BatchOptions, most_lines: int = MOST_RUN_LINES
) -> list[Record]:
    """Every run's record. Each new one is stored as soon as it is there."""
    records = _with_depth_marks(batch, options.results)
    if batch.pending:
        records += _run_pending(batch.pending, options, most_lines)
    for remark in remarks_on(records):
        warn(remark)
    return records


def _run_pending(tasks: list[Task], options: BatchOptions, most_lines: int) -> list[Record]:
    records = []
    store.check_writable(options.results)
    if options.scheduler:
        running = run_on_cluster(tasks, options.scheduler, tell)
    else:
        running = run_locally(tasks, options.jobs or available_cores(), options.starter)
    with closing(running), run_progress(tasks, most_lines=most_lines) as finished:
        for record in running:
            store.save(options.results, record, warn)
            records.append(record)
            finished(record)
    return records


def _tell_what_is_not_given(learner: Learner) -> None:
    consequences = {
        DEPTH: "its cells are marked 'any depth'",
        SEED: "if it draws random numbers, its runs will not repeat",
        TIME_LIMIT: "at the limit it is stopped without a score",
    }
    for term in learner.not_given:
        tell(
            f"{'warning' if term is DEPTH else 'note'}: {learner.method} is not given the "
            f"{term.what}: {consequences[term]}. Name its argument with --set {term.key}=NAME."
        )


def _with_depth_marks(batch: Batch, results: Path) -> list[Record]:
    """Add `any_depth` to the stored runs that are older than this mark."""
    unbound = {learner.method for learner in batch.learners if DEPTH in learner.not_given}
    marked = []
    for record in batch.finished:
        if record.settings.method in unbound and record.scores and not record.any_depth:
            record = replace(record, any_depth=True)
            store.save(results, record, warn)
        marked.append(record)
    return marked
