"""The sections on `dp-plus`'s proofs for sparse trees: under a penalty, and under a budget."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean

import click
import numpy as np

from benchmarks.measure import Answer, Bench, Request, show
from benchmarks.search_tables import BINARY, BINNED
from benchmarks.side_by_side import OURS, PEER_SECONDS, Row, fit, instance_rows, stored

PENALTIES = (0.02, 0.01, 0.005)  # as shares of the rows. Each is harder than the one before.
BUDGETS, BUDGET_DEPTH = (4, 6, 9, 12), 5
ENOUGH_EFFORT = 1e6  # so that only the time limit ends a proof

PENALISED_BINARY = [
    *("breast", "chess", "housevotes", "tic-tac-toe"),
    *(name + BINNED for name in ("hypothyroid", "phoneme", "banana", "page-blocks", "wdbc")),
    *(name + BINNED for name in ("wine", "banknote", "spambase")),
]
PENALISED_REAL = [
    *("balance-scale", "banknote", "car", "ionosphere"),
    *("iris", "page-blocks", "wdbc", "wine"),
]
UNTRIED: Answer = {"status": "untried", "seconds": None}


def _seconds(bench: Bench) -> float:
    return min(PEER_SECONDS, bench.time_limit)


def _is_proved(answer: Answer) -> bool:
    return bool(answer["status"] == "optimal")


def _penalty_rows(name: str, seconds: float) -> list[Row]:
    """A solver that fails at one penalty is spared the smaller ones."""
    n_rows, rows = len(np.load(f"{stored(name)}-y.npy")), []
    solvers: list[Callable[[float], Answer]] = [
        lambda share: fit(
            OURS, name, None, leaf_penalty=share * n_rows, effort=ENOUGH_EFFORT, time_limit=seconds
        ),
        lambda share: fit(
            "imodels:FastSmallTreeClassifier", name, None, regularization=share, time_limit=seconds
        ),
    ]
    answers: list[Answer] = [{"status": "optimal"}] * 2
    for share in PENALTIES:
        answers = [
            solve(share) if _is_proved(last) else UNTRIED
            for solve, last in zip(solvers, answers, strict=True)
        ]
        proved = [answer for answer in answers if _is_proved(answer)]
        costs = [answer["errors"] + share * n_rows * answer["leaves"] for answer in proved]
        if proved and not np.isclose(costs[0], costs[-1]):
            raise SystemExit(f"{name} has two optima with a penalty of {share}: {answers}")
        ours, theirs = (answer["seconds"] if _is_proved(answer) else None for answer in answers)
        size = proved[0]["leaves"] if proved else None
        rows.append([name, share, size, ours, theirs, ours and theirs and theirs / ours])
    return rows


def _show_penalised(bench: Bench, kind: str, names: Sequence[str]) -> None:
    for name in names:
        stored(name)
    with ThreadPoolExecutor(bench.jobs) as threads:
        by_table = threads.map(lambda name: _penalty_rows(name, _seconds(bench)), names)
    rows = [row for table in by_table for row in table]
    title = (
        f"Proofs under a penalty at any depth, on {kind} features, against FastSmallTree. "
        f"Each has {_seconds(bench):g} s; without a proof there is no time"
    )
    show(title, ["data", "penalty", "leaves", "seconds", "peer's", "ratio"], rows, ".3f")
    ours, theirs, both = ([row[at] for row in rows if row[at]] for at in (-3, -2, -1))
    click.echo(
        f"Of {len(rows)}, we prove {len(ours)} and the peer {len(theirs)}; "
        f"{len(theirs) - len(both)} only the peer."
    )
    if both:
        click.echo(f"Geometric mean where both finish: {geometric_mean(both):.2f}x.")


def penalty(bench: Bench) -> None:
    _show_penalised(bench, "binary", PENALISED_BINARY)


def penalty_real(bench: Bench) -> None:
    _show_penalised(bench, "real", PENALISED_REAL)


def budget(bench: Bench) -> None:
    """A peer that runs out of time counts with that time, which flatters it."""
    seconds = _seconds(bench)

    def row(name: str, leaves: int) -> Row:
        terms: Request = {"max_num_nodes": leaves - 1, "cost_complexity": 0, "time_limit": seconds}
        theirs = fit("pystreed:STreeDClassifier", name, min(BUDGET_DEPTH, leaves - 1), **terms)
        ours = fit(OURS, name, BUDGET_DEPTH, max_leaves=leaves, effort=1000)
        if not _is_proved(ours) or ours["errors"] > theirs["errors"]:
            raise SystemExit(f"{name} with {leaves} leaves: {ours}, but pystreed has {theirs}")
        times = ours["seconds"], min(theirs["seconds"], seconds)
        return [ours["errors"], theirs["errors"], *times, times[1] / times[0]]

    rows = instance_rows(bench, [(name, leaves) for leaves in BUDGETS for name in BINARY], row)
    title = (
        f"Proofs under a budget at depth {BUDGET_DEPTH} against pystreed, which has {seconds:g} s"
    )
    show(title, ["data", "leaves", "errors", "peer's", "seconds", "peer's", "ratio"], rows, ".3f")
    click.echo(f"Geometric mean, ratio: {geometric_mean(row[-1] for row in rows):.2f}x.")


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "penalty": penalty,
    "penalty-real": penalty_real,
    "budget": budget,
}
