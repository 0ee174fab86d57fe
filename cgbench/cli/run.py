"""`cgbench run`."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cgbench.cli.common import (
    fitting_options,
    mirror_option,
    protocol_option,
    reading_options,
    repeated,
    results_option,
    tell,
    tell_contradictions,
    warn,
)
from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.methods import METHODS
from cgbench.learners.parameters import MAX_DEPTH, typed_depth

if TYPE_CHECKING:
    from cgbench.data.dataset import Dataset
    from cgbench.experiment.planning.config import Config
    from cgbench.experiment.planning.tasks import Learner, Task
    from cgbench.experiment.storage.record import Record


@click.command(epilog="--dataset, --depth, --method, --split and --set may be repeated.")
@click.option(
    "--config", metavar="FILE|NAME", help="A TOML file, or paper, quick, wide, mixed, ..."
)
@repeated(
    "--dataset", "datasets", "D", "A name, a file, openml:<id>, small, large, all, wide or mixed."
)
@repeated("--depth", "depths", "K", f"1 to {MAX_DEPTH}, or any.  [default: 2, 3, 4]", typed_depth)
@repeated(
    "--method",
    "methods",
    "M",
    f"{', '.join(METHODS)} or package.module:Class.  [default: cart, cart-star, cgh]",
)
@repeated("--split", "splits", "I", "0 to 4.  [default: all]", int)
@protocol_option(
    help="The paper's splits, or stratified 5-fold cross-validation.  [default: paper]"
)
@fitting_options
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@results_option
@mirror_option
@click.option("--force", is_flag=True, help="Repeat runs that are already stored.")
@click.option("--dry-run", is_flag=True, help="List what would run and what is stored.")
@reading_options
def run(
    config: str | None,
    jobs: int | None,
    scheduler: str | None,
    results: Path,
    mirror: Path | None,
    force: bool,
    dry_run: bool,
    **flags: Any,
) -> int:
    """Fit methods on the splits of data sets, and store each run."""
    from cgbench.experiment.planning.config import Config, load_config, parse_assignments
    from cgbench.experiment.planning.path_limit import check_path_limit
    from cgbench.experiment.planning.solver_choice import with_working_solver
    from cgbench.experiment.planning.tasks import choose_learners, left_out_notes, plan_tasks

    flags["set"] = parse_assignments(flags["set"])
    chosen = (load_config(config) if config else Config()).overridden(flags)
    if not chosen.datasets:
        raise InputError("name a data set, as in --dataset magic4, or use --config quick.")
    learners = choose_learners(chosen)
    datasets, all_named_found = _load_datasets(chosen, mirror)
    tasks = plan_tasks(chosen, learners, datasets)
    for learner in learners:
        _tell_what_is_not_given(learner)
    for note in left_out_notes(tasks):
        warn(note)
    stored, pending = _look_up(tasks, results, force)
    # A cluster's runs use its workers' solver, not this machine's.
    working = chosen if scheduler else with_working_solver(chosen, pending, dry_run, tell)
    if working is not chosen:
        tasks = plan_tasks(working, learners, datasets)
        stored, pending = _look_up(tasks, results, force)
    records = [record for record in stored if record]
    check_path_limit(pending)
    already = f", {len(records)} already stored (--force repeats them)" if records else ""
    tell(f"{len(tasks)} runs: {len(pending)} to do{already}.")
    if older := sum(record.predates_probabilities for record in records):
        tell(f"note: {older} stored run(s) are too old to have AUC and Brier skill; see --force.")
    if dry_run:
        for task, record in zip(tasks, stored, strict=True):
            click.echo(f"{'stored' if record else 'to run'}  {task.settings}")
        return 0
    records = _with_depth_marks(records, learners, results)
    if pending:
        records += _run_and_store(pending, jobs, scheduler, results)

    from cgbench.report.results import Results
    from cgbench.report.tables.overview import run_overview

    outcome = Results(records)
    click.echo(run_overview(outcome))
    tell_contradictions(outcome.contradictions)
    if failed := sum(record.status == "failed" for record in records):
        tell(f"Error: {failed} of {len(records)} runs failed. The same command tries them again.")
    return int(bool(failed) or not all_named_found)


def _look_up(
    tasks: list[Task], results: Path, force: bool
) -> tuple[list[Record | None], list[Task]]:
    """Each task's stored run, and the tasks that have none."""
    from cgbench.experiment.storage import store

    # Looked up under --force too, so that a newer release's record is never overwritten.
    stored = [store.find_finished(results, task.settings, warn) for task in tasks]
    stored = [None if force else record for record in stored]
    return stored, [task for task, record in zip(tasks, stored, strict=True) if not record]


def _tell_what_is_not_given(learner: Learner) -> None:
    from cgbench.experiment.foreign.arguments import DEPTH, SEED, TIME_LIMIT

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


def _with_depth_marks(stored: list[Record], learners: list[Learner], results: Path) -> list[Record]:
    """Add `any_depth` to the stored runs that are older than this mark."""
    from cgbench.experiment.foreign.arguments import DEPTH
    from cgbench.experiment.storage import store

    unbound = {learner.method for learner in learners if DEPTH in learner.not_given}
    marked = []
    for record in stored:
        if record.settings.method in unbound and record.scores and not record.any_depth:
            record = replace(record, any_depth=True)
            store.save(results, record, warn)
        marked.append(record)
    return marked


def _load_datasets(config: Config, mirror: Path | None) -> tuple[list[Dataset], bool]:
    """Those that can be had, and whether they include all that were asked for by name."""
    from cgbench.cli.progress import data_sources
    from cgbench.data.catalogue import GROUPS, Entry
    from cgbench.data.selection import check_reading_applies, choose, load
    from cgbench.data.sources import Unavailable

    named = choose(name for name in config.datasets if name.casefold() not in GROUPS)
    datasets, all_named_found = [], True
    choices = choose(config.datasets)
    with data_sources(mirror) as sources:
        for choice in choices:
            try:
                readings = [config.read] if isinstance(choice, Entry) else config.readings(choice)
                datasets += [load(choice, sources, options) for options in readings]
            except Unavailable as error:
                if len(choices) == 1:
                    raise
                warn(f"{error}\n  Going on without it.")
                all_named_found &= choice not in named
    if not datasets:
        raise CgbenchError("none of the data sets can be had.")
    check_reading_applies(config.read, datasets)
    return datasets, all_named_found


def _run_and_store(
    tasks: list[Task], jobs: int | None, scheduler: str | None, results: Path
) -> list[Record]:
    from cgbench.cli.progress import run_progress
    from cgbench.experiment.running.cluster import run_on_cluster
    from cgbench.experiment.running.local import run_locally
    from cgbench.experiment.storage import store
    from cgbench.learners.team import available_cores

    store.check_writable(results)
    if scheduler:
        running = run_on_cluster(tasks, scheduler, tell)
    else:
        running = run_locally(tasks, jobs or available_cores())
    records = []
    with closing(running), run_progress(tasks) as finished:
        for record in running:
            store.save(results, record, warn)
            records.append(record)
            finished(record)
    return records
