"""Options and messages that several commands share."""

import sys
from pathlib import Path

import click

DEFAULT_RESULTS = Path("results/runs")

results_option = click.option(
    "--results",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_RESULTS,
    show_default=True,
    metavar="DIR",
    help="The folder of stored runs.",
)
mirror_option = click.option(
    "--mirror",
    type=click.Path(path_type=Path),
    envvar="CGBENCH_MIRROR",
    metavar="DIR",
    help="A folder of upstream data files (also CGBENCH_MIRROR).",
)


def tell(message: str) -> None:
    # Looked up each time, since a progress bar redirects standard error while it shows.
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")
