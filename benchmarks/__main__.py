"""The benchmark's sections. Each prints a table. All use seed 0, and timings split 0."""

from collections.abc import Callable, Sequence
from functools import cache
from statistics import geometric_mean
from typing import Any

import click

from benchmarks import command, reading, search, search_cliffs, search_sparse, star
from benchmarks.against_release import against_release, compiling
from benchmarks.evaluating import evaluating
from benchmarks.job import MILLION, TENFOLD, sources
from benchmarks.measure import Answer, Bench, show
from benchmarks.side_by_side import PEER_SECONDS
from benchmarks.split_choice import split_choice
from cgbench.data.catalogue import catalogue, group_entries
from cgbench.data.sources import Unavailable
from cgbench.experiment.running.execute import environment
from cgbench.report.published import DEPTHS

INSTANCES = [
    ("magic4", 4),
    ("spambase", 4),
    ("seismic", 4),
    ("pima", 4),
    ("spambase", 3),
    ("magic4", 3),
    ("tic-tac-toe", 4),
    ("balance-scale", 3),
    ("magic4", 2),
    ("iris", 3),
]


@cache
def is_available(name: str) -> bool:
    try:
        sources().load(catalogue()[name])
    except Unavailable:
        click.echo(f"{name} cannot be had, and is left out.", err=True)
        return False
    return True


def large_sets(depth: int) -> list[tuple[str, int]]:
    return [(entry.name, depth) for entry in group_entries("large") if is_available(entry.name)]


def column_generation(bench: Bench) -> None:
    instances = [(name, depth) for name, depth in INSTANCES if is_available(name)]
    runs = {
        "cgh, CBC": bench.measure("cgh", instances),
        "cgh, HiGHS": bench.measure("cgh", instances, solver="highs"),
        "cgh-paper": bench.measure("cgh-paper", instances),
    }
    rows, ratios = [], []
    for instance, *answers in zip(instances, *runs.values(), strict=True):
        cbc, highs, paper = (
            bench.time_limit if answer["status"] == "time-limit" else answer["seconds"]
            for answer in answers
        )
        ratios.append((paper / cbc, cbc / highs))
        rows.append([*instance, cbc, highs, paper, paper / cbc])
    show("Column generation: seconds", ["data", "depth", *runs, "cgh-paper / cgh"], rows)
    over_paper, over_cbc = map(geometric_mean, zip(*ratios, strict=True))
    click.echo(
        f"Geometric means: cgh is {over_paper:.1f}x cgh-paper; HiGHS is {over_cbc:.1f}x CBC."
    )
    rows = [
        [*instance, name, a["status"], a["correct"], a["megabytes"], phase_shares(a)]
        for instance, *answers in zip(instances, *runs.values(), strict=True)
        for name, a in zip(runs, answers, strict=True)
    ]
    headers = ["data", "depth", "method", "status", "rows right", "peak MB", "share of each phase"]
    show("Column generation: phases and memory", headers, rows)


def phase_shares(answer: Answer) -> str:
    shares = {phase: seconds / answer["seconds"] for phase, seconds in answer["phases"].items()}
    return ", ".join(f"{phase} {share:.0%}" for phase, share in shares.items() if share >= 0.005)


def against_sklearn(bench: Bench, what: str, title: str, detail: str) -> None:
    instances = [instance for depth in DEPTHS for instance in large_sets(depth)]
    rows: list[list[Any]] = [
        [*instance, a[detail], a["seconds"], a["baseline"], a["baseline"] / a["seconds"]]
        for instance, a in zip(instances, bench.measure(what, instances), strict=True)
    ]
    show(title, ["data", "depth", detail, "ours", "scikit-learn", "ratio"], rows)
    click.echo(f"Geometric mean: {geometric_mean(row[-1] for row in rows):.1f}x.")


def sampling(bench: Bench) -> None:
    title = "Threshold sampling against as many scikit-learn fits: seconds"
    against_sklearn(bench, "sampling", title, "trees")


def tuning(bench: Bench) -> None:
    against_sklearn(bench, "tuning", "cart-star against GridSearchCV: seconds", "same")


def compare_methods(
    title: str, instances: Sequence[tuple[str, int]], runs: dict[str, list[Answer]]
) -> None:
    rows = [
        [*instance, name, a["status"], a["correct"], a["seconds"], a["megabytes"]]
        for instance, *answers in zip(instances, *runs.values(), strict=True)
        for name, a in zip(runs, answers, strict=True)
    ]
    show(title, ["data", "depth", "method", "status", "rows right", "seconds", "peak MB"], rows)


def peers(bench: Bench) -> None:
    instances = large_sets(4)
    runs = {
        "cgh": bench.measure("cgh", instances),
        "dp-plus": bench.measure("dp-plus", instances),
        "contree": bench.measure("contree", instances, time_limit=PEER_SECONDS),
    }
    compare_methods(f"The large sets at depth 4; contree has {PEER_SECONDS} s", instances, runs)


def scale(bench: Bench) -> None:
    instances = [(name, depth) for depth in (3, 4) for name in ("magic4", TENFOLD)]
    compare_methods("Ten times the rows", instances, {"cgh": bench.measure("cgh", instances)})
    instances = [(MILLION, 6), (MILLION, 4), ("magic4", 5), ("magic4", 6)]
    limit = bench.time_limit / 5
    runs = {name: bench.measure(name, instances, time_limit=limit) for name in ("cart", "cgh")}
    compare_methods(f"Many rows and deep trees, with a limit of {limit:g} s", instances, runs)


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "colgen": column_generation,
    "command": command.whole_command,
    "fit": command.small_fit,
    "sizes": command.all_sizes,
    "sampling": sampling,
    "tuning": tuning,
    "peers": peers,
    "scale": scale,
    "split-choice": split_choice,
    **star.SECTIONS,
    **reading.SECTIONS,
    "evaluating": evaluating,
    **search.SECTIONS,
    **search_cliffs.SECTIONS,
    **search_sparse.SECTIONS,
    "against-release": against_release,
    "compiling": compiling,
}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--jobs", default=2, show_default=True, help="Measurements at once.")
@click.option("--time-limit", default=600.0, show_default=True, help="Seconds for one fit.")
def main(sections: tuple[str, ...], jobs: int, time_limit: float) -> None:
    """Run these sections of the benchmark, or all."""
    facts = "; ".join(f"{name} {value}" for name, value in environment("contree", "cbc").items())
    click.echo(f"# Benchmark\n\n{facts}. {jobs} measurements at once, each fit on one thread.")
    for name in sections or SECTIONS:
        SECTIONS[name](Bench(jobs, time_limit))


if __name__ == "__main__":
    main()
