"""The tables `ranking`, `leads` and `significance`."""

import itertools
from collections.abc import Iterator, Sequence

import pandas as pd

from cgbench.learners.parameters import shown_depth
from cgbench.report.metrics import ACCURACY, METRICS, Metric
from cgbench.report.results import (
    PART_TITLES,
    PARTS,
    Results,
    by_protocol,
    flag_notes,
    machine_flag,
    run_flags,
    threshold_notes,
)
from cgbench.report.statistics.leads_and_ranks import (
    LEAST_DATASETS,
    LEVEL,
    Lead,
    holm,
    lead_of,
    mean_ranks,
)
from cgbench.report.statistics.panels import (
    Panel,
    count_unscored,
    leads_by_set,
    panels,
    seed_spread,
    shared_depths,
)
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.wording import agreeing, counted, joined

OVERALL = "all"
LISTED_SETS = 8
BLOCKS_NOTE = (
    "Methods are compared only on the runs that they share. Where one has fewer runs, further rows "
    "compare the methods on just those."
)
SEEDS_NOTE = (
    "SD over seeds: the standard deviation of the row's test {noun}, computed for each seed alone. "
    "The table seeds has it for each data set."
)


def ranking_tables(results: Results) -> list[Table]:
    metric = results.metric
    columns = [
        *map(Column, ("Depth", "Sets", "Method", "Runs")),
        *(Column(PART_TITLES[part], "Accuracy (%)") for part in PARTS),
        *(Column(PART_TITLES["test"], f"{each.title} (%)") for each in _traded(metric)),
        *[Column(PART_TITLES["test"], f"{metric.title} (%)")] * (metric is not ACCURACY),
        *map(Column, ("Mean rank", "Leaves")),
        *(Column(name, "Seconds") for name in ("Mean", "Median")),
        Column("Machine", "Seconds", is_appended=True),
        Column("SD over seeds", is_appended=True),
    ]
    note = (
        f"Each data set counts once. Ranks are by test {metric.noun}, and 1 is best. The median "
        "is over the runs."
    )
    tables = []
    for protocol, runs in by_protocol(results.contestants):
        blocks = [
            (panel, depth, scope)
            for depth, scope in _scopes(runs)
            for panel in panels(scope, results.in_order(scope["variant"]), metric.test)
            if depth != OVERALL or len(panel.depths) > 1
        ]
        rows = [row for block in blocks for row in _ranking_rows(*block, metric)]
        notes = [note, *[BLOCKS_NOTE] * (len(blocks) > len({depth for _, depth, _ in blocks}))]
        notes += [*_caveats(results, runs, rows), *results.machine_notes(runs)]
        title = protocol.title("Methods side by side")
        has_seeds = any(row[-1].value is not None for row in rows)
        notes += [SEEDS_NOTE.format(noun=metric.noun)] * has_seeds
        table = Table(protocol.name("ranking"), title, columns, rows, notes, 3)
        *always, machine, spread = range(len(columns))
        kept = always + [machine] * bool(machine_flag(runs)) + [spread] * has_seeds
        tables += [table.only(kept)] * bool(rows)
    return tables


def _traded(metric: Metric) -> list[Metric]:
    return [METRICS[metric.traded_for]] if metric.traded_for else []


def _scopes(runs: pd.DataFrame) -> list[tuple[int | str, pd.DataFrame]]:
    """Each depth's runs, and all of them if there are several depths."""
    by_depth = [(shown_depth(depth), at_depth) for depth, at_depth in runs.groupby("depth")]
    return [*by_depth, *[(OVERALL, runs)] * (len(by_depth) > 1)]


def _ranking_rows(
    panel: Panel, depth: int | str, scope: pd.DataFrame, metric: Metric
) -> Iterator[list[Cell]]:
    beside = [column for column in PARTS.values() if column != metric.test]
    beside += [each.test for each in _traded(metric)]
    means = {
        column: panel.by_set(column).mean(skipna=False)
        for column in (*beside, metric.test, metric.size, "seconds")
    }
    ranked = panel.within_depth()
    ranks = mean_ranks(ranked.by_set(metric.test)).tolist() if ranked.variants else []
    rank_of = dict(zip(ranked.variants, ranks, strict=True))
    for variant in panel.variants:
        own, leaves = panel.runs[panel.runs["variant"] == variant], means[metric.size][variant]
        yield [
            _depth_cell(depth, panel.depths, scope),
            *plain_cells(panel.n_sets, variant),
            Cell(len(own), flag=_unscored_flag(scope, metric.test, variant)),
            *(Cell(float(means[column][variant]), ".2f") for column in beside),
            Cell(float(means[metric.test][variant]), ".2f", flag=",".join(run_flags(own))),
            Cell(rank_of.get(variant), ".2f"),
            Cell(None if pd.isna(leaves) else float(leaves)),
            Cell(float(means["seconds"][variant]), ".2f"),
            Cell(float(own["seconds"].median()), ".2f"),
            Cell("other" if machine_flag(own) else "yours"),
            Cell(seed_spread(own, metric.test), ".2f"),
        ]


def lead_tables(results: Results) -> list[Table]:
    columns = [
        *map(Column, ("Depth", "Method", "Against", "Sets", "Lead")),
        *(Column(name, f"{1 - LEVEL:.0%} CI") for name in ("from", "to")),
        *map(Column, ("Won", "Lost", "p")),
        Column("Holm p", remark="per depth"),
        *(Column(name, "Worst") for name in ("lead", "set")),
    ]
    note = (
        "Lead: the mean over the sets, each on the depths and splits where both methods have a "
        "score. The interval is Student's, without correction. p is of the two-sided Wilcoxon "
        f"test, which needs at least {LEAST_DATASETS} sets. Holm p corrects it for a family of "
        "tests: the rows of this table that have the same entry under Depth."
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
    """As the selection says. By default, newcomers against all, or else all against the first."""
    everyone = results.in_order(runs.dropna(subset=results.metric.test)["variant"])
    leaders, others = results.leaders, results.baselines
    if not (leaders or others):
        leaders = [variant for variant in results.newcomers if variant in everyone]
        others = [] if leaders else everyone[:1]
    pairs = itertools.product(leaders or everyone, others or everyone)
    return [(leader, other) for leader, other in pairs if leader != other]


def _lead_rows(
    scope: pd.DataFrame, depth: int | str, pairs: Sequence[tuple[str, str]], column: str
) -> Iterator[list[Cell]]:
    for pair, by_set, lead, holm_p in _family(scope, pairs, column, least_sets=1):
        yield [
            _depth_cell(depth, shared_depths(scope, *pair, column), scope),
            *plain_cells(*pair),
            Cell(lead.sets, flag=_unscored_flag(scope, column, *pair)),
            _lead_cell(lead.mean, scope, pair, column),
            *(Cell(end, "+z.2f") for end in lead.interval or (None, None)),
            *plain_cells(lead.won, lead.lost),
            *(Cell(p, ".2g") for p in (lead.p, holm_p)),
            *(Cell(float(by_set.min()), "+z.2f"), Cell(by_set.idxmin())),
        ]


def significance_tables(results: Results) -> list[Table]:
    columns = [
        *map(Column, ("Part", "Method", "Against", "Mean lead", "Won/ tied/ lost", "p")),
        Column("Holm p", remark="all pairs"),
        *map(Column, ("Differs", "Sets")),
    ]
    metric = results.metric
    note = (
        "Each data set gives one lead, in points: the mean over the depths and splits on which "
        f"both methods have a score. Tests are two-sided, at the level {LEVEL}. Holm p corrects p "
        "for a family of tests: all pairs of methods in this table"
    ) + (", for training and test apart." if metric.train else ".")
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
    column = metric.parts[part]
    for pair, _, lead, holm_p in _family(runs, pairs, column, LEAST_DATASETS):
        yield [
            *plain_cells(part, *pair),
            _lead_cell(lead.mean, runs, pair, column),
            Cell(f"{lead.won}/{lead.sets - lead.won - lead.lost}/{lead.lost}"),
            *(Cell(p, ".2g") for p in (lead.p, holm_p)),
            Cell("yes" if holm_p is not None and holm_p < LEVEL else "no"),
            Cell(lead.sets, flag=_unscored_flag(runs, column, *pair)),
        ]


def _family(
    runs: pd.DataFrame, pairs: Sequence[tuple[str, str]], column: str, least_sets: int
) -> Iterator[tuple[tuple[str, str], pd.Series, Lead, float | None]]:
    """One family of tests: each pair, its lead on each data set and in all, and Holm's p."""
    by_set = {pair: leads_by_set(runs, *pair, column) for pair in pairs}
    by_set = {pair: each for pair, each in by_set.items() if len(each) >= least_sets}
    leads = [*map(lead_of, by_set.values())]
    return zip(by_set, by_set.values(), leads, holm([lead.p for lead in leads]), strict=True)


def _depth_cell(depth: int | str, covered: list[int], scope: pd.DataFrame) -> Cell:
    is_partial = len(covered) < scope["depth"].nunique()
    flag = f"only {', '.join(str(shown_depth(each)) for each in covered)}" if is_partial else ""
    return Cell(depth, flag=flag)


def _lead_cell(mean: float, runs: pd.DataFrame, pair: tuple[str, str], column: str) -> Cell:
    scored = runs[runs["variant"].isin(pair)].dropna(subset=column)
    return Cell(mean, "+z.2f", flag=",".join(run_flags(scored)))


def _unscored_flag(scope: pd.DataFrame, column: str, *variants: str) -> str:
    return f"{count} unscored" if (count := count_unscored(scope, column, *variants)) else ""


def _caveats(results: Results, runs: pd.DataFrame, rows: list[list[Cell]]) -> list[str]:
    notes = [*flag_notes(rows), *results.settings_notes(runs["variant"]), *results.metric_warnings]
    notes += threshold_notes(runs)
    for variant in results.in_order(runs["variant"]):
        own = runs[runs["variant"] == variant]
        if len(unscored := own[own["test_accuracy"].isna()]):
            sets = list(unscored["data"].unique())
            if len(sets) > LISTED_SETS:
                sets[LISTED_SETS:] = [f"{len(sets) - LISTED_SETS} more"]
            notes.append(
                f"{variant} has no score in {len(unscored)} of {counted(len(own), 'run')}, on "
                f"{joined(sets)}. {agreeing(len(unscored), 'That run is', 'Those runs are')} left "
                "out, which may flatter the method."
            )
    alike = results.compared.merge(runs[["protocol", "goal"]].drop_duplicates())
    if others := results.in_order(set(alike["variant"]) - set(runs["variant"])):
        notes.append(f"Also stored, and compared if --method names them: {'; '.join(others)}.")
    return notes
