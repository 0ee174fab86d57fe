"""Tables that list: the data sets, the LP's integrality, failures, and every run."""

import pandas as pd

from cgbench.data.catalogue import catalogue
from cgbench.data.protocols import PAPER
from cgbench.experiment.run_rows import run_row
from cgbench.report import published
from cgbench.report.grids import PUBLISHED_NOTE
from cgbench.report.results import Results, entry_label
from cgbench.report.table import Cell, Column, Table, plain_cells

N_READABLE_FIELDS = 11  # of a `run_row`; the rest is for machines


def table_6(results: Results) -> list[Table]:
    first = results.runs[results.runs["follows_paper"]].drop_duplicates("data")
    if first.empty:
        return []
    rows = [
        [run.data, run.group, facts.rows, facts.n_features, len(facts.class_names)]
        for run in first.itertuples()
        for facts in [run.record.data]
    ]
    absent = results.not_run()
    if len(absent) < len(first):
        rows += [[entry_label(n), catalogue()[n].size, "not run", None, None] for n in absent]
    slips = {"car": "5 features", "iris": "2 classes"}
    ran = set(first["dataset"])
    notes = [f"The paper prints {slip} for {name}." for name, slip in slips.items() if name in ran]
    columns = [Column(name) for name in ("Data set", "Size", "Rows", "Features", "Classes")]
    return [Table("6", "Table 6: data sets", columns, [plain_cells(*r) for r in rows], notes)]


def integrality_runs(results: Results) -> pd.DataFrame:
    """The runs on small sets that were meant to reach the LP optimum, with what they found."""
    runs = results.runs[results.runs["section"] == "small"]
    is_meant = [
        r.settings.method == "cgh-paper" or bool(r.settings.parameters.get("lp_optimum"))
        for r in runs["record"]
    ]
    runs = runs.loc[pd.Series(is_meant, runs.index, dtype=bool)]
    details = [record.details for record in runs["record"]]
    runs = runs.assign(
        lp_value=pd.Series([d.get("lp_value") for d in details], runs.index, dtype=float),
        integer=[bool(d.get("lp_integer")) for d in details],
    )
    return runs.assign(tight=runs["lp_value"] - runs["objective"].astype(float) < 1e-4)


def table_4(results: Results) -> list[Table]:
    rows = []
    all_runs = integrality_runs(results)
    for (variant, depth), runs in all_runs.groupby(["variant", "depth"]):
        reached = runs.dropna(subset="lp_value")
        paper = published.INTEGER_SOLUTIONS.get(depth)
        shares = [
            (int(reached["integer"].sum()), len(reached)),
            (int(reached["tight"].sum()), len(reached)),
            (paper or 0, published.INTEGRALITY_RUNS if paper else 0),
        ]
        texts = [f"{some}/{of} ({some / of:.0%})" if of else None for some, of in shares]
        rows.append(plain_cells(variant, int(depth), *texts, len(runs) - len(reached)))
    names = ["Integer solutions", "LP value = best tree", "Paper (published)", "Unfinished"]
    columns = [Column("Method", width=24), Column("Depth"), *map(Column, names)]
    notes = [
        "An LP can have integer and fractional optima, so the first count depends on the solver; "
        "the second does not.",
        PUBLISHED_NOTE,
    ]
    title = "Table 4: integer solutions of the master LP, small data sets"
    return [Table("4", title, columns, rows, notes, keys=2)] if rows else []


def failures_table(results: Results) -> list[Table]:
    rows = [
        plain_cells(run.data, run.depth, run.variant, run.split, run.error)
        for run in results.runs.dropna(subset="error").itertuples()
    ]
    columns = [Column("Data set"), Column("Depth"), Column("Method", width=20), Column("Split")]
    columns.append(Column("Cause", width=40))
    return [Table("failures", "Runs without a result", columns, rows, keys=4)] if rows else []


def runs_table(results: Results) -> list[Table]:
    flat = [
        run_row(run.record) | {"disputed": int(run.disputed)} for run in results.runs.itertuples()
    ]
    readable = [*list(flat[0])[:N_READABLE_FIELDS], "leaves"]
    usual = {"protocol": PAPER, "any_depth": 0, "disputed": 0}
    readable += [name for name, value in usual.items() if any(row[name] != value for row in flat)]
    columns = [Column(name, for_machines=name not in readable) for name in flat[0]]
    rows = [[Cell(value, ".4f") for value in row.values()] for row in flat]
    notes = sorted({f"{row['dataset']} is unverified." for row in flat if row["data_note"]})
    if results.runs["variant"].nunique() > results.runs["method"].nunique():
        notes.append("A method was run with several settings; CSV and JSON show them.")
    return [Table("runs", "All runs", columns, rows, notes, keys=4)]
