"""`cgbench run`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli import common
from cgbench.cli.common import repeated
from cgbench.errors import InputError, tell, tell_contradictions
from cgbench.experiment.methods import METHODS
from cgbench.learners.parameters import typed_depth
from cgbench.search.goal import MAX_DEPTH


@click.command(
    epilog="--dataset, --depth, --method, --split, --seed, --set and --tune may be repeated."
)
@click.option(
    "--config", metavar="FILE|NAME", help="A TOML file, or paper, quick, wide, mixed, solvers, ..."
)
@repeated(
    "--dataset",
    "datasets",
    "D",
    "A name, a file, small, large, all, wide, mixed, openml:<id>, openml-task:<id> or "
    "openml-suite:<id or alias>.",
)
@repeated("--depth", "depths", "K", f"1 to {MAX_DEPTH}, or any.  [default: 2, 3, 4]", typed_depth)
@repeated(
    "--method",
    "methods",
    "M",
    f"{', '.join(METHODS)} or package.module:Class.  [default: cart, cart-star, cgh]",
)
@repeated("--split", "splits", "I", "0 to 4, or one of a task's own.  [default: all]", int)
@common.protocol_option(
    help="The paper's splits, or stratified 5-fold cross-validation.  [default: paper]"
)
@repeated("--seed", "seed", "N", "Of the fits; each seed makes runs of its own.  [default: 0]", int)
@common.fitting_options
@repeated(
    "--tune",
    "tune",
    "KEY=V1,V2,...",
    "Choose a parameter by cross-validation on the training rows; METHOD.KEY for one method.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@common.results_option
@common.mirror_option
@click.option("--force", is_flag=True, help="Repeat runs that are already stored.")
@click.option("--dry-run", is_flag=True, help="List what would run and what is stored.")
@common.reading_options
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
    from cgbench.experiment.planning.config import (
        Config,
        load_config,
        parse_assignments,
        parse_grids,
    )

    flags["set"], flags["tune"] = parse_assignments(flags["set"]), parse_grids(flags["tune"])
    chosen = (load_config(config) if config else Config()).overridden(flags)
    if not chosen.datasets:
        raise InputError("name a data set, as in --dataset magic4, or use --config quick.")
    starter = None if dry_run or scheduler else common.early_starter(chosen.methods)

    from cgbench.experiment.batch import BatchOptions, plan_batch, run_batch
    from cgbench.experiment.planning.tasks import choose_learners
    from cgbench.experiment.progress import data_sources

    learners = choose_learners(chosen)
    options = BatchOptions(results, jobs, scheduler, force, dry_run, starter)
    with data_sources(mirror) as sources:
        batch = plan_batch(chosen, learners, options, sources)
    if dry_run:
        for task, record in zip(batch.tasks, batch.stored, strict=True):
            click.echo(f"{'stored' if record else 'to run'}  {task.settings}")
        return 0
    records = run_batch(batch, options)

    from cgbench.report.results import Results
    from cgbench.report.tables.overview import run_overview

    outcome = Results(records)
    click.echo(run_overview(outcome))
    tell_contradictions(outcome.contradictions)
    if failed := sum(record.status == "failed" for record in records):
        tell(f"Error: {failed} of {len(records)} runs failed. The same command tries them again.")
    return int(bool(failed) or not batch.has_all_named_data)
