"""Table 4: how often the master LP has an integer solution."""

import pandas as pd

from cgbench.report import published
from cgbench.report.results import Results
from cgbench.report.table import Column, Table, plain_cells
from cgbench.report.tables.by_dataset import PUBLISHED_NOTE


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
