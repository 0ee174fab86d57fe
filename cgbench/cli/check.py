"""`cgbench check`."""

from pathlib import Path

import click

from cgbench.cli.common import places_option, tell, warn
from cgbench.errors import CgbenchError
from cgbench.files import shipped


@click.command()
@places_option
@click.option(
    "--baseline",
    metavar="FILE",
    help="A runs table as CSV, or a reference such as reference:wide.  [default: reference:paper]",
)
def check(results: tuple[str, ...], baseline: str | None) -> int:
    """Compare stored runs with a baseline, and exit with 1 if anything moved or contradicts."""
    from dataclasses import astuple

    from cgbench.experiment.checking.proofs import disputed_keys
    from cgbench.experiment.checking.regression import (
        TOLERANCES,
        baseline_of,
        compare,
        read_baseline,
    )
    from cgbench.experiment.storage import store
    from cgbench.experiment.storage.places import read_place, reference_named
    from cgbench.report.formats.text import table_as_text
    from cgbench.report.table import Cell, Column, Table
    from cgbench.report.tables.contradictions import contradiction_tables, contradictions_among

    if baseline and reference_named(baseline):
        expected = baseline_of(read_place(baseline, warn))
    else:
        expected = read_baseline(Path(baseline or shipped("results/reference/runs.csv")))
    try:
        # Every copy of a run is checked, since a sound one must not hide one that moved.
        records = [record for place in dict.fromkeys(results) for record in read_place(place, warn)]
    except store.NoRuns as error:
        raise CgbenchError(f"nothing to compare: {error}") from error
    contradictions = contradictions_among(records)
    disputed = disputed_keys(contradictions)
    outcome = compare([r for r in records if r.settings.key not in disputed], expected)
    faults = [f"{len(contradictions)} proof(s) or bound(s) contradicted"] * bool(contradictions)
    for table in contradiction_tables(contradictions):
        click.echo(table_as_text(table) + "\n")
    for note in outcome.version_notes:
        tell(f"note: library versions differ: {note}.")
    if outcome.uncompared:
        tell(f"note: {outcome.uncompared} stored run(s) have no counterpart in the baseline.")
    if outcome.changes:
        columns = [Column(name, width=36) for name in ("run", "what", "baseline", "now")]
        rows = [[Cell(text) for text in astuple(change)] for change in outcome.changes]
        click.echo(table_as_text(Table("moved", "What moved", columns, rows, [TOLERANCES])))
        faults.append(f"{len({c.run for c in outcome.changes})} run(s) moved or failed")
    if faults:
        raise CgbenchError(f"{'; '.join(faults)}.")
    if not outcome.compared:
        raise CgbenchError("nothing to compare: the baseline has none of the stored runs.")
    click.echo(f"All {outcome.compared} compared runs agree with the baseline.")
    tell(TOLERANCES)
    return 0
