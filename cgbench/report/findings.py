"""What the runs show, in a few sentences."""

import itertools
from collections.abc import Iterator

import pandas as pd

from cgbench.report.metrics import ACCURACY, Metric
from cgbench.report.results import Results, by_protocol, entry_label, method_title
from cgbench.report.statistics.leads_and_ranks import LEAST_DATASETS, LEVEL, holm, lead_of
from cgbench.report.statistics.panels import Panel, leads_by_set, panels
from cgbench.report.tables.agreement import CLOSE, differences, printed_gap
from cgbench.trees.export import printable


def findings(results: Results) -> list[str]:
    sentences = [*_alarms(results), _extent(results), *_agreement(results)]
    # A learner that did not keep to the depth is no match for the others.
    for protocol, runs in by_protocol(results.contestants.query("not any_depth")):
        found = panels(runs, results.in_order(runs["variant"]), results.metric.test)
        if panel := max(found, key=lambda panel: len(panel.runs), default=None):
            sentences.append(protocol.title(_winners(panel, results.metric)))
    return [*map(printable, sentences)]


def _alarms(results: Results) -> Iterator[str]:
    if count := len(results.contradictions):
        yield f"{_some(count, 'stored proof')} or bound cannot be right: see the contradictions."
    yield from results.metric_warnings


def _extent(results: Results) -> str:
    runs = results.runs
    n_sets = len(runs.drop_duplicates(["dataset", "fingerprint"]))
    counts = runs["status"].value_counts()
    outcomes = {
        "optimal": "proved their tree the best of those that they search",
        "time-limit": "hit the time limit",
        "failed": "failed",
    }
    said = [f"{counts[status]:,} {what}" for status, what in outcomes.items() if status in counts]
    methods, sets = _some(runs["method"].nunique(), "method"), _some(n_sets, "data set")
    return "; ".join([f"{_some(len(runs), 'run')} of {methods} on {sets}", *said]) + "."


def _agreement(results: Results) -> Iterator[str]:
    if (compared := differences(results)).empty:
        return
    gaps = printed_gap(compared)
    yield (
        f"Of the paper's accuracies, {len(gaps)} can be compared: {(gaps == 0).sum()} are met as "
        f"printed, and {(gaps <= CLOSE).sum()} within {CLOSE} points."
    ) + (_furthest(compared) if gaps.max() > CLOSE else "")


def _furthest(compared: pd.DataFrame) -> str:
    dataset, depth, method, part = key = compared["difference"].abs().idxmax()
    return (
        f" The furthest is {method_title(method)}'s {part} accuracy on {entry_label(dataset)} at "
        f"depth {depth}: {compared['ours'][key]:.1f}% against {compared['paper'][key]:.1f}%."
    )


def _winners(panel: Panel, metric: Metric) -> str:
    test, noun = panel.by_set(metric.test).mean().round(9), metric.noun
    order = list(test.sort_values(ascending=False, kind="stable").index)
    best, leaves = order[0], panel.by_set(metric.size).mean(skipna=False)
    sets = panel.runs["data"].iloc[0] if panel.n_sets == 1 else f"{panel.n_sets} data sets"
    scope = f"On {sets} at depth {', '.join(map(str, panel.depths))}"
    score = f"{test[best]:.1f}%" + f" with {leaves[best]:.1f} leaves" * pd.notna(leaves[best])
    if len(order) == 1:
        return f"{scope}, {best} has a test {noun} of {score}."
    if tied := [variant for variant in order[1:] if test[variant] == test[best]]:
        testing = f"{' and '.join([best, *tied])} share the best test {noun}, {test[best]:.1f}%."
    else:
        lead = f"{test[best] - test[order[1]]:.2f} points ahead of {order[1]}"
        verdict = _verdict(panel, best, order[1], metric.test)
        in_what = f" in {noun}" * (metric is not ACCURACY)
        testing = f"{best} tests best{in_what}: {score}, {lead}. {verdict}"
    if not metric.train:
        return f"{scope}, {testing}"
    train = panel.by_set(metric.train).mean().round(9)
    fittest = " and ".join(train.index[train == train.max()])
    return f"{scope}, {testing} The best training {noun} is {train.max():.1f}%, by {fittest}."


def _verdict(panel: Panel, best: str, second: str, column: str) -> str:
    """These two were picked by their results, so the correction spans all pairs."""
    if panel.n_sets < LEAST_DATASETS:
        return f"To test such a lead takes {LEAST_DATASETS} data sets."
    pairs = list(itertools.combinations(panel.variants, 2))
    tests = [lead_of(leads_by_set(panel.runs, *pair, column)).p for pair in pairs]
    p = dict(zip(map(frozenset, pairs), holm(tests), strict=True))[frozenset((best, second))]
    assert p is not None
    return f"That lead is {'not ' * (p >= LEVEL)}significant (Wilcoxon, Holm's p = {p:.2g})."


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
