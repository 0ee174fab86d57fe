"""The small table with which `cgbench run` ends."""

from cgbench.learners.parameters import shown_depth
from cgbench.report import published
from cgbench.report.formats.text import as_text, paragraph, table_as_text
from cgbench.report.results import Results, flag_notes, machine_flag, mean_cell
from cgbench.report.statistics.panels import seed_spread
from cgbench.report.table import Cell, Column, Table, plain_cells

MOST_ROWS = 60
OF_GOALS = {  # each with its column, its format, and the term that calls for it
    "Cost": ("test_cost", ".4g", "costs="),
    "Recall": ("test_recall", ".1f", "min_recall="),
    "Specificity": ("test_specificity", ".1f", "min_recall="),
}


def run_overview(results: Results) -> str:
    """A row for each data set, depth and method; if those are too many, means over the sets."""
    cells = results.runs.drop_duplicates(["data", "depth", "variant"])
    if len(cells) > MOST_ROWS:
        # It imports scipy.stats, which takes longer than a few small runs.
        from cgbench.report.tables.ranking import ranking_tables

        if tables := ranking_tables(results):
            return as_text(tables) + paragraph("'cgbench report --table all' has each data set.")
    return _by_data_set(results)


def _by_data_set(results: Results) -> str:
    figures = published.accuracies().to_dict()
    rows = []
    for (data, depth, variant), runs in results.runs.groupby(
        ["data", "depth", "variant"], sort=False
    ):
        key = runs["dataset"].iloc[0], depth, runs["method"].iloc[0]
        paper = figures if runs["follows_paper"].all() else {}
        statuses = runs["status"].value_counts()
        rows.append(
            [
                *plain_cells(data, shown_depth(depth), variant),
                Cell(mean_cell(runs, "train_accuracy").value),
                Cell(paper.get((*key, "train"))),
                mean_cell(runs, "test_accuracy"),
                Cell(paper.get((*key, "test"))),
                Cell(seed_spread(runs, "test_accuracy")),
                *(
                    mean_cell(runs, column, style) if term in runs["goal"].iloc[0] else Cell()
                    for column, style, term in OF_GOALS.values()
                ),
                Cell(float(runs["seconds"].mean()), ".2f", flag=machine_flag(runs)),
                Cell(", ".join(f"{count} {status}" for status, count in statuses.items())),
            ]
        )
    columns = [
        *map(Column, ("Data set", "Depth", "Method")),
        *(Column(name, part) for part in ("Training", "Test") for name in ("Ours", "Paper")),
        *(Column(name, "Test") for name in ("SD over seeds", *OF_GOALS)),
        *map(Column, ("Seconds", "Status")),
    ]
    notes = [*flag_notes(rows), *results.machine_notes(results.runs)]
    notes += results.settings_notes(v.label for v in results.variants.values() if v.tuned)
    table = Table("overview", "Mean accuracy (%) over the splits", columns, rows, notes, 3)
    filled = [at for at in range(len(columns)) if any(r[at].text or r[at].flag for r in rows)]
    return table_as_text(table.only(filled))
