"""The tables `ranking`, `leads` and `significance`."""

import itertools
from collections.abc import Iterator, Sequence

import pandas as pd

from cgbench.report.metrics import ACCURACY, Metric
from cgbench.report.results import PART_TITLES, PARTS, Results, by_protocol, flag_notes, run_flags
from cgbench.report.statistics.leads_and_ranks import (
    LEAST_DATASETS,
    LEVEL,
    holm,
    lead_of,
    mean_ranks,
)
from cgbench.report.statistics.panels import (
    Panel,
    count_unscored,
    leads_by_set,
    panels,
    shared_depths,
)
from cgbench.report.table import Cell, Column, Table, plain_cells

OVERALL = "all"
LISTED_SETS = 8


def ranking_tables(results: Results) -> list[Table]:
    metric = results.metric
    columns = [
        *map(Column, ("Depth", "Sets", "Method", "Runs")),
        *(Column(PART_TITLES[part], "Accuracy (%)") for part in PARTS),
        *[Column(PART_TITLES["test"], f"{metric.title} (%)")] * (metric is not ACCURACY),
        *map(Column, ("Mean rank", "Leaves")),
        *(Column(name, "Seconds") for name in ("Mean", "Median")),
    ]
    note = (
        "A block holds the sets, depths and splits on which all of its methods have a score; a "
        "method that has fewer gets a further block. Each set counts once. Ranks are by test "
        f"{metric.noun}, and 1 is best. The median is over the runs."
    )
    tables = []
    for protocol, runs in by_protocol(results.contestants):
        rows = [
            row
            for depth, scope in _scopes(runs)
            for panel in panels(scope, results.in_order(scope["variant"]), metric.test)
            if depth != OVERALL or len(panel.depths) > 1
            for row in _standings(panel, depth, scope, metric)
        ]
        notes = [note, *_caveats(results, runs, rows)]
        title = protocol.title("Methods side by side")
        tables += [Table(protocol.name("ranking"), title, columns, rows, notes, 3)] * bool(rows)
    return tables


def _scopes(runs: pd.DataFrame) -> list[tuple[int | str, pd.DataFrame]]:
    """Each depth's runs, and all of them if there are several depths."""
    by_depth = [(int(depth), at_depth) for depth, at_depth in runs.groupby("depth")]
    return [*by_depth, *[(OVERALL, runs)] * (len(by_depth) > 1)]


def _standings(
    panel: Panel, depth: int | str, scope: pd.DataFrame, metric: Metric
) -> Iterator[list[Cell]]:
    beside = [column for column in PARTS.values() if column != metric.test]
    means = {
        column: panel.by_set(column).mean(skipna=False)
        for column in (*beside, metric.test, metric.size, "seconds")
    }
    ranks = mean_ranks(panel.by_set(metric.test))
    for variant, rank in zip(panel.variants, ranks, strict=True):
        own, leaves = panel.runs[panel.runs["variant"] == variant], means[metric.size][variant]
        yield [
            _depth_cell(depth, panel.depths, scope),
            *plain_cells(panel.n_sets, variant),
            Cell(len(own), flag=_unscored_flag(scope, metric.test, variant)),
            *(Cell(float(means[column][variant]), ".2f") for column in beside),
            Cell(float(means[metric.test][variant]), ".2f", flag=",".join(run_flags(own))),
            Cell(float(rank), ".2f"),
            Cell(None if pd.isna(leaves) else float(leaves)),
            Cell(float(means["seconds"][variant]), ".2f"),
            Cell(float(own["seconds"].median()), ".2f"),
        ]


def lead_tables(results: Results) -> list[Table]:
    columns = [
        *map(Column, ("Depth", "Method", "Against", "Sets", "Lead")),
        *(Column(name, f"{1 - LEVEL:.0%} CI") for name in ("from", "to")),
        *map(Column, ("Won", "Lost", "p", "Holm p")),
        *(Column(name, "Worst") for name in ("lead", "set")),
    ]
    note = (
        "Lead: the mean over the sets, each on the depths and splits where both methods have a "
        "score. The interval is Student's, without correction. p is of the two-sided Wilcoxon "
        f"test, from {LEAST_DATASETS} sets on. Holm's correction spans the rows of one depth, or "
        "those of all."
    )
    tables, metric = [], results.metric
    for (protocol, runs), part in itertools.product(
        by_protocol(results.contestants), reversed(metric.parts)
    ):
        pairs = _chosen_pairs(results, runs)
        rows = [
            row
            for depth, scope in _scopes(runs)
            for row in _lead_rows(scope, depth, pairs, metric.parts[part])
        ]
        notes = [note, *_caveats(results, runs, rows)]
        title = protocol.title(f"Leads in {PART_TITLES[part].lower()} {metric.noun} (points)")
        name = protocol.name(f"leads-{part}")
        tables += [Table(name, title, columns, rows, notes, keys=3)] * bool(rows)
    return tables


def _chosen_pairs(results: Results, runs: pd.DataFrame) -> list[tuple[str, str]]:
    """As the selection says; by default, each method against the first that has scores."""
    everyone = results.in_order(runs.dropna(subset=results.metric.test)["variant"])
    leaders, others = results.leaders, results.baselines
    if not (leaders or others):
        others = everyone[:1]
    pairs = itertools.product(leaders or everyone, others or everyone)
    return [(leader, other) for leader, other in pairs if leader != other]


def _lead_rows(
    scope: pd.DataFrame, depth: int | str, pairs: Sequence[tuple[str, str]], column: str
) -> Iterator[list[Cell]]:
    """One family of tests."""
    by_set = {pair: leads_by_set(scope, *pair, column) for pair in pairs}
    leads = {pair: lead_of(differences) for pair, differences in by_set.items() if len(differences)}
    adjusted = holm([lead.p for lead in leads.values()])
    for (pair, lead), holm_p in zip(leads.items(), adjusted, strict=True):
        yield [
            _depth_cell(depth, shared_depths(scope, *pair, column), scope),
            *plain_cells(*pair),
            Cell(lead.sets, flag=_unscored_flag(scope, column, *pair)),
            _lead_cell(lead.mean, scope, pair, column),
            *(Cell(end, "+z.2f") for end in lead.interval or (None, None)),
            *plain_cells(lead.won, lead.lost),
            *(Cell(p, ".2g") for p in (lead.p, holm_p)),
            *(Cell(float(by_set[pair].min()), "+z.2f"), Cell(by_set[pair].idxmin())),
        ]


def significance_tables(results: Results) -> list[Table]:
    names = ["Part", "Method", "Against", "Mean lead", "Won/ tied/ lost", "p", "Holm p", "Differs"]
    columns = [*map(Column, names), Column("Sets")]
    metric = results.metric
    note = (
        "A pair is a data set: the mean lead in points over the depths and splits on which both "
        "methods have a score. Tests are two-sided, at the level 0.05."
    ) + " Training and test are separate families for Holm's correction." * bool(metric.train)
    of_what = f" of {metric.noun}" * (metric is not ACCURACY)
    tables = []
    for protocol, runs in by_protocol(results.contestants):
        order = results.in_order(runs["variant"])
        pairs = [(second, first) for first, second in itertools.combinations(order, 2)]
        rows = [row for part in metric.parts for row in _test_rows(runs, part, metric, pairs)]
        notes = [note, *_caveats(results, runs, rows)]
        title = protocol.title(f"Wilcoxon signed-rank tests{of_what} across data sets")
        name = protocol.name("significance")
        tables += [Table(name, title, columns, rows, notes, keys=3)] * bool(rows)
    return tables


def _test_rows(
    runs: pd.DataFrame, part: str, metric: Metric, pairs: Sequence[tuple[str, str]]
) -> Iterator[list[Cell]]:
    """One family of tests."""
    column = metric.parts[part]
    by_set = {pair: leads_by_set(runs, *pair, column) for pair in pairs}
    leads = {pair: lead_of(each) for pair, each in by_set.items() if len(each) >= LEAST_DATASETS}
    adjusted = holm([lead.p for lead in leads.values()])
    for (pair, lead), holm_p in zip(leads.items(), adjusted, strict=True):
        yield [
            *plain_cells(part, *pair),
            _lead_cell(lead.mean, runs, pair, column),
            Cell(f"{lead.won}/{lead.sets - lead.won - lead.lost}/{lead.lost}"),
            *(Cell(p, ".2g") for p in (lead.p, holm_p)),
            Cell("yes" if holm_p is not None and holm_p < LEVEL else "no"),
            Cell(lead.sets, flag=_unscored_flag(runs, column, *pair)),
        ]


def _depth_cell(depth: int | str, covered: list[int], scope: pd.DataFrame) -> Cell:
    is_partial = len(covered) < scope["depth"].nunique()
    return Cell(depth, flag=f"only {', '.join(map(str, covered))}" if is_partial else "")


def _lead_cell(mean: float, runs: pd.DataFrame, pair: tuple[str, str], column: str) -> Cell:
    scored = runs[runs["variant"].isin(pair)].dropna(subset=column)
    return Cell(mean, "+z.2f", flag=",".join(run_flags(scored)))


def _unscored_flag(scope: pd.DataFrame, column: str, *variants: str) -> str:
    return f"{count} unscored" if (count := count_unscored(scope, column, *variants)) else ""


def _caveats(results: Results, runs: pd.DataFrame, rows: list[list[Cell]]) -> list[str]:
    notes = [*flag_notes(rows), *results.settings_notes(runs["variant"]), *results.metric_warnings]
    for variant in results.in_order(runs["variant"]):
        own = runs[runs["variant"] == variant]
        if len(unscored := own[own["test_accuracy"].isna()]):
            sets = list(unscored["data"].unique())
            more = f" and {len(sets) - LISTED_SETS} more" if len(sets) > LISTED_SETS else ""
            notes.append(
                f"{variant} has no score in {len(unscored)} of its {len(own)} runs, on "
                f"{', '.join(sets[:LISTED_SETS])}{more}. These are left out, which may flatter it."
            )
    same_protocol = results.compared[results.compared["protocol"].isin(runs["protocol"])]
    if others := results.in_order(set(same_protocol["variant"]) - set(runs["variant"])):
        notes.append(f"Also stored, and compared if --method names them: {'; '.join(others)}.")
    return notes
