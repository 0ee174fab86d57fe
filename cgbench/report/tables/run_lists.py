"""Tables with a row for each run: those that failed, and all."""

from typing import Any

from cgbench.data.protocols import PAPER
from cgbench.experiment.storage.run_rows import OF_STAKES, run_row
from cgbench.learners.parameters import shown_depth
from cgbench.report.results import Results
from cgbench.report.table import Cell, Column, Table, plain_cells

N_READABLE_FIELDS = 11  # of a `run_row`; the rest is for machines


def failures_table(results: Results) -> list[Table]:
    def split(run: Any) -> Cell:
        has_seeds = len(results.variants[run.variant].seeds) > 1
        return Cell(run.split, flag=f"seed {run.seed}" * has_seeds)

    rows = [
        [*plain_cells(run.data, shown_depth(run.depth), run.variant), split(run), Cell(run.error)]
        for run in results.runs.dropna(subset="error").itertuples()
    ]
    columns = [Column("Data set"), Column("Depth"), Column("Method", width=20), Column("Split")]
    columns.append(Column("Cause", width=40))
    return [Table("failures", "Runs without a result", columns, rows, keys=4)] if rows else []


def flat_rows(results: Results) -> list[dict[str, Any]]:
    return [
        run_row(run.record, run.disputed, results.references.get(run.record.settings.key))
        | {"any_depth": int(run.any_depth)}
        for run in results.runs.itertuples()
    ]


def runs_table(results: Results) -> list[Table]:
    flat = flat_rows(results)
    readable = [*list(flat[0])[:N_READABLE_FIELDS], "leaves"]
    usual: dict[str, Any] = {"protocol": PAPER, "any_depth": 0, "disputed": 0}
    usual |= dict.fromkeys(("test_auc", "test_brier_skill", "reference", "goal", "chosen"))
    usual |= {name: flat[0][name] for name in ("machine", "seed")}
    readable += [name for name, value in usual.items() if any(row[name] != value for row in flat)]
    readable += OF_STAKES[1:] * ("goal" in readable)
    columns = [Column(name, for_machines=name not in readable) for name in flat[0]]
    rows = [[Cell(value, ".4f") for value in row.values()] for row in flat]
    notes = sorted({f"{row['dataset']} is unverified." for row in flat if row["data_note"]})
    if results.runs["variant"].nunique() > results.runs["method"].nunique():
        notes.append("A method was run with several settings; CSV and JSON show them.")
    return [Table("runs", "All runs", columns, rows, notes, keys=4)]
