"""Options and messages that several commands share."""

import os
import sys
from collections.abc import Iterable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import click

from cgbench.data.protocols import PROTOCOLS
from cgbench.errors import InputError

DEFAULT_RESULTS = Path("results/runs")

results_option = click.option(
    "--results",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_RESULTS,
    show_default=True,
    metavar="DIR",
    help="The folder of stored runs.",
)
protocol_option = partial(click.option, "--protocol", metavar="|".join(PROTOCOLS))
mirror_option = click.option(
    "--mirror",
    type=click.Path(path_type=Path),
    envvar="CGBENCH_MIRROR",
    metavar="DIR",
    help="A folder of upstream data files (also CGBENCH_MIRROR).",
)


def repeated(flag: str, name: str, metavar: str, help: str, type: type = str) -> Any:
    return click.option(flag, name, multiple=True, metavar=metavar, help=help, type=type)


def _together(*options: Any) -> Any:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


fitting_options = _together(
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="For one fit.  [default: 600]"
    ),
    click.option("--seed", type=int, metavar="N", help="Of every fit.  [default: 0]"),
    click.option("--solver", metavar="cbc|highs", help="For the LPs and MILPs.  [default: cbc]"),
    repeated("--set", "set", "KEY=VALUE", "A parameter; METHOD.KEY sets it for one method."),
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


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    """Find out before the work, not after it, that the result has no place."""
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"--output {output} would overwrite an input. Choose another name.")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not (output.is_char_device() or (folder.is_dir() and os.access(folder, os.W_OK))):
        raise InputError(f"cannot write {output}: {folder} is no writable folder.")


def tell(message: str) -> None:
    # Looked up each time, since a progress bar redirects standard error while it shows.
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def tell_contradictions(contradictions: Iterable[object]) -> None:
    for contradiction in contradictions:
        tell(f"CONTRADICTION: {contradiction}.")
