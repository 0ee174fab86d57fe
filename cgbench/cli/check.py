"""`cgbench check`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cgbench.cli.common import check_output, places_option
from cgbench.errors import CgbenchError, InputError, listed, tell, warn
from cgbench.experiment.storage.places import read_place, reference_named
from cgbench.files import write_atomically
from cgbench.wording import counted

if TYPE_CHECKING:
    from cgbench.experiment.checking.verdict import Verdict
    from cgbench.experiment.storage.record import Record


@click.command()
@places_option
@click.option(
    "--baseline",
    metavar="FILE|DIR",
    default="reference:paper",
    show_default=True,
    help="A .jsonl file of runs, a runs table in CSV, a folder of runs, or a reference.",
)
@click.option(
    "--config", metavar="FILE|NAME", help="Expect this experiment's runs, not all the baseline's."
)
@click.option("--strict", is_flag=True, help="Fail if a run is absent or has no counterpart.")
@click.option("--exact", is_flag=True, help="Demand the same trees and the same scores.")
@click.option(
    "--max-slowdown",
    type=float,
    metavar="FACTOR",
    help="Fail if a method takes over FACTOR times the baseline's seconds.",
)
@click.option("--update", is_flag=True, help="Write the baseline's file from the stored runs.")
@click.option(
    "--junit", type=click.Path(path_type=Path), metavar="FILE", help="Also write JUnit XML."
)
def check(
    results: tuple[str, ...],
    baseline: str,
    config: str | None,
    strict: bool,
    exact: bool,
    max_slowdown: float | None,
    update: bool,
    junit: Path | None,
) -> int:
    """Compare stored runs with a baseline, and exit with 1 if anything moved or contradicts."""
    from cgbench.experiment.checking.baseline import load_baseline
    from cgbench.experiment.checking.proofs import disputed_keys
    from cgbench.experiment.checking.regression import compare, name_of
    from cgbench.experiment.checking.verdict import Verdict, as_junit
    from cgbench.experiment.storage.store import NoRuns
    from cgbench.report.tables.contradictions import contradictions_among

    _check_options(results, baseline, config, max_slowdown, update, junit)
    is_new = update and not Path(baseline).exists()
    expected = [] if is_new else load_baseline(baseline, warn)
    try:
        # Every copy of a run is checked, since a sound one must not hide one that moved.
        records = [record for place in dict.fromkeys(results) for record in read_place(place, warn)]
    except NoRuns as error:
        if junit:
            write_atomically(junit, as_junit([("some run is compared", "failure", str(error))]))
        raise CgbenchError(f"nothing to compare: {error}") from error
    records = _newest(records) if update else records
    contradictions = contradictions_among(records)
    disputed = disputed_keys(contradictions)
    outcome = compare(records, expected, exact or update, max_slowdown, disputed)
    absent = _absent_from(config, records) if config else [*map(name_of, outcome.absent)]
    expected_by = f"the configuration {config}" if config else "the baseline"
    verdict = Verdict(outcome, contradictions, absent, expected_by, strict, exact)
    if junit:
        write_atomically(junit, as_junit([*verdict.cases()]))
    _show_changes(verdict)
    if update:
        _update(Path(baseline), records, verdict, must_be_whole=strict or bool(config))
        return 0
    machines = {(pair.then["machine"], pair.now["machine"]) for pair in outcome.pairs}
    if max_slowdown and any(then != now for then, now in machines):
        warn("the baseline's seconds are from another machine.")
    for limit in verdict.limits:
        click.echo(f"{limit}.")
    if faults := verdict.faults:
        raise CgbenchError(f"{'; '.join(faults)}.")
    click.echo(f"All {len(outcome.pairs)} compared runs agree with the baseline.")
    return 0


def _check_options(
    results: Sequence[str],
    baseline: str,
    config: str | None,
    max_slowdown: float | None,
    update: bool,
    junit: Path | None,
) -> None:
    from cgbench.experiment.storage.store import ARCHIVE

    if max_slowdown is not None and not 1 <= max_slowdown < math.inf:
        raise InputError(f"--max-slowdown takes a factor of 1 or more, not {max_slowdown:g}.")
    path = Path(baseline)
    if update and (reference_named(baseline) or path.is_dir() or baseline.endswith("/")):
        raise InputError(
            f"--update writes one file, and leaves {baseline} as it is. "
            "Name the file, as in --baseline baseline.jsonl."
        )
    if update:
        check_output(path, [Path(place, ARCHIVE) for place in results], "--baseline")
    if junit and (junit.is_dir() or junit.resolve() == path.resolve()):
        raise InputError(f"--junit {junit} is a folder or the baseline. Choose another name.")
    if junit:
        check_output(junit, [Path(config or "")], "--junit")
    if any(Path(place).resolve() == path.resolve() for place in results):
        warn(f"{baseline} is compared with itself, which shows nothing.")


def _absent_from(config: str, records: Sequence[Record]) -> list[str]:
    from cgbench.experiment.checking.expected import absent_runs
    from cgbench.experiment.planning.config import load_config
    from cgbench.experiment.progress import data_sources

    if not (chosen := load_config(config)).datasets:
        raise InputError(f"the configuration {config} names no data sets, so it expects no runs.")
    with data_sources(None) as sources:
        return absent_runs(chosen, records, sources)


def _newest(records: Sequence[Record]) -> list[Record]:
    from cgbench.experiment.checking.baseline import newest

    if older := len(records) - len(kept := newest(records)):
        tell(f"note: left out {counted(older, 'run')} that newer ones have replaced.")
    tables = Counter(
        name for name, _ in {(r.settings.dataset, r.settings.fingerprint) for r in kept}
    )
    if namesakes := sorted(name for name, count in tables.items() if count > 1):
        warn(
            f"the runs have several tables named {listed(namesakes)}, and the baseline gets them "
            "all. If one is outdated, run again into an empty folder."
        )
    return kept


def _show_changes(verdict: Verdict) -> None:
    from cgbench.report.formats.text import table_as_text
    from cgbench.report.table import Column, Table, plain_cells
    from cgbench.report.tables.contradictions import contradiction_tables

    for table in contradiction_tables(verdict.contradictions):
        click.echo(table_as_text(table) + "\n")
    if notes := verdict.outcome.version_notes:
        tell(f"note: library versions differ: {'; '.join(notes)}.")
    if changes := verdict.outcome.changes:
        widths = {"run": 36, "what": 18, "baseline": 20, "now": 20}
        columns = [Column(name, width=width) for name, width in widths.items()]
        rows = [plain_cells(*astuple(change)) for change in changes]
        legend = "+-: how far the figure may move, since equally good trees can differ in it."
        has_room = any("+-" in change.baseline for change in changes)
        click.echo(table_as_text(Table("moved", "What moved", columns, rows, [legend] * has_room)))


def _update(path: Path, records: Sequence[Record], verdict: Verdict, must_be_whole: bool) -> None:
    from cgbench.experiment.checking.baseline import holds_records
    from cgbench.experiment.checking.regression import method_name, name_of
    from cgbench.experiment.storage import store
    from cgbench.report.document import Report
    from cgbench.trees.phrases import printable

    outcome = verdict.outcome
    obstacles = {
        "failed": sum(record.status == "failed" for record in records),
        "contradicted": len(verdict.contradictions),
        f"of {verdict.expected_by} absent": len(verdict.absent) * must_be_whole,
    }
    if said := [f"{counted(count, 'run')} {what}" for what, count in obstacles.items() if count]:
        raise CgbenchError(f"{path} was not written: {', '.join(said)}. Mend that first.")
    if holds_records(path):
        write_atomically(path, store.pack(records, compressed=path.suffix.casefold() == ".xz"))
    else:
        write_atomically(path, Report.of(records, ["runs"]).render("csv").encode())
    for row in outcome.absent:
        click.echo(f"Removed: {printable(name_of(row))}")
    methods = {method_name(pair.now) for pair in outcome.pairs}
    changed = len({change.run for change in outcome.changes} - methods) + len(outcome.unscored)
    click.echo(
        f"Wrote {counted(len(records), 'run')} to {path}: {len(outcome.new)} new, "
        f"{changed} changed, {len(outcome.absent)} removed."
    )
