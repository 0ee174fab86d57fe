"""Options and messages that several commands share."""

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

from cgbench.data.protocols import PROTOCOLS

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


def tell(message: str) -> None:
    # Looked up each time, since a progress bar redirects standard error while it shows.
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def tell_contradictions(contradictions: Iterable[object]) -> None:
    for contradiction in contradictions:
        tell(f"CONTRADICTION: {contradiction}.")
