"""Table 6: the data sets."""

from cgbench.data.catalogue import catalogue
from cgbench.report.results import Results, entry_label
from cgbench.report.table import Column, Table, plain_cells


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
