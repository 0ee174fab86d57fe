"""The tables `proofs` and `anytime`: methods as solvers of the training problem."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cgbench.experiment.foreign.claims import remarks_on
from cgbench.report.results import Results
from cgbench.report.statistics.solving import (
    DISPUTED,
    OUTCOMES,
    PROVED,
    SHIFT,
    Contest,
    contests,
    entrants,
)
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.wording import joined

MOMENTS = (0.1, 1.0, 10.0, 100.0)  # seconds
PROBLEM_NOTE = (
    "A problem is a data set, depth and split, and a limit is in seconds. A tree's loss is its "
    "training errors, or their weight or cost, and any penalty for its leaves."
)
PROOF_NOTES = (
    f"Seconds: the geometric mean, shifted by {SHIFT:g} s, of the time to a proof. A problem that "
    "is not proved counts as the whole limit, whatever the cause, which flatters the method.",
    "Gap: the mean share of a tree's loss that the method's own bound leaves open. It is 0 with a "
    "proof, and 100% without a tree or a sound bound.",
)
ANYTIME_NOTES = (
    "Gap: the mean share of a tree's loss that the best known tree avoids, and 100% before the "
    "first tree. The best known tree is the best in all the runs that were read. Best: the "
    "problems that end with no gap.",
    "Primal integral: the area under the gap up to the limit, in seconds. Less is better. A method "
    "without a history has one tree, at the end of its run.",
)
SHARED_NOTE = "Each group of rows has only the problems that all of its methods have tried."
LIMITS_NOTE = "Where the methods had different time limits, the shortest holds for all."
SEEDS_NOTE = "A problem counts once, with the mean of its seeds."
MACHINES_NOTE = (
    "Times from two machines do not compare, so each has a table. To rank methods together, run "
    "them on one machine."
)
DISPUTED_NOTE = "Disputed: a tree beats the proof or bound; see the table contradictions."

Row = Callable[[Contest, str], list[Cell]]


def proofs_tables(results: Results) -> list[Table]:
    columns = [
        Column(PROVED),
        *(Column(outcome, "Not proved") for outcome in OUTCOMES[1:]),
        *map(Column, ("Seconds", "Gap (%)")),
    ]
    found = contests(results, for_proofs=True)
    notes = [*PROOF_NOTES]
    notes += [DISPUTED_NOTE] * any(c.count(v, DISPUTED) for c in found for v in c.attempts)
    entered = {variant for contest in found for variant in contest.attempts}
    if others := results.in_order(set(entrants(results)["variant"]) - entered):
        notes.append(f"Left out, as no run tells of a proof or a bound: {joined(others)}.")
    return list(_tables(results, found, "proofs", "Proofs of optimality", columns, _proofs, notes))


def anytime_tables(results: Results) -> list[Table]:
    columns = [
        Column("History"),
        *(Column(f"{moment:g} s", "Gap (%) after") for moment in MOMENTS),
        Column("the limit", "Gap (%) after"),
        *map(Column, ("Best", "Primal integral")),
    ]
    found, title = contests(results, for_proofs=False), "The best tree over time"
    return list(_tables(results, found, "anytime", title, columns, _anytime, ANYTIME_NOTES))


def _proofs(contest: Contest, variant: str) -> list[Cell]:
    return [
        *(_count(contest.count(variant, outcome)) for outcome in OUTCOMES),
        Cell(contest.shifted_mean(variant), ".3f"),
        Cell(100 * float(contest.mean(variant, lambda each: each.remaining_gap))),
    ]


def _anytime(contest: Contest, variant: str) -> list[Cell]:
    times = np.array([*MOMENTS, contest.limit])
    *early, last = 100 * contest.mean(variant, lambda each: each.primal_gaps(times))
    return [
        Cell("yes" if contest.has_history(variant) else "no"),
        *(
            Cell(float(gap) if moment < contest.limit else None)
            for moment, gap in zip(MOMENTS, early, strict=True)
        ),
        Cell(float(last)),
        _count(contest.total(variant, lambda each: each.primal_gaps(times)[-1] == 0)),
        Cell(float(contest.mean(variant, lambda each: each.primal_integral)), ".3f"),
    ]


def _count(problems: float) -> Cell:
    """A mean over seeds need not be whole."""
    return Cell(round(problems) if round(problems, 9) % 1 == 0 else float(problems))


def _tables(
    results: Results,
    found: Sequence[Contest],
    name: str,
    title: str,
    columns: Sequence[Column],
    row: Row,
    notes: Sequence[str],
) -> Iterator[Table]:
    """One for each machine."""
    by_machine = [list(own) for _, own in itertools.groupby(found, lambda each: each.machine)]
    for number, own in enumerate(by_machine, 1):
        rows = [
            [
                *plain_cells(contest.kind or "all", contest.n_problems, variant),
                Cell(contest.limit, "g"),
                *row(contest, variant),
            ]
            for contest in own
            for variant in contest.attempts
        ]
        limits = {contest.limit for contest in own}
        keys = [
            Column("Kind", width=24, for_machines=not any(contest.kind for contest in own)),
            *(
                Column("Problems"),
                Column("Method", width=30),
            ),
            Column("Limit", for_machines=len(limits) == 1),
        ]
        unused = {at for at in range(len(rows[0])) if all(r[at].value is None for r in rows)}
        shown = [
            Column(each.name, each.group, each.width, each.for_machines or at in unused)
            for at, each in enumerate([*keys, *columns])
        ]
        said = [PROBLEM_NOTE, *notes, *_caveats(results, own), f"Timed on {own[0].machine}."]
        said += [MACHINES_NOTE] * (len(by_machine) > 1)
        of = f", within {own[0].limit:g} s" * (len(limits) == 1)
        of += f", on {own[0].machine}" * (len(by_machine) > 1)
        n_keys = 2 if keys[0].for_machines else 3
        yield Table(
            name + f"-machine{number}" * (number > 1), title + of, shown, rows, said, n_keys
        )


def _caveats(results: Results, own: Sequence[Contest]) -> list[str]:
    records = {r.settings.key: r for contest in own for r in contest.runs["record"]}
    variants = {variant for contest in own for variant in contest.attempts}
    notes = [SHARED_NOTE] * (len(own) > 1)
    notes += [LIMITS_NOTE] * any(contest.runs["time_limit"].nunique() > 1 for contest in own)
    notes += [SEEDS_NOTE] * any(len(results.variants[label].seeds) > 1 for label in variants)
    if unfit := set(results.compared["variant"]) - set(entrants(results)["variant"]):
        notes.append(
            "Left out, as tuned, of any depth, or with a goal that cannot be scored: "
            f"{joined(results.in_order(unfit))}."
        )
    return [*notes, *remarks_on(records.values()), *results.settings_notes(variants)]
