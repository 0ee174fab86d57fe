"""Our figures beside the paper's, cell by cell, and the summary of that."""

import pandas as pd

from cgbench.data.protocols import N_SPLITS
from cgbench.report import published
from cgbench.report.results import PARTS, Results, entry_label, flag_notes, mean_cell, method_title
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.wording import counted

CLOSE = 0.5  # points
N_LARGEST = 5


def differences(results: Results) -> pd.DataFrame:
    """`ours`, `paper` and their `difference`, for complete cells that the paper prints."""
    both = pd.concat({"ours": results.means, "paper": published.accuracies()}, axis=1, join="inner")
    both = both[~both.index.isin(published.OTHER_EXPERIMENT, level="method")]
    return both.assign(difference=both["ours"] - both["paper"])


def summary_tables(results: Results) -> list[Table]:
    runs, compared = results.runs, differences(results)
    statuses = ", ".join(f"{n} {status}" for status, n in runs["status"].value_counts().items())
    n_sets = len(runs.drop_duplicates(["dataset", "fingerprint"]))
    notes = [f"{counted(len(runs), 'run')} on {counted(n_sets, 'data set')}: {statuses}."]
    notes += results.settings_notes(results.principal["variant"])
    notes += published.other_experiment_notes(runs.loc[runs["follows_paper"], "method"])
    if compared.empty:
        if runs["follows_paper"].any():
            notes.append(f"No method of the paper has all {N_SPLITS} splits, so none is compared.")
        return [Table("summary", "Summary", [], [], notes)]

    by_method = compared.groupby(["method", "part"])
    groups = {
        (method_title(method), part): cells
        for (method, part), cells in sorted(by_method, key=lambda group: group[0][0] != "cgh")
    }
    rows = [_agreement(*key, cells) for key, cells in {**groups, ("All", ""): compared}.items()]
    names = ["Method", "Part", "Cells", "Equal as printed", f"Within {CLOSE}", "Mean abs. diff."]
    title = "Summary: agreement with the paper's accuracies"
    summary = Table("summary", title, list(map(Column, names)), rows, notes, keys=2)
    return [summary, *_largest(compared)]


def printed_distance(cells: pd.DataFrame) -> pd.Series:
    return (cells["ours"].map(lambda value: round(value, 1)) - cells["paper"]).abs().round(1)


def _agreement(method: str, part: str, cells: pd.DataFrame) -> list[Cell]:
    distances = printed_distance(cells)
    counts = (len(cells), int((distances == 0).sum()), int((distances <= CLOSE).sum()))
    mean = Cell(float(cells["difference"].abs().mean()), ".2f")
    return [Cell(method), Cell(part), *plain_cells(*counts), mean]


def _largest(compared: pd.DataFrame) -> list[Table]:
    differing = compared[printed_distance(compared) > 0]
    largest = differing.sort_values("difference", key=abs, ascending=False).head(N_LARGEST)
    rows = [
        [
            *plain_cells(entry_label(dataset), int(depth), method_title(method), part),
            *(Cell(cell.ours), Cell(cell.paper), Cell(cell.difference, "+z.1f")),
        ]
        for (dataset, depth, method, part), cell in largest.iterrows()
    ]
    names = ["Data set", "Depth", "Method", "Part", "Ours", "Paper (published)", "Diff."]
    table = Table("largest", "The largest differences", list(map(Column, names)), rows, keys=4)
    return [table] if rows else []


def comparison_table(results: Results) -> list[Table]:
    figures = published.accuracies().to_dict()
    runs = results.compared[results.compared["follows_paper"]]
    rows = []
    for (data, depth, variant), cell in runs.groupby(["data", "depth", "variant"], sort=False):
        key = cell["dataset"].iloc[0], depth, cell["method"].iloc[0]
        if (*key, "test") in figures:
            rows.append([Cell(data), Cell(int(depth)), Cell(variant)])
            for part, column in PARTS.items():
                rows[-1] += _beside_paper(cell, column, figures.get((*key, part)))
    columns = [Column("Data set"), Column("k"), Column("Method", width=20)] + [
        Column(name, group)
        for group in ("Training", "Test")
        for name in ("Ours", "SD", "Paper", "Diff.")
    ]
    notes = [
        "SD: standard deviation over the splits. Paper: published, not measured here.",
        *published.other_experiment_notes(runs["method"]),
        *flag_notes(rows),
    ]
    table = Table("comparison", "Ours beside the paper's (%)", columns, rows, notes, keys=3)
    return [table] if rows else []


def _beside_paper(runs: pd.DataFrame, column: str, paper: float | None) -> list[Cell]:
    ours = mean_cell(runs, column)
    by_split = runs.groupby("split")[column].mean()
    spread = float(by_split.std()) if by_split.count() > 1 else None
    difference = ours.value - paper if paper and isinstance(ours.value, float) else None
    if runs["method"].iloc[0] in published.OTHER_EXPERIMENT:
        difference = None
    return [ours, Cell(spread), Cell(paper), Cell(difference, "+z.1f")]
