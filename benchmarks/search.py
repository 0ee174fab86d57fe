"""The sections on `dp-plus` where it has no proof: deep trees, tall tables, and threads."""

from collections.abc import Callable

import click
import numpy as np

from benchmarks.measure import Answer, Bench, show
from benchmarks.search_tables import BINNED, MILLION, MILLION_SAMPLE
from benchmarks.side_by_side import OURS, Row, fit, grid_rows, show_ratios

THREAD_PAIRS = 3  # in turn; their medians count

HARD = [
    *("magic4", "spambase", "satellite", "letter"),
    *("phoneme", "texture", "twonorm", "winequality-red"),
]
MANY_CLASSES = ["libras", "optdigits", "penbased", "texture", "letter", "satellite"]


def _show_errors(title: str, rows: list[Row]) -> None:
    show(title, ["data", "depth", "seconds", "peer's", "errors", "peer's"], rows)
    signs = [np.sign(row[-2] - row[-1]) for row in rows]
    click.echo("Errors: {} fewer, {} equal, {} more.".format(*map(signs.count, (-1, 0, 1))))


def _errors_row(ours: Answer, theirs: Answer) -> Row:
    return [answer[key] for key in ("seconds", "errors") for answer in (ours, theirs)]


def anytime(bench: Bench) -> None:
    def row(name: str, depth: int) -> Row:
        ours = fit(OURS, name, depth)
        terms = {"use_lds": True, "sort_by_heuristic": True, "max_time": 10 * ours["seconds"]}
        return _errors_row(ours, fit("pytrees:ConTreeClassifier", name, depth, **terms))

    rows = grid_rows(bench, HARD, (4, 6, 8), row)
    _show_errors("The default effort against anytime ConTree with ten times the time", rows)


def many_classes(bench: Bench) -> None:
    def row(name: str, depth: int) -> Row:
        theirs = fit("benchmarks.cart_cuts:CartCutsClassifier", name, depth)
        return _errors_row(fit(OURS, name, depth), theirs)

    title = "The default effort against dynamic programming over CART's best 8, 8 and 4 cuts"
    _show_errors(title, grid_rows(bench, MANY_CLASSES, [6], row))


def tall(bench: Bench) -> None:
    runs = {
        "CART": fit("sklearn.tree:DecisionTreeClassifier", MILLION, 4, random_state=0),
        "dp-plus": fit(OURS, MILLION, 4),
        f"dp-plus on {MILLION_SAMPLE}": fit(OURS, MILLION_SAMPLE, 4, scored_on=MILLION),
    }
    rows = [
        [name, a["errors"], a["seconds"], a["seconds"] / runs["CART"]["seconds"], a["megabytes"]]
        for name, a in runs.items()
    ]
    headers = ["method", "errors on all rows", "seconds", "of CART's", "peak MB"]
    show(f"{MILLION} at depth 4, one fit at a time", headers, rows)


def threads(bench: Bench) -> None:
    instances = [("magic4", 4), ("satellite", 4), ("letter", 6), ("texture", 6), ("twonorm", 8)]
    rows = []
    for name, depth in [*instances, ("german" + BINNED, 6), ("default-credit", 3), (MILLION, 4)]:
        pairs = [[fit(OURS, name, depth, n_jobs=n) for n in (1, 2)] for _ in range(THREAD_PAIRS)]
        if len({answer["errors"] for pair in pairs for answer in pair}) > 1:
            raise SystemExit(f"{name} at depth {depth} differs between its fits: {pairs}")
        one, two = np.median([[answer["seconds"] for answer in pair] for pair in pairs], axis=0)
        rows.append([name, depth, one, two, one / two])
    show_ratios("Two threads against one, one fit at a time", ["one", "two", "ratio"], rows)


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "anytime": anytime,
    "many-classes": many_classes,
    "tall": tall,
    "threads": threads,
}
