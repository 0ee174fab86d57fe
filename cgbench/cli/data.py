"""`cgbench datasets` and `cgbench fetch`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cgbench.cli.common import mirror_option
from cgbench.errors import InputError, tell

if TYPE_CHECKING:
    from cgbench.data.selection import Choice, OpenmlTask
    from cgbench.data.sources import Sources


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
    from cgbench.data.selection import choose, members
    from cgbench.data.sources import Unavailable
    from cgbench.experiment.progress import data_sources

    if not (names or everything):
        raise InputError("name the data sets to fetch, or give --all.")
    failures = 0
    with data_sources(mirror) as sources:
        waiting = choose([*names, *["all"] * everything])
        while waiting:
            try:
                if (tasks := members(choice := waiting.pop(0), sources)) == [choice]:
                    _fetch(choice, sources)
                else:
                    waiting[:0] = tasks
            except Unavailable as error:
                tell(f"Error: {error}")
                failures += 1
    return int(failures > 0)


def _fetch(choice: Choice, sources: Sources) -> None:
    from cgbench.data.catalogue import Entry
    from cgbench.data.selection import OpenmlTask

    if isinstance(choice, Entry):
        _, source = sources.load(choice)
        check = "fingerprint met" if choice.is_verified else "unverified"
        tell(f"{choice.name}: ready from {source}, {check}")
        tell(f"  {choice.attribution}")
    elif isinstance(choice, int):
        sources.load_openml(choice)
        tell(f"openml:{choice}: ready")
    elif isinstance(choice, OpenmlTask):
        task, _ = sources.load_openml_task(choice.number)
        if "other_kind" in task:
            tell(f"{choice}: skipped, since it is no classification task")
        else:
            sources.load_openml(task["data_id"], task["data"])
            _check_task(choice, sources)
    else:
        raise InputError(f"{choice} is a file; there is nothing to fetch.")


def _check_task(task: OpenmlTask, sources: Sources) -> None:
    """Its splits are checked against its rows now, while they can still be downloaded again."""
    from cgbench.data.openml_tasks import UnusableSplits, load_task
    from cgbench.data.sources import Unavailable

    try:
        load_task(str(task), task.number, replace(sources, tell=lambda note: None), with_folds=True)
    except UnusableSplits as error:
        raise Unavailable(str(error)) from error
    except InputError as error:
        tell(f"warning: fetched, but it cannot run. {error}")
    else:
        tell(f"{task}: ready")
