"""Options and messages that several commands share."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from functools import partial, reduce
from pathlib import Path
from typing import Any

import click

from cgbench.data.protocols import PROTOCOLS
from cgbench.errors import InputError, warn
from cgbench.experiment.running.starter import Starter
from cgbench.experiment.storage.places import DEFAULT_FOLDER, REFERENCES, folder_to_fill
from cgbench.wording import joined

STDOUT = Path("-")


def _one_folder(context: click.Context, option: click.Parameter, named: tuple[str, ...]) -> Path:
    *others, folder = map(folder_to_fill, named)
    if unused := [str(other) for other in others if other != folder]:
        warn(f"this command takes one --results: it uses {folder}, and not {joined(unused, 'or')}.")
    return folder


_results = partial(click.option, "--results", multiple=True, default=[DEFAULT_FOLDER])
results_option = _results(
    metavar="DIR",
    callback=_one_folder,
    help=f"The folder of stored runs.  [default: {DEFAULT_FOLDER}]",
)
places_option = _results(
    metavar="DIR",
    help=f"A folder of stored runs, or the shipped runs {joined(REFERENCES, 'or')}. May be "
    f"repeated.  [default: {DEFAULT_FOLDER}]",
)
protocol_option = partial(click.option, "--protocol", metavar="|".join(PROTOCOLS))
mirror_option = click.option(
    "--mirror",
    type=click.Path(path_type=Path),
    envvar="CGBENCH_MIRROR",
    metavar="DIR",
    help="A folder of upstream data files (also CGBENCH_MIRROR).",
)


def repeated(flag: str, name: str, metavar: str, help: str, type: Any = str) -> Any:
    return click.option(flag, name, multiple=True, metavar=metavar, help=help, type=type)


def _last_counts(
    context: click.Context, option: click.Parameter, assignments: tuple[str, ...]
) -> tuple[str, ...]:
    """Two directions in two flags look as if both held."""
    keys = Counter(assignment.partition("=")[0].strip() for assignment in {*assignments})
    for key in sorted(key for key, count in keys.items() if count > 1):
        is_list = key.rpartition(".")[2] in ("costs", "monotonic_cst", "class_weight")
        advice = " For several, give one list with commas." * is_list
        warn(f"--set gives {key} more than once, and only the last counts.{advice}")
    return assignments


def _together(*options: Any) -> Any:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


fitting_options = _together(
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="For one fit.  [default: 600]"
    ),
    click.option("--solver", metavar="cbc|highs", help="For the LPs and MILPs.  [default: cbc]"),
    click.option(
        "--set",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_last_counts,
        help="A parameter; METHOD.KEY sets it for one method.",
    ),
    click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="[default: all cores]"),
)
reading_options = _together(
    click.option(
        "--target", metavar="COLUMN", help="Your file's class column.  [default: the last]"
    ),
    repeated("--ignore", "ignore", "COLUMN", "Leave this column out."),
    repeated("--keep", "keep", "COLUMN", "Keep this row index or identifier as a feature."),
    repeated("--categorical", "categorical", "COLUMN", "Take this column's cells as categories."),
    repeated("--missing", "missing", "WORD", "A further spelling of a missing value."),
    repeated("--not-missing", "not_missing", "WORD", "A category or class, such as NA."),
    click.option("--header/--no-header", default=None, help="Whether the table has a header."),
    click.option(
        "--header-rows", type=int, metavar="N", help="Rows of it; the first has the names."
    ),
    click.option("--skip-rows", type=int, metavar="N", help="Lines above the table."),
    click.option("--encoding", metavar="NAME", help="As in utf-8 or cp1251."),
    click.option("--separator", metavar="CHARACTER", help="Also tab or space."),
    click.option("--decimal", metavar=".|,", help="The decimal mark."),
    click.option("--date-order", metavar="ORDER", help="day-first or month-first."),
    click.option("--sheet", metavar="NAME", help="Of an xlsx workbook."),
    click.option("--member", metavar="NAME", help="Of a zip archive."),
)
model_and_rows = _together(
    click.argument("model_file", metavar="MODEL.json", type=click.Path(path_type=Path)),
    click.argument("file", type=click.Path(path_type=Path)),
    click.option(
        "--output",
        type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
        default="-",
        metavar="PATH",
        help="The file to write.  [default: standard output]",
    ),
    reading_options,
)


def check_model_and_rows(model_file: Path, file: Path, output: Path, flags: dict[str, Any]) -> None:
    """Idle flags only get a warning, so that a command line that served `fit` still works."""
    if not file.is_file():
        raise InputError(f"no such file: {file}. Check the path; a folder or a pipe will not do.")
    if output != STDOUT:
        check_output(output, [model_file, file])
    if flags["keep"]:
        warn("--keep has no effect here, since the model has its columns.")
    if flags["categorical"]:
        warn("--categorical has no effect here: each column is read as it was in training.")


def check_output(output: Path, inputs: Iterable[Path], option: str = "--output") -> None:
    """Find out before the work, not after it, that the result has no place."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{option} {output} would overwrite an input. Choose another name.")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not (output.is_char_device() or (folder.is_dir() and os.access(folder, os.W_OK))):
        raise InputError(f"cannot write {output}: {folder} is no writable folder.")


def early_starter(methods: Iterable[str]) -> Starter:
    """Let the workers' imports overlap with the command's own, by calling this before those."""
    return click.get_current_context().with_resource(closing(Starter(methods)))
