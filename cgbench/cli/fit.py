"""`cgbench fit`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cgbench.cli.common import (
    check_output,
    early_starter,
    fitting_options,
    mirror_option,
    reading_options,
)
from cgbench.errors import InputError, tell, warn
from cgbench.experiment.methods import METHODS, is_foreign
from cgbench.files import typed_path
from cgbench.learners.parameters import typed_depth
from cgbench.search.goal import MAX_DEPTH

if TYPE_CHECKING:
    from cgbench.data.dataset import Dataset
    from cgbench.experiment.planning.config import Config
    from cgbench.experiment.planning.tasks import Task
    from cgbench.experiment.running.starter import Starter
    from cgbench.experiment.storage.record import Record
    from cgbench.model.saved import Model


GOALS = """\b
If more matters than the share of right rows, add:
  --set costs=bad:5            Missing a row of this class costs 5, not 1.
  --set min_recall=died:0.95   Find 95% of this class.
  --set monotonic_cst=debt:1,income:-1 --set pos_label=bad
                               The chance of this class never falls as debt
                               rises, and never rises as income does.
  --set class_weight=balanced  All classes count alike.
"""


@click.command(epilog=GOALS)
@click.option("--dataset", required=True, metavar="D", help="A file, a name or openml:<id>.")
@click.option(
    "--depth",
    default="3",
    show_default=True,
    type=typed_depth,
    metavar="K",
    help=f"1 to {MAX_DEPTH}; or any, with --max-leaves.",
)
@click.option("--max-leaves", type=click.IntRange(min=1), metavar="L", help="The most leaves.")
@click.option("--sizes", is_flag=True, help="Also cross-validate the best tree of each size.")
@click.option(
    "--method", default="dp-star", show_default=True, metavar="M", help=f"{', '.join(METHODS)}."
)
@click.option(
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="MODEL.json",
    help="The model file to write.",
)
@click.option("--no-estimate", is_flag=True, help="Skip the cross-validation.")
@click.option("--group", metavar="COLUMN", help="Keep rows with one value of it in one fold.")
@click.option("--time", metavar="COLUMN", help="Always test on rows that are later by it.")
@click.option("--seed", type=int, metavar="N", help="Of every fit.  [default: 0]")
@fitting_options
@mirror_option
@reading_options
def fit(
    dataset: str,
    depth: int | str,
    max_leaves: int | None,
    sizes: bool,
    method: str,
    output: Path,
    no_estimate: bool,
    group: str | None,
    time: str | None,
    jobs: int | None,
    mirror: Path | None,
    **flags: Any,
) -> None:
    """Learn one tree from all rows, print it, and save it for 'predict'."""
    starter = early_starter([method, "cart"])

    from cgbench.experiment.planning.config import Config, parse_assignments
    from cgbench.experiment.planning.preflight import check_path_limit, with_working_solver
    from cgbench.experiment.planning.tasks import choose_learners, left_out_notes
    from cgbench.model.fitting import MAX_LEAVES, fold_tasks, size_limit, whole_task
    from cgbench.model.folds import with_folds
    from cgbench.model.goals import with_named_goal
    from cgbench.search.threads import available_cores

    if is_foreign(method):
        raise InputError(f"fit takes a built-in method: {', '.join(METHODS)}.")
    if sizes and no_estimate:
        raise InputError("--sizes needs the cross-validation. Leave out --no-estimate.")
    values = parse_assignments(flags["set"])
    if max_leaves and values.setdefault(MAX_LEAVES, max_leaves) != max_leaves:
        raise InputError("--max-leaves and --set max_leaves differ. Give one of them.")
    config = Config().overridden(flags | {"depths": (depth,), "methods": (method,), "set": values})
    config = replace(config, read=replace(config.read, group=group, time=time))
    choose_learners(config)  # A slip is refused before a long read.
    for key in values:
        if key.rpartition(".")[0] not in ("", method):
            warn(f"--set {key} has no effect, since the method is {method}.")
    if sizes:
        size_limit(config)
    check_output(output, [typed_path(dataset)])
    data, path = _load(dataset, config, mirror)
    data = data if no_estimate else with_folds(data)
    config = with_named_goal(config, data)
    jobs = jobs or available_cores()
    config = with_working_solver(config, [whole_task(config, data, 1)], False, tell)
    whole = whole_task(config, data, min(jobs, available_cores()) if no_estimate else 1)
    check_path_limit([whole])
    folds = [] if no_estimate else fold_tasks(config, data, sizes)
    for note in left_out_notes([whole, *folds]):
        tell(f"warning: {note}")
    _fit_and_print(whole, folds, jobs, starter, output, partial(_model, data, path, config))


def _load(name: str, config: Config, mirror: Path | None) -> tuple[Dataset, Path | None]:
    """With its file, if it is the user's own."""
    from cgbench.data.selection import check_reading_applies, choose, load
    from cgbench.experiment.progress import data_sources

    choice, *others = choose([name])
    if others:
        raise InputError(f"{name} is a group, and fit takes one data set. See 'cgbench datasets'.")
    with data_sources(mirror) as sources:
        dataset = load(choice, sources, replace(config.read, drops_identifiers=True))
    if (config.read.group or config.read.time) and not isinstance(choice, Path | int):
        raise InputError("--group and --time are for your own files, and for openml:<id>.")
    if dataset.is_binned:
        raise InputError(f"{name} is for comparing solvers with 'run'. Fit the table itself.")
    check_reading_applies(config.read, [dataset])
    return dataset, choice if isinstance(choice, Path) else None


def _model(dataset: Dataset, path: Path | None, config: Config, record: Record) -> Model:
    from cgbench.model.checking import with_cleanings
    from cgbench.model.fitting import model_of

    model = model_of(record, dataset)
    return with_cleanings(model, dataset, path, config.read, warn) if path else model


def _fit_and_print(
    whole: Task,
    folds: list[Task],
    jobs: int,
    starter: Starter,
    output: Path,
    model_of: Callable[[Record], Model],
) -> None:
    """The model is saved as soon as it is there, so that the estimate may be interrupted."""
    from cgbench.experiment.progress import run_progress
    from cgbench.experiment.running.local import run_locally
    from cgbench.model.estimate import estimate_tables
    from cgbench.model.fitting import YARDSTICK
    from cgbench.model.goals import goal_lines
    from cgbench.model.saved import save_model
    from cgbench.model.sizes import sizes_tables
    from cgbench.model.stability import stability_tables
    from cgbench.report.formats.text import table_as_text
    from cgbench.trees.export import to_text
    from cgbench.trees.reasons import all_flagged_warning

    tasks, tested = [whole, *folds], []
    running = run_locally(tasks, jobs, starter)
    with closing(running), run_progress(tasks, False) as finished:
        for record in running:
            finished(record)
            if record.settings == whole.settings:
                save_model(model := model_of(record), output)
                tell(f"{model.origin}. Wrote {output}.")
            else:
                tested.append(record)
    if warning := all_flagged_warning(model.routing, model.recipe.labels):
        warn(warning)
    goal = goal_lines(model.routing, whole.settings.parameters, whole.dataset)
    click.echo("\n".join([*goal, to_text(*model.named_tree())]))
    if folds:
        tables = estimate_tables(whole.dataset, [whole.settings.method, YARDSTICK], tested)
        tables += stability_tables(model, whole.dataset, tested)
        for table in [*tables, *sizes_tables(whole.dataset, tested)]:
            click.echo(f"\n{table_as_text(table)}")
