"""Proofs and bounds that a stored tree shows to be false."""

from collections.abc import Sequence
from pathlib import Path

from cgbench.experiment.checking.proofs import Contradiction, find_contradictions
from cgbench.experiment.storage.places import shipped_runs
from cgbench.experiment.storage.record import Record
from cgbench.experiment.storage.store import record_path
from cgbench.report import published
from cgbench.report.table import Cell, Column, Table

ADVICE = (
    "Neither run counts in the gaps or in 'cgbench check'. Find out which is wrong, delete its "
    "record, and run it again."
)
STATING_LESS = (
    "A class's status_ and bound_ speak of the most training rows that any tree of the depth gets "
    "right. One that searches fewer trees says so in proves_over_."
)


def contradictions_among(records: Sequence[Record]) -> list[Contradiction]:
    """Between the runs, and with the shipped optima. Foreign proofs also meet the shipped trees."""
    found = find_contradictions(records, published.proved_optima())
    refuted = {each.claim.settings.key for each in found if each.claim}
    claims = [r for r in records if r.coverage is not None and r.settings.key not in refuted]
    tables = {claim.settings.fingerprint for claim in claims}
    shipped = [
        record
        for group in sorted({claim.data.group for claim in claims})
        for record in shipped_runs(group)
        if record.settings.fingerprint in tables
    ]
    keys = {claim.settings.key for claim in claims}
    further = find_contradictions([*claims, *shipped], {}) if shipped else []
    return found + [each for each in further if each.claim and each.claim.settings.key in keys]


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
    notes += [STATING_LESS] * any(each.claim and each.claim.coverage is not None for each in found)
    notes += [f"The proofs' records: {', '.join(sorted(files))}"] * bool(files)
    title = "CONTRADICTIONS: a stored tree beats a proof or bound that covers it"
    return [Table("contradictions", title, columns, rows, notes)] if rows else []
