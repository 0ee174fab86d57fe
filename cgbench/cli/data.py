"""`cgbench datasets` and `cgbench fetch`."""

from pathlib import Path

import click

from cgbench.cli.common import mirror_option
from cgbench.errors import InputError, tell


@click.command()
@mirror_option
def datasets(mirror: Path | None) -> None:
    """List the paper's data sets and the groups wide and mixed, and which are at hand."""
    from tabulate import tabulate

    from cgbench.data.catalogue import every_entry
    from cgbench.data.sources import Sources

    sources = Sources(mirror)
    rows = [
        (
            entry.name,
            entry.size,
            entry.rows,
            entry.n_features,
            len(entry.classes),
            (sources.at_hand(entry) or "to fetch") + ("" if entry.is_verified else ", unverified"),
            "synthetic" if entry.synthetic else "",
        )
        for entry in every_entry().values()
    ]
    click.echo(tabulate(rows, ["name", "size", "rows", "features", "classes", "at hand", "note"]))


@click.command()
@click.argument("names", nargs=-1, metavar="[D]...")
@click.option("--all", "everything", is_flag=True, help="All of the paper's data sets.")
@mirror_option
def fetch(names: tuple[str, ...], everything: bool, mirror: Path | None) -> int:
    """Put data sets into the cache, checked against their fingerprints."""
    from cgbench.data import selection
    from cgbench.data.sources import Unavailable
    from cgbench.experiment.progress import data_sources

    if not (names or everything):
        raise InputError("name the data sets to fetch, or give --all.")
    failures = 0
    with data_sources(mirror) as sources:
        waiting = selection.choose([*names, *["all"] * everything])
        while waiting:
            try:
                if (tasks := selection.members(choice := waiting.pop(0), sources)) == [choice]:
                    selection.fetch(choice, sources)
                else:
                    waiting[:0] = tasks
            except Unavailable as error:
                tell(f"Error: {error}")
                failures += 1
    return int(failures > 0)
