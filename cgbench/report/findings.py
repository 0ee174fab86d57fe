"""What the runs show, in a few sentences."""

import itertools
from collections.abc import Iterator

import pandas as pd

from cgbench.experiment.methods import ALL_TREES, METHODS, OWN_THRESHOLDS, SAMPLED_SPLITS
from cgbench.report.metrics import ACCURACY, Metric
from cgbench.report.reproduction import reproduction
from cgbench.report.results import ANY_DEPTH, Results, by_protocol
from cgbench.report.statistics.leads_and_ranks import LEAST_DATASETS, LEVEL, holm, lead_of
from cgbench.report.statistics.panels import Panel, leads_by_set, panels
from cgbench.report.statistics.solving import PROVED, contests, has_solvers
from cgbench.trees.phrases import printable
from cgbench.wording import agreeing, counted, joined

OWN_METHODS = ("dp", "dp-plus", "dp-plus-cv", "dp-star")
PROOFS = {
    ALL_TREES: "proved {its} tree optimal on the training rows",
    SAMPLED_SPLITS: "found the best tree that {its} sampled splits allow",
    OWN_THRESHOLDS: "found the best tree that {its} thresholds allow",
}


def findings(results: Results) -> list[str]:
    sentences = [*_alarms(results), *reproduction(results), _extent(results), *_solvers(results)]
    # A learner that did not keep to the depth is no match for the others.
    for protocol, runs in by_protocol(results.contestants.query("not any_depth")):
        found = panels(runs, results.in_order(runs["variant"]), results.metric.test)
        found.sort(key=lambda panel: panel.size, reverse=True)
        if not found:
            continue
        sentences.append(protocol.title(_winners(results, found[0])))
        for variant in results.leaders or results.newcomers:
            shared = [p for p in found if variant in p.variants and len(p.variants) > 1]
            is_named = shared[:1] == found[:1] and variant in _order(results, found[0])[:2]
            if shared and not is_named:
                sentences.append(protocol.title(_standing(results, shared[0], variant)))
    return [*map(printable, [*sentences, *_on_tuning(results), *_on_depths(results)])]


def _on_depths(results: Results) -> Iterator[str]:
    runs = results.contestants
    if count := runs.loc[runs["any_depth"], "variant"].nunique():
        yield (
            f"{counted(count, 'learner')} did not keep to one tree of the depth. "
            f"{agreeing(count, 'It is', 'They are')} marked ({ANY_DEPTH}), and cannot win."
        )
    yield from results.depth_notes()


def _on_tuning(results: Results) -> list[str]:
    return results.settings_notes(
        v for v in set(results.runs["variant"]) if results.variants[v].tuned
    )


def _alarms(results: Results) -> Iterator[str]:
    if count := len(results.contradictions):
        what = agreeing(count, "proof or bound", "proofs or bounds")
        yield f"{count:,} stored {what} cannot be right: see the contradictions."
    yield from results.metric_warnings
    if results.metric is ACCURACY and any(r.settings.has_costs for r in results.records):
        yield "Runs under costs do not aim at accuracy. Compare them with --metric cost."


def _extent(results: Results) -> str:
    runs = results.runs
    n_sets = len(runs.drop_duplicates(["dataset", "fingerprint"]))
    methods, sets = counted(runs["method"].nunique(), "method"), counted(n_sets, "data set")
    extent = f"This report covers {counted(len(runs), 'run')} of {methods} on {sets}."
    counts = runs["status"].value_counts()
    outcomes = {"time-limit": "hit the time limit", "failed": "failed"}
    said = [
        f"{counted(counts[status], 'run')} {what}."
        for status, what in outcomes.items()
        if status in counts
    ]
    return " ".join([extent, *_proofs(runs), *said])


def _proofs(runs: pd.DataFrame) -> Iterator[str]:
    for name, method in METHODS.items():
        own = runs[runs["method"] == name]
        proofs = own.loc[own["status"] == "optimal", "record"]
        proved = sum(run.last_fit.goal is not None for run in proofs)
        if method.proves_over and proved:
            of_all = "All" if proved == len(own) else f"{proved:,} of the"
            who = f"{of_all} {len(own):,} {method.title} runs"
            who = f"The {method.title} run" if len(own) == 1 else who
            its = agreeing(proved, "its", "their")
            yield f"{who} {PROOFS[method.proves_over].format(its=its)}."


def _solvers(results: Results) -> Iterator[str]:
    """Where solvers meet, or one of them is foreign. Each machine has its own sentence."""
    told: set[tuple[str, str]] = set()
    for contest in contests(results, for_proofs=True) if has_solvers(results) else ():
        is_foreign = any(record.coverage is not None for record in contest.runs["record"])
        is_open = len(contest.attempts) > 1 and not contest.terms
        if (is_open or is_foreign) and not {(contest.machine, v) for v in contest.attempts} <= told:
            told |= {(contest.machine, variant) for variant in contest.attempts}
            counts = (f"{contest.count(name, PROVED):.4g} by {name}" for name in contest.attempts)
            where = f" on {contest.machine}" * (results.runs["timed_on"].nunique() > 1)
            problems = counted(contest.n_problems, "problem")
            problems += f" ({contest.kind})" * bool(contest.kind)
            yield f"Proved within {contest.limit:g} s{where}, of {problems}: {joined(counts)}."


def _means(results: Results, panel: Panel) -> pd.Series:
    return panel.by_set(results.metric.test).mean().round(9)


def _order(results: Results, panel: Panel) -> list[str]:
    return list(_means(results, panel).sort_values(ascending=False, kind="stable").index)


def _scope(panel: Panel) -> str:
    sets = panel.runs["data"].iloc[0] if panel.n_sets == 1 else f"{panel.n_sets} data sets"
    return f"On {sets} {panel.depths_in_words}"


def _winners(results: Results, panel: Panel) -> str:
    metric, test, (best, *others) = results.metric, _means(results, panel), _order(results, panel)
    leaves = panel.by_set(metric.size).mean(skipna=False)[best]
    score = f"{test[best]:.1f}%" + f" with {leaves:.1f} leaves on average" * pd.notna(leaves)
    if not others:
        return f"{_scope(panel)}, {best} has a test {metric.noun} of {score}."
    if tied := [variant for variant in others if test[variant] == test[best]]:
        testing = f"{joined([best, *tied])} share the best test {metric.noun}, {test[best]:.1f}%."
    else:
        is_ours = panel.runs["follows_paper"].any() and results.variants[best].method in OWN_METHODS
        whose = ", which is cgbench's method and not the paper's," * bool(is_ours)
        testing = (
            f"{best}{whose} has the best test {metric.noun}, {score}. It leads {others[0]} by "
            f"{test[best] - test[others[0]]:.2f} points. {_verdict(panel, best, others[0], metric)}"
        )
    if not metric.train:
        return f"{_scope(panel)}, {testing}"
    train = panel.by_set(metric.train).mean().round(9)
    fittest = list(train.index[train == train.max()])
    training = f"{joined(fittest)} {agreeing(len(fittest), 'has', 'share')} the best training"
    return f"{_scope(panel)}, {testing} {training} {metric.noun}, {train.max():.1f}%."


def _standing(results: Results, panel: Panel, variant: str) -> str:
    """Its place, and how far it is from the best of the others."""
    metric, test = results.metric, _means(results, panel)
    rival = next(other for other in _order(results, panel) if other != variant)
    standing = (
        f"{_scope(panel)}, {variant} takes place {1 + (test > test[variant]).sum()} of "
        f"{len(test)} by mean test {metric.noun}, with {test[variant]:.1f}%."
    )
    if not (lead := test[variant] - test[rival]):
        return f"{standing} It is level with {rival}."
    distance = f"It {'leads' if lead > 0 else 'trails'} {rival} by {abs(lead):.2f} points."
    return f"{standing} {distance} {_verdict(panel, variant, rival, metric)}"


def _verdict(panel: Panel, first: str, second: str, metric: Metric) -> str:
    """These two were picked by their results, so the correction spans all pairs."""
    if panel.n_sets < LEAST_DATASETS:
        return f"A significance test needs at least {LEAST_DATASETS} data sets."
    pairs = list(itertools.combinations(panel.variants, 2))
    tests = [lead_of(leads_by_set(panel.runs, *pair, metric.test)).p for pair in pairs]
    p = dict(zip(map(frozenset, pairs), holm(tests), strict=True))[frozenset((first, second))]
    assert p is not None
    family = f", with Holm's correction for all {len(pairs)} pairs of {len(panel.variants)} methods"
    return (
        f"The difference is {'not ' * (p >= LEVEL)}significant (p = {p:.2g} by Wilcoxon's "
        f"test{family * (len(pairs) > 1)})."
    )
