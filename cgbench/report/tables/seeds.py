"""The tables `seeds` and `tuning`: what a method's mean hides."""

from collections import Counter

from cgbench.learners.parameters import shown_depth
from cgbench.report.results import Results, spelt_values
from cgbench.report.statistics.panels import means_by_seed
from cgbench.report.table import Cell, Column, Table, plain_cells

KEYS = (Column("Data set"), Column("Depth"), Column("Method", width=30))


def seeds_table(results: Results) -> list[Table]:
    metric, rows = results.metric, []
    runs = results.compared
    runs = runs[runs["variant"].map(lambda label: len(results.variants[label].seeds) > 1)]
    for (data, depth, variant), own in runs.groupby(["data", "depth", "variant"], sort=False):
        if len(means := means_by_seed(own, metric.test)) > 1:
            figures = means.mean(), means.std(), means.min(), means.max()
            rows.append(plain_cells(data, shown_depth(depth), variant, len(means)))
            rows[-1] += [Cell(float(figure), ".2f") for figure in figures]
    columns = [*KEYS, *map(Column, ("Seeds", "Mean", "SD", "Lowest", "Highest"))]
    note = "Each seed gives one mean, over the splits on which every seed has a score."
    title = f"Test {metric.noun} (%) from seed to seed"
    return [Table("seeds", title, columns, rows, [note], keys=3)] if rows else []


def tuning_table(results: Results) -> list[Table]:
    runs, rows = results.runs, []
    runs = runs[runs["chosen"].notna()]
    for (data, depth, variant), own in runs.groupby(["data", "depth", "variant"], sort=False):
        counts = Counter(spelt_values(record.chosen) for record in own["record"])
        chosen = "; ".join(f"{values} ({count})" for values, count in counts.most_common())
        n_cut = sum(record.is_tuning_cut_short for record in own["record"])
        rows.append(plain_cells(data, shown_depth(depth), variant, chosen, n_cut))
    columns = [*KEYS, Column("Chosen (runs)", width=40), Column("Cut short")]
    notes = ["Cut short: the runs in which the time ended a fit of the validation, or skipped one."]
    notes += results.settings_notes(runs["variant"])
    title = "What cross-validation on the training rows chose"
    return [Table("tuning", title, columns, rows, notes, keys=3)] if rows else []
