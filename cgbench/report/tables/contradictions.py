"""Proofs and bounds that a stored tree shows to be false."""

from collections.abc import Sequence
from pathlib import Path

from cgbench.experiment.checking.proofs import Contradiction, find_contradictions
from cgbench.experiment.storage.record import Record
from cgbench.experiment.storage.store import record_path
from cgbench.report import published
from cgbench.report.table import Cell, Column, Table

ADVICE = (
    "Neither run counts in the gaps or in 'cgbench check'. Find out which is wrong, delete its "
    "record, and run it again."
)


def contradictions_among(records: Sequence[Record]) -> list[Contradiction]:
    """Between the runs, and with the shipped optima."""
    return find_contradictions(records, published.proved_optima())


def contradiction_tables(found: Sequence[Contradiction]) -> list[Table]:
    rows = [
        [
            Cell(str(each.claim.settings) if each.claim else f"shipped, depth {each.depth}"),
            Cell(float(each.ceiling), ".10g"),
            Cell(str(each.witness.settings)),
            Cell(float(each.reached), ".10g"),
        ]
        for each in found
    ]
    columns = [
        Column("Proof or bound", width=32),
        Column("At most"),
        Column("Tree", width=32),
        Column("Reaches"),
    ]
    files = {record_path(Path(), each.claim.settings).name for each in found if each.claim}
    notes = [f"Scores are training rows right, or their weight. {ADVICE}"]
    notes += [f"The proofs' records: {', '.join(sorted(files))}"] * bool(files)
    title = "CONTRADICTIONS: a stored tree beats a proof or bound that covers it"
    return [Table("contradictions", title, columns, rows, notes)] if rows else []
